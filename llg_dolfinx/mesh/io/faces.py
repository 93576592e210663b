"""Faces that a file gives by their nodes."""

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh
from llg_dolfinx.mesh.simplices import facets_of, unique_rows


def add_face(raw: RawMesh, facets: np.ndarray, name: str | None, tag: int | None = None) -> None:
    dim = facets.shape[1] - 1
    raw.groups.setdefault(dim, []).append(ElementGroup(raw.add(dim, facets), tag, name))


def add_node_set(raw: RawMesh, nodes: np.ndarray, name: str) -> None:
    """A set of nodes stands for the outer facets that it covers, unless facets have its name already."""
    dim = raw.dim
    taken = any(group.name == name and len(group.rows) for group in raw.groups.get(dim - 1, []))
    if dim and dim not in raw.other_kinds and not taken:
        add_face(raw, outer_facets(raw.elements[dim], nodes), name)


def outer_facets(cells: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """The facets on the outside of the mesh whose corners are all among `nodes`."""
    inside = np.isin(cells, nodes)
    sides = zip(facets_of(cells), facets_of(inside), strict=True)
    covered = np.concatenate([side[corners.all(axis=1)] for side, corners in sides])
    first, place = unique_rows(np.sort(covered, axis=1))
    return covered[first[np.bincount(place) == 1]]
