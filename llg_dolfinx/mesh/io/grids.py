"""From meshio's grids to a RawMesh, with the groups that their cell arrays hold."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from types import ModuleType
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, groups_by_tag, printable
from llg_dolfinx.mesh.clean import LARGEST_TAG
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.stack import load_h5py

_SIMPLICES = ("vertex", "line", "triangle", "tetra", "vtk_lagrange_curve", "vtk_lagrange_tri", "vtk_lagrange_tetra")
# In lower case: the cell arrays that are known to hold the groups' tags, best first, and those known not to.
_TAG_ARRAYS = (
    *("region", "gmsh:physical", "medit:ref", "netgen:index", "avsucd:material", "nastran:ref"),
    *("cellentityids", "materialid", "materialids", "material"),
)
_OTHER_ARRAYS = ("gmsh:geometrical", "vtkghosttype", "vtkoriginalcellids", "globalelementid")


@contextmanager
def quiet_meshio(source: str) -> Iterator[ModuleType]:
    """Yield meshio, and keep what it prints from the user.

    Call a format's own `read` on it, since `meshio.read` ends the process on a bad file.
    """
    load_h5py()
    import meshio

    with redirect_stderr(io.StringIO()) as remarks:
        yield meshio
    if "cannot handle" in " ".join(remarks.getvalue().split()):  # meshio leaves such cells out
        raise InputError(f"{source}: it has cells of an unsupported kind. Mesh it with triangles or tetrahedra alone.")


def raw_mesh(grids: list[Any], source: str) -> RawMesh:
    """Join some of meshio's grids, which must share their points, into one RawMesh."""
    raw = RawMesh(np.asarray(grids[0].points, dtype=np.float64))
    for grid in grids:
        _add_tags(raw, grid, [_add_block(raw, block) for block in grid.cells], source)
    return raw


def _add_block(raw: RawMesh, block: Any) -> np.ndarray | None:
    if not len(block):
        return None
    if block.type.lower().startswith(_SIMPLICES):
        if block.data.dtype.kind not in "iu" and (block.data % 1).any():
            raise ValueError("node numbers are not whole")
        return raw.add(block.dim, block.data.reshape(len(block), -1))
    raw.other_kinds[block.dim] = block.type
    return None


def _add_tags(raw: RawMesh, grid: Any, rows: list[np.ndarray | None], source: str) -> None:
    arrays = _tag_arrays(grid)
    if not arrays:
        return
    if len(arrays) > 1:
        raw.notices.append(
            f'{source}: the tags are taken from the cell array "{printable(arrays[0])}", not from '
            f'"{printable(arrays[1])}". To use another, name it "region".'
        )
    name_of = {
        (int(value[1]), int(value[0])): name
        for name, value in grid.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    tagged = set(raw.groups)
    for block, block_rows, tags in zip(grid.cells, rows, grid.cell_data[arrays[0]], strict=True):
        if block.dim in tagged:
            raw.notices.append(f'{source}: "{printable(arrays[0])}" is left out, since other tags come before it.')
        elif block_rows is not None:
            for group in groups_by_tag(np.ravel(tags).astype(np.int64), block_rows):
                group.name = name_of.get((block.dim, group.tag or 0))
                if group.tag or arrays[0] not in ("gmsh:physical", "nastran:ref"):  # where 0 stands for no group
                    raw.groups.setdefault(block.dim, []).append(group)


def _tag_arrays(grid: Any) -> list[str]:
    """The cell arrays that may hold the tags, the likeliest first."""
    known: dict[int, str] = {}
    integers: list[str] = []
    whole: list[str] = []
    for name, blocks in grid.cell_data.items():
        values = np.concatenate([np.empty(0, dtype=np.int8), *map(np.ravel, blocks)])
        if len(values) != sum(map(len, grid.cells)) or name.lower() in _OTHER_ARRAYS or (values % 1 != 0).any():
            continue
        if name.lower() in _TAG_ARRAYS:
            known[_TAG_ARRAYS.index(name.lower())] = name
        elif np.abs(values).max(initial=0) <= LARGEST_TAG and len(np.unique(values)) <= max(len(values) // 2, 100):
            (whole if values.dtype.kind == "f" else integers).append(name)
    return [known[min(known)]] if known else integers or whole
