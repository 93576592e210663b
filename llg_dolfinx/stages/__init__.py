"""One file for each kind of stage."""

from llg_dolfinx.runtime.stack import need_dolfinx

need_dolfinx()
