"""The case on its mesh: fields, the terms that load them, and the subsystems that follow m."""

from llg_dolfinx.runtime.stack import need_dolfinx

need_dolfinx()
