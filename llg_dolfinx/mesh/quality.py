"""How well the cells are shaped, and whether the mesh meets the angle condition."""

from dataclasses import dataclass
from math import factorial

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh

from llg_dolfinx.mesh.distribute import fetch_rows
from llg_dolfinx.mesh.simplices import corner_batches, edge_lengths, signed_volumes
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.runtime.parallel import largest, send_rows, total

ROUND_OFF = 1e-9  # a right angle gives an entry of zero, which round-off in the nodes must not make a breach
POOR = 0.1


@dataclass(frozen=True)
class AngleCondition:
    """How far a mesh meets the angle condition.

    An edge breaks the condition if its entry K_ij of the scalar stiffness matrix is positive.
    """

    edges: int
    broken: int
    worst: float  # the largest K_ij / sqrt(K_ii K_jj) of a broken edge, else 0

    def __str__(self) -> str:
        return f"broken by {self.broken} of {self.edges} edges, by at most {self.worst:.3g}" if self.broken else "met"


@dataclass(frozen=True)
class CellQuality:
    """Statistics of the cells' mean ratio, which is 1 for a regular simplex and 0 for a flat one."""

    worst: float
    mean: float
    poor: int  # cells below POOR


def cell_volumes(mesh: Mesh) -> np.ndarray:
    """The volumes of the owned cells, in mesh units."""
    batches = corner_batches(mesh.geometry.x, _owned_cells(mesh))
    return np.concatenate([np.empty(0), *(np.abs(signed_volumes(corners)) for _, corners in batches)])


def cell_quality(mesh: Mesh) -> CellQuality:
    """Measure how well the cells are shaped. Collective."""
    dim, cells = mesh.topology.dim, _owned_cells(mesh)
    regular = np.sqrt((dim + 1) / 2**dim) / factorial(dim)  # the volume of a regular simplex with unit edges
    ratio = (cell_volumes(mesh) / regular) ** (2 / dim)
    for rows, corners in corner_batches(mesh.geometry.x, cells):
        ratio[rows] /= (edge_lengths(corners) ** 2).mean(axis=1)
    count, summed, poor = total(mesh.comm, [len(ratio), ratio.sum(), (ratio < POOR).sum()])
    return CellQuality(mesh.comm.allreduce(float(ratio.min(initial=1.0)), MPI.MIN), float(summed / count), int(poor))


def angle_condition(mesh: Mesh) -> AngleCondition:
    """Find the edges that break the angle condition. Collective."""
    comm, nodes = mesh.comm, mesh.geometry.index_map()
    number = nodes.local_to_global(np.arange(len(mesh.geometry.x), dtype=np.int32))
    ends, entries = _local_entries(mesh)
    ends = number[ends]
    # The owner of a row sums it. An edge goes to both its ends, since K_ii is minus the sum of the rest of row i.
    ends, entries = np.concatenate([ends, ends[:, ::-1]]), np.tile(entries, 2)
    starts = np.array(comm.allgather(nodes.local_range[0]))
    ends, entries = send_rows(comm, np.searchsorted(starts, ends[:, 0], side="right") - 1, ends, entries)
    keys, entries = _summed((ends[:, 0] - starts[comm.rank]) * nodes.size_global + ends[:, 1], entries)
    rows, columns = np.divmod(keys, nodes.size_global)
    diagonal = -np.bincount(rows, entries, minlength=nodes.size_local).astype(np.float64)

    upper = columns > rows + starts[comm.rank]
    positive = upper & (entries > 0)
    scale = np.sqrt(diagonal[rows[positive]]) * np.sqrt(fetch_rows(comm, diagonal, columns[positive]))
    breach = entries[positive] / scale
    breach = breach[breach > ROUND_OFF]
    return AngleCondition(comm.allreduce(int(upper.sum())), comm.allreduce(len(breach)), largest(comm, breach))


def _owned_cells(mesh: Mesh) -> np.ndarray:
    return geometry_cells(mesh)[: mesh.topology.index_map(mesh.topology.dim).size_local]


def _local_entries(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the owned cells as pairs of local nodes, and what those cells add to their entries."""
    dim, cells, count = mesh.topology.dim, _owned_cells(mesh), max(len(mesh.geometry.x), 1)
    start, end = np.triu_indices(dim + 1, 1)
    parts = [(np.empty(0, dtype=np.int64), np.empty(0))]
    for rows, corners in corner_batches(mesh.geometry.x[:, :dim], cells):
        gradients = np.linalg.inv(corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
        entries = np.einsum("cea,cea,c->ce", gradients[:, start], gradients[:, end], np.abs(signed_volumes(corners)))
        a, b = cells[rows][:, start].astype(np.int64), cells[rows][:, end].astype(np.int64)
        parts.append(_summed((np.minimum(a, b) * count + np.maximum(a, b)).ravel(), entries.ravel()))
    keys, entries = _summed(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
    return np.column_stack(np.divmod(keys, count)), entries


def _summed(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, place = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(place, values).astype(np.float64)
