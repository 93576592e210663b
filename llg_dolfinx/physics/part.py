"""The cells that carry some fields, and those fields."""

from dataclasses import dataclass
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.mesh import Domain
from llg_dolfinx.mesh.part import part_of


class Part:
    """Some cells of the whole mesh, as a mesh of their own: the magnet, or the elastic body.

    `holds` says for each of the rank's cells of the whole mesh whether it belongs to the part. `vertices` are the
    part's linear elements, and `points` are the points of the whole mesh at which its own points lie. Arrays over the
    part's cells and nodes count in its own mesh.
    """

    name: str
    """Of the array in a run's mesh file that marks its cells."""

    def __init__(self, whole: Space, holds: np.ndarray, vertices: Space, points: np.ndarray | None) -> None:
        self.comm, self.whole, self.holds, self.vertices = whole.comm, whole, holds, vertices
        self.cells = np.flatnonzero(holds).astype(np.int32)
        ends = vertices.ends[:, 0]
        self.in_whole = whole.node_of_point[ends if points is None else np.asarray(points)[ends]]
        """The node of the whole mesh at each of the rank's vertices."""

    def own_cells(self, cells: np.ndarray) -> np.ndarray:
        """Those of some cells of the whole mesh that belong to the part, in the part's numbering."""
        return np.searchsorted(self.cells, cells[self.holds[cells]])

    def spread(self, at_vertices: np.ndarray) -> np.ndarray:
        """A field on the rank's own nodes of the whole mesh, zero outside the part."""
        return self.whole.spread(self.in_whole[: self.vertices.owned], at_vertices)

    def averaged(self, at_corners: np.ndarray) -> np.ndarray:
        """As `spread`, from a vector at each corner of each cell. A node gets the mean of the cells around it."""
        vertices, sums = self.vertices, self.vertices.zeros()
        np.add.at(sums, vertices.cells, at_corners * vertices.shapes.volumes[:, None, None])
        return self.spread(vertices.summed(sums) / ((vertices.dim + 1) * vertices.shares(1.0)[:, None]))


def everywhere(comm: MPI.Comm, holds: np.ndarray) -> bool:
    return bool(comm.allreduce(bool(holds.all()), MPI.LAND))


class PartMesh(NamedTuple):
    """The mesh of some cells, with its linear elements and those of some degree. `points` are as in `Part`."""

    domain: Domain
    vertices: Space
    nodes: Space
    points: np.ndarray | None


def mesh_of_part(domain: Domain, whole: Space, holds: np.ndarray, degree: int) -> PartMesh:
    vertices, points = whole, None
    if not everywhere(domain.comm, holds):
        domain, points = part_of(domain, np.flatnonzero(holds).astype(np.int32))
        vertices = Space(domain.mesh, domain.unit, axes=domain.axes, point_ids=domain.node_ids)
    if degree == 1:
        return PartMesh(domain, vertices, vertices, points)
    nodes = Space(domain.mesh, domain.unit, degree, axes=domain.axes, point_ids=domain.node_ids, id_limit=whole.count)
    return PartMesh(domain, vertices, nodes, points)


@dataclass(frozen=True)
class NodalField:
    """One of the fields of a state: where it lives, and how it is reported."""

    name: str
    part: Part
    nodes: Space
    unit: str = ""
    """In SI; empty for a pure number."""
    in_table: bool = True
    """Whether probes and regions report it."""
    weight: np.ndarray | float = 1.0
    """Of each cell in a mean."""

    def at_points(self, values: np.ndarray) -> np.ndarray:
        """On the rank's own nodes of the whole mesh, zero outside its part."""
        vertices = self.part.vertices
        return self.part.spread(
            values if self.nodes is vertices else values[self.nodes.node_of_point[vertices.ends[:, 0]]]
        )
