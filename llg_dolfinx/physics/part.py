"""The cells that carry some fields, and those fields."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from llg_dolfinx.fem.space import Space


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


def everywhere(comm: MPI.Comm, holds: np.ndarray) -> bool:
    return bool(comm.allreduce(bool(holds.all()), MPI.LAND))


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
