"""Salome's MED files, through h5py. meshio fails on a family without groups, and on many fields beside the mesh.

Each node and element belongs to one numbered family, and each family lists the groups that it is in.
"""

from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh, printable
from llg_dolfinx.mesh.io.faces import add_node_set
from llg_dolfinx.mesh.io.hdf5 import open_hdf5, whole_array
from llg_dolfinx.mesh.io.problems import unknown
from llg_dolfinx.runtime.decoding import decode_leniently
from llg_dolfinx.runtime.errors import InputError

NAME_LENGTH = 80
# The dimension and the number of nodes.
_SIMPLICES = {
    "PO1": (0, 1),
    "SE2": (1, 2),
    "SE3": (1, 3),
    "SE4": (1, 4),
    "TR3": (2, 3),
    "TR6": (2, 6),
    "TR7": (2, 7),
    "TE4": (3, 4),
    "T10": (3, 10),
}
_OTHER_KINDS = {
    **dict.fromkeys(("QU4", "QU8", "QU9"), (2, "quadrangle")),
    **dict.fromkeys(("POG", "PO2"), (2, "polygon")),
    **dict.fromkeys(("HE8", "H20", "H27"), (3, "hexahedron")),
    **dict.fromkeys(("PE6", "P15", "P18", "O12"), (3, "prism")),
    **dict.fromkeys(("PY5", "P13"), (3, "pyramid")),
    "POE": (3, "polyhedron"),
}


def read(path: Path, source: str) -> RawMesh:
    with open_hdf5(path) as file:
        name, mesh = _only_mesh(file, source)
        state = mesh if "NOE" in mesh else mesh[min(mesh)]  # since MED 3 a mesh has states in time
        families = mesh.get("FAS") or file.get(f"FAS/{name}", {})
        axes = int(mesh.attrs.get("ESP", mesh.attrs["DIM"]))
        raw = RawMesh(whole_array(state["NOE/COO"], source).reshape(axes, -1).T.astype(np.float64))
        groups = _groups(families.get("ELEME", {}), source)
        for kind, block in state.get("MAI", {}).items():
            _add_block(raw, kind, block, groups, source)
        if "FAM" in state["NOE"]:
            family = whole_array(state["NOE/FAM"], source)
            for group, members in _groups(families.get("NOEUD", {}), source).items():
                add_node_set(raw, np.flatnonzero(np.isin(family, members)), group)
    return raw


def _only_mesh(file: Any, source: str) -> tuple[str, Any]:
    meshes = list(file.get("ENS_MAA", ()))
    if len(meshes) != 1:
        found = f"{len(meshes)} ({printable(', '.join(meshes))})" if meshes else "none"
        raise InputError(f"{source}: it must hold one mesh, and has {found}. Export one mesh to a file of its own.")
    mesh = file["ENS_MAA"][meshes[0]]
    if mesh.attrs.get("TYP", 0):
        raise unknown(source, "a structured grid", "Mesh the body with tetrahedra or triangles.")
    if mesh.attrs.get("REP", 0) in (1, 2):
        raise unknown(source, "cylindrical or spherical coordinates", "Export it with Cartesian ones.")
    return meshes[0], mesh


def _groups(families: Any, source: str) -> dict[str, list[int]]:
    """The families in each group, in the order of the groups' names."""
    groups: dict[str, list[int]] = {}
    for family in families.values():
        letters = whole_array(family["GRO/NOM"], source).tobytes() if "GRO" in family else b""
        for start in range(0, len(letters), NAME_LENGTH):
            name = decode_leniently(letters[start : start + NAME_LENGTH].partition(b"\0")[0]).strip()
            groups.setdefault(name, []).append(int(family.attrs["NUM"]))
    return dict(sorted(groups.items()))


def _add_block(raw: RawMesh, kind: str, block: Any, groups: dict[str, list[int]], source: str) -> None:
    if kind in _OTHER_KINDS:
        dim, name = _OTHER_KINDS[kind]
        raw.other_kinds[dim] = name
    elif kind in _SIMPLICES:
        if "NOD" not in block:
            raise unknown(source, "cells that are given by their faces", "Export it with nodal connectivity.")
        dim, nodes = _SIMPLICES[kind]
        rows = raw.add(dim, whole_array(block["NOD"], source).reshape(nodes, -1).T - 1)
        family = whole_array(block["FAM"], source) if "FAM" in block else np.zeros(len(rows))
        found = [ElementGroup(rows[np.isin(family, members)], name=name) for name, members in groups.items()]
        raw.groups.setdefault(dim, []).extend(found)
    elif kind not in ("MED_BALL", "MED_PARTICLE"):
        raise unknown(source, f"elements of the type {printable(kind)}")
