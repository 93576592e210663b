"""Cut a magnet apart where Ms jumps, so that the boundary elements take the charges on those interfaces too.

The field is linear in Ms m, so the parts' fields add up to the whole one's. Finite elements alone resolve the potential
at an interface's rim poorly: by several per cent in a film of two materials.
"""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from petsc4py import PETSc

from llg_dolfinx.runtime.compat import geometry_cells, simplex_mesh
from llg_dolfinx.runtime.parallel import largest, total

MOST_PARTS = 8
_BINS = 97  # a prime, so that no round ratio lies on the border between two bins


@dataclass(frozen=True)
class MagnetParts:
    """The magnet as separate parts, one for each value of Ms."""

    mesh: Mesh  # each part has its own copy of the nodes on an interface
    Ms: fem.Function
    node_ids: np.ndarray | None
    copy: PETSc.Mat  # takes a vector field from the whole magnet to the parts


def cut_apart(
    space: fem.FunctionSpace, Ms: fem.Function, node_ids: np.ndarray | None, most_copies: int
) -> MagnetParts | None:
    """Collective. None if Ms has no jumps, or so many that cutting would add over `most_copies` nodes."""
    mesh, comm, index_map = space.mesh, space.mesh.comm, space.dofmap.index_map
    cell_count, owned = mesh.topology.index_map(3).size_local, index_map.size_local
    values = Ms.x.array[Ms.function_space.dofmap.list[:cell_count, 0]]
    part, count = _group(comm, values)
    if not 1 < count <= MOST_PARTS:
        return None

    # Owners number the pairs (node, part) that some cell uses.
    table = la.vector(index_map, count)
    pairs = count * space.dofmap.list[:cell_count].astype(np.int64) + part[:, None]
    table.array[pairs] = 1
    table.scatter_reverse(la.InsertMode.add)
    used = np.flatnonzero(table.array[: count * owned])
    if not 0 < comm.allreduce(len(used)) - index_map.size_global <= most_copies:
        return None
    table.array[used] = (comm.exscan(len(used)) or 0) + np.arange(len(used))
    table.scatter_forward()
    cells = table.array[pairs].astype(np.int64)
    point = np.zeros(owned + index_map.num_ghosts, dtype=np.int64)
    point[space.dofmap.list] = geometry_cells(mesh)
    parts = simplex_mesh(comm, mesh.geometry.x[point[used // count]], cells, np.full(cell_count, comm.rank))

    # Cells stay on their ranks, so each new node's origin is at hand.
    numbers, first = np.unique(cells, return_index=True)
    node, part = np.divmod(pairs.ravel()[first[np.searchsorted(numbers, parts.geometry.input_global_indices)]], count)
    new_Ms = fem.Function(fem.functionspace(parts, ("DG", 0)))
    old_cells = np.asarray(parts.topology.original_cell_index) - (comm.exscan(cell_count) or 0)
    new_Ms.x.array[new_Ms.function_space.dofmap.list[:, 0]] = values[old_cells]

    dofmap = fem.functionspace(parts, ("P", 1)).dofmap
    origins = np.zeros(len(node), dtype=np.int64)
    origins[dofmap.list] = np.r_[np.arange(*index_map.local_range), index_map.ghosts][node[geometry_cells(parts)]]
    columns = (3 * origins[: dofmap.index_map.size_local, None] + np.arange(3)).ravel().astype(PETSc.IntType)
    entries = np.arange(len(columns) + 1, dtype=PETSc.IntType), columns, np.ones(len(columns))
    copy = PETSc.Mat().createAIJ(((len(columns), None), (3 * owned, None)), csr=entries, comm=comm)
    return MagnetParts(parts, new_Ms, None if node_ids is None else count * node_ids[point[node]] + part, copy)


def _group(comm: MPI.Comm, Ms: np.ndarray) -> tuple[np.ndarray, int]:
    """Each cell's group, and the number of groups. Gaps of about 2 % of the largest Ms lie between them."""
    bins = (_BINS * np.abs(Ms) / (largest(comm, np.abs(Ms)) or 1.0)).astype(np.int64)
    occupied = np.flatnonzero(total(comm, np.bincount(bins, minlength=_BINS + 1)))
    starts = occupied[1:][np.diff(occupied) > 1]
    return np.searchsorted(starts, bins, side="right"), len(starts) + 1
