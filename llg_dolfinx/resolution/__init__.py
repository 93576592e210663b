"""Whether the mesh is fine enough for the case. These checks warn, and change nothing."""

from llg_dolfinx.resolution.inspector import Inspector, inspect_case

__all__ = ["Inspector", "inspect_case"]
