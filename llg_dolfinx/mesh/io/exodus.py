"""Exodus II files, through SciPy (netCDF-3) or h5py (netCDF-4). meshio leaves out blocks' names and side sets."""

import mmap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh, printable
from llg_dolfinx.mesh.io.faces import add_face, add_node_set
from llg_dolfinx.mesh.io.hdf5 import open_hdf5, whole_array
from llg_dolfinx.mesh.io.problems import damaged, unknown
from llg_dolfinx.runtime.decoding import decode_leniently
from llg_dolfinx.runtime.errors import InputError

# Exodus knows a type by its first three letters.
_SIMPLICES = {"TET": 3, "TRI": 2, "BAR": 1, "BEA": 1, "TRU": 1, "EDG": 1, "ROD": 1, "SPH": 0, "CIR": 0}
_OTHER_KINDS = {"HEX": 3, "WED": 3, "PYR": 3, "NFA": 3, "QUA": 2, "SHE": 2, "NSI": 2}
# The corners of the sides 1, 2, ... of a simplex.
_SIDES = {3: [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]], 2: [[0, 1], [1, 2], [2, 0]], 1: [[0], [1]]}


@dataclass
class _NetcdfVariables:
    """The variables of an Exodus file, whether it is netCDF-3 or netCDF-4."""

    variables: Mapping[str, Any]
    source: str

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            raise damaged(self.source, f"it lacks the variable {name}")
        variable = self.variables[name]
        return whole_array(variable, self.source) if hasattr(variable, "attrs") else variable.data

    def element_type(self, name: str) -> str:
        variable = self.variables[name]
        kind = variable.attrs["elem_type"] if hasattr(variable, "attrs") else variable.elem_type
        return (kind if isinstance(kind, str) else _text(kind)).upper()

    def groups(self, prefix: str) -> Iterator[tuple[int, int, str | None]]:
        """The place, the number and the name of each block (eb), side set (ss) or node set (ns)."""
        tags = self[f"{prefix}_prop1"].tolist() if f"{prefix}_prop1" in self else []
        names = [_text(row.tobytes()) for row in self[f"{prefix}_names"]] if f"{prefix}_names" in self else []
        for index, tag in enumerate(tags):
            yield index + 1, int(tag), (names[index] if index < len(names) else "") or None


def read(path: Path, source: str) -> RawMesh:
    with _opened(path, source) as file:
        if "el_blk_cnt_global" in file and file["el_blk_cnt_global"].sum() > _count_elements(file):
            raise InputError(
                f"{source}: it is one of several files, each with a part of the mesh. Join them with SEACAS's `epu`, "
                "or give the file from before the mesh was divided."
            )
        axes = file["coord"] if "coord" in file else [file[f"coord{x}"] for x in "xyz" if f"coord{x}" in file]
        if not len(axes):
            raise InputError(f"{source}: it is a netCDF file without the nodes of an Exodus mesh. Give the mesh.")
        raw = RawMesh(np.array(axes, dtype=np.float64).T)
        dims, rows = _add_blocks(raw, file)
        for place, tag, name in file.groups("ss"):
            if f"elem_ss{place}" in file and raw.dim and raw.dim not in raw.other_kinds:
                add_face(raw, _side_set(raw, dims, rows, file, place), name, tag)
        for place, tag, name in file.groups("ns"):
            if f"node_ns{place}" in file:
                add_node_set(raw, file[f"node_ns{place}"] - 1, name or f"nodeset_{tag}")
    return raw


@contextmanager
def _opened(path: Path, source: str) -> Iterator[_NetcdfVariables]:
    from scipy.io import netcdf_file

    with open(path, "rb") as stream:
        signature = stream.read(4)
        stream.seek(0)
        if signature == b"CDF\x05":
            raise unknown(source, "the netCDF layout CDF-5", "Convert it with `nccopy -k nc4 OLD NEW`.")
        if signature.startswith(b"CDF"):
            # Unlike the file, its map sets no memory aside for more bytes than there are.
            with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
                yield _NetcdfVariables(netcdf_file(content, mmap=False).variables, source)
        else:
            with open_hdf5(path) as file:
                yield _NetcdfVariables(file, source)


def _text(letters: bytes) -> str:
    return decode_leniently(letters.partition(b"\0")[0]).strip()


def _count_elements(file: _NetcdfVariables) -> int:
    return sum(variable.shape[0] for name, variable in file.variables.items() if name.startswith("connect"))


def _add_blocks(raw: RawMesh, file: _NetcdfVariables) -> tuple[np.ndarray, np.ndarray]:
    """Return each element's dimension (-1 unless it is a simplex) and its row, in the order of the file."""
    dims, rows, blocks = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)], []
    if "eb_prop1" not in file and "connect1" in file:
        raise damaged(file.source, "its blocks have no numbers")
    for place, tag, name in file.groups("eb"):
        if f"facconn{place}" in file:
            raw.other_kinds[3] = "polyhedron"
        if f"connect{place}" not in file:  # an empty block
            continue
        nodes, kind = file[f"connect{place}"], file.element_type(f"connect{place}")
        dim = 2 if kind.startswith("SHE") and nodes.shape[-1] in (3, 6) else _SIMPLICES.get(kind[:3], -1)
        if dim >= 0:
            rows.append(raw.add(dim, nodes - 1))
            blocks.append((dim, ElementGroup(rows[-1], tag, name)))
        elif kind[:3] in _OTHER_KINDS:
            raw.other_kinds[_OTHER_KINDS[kind[:3]]] = kind
            rows.append(np.zeros(len(nodes), dtype=np.int64))
        else:
            raise unknown(file.source, f"elements of the type {printable(kind)}")
        dims.append(np.full(len(nodes), dim))
    side_sets = {tag for _, tag, _ in file.groups("ss")}
    for dim, group in blocks:
        if dim == raw.dim - 1 and group.tag in side_sets:  # blocks and side sets are numbered apart
            group.tag, group.name = None, group.name or f"block_{group.tag}"
        raw.groups.setdefault(dim, []).append(group)
    return np.concatenate(dims), np.concatenate(rows)


def _side_set(raw: RawMesh, dims: np.ndarray, rows: np.ndarray, file: _NetcdfVariables, place: int) -> np.ndarray:
    """The facets of a side set. It refers to elements by their place in the file, whatever their numbers."""
    dim, elements, sides = raw.dim, file[f"elem_ss{place}"] - 1, file[f"side_ss{place}"] - 1
    if ((elements < 0) | (elements >= len(dims))).any():
        raise damaged(file.source, "a side set has an element that is not there")
    of_cells, corners = dims[elements] == dim, np.array(_SIDES[dim])
    cells, cell_sides = raw.elements[dim][rows[elements[of_cells]]], sides[of_cells]
    if dim == 2 and raw.points.shape[1] == 3 and _numbered_as_shells(file):
        cells, cell_sides = cells[cell_sides >= 2], cell_sides[cell_sides >= 2] - 2
    if ((cell_sides < 0) | (cell_sides > dim)).any():
        raise damaged(file.source, "a side set has a side that its element lacks")
    facets = [np.take_along_axis(cells, corners[cell_sides], axis=1)]
    if (of_shells := (dims[elements] == dim - 1) & (sides < 2)).any():
        facets.append(raw.elements[dim - 1][rows[elements[of_shells]]])
    return np.concatenate(facets)


def _numbered_as_shells(file: _NetcdfVariables) -> bool:
    """Whether the file numbers the sides of its triangles as those of shells.

    A triangle in space is a shell, whose sides 1 and 2 are its faces and 3 to 5 its edges. Some programs number the
    edges 1 to 3 all the same.
    """
    sides = np.concatenate([file[name] for name in file.variables if name.startswith("side_ss")])
    return bool(sides.max() > 3 or sides.min() == 3)
