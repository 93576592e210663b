"""Intervals, rectangles and boxes, numbered and split as DOLFINx's own. Each rank makes its part alone."""

from collections.abc import Sequence
from math import prod

from mpi4py import MPI

import numpy as np

from llg_dolfinx.formats.axes import Axes, first_axes, name_of
from llg_dolfinx.mesh.arrays import CellRegions, MeshArrays, TaggedFacets, share
from llg_dolfinx.mesh.simplices import facets_of

# The simplices of one brick. Bit a of a corner's number is its offset along axis a.
_SPLITS = {
    1: [[0, 1]],
    2: [[0, 1, 3], [0, 2, 3]],
    3: [[0, 1, 3, 7], [0, 1, 7, 5], [0, 5, 7, 4], [0, 3, 2, 7], [0, 6, 4, 7], [0, 2, 6, 7]],
}


def count_cells(counts: Sequence[int]) -> int:
    return prod(counts) * len(_SPLITS[len(counts)])


def box_part(
    comm: MPI.Comm, lower: Sequence[float], upper: Sequence[float], counts: Sequence[int], axes: Axes | None = None
) -> MeshArrays:
    dim, bricks = len(counts), np.array(counts, dtype=np.int64)
    nodes = _grid_indices(comm, bricks + 1)
    points = np.where(nodes == bricks, upper, np.array(lower) + nodes * (np.subtract(upper, lower) / bricks))

    strides = np.cumprod([1, *(bricks[:-1] + 1)])
    offsets = (np.array(_SPLITS[dim])[..., None] >> np.arange(dim)) & 1
    origins = _grid_indices(comm, bricks)
    cells = ((origins @ strides)[:, None, None] + offsets @ strides).reshape(-1, dim + 1)

    sides = np.concatenate(list(facets_of(np.sort(_SPLITS[dim], axis=1))))
    side_offsets = (sides[..., None] >> np.arange(dim)) & 1
    faces = []
    for axis in range(dim):
        for end in (0, 1):
            outer = side_offsets[(side_offsets[..., axis] == end).all(axis=1)] @ strides
            touching = origins[origins[:, axis] == end * (bricks[axis] - 1)] @ strides
            faces.append((touching[:, None, None] + outer).reshape(-1, dim))
    tags = np.arange(1, 2 * dim + 1, dtype=np.int32)
    face_names = [axis + end for axis in name_of(axes or first_axes(dim)) for end in ("min", "max")]
    names = dict(zip(face_names, tags.tolist(), strict=True))
    facets = TaggedFacets(np.concatenate(faces), np.repeat(tags, [len(face) for face in faces]), names)
    return MeshArrays(points, cells, CellRegions(np.ones(len(cells), dtype=np.int32)), facets)


def _grid_indices(comm: MPI.Comm, shape: np.ndarray) -> np.ndarray:
    """The rank's part of a grid's places, with x running fastest."""
    part = share(int(shape.prod()), comm.rank, comm.size)
    return np.column_stack(np.unravel_index(np.arange(part.start, part.stop), shape.tolist(), order="F"))
