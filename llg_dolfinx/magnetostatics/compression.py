"""The boundary operator as an H² matrix: time and memory in proportion to the number of surface nodes.

A product passes up the tree, through the blocks between far clusters, down the tree, and through the near blocks.
Each block is worked out by one rank, from data that are the same on any number of ranks.
"""

from collections.abc import Callable, Iterator

from mpi4py import MPI

import numpy as np
from threadpoolctl import threadpool_limits

from llg_dolfinx.linalg.compressed import CompressedOperator, DenseBlock, bundled
from llg_dolfinx.magnetostatics.bases import FarField, Skeleton, joined
from llg_dolfinx.magnetostatics.clusters import Cluster, ClusterTree
from llg_dolfinx.magnetostatics.double_layer import DoubleLayer, dipole_potentials
from llg_dolfinx.runtime.parallel import collective

type ReportProgress = Callable[[str, float], None]

ROWS, COLUMNS = 0, 1


def compress(
    comm: MPI.Comm, layer: DoubleLayer, tolerance: float, progress: ReportProgress | None = None
) -> CompressedOperator:
    """Collective: the boundary operator of `layer`, to a relative `tolerance`."""
    # The matrices are small, and threads in BLAS would only wait for each other.
    with threadpool_limits(1, user_api="blas"):
        return _Compression(comm, layer, tolerance, progress).operator()


class _Compression:
    """The work of one call of `compress`: first the bases of all clusters, then the blocks of each stage."""

    def __init__(self, comm: MPI.Comm, layer: DoubleLayer, tolerance: float, progress: ReportProgress | None) -> None:
        self.comm, self.layer, self.tolerance, self.progress = comm, layer, tolerance, progress
        self.tree = ClusterTree(layer)
        self.skeletons: dict[int, list[Skeleton]] = {}  # of all clusters: for the rows and for the columns
        self.bases: dict[Cluster, list[np.ndarray]] = {}  # of this rank's clusters
        self.places: tuple[dict[Cluster, np.ndarray], ...] = {}, {}  # of the coefficients, in the work vector
        self.done = 0
        self.tasks = 2 * len(self.mine(self.tree.clusters)) + len(self.mine(self.tree.leaves))

    def mine(self, clusters: list[Cluster]) -> list[Cluster]:
        return [cluster for cluster in clusters if cluster.index % self.comm.size == self.comm.rank]

    def counted(self, clusters: list[Cluster]) -> Iterator[Cluster]:
        for cluster in self.mine(clusters):
            self.report(self.done / self.tasks)
            yield cluster
            self.done += 1

    def report(self, fraction: float) -> None:
        if self.progress:
            self.progress("Stray field", fraction)

    def operator(self) -> CompressedOperator:
        self.find_bases()
        levels = self.tree.levels
        bounds = [self.layer.shape[1]]
        for side, sequence in ((COLUMNS, levels[::-1]), (ROWS, levels)):
            for level in sequence:
                end = bounds[-1]
                for cluster in level:
                    start, end = end, end + len(self.skeletons[cluster.index][side].weights)
                    self.places[side][cluster] = np.arange(start, end)
                bounds.append(end)
        output = bounds[-1]
        bounds.append(output + self.layer.shape[0])

        stages = [*map(self.upward, levels[::-1]), *map(self.downward, levels), self.at_leaves(output)]
        with collective(self.comm):
            shares = [bundled(stage, np.float32 if self.tolerance >= 1e-5 else np.float64) for stage in stages]
            self.report(1.0)
        return CompressedOperator(self.comm, np.array(bounds), shares)

    def find_bases(self) -> None:
        far_field = FarField(self.layer, self.tree, self.tolerance)
        for level in reversed(self.tree.levels):
            found = {}
            with collective(self.comm):
                for cluster in self.counted(level):
                    if cluster.children:
                        targets, sources = map(joined, *(self.skeletons[child.index] for child in cluster.children))
                    else:
                        targets = Skeleton(*self.layer.targets(cluster.rows))
                        sources = Skeleton(*self.layer.sources(cluster.nodes))
                    reduced = far_field.reduce(cluster, targets, sources)
                    self.bases[cluster] = [basis for basis, _ in reduced]
                    found[cluster.index] = [skeleton for _, skeleton in reduced]
            for share in self.comm.allgather(found):
                self.skeletons.update(share)

    def place(self, side: int, clusters: list[Cluster]) -> np.ndarray:
        return np.concatenate([self.places[side][cluster] for cluster in clusters])

    def upward(self, level: list[Cluster]) -> Iterator[DenseBlock]:
        for cluster in self.mine(level):
            below = self.place(COLUMNS, cluster.children) if cluster.children else cluster.nodes
            yield self.places[COLUMNS][cluster], below, self.bases[cluster][COLUMNS].T

    def downward(self, level: list[Cluster]) -> Iterator[DenseBlock]:
        """What the clusters of one level take from their parents and from their far partners."""
        for parent in self.mine([c.parent for c in level[::2] if c.parent]):
            yield self.place(ROWS, parent.children), self.places[ROWS][parent], self.bases[parent][ROWS]
        for cluster in self.counted(level):
            if cluster.far:
                targets = self.skeletons[cluster.index][ROWS]
                partners = [self.skeletons[partner.index][COLUMNS] for partner in cluster.far]
                potentials = [dipole_potentials(targets.points, s.points) @ s.weights.T for s in partners]
                coupling = targets.weights @ np.hstack(potentials)
                yield self.places[ROWS][cluster], self.place(COLUMNS, cluster.far), coupling

    def at_leaves(self, output: int) -> Iterator[DenseBlock]:
        for leaf in self.counted(self.tree.leaves):
            yield output + leaf.rows, self.places[ROWS][leaf], self.bases[leaf][ROWS]
            columns = np.concatenate([partner.nodes for partner in leaf.near])
            matrix = self.layer.block(leaf.rows, columns)
            matters = np.abs(matrix) > 1e-6 * self.tolerance
            for rows in _alike(matters):
                kept = matters[rows].any(axis=0)
                yield output + leaf.rows[rows], columns[kept], matrix[rows][:, kept]


def _alike(nonzero: np.ndarray) -> list[np.ndarray]:
    """Group rows by where their zeros are. Nodes of one flat face do not act on each other, which halves a film."""
    groups: list[np.ndarray] = []
    left = np.arange(len(nonzero))
    while len(left):
        pattern = nonzero[left[nonzero[left].sum(axis=1).argmin()]]
        if pattern.mean() > 0.8:
            return [*groups, left]
        fits = (nonzero[left] & ~pattern).mean(axis=1) < 0.1
        groups.append(left[fits])
        left = left[~fits]
    return groups
