"""A tree of clusters of surface nodes, and the pairs of clusters whose blocks make up the boundary operator."""

from dataclasses import dataclass, field

import numpy as np

from llg_dolfinx.magnetostatics.double_layer import REACH, DoubleLayer

LEAF_SIZE = 64
# Two clusters are far from each other if the gap between their boxes is this fraction of the larger diagonal.
SEPARATION = 0.35


@dataclass(eq=False)
class Cluster:
    """Surface nodes that lie close together, and the rows of the boundary operator that belong to them."""

    index: int
    nodes: np.ndarray
    rows: np.ndarray
    parent: "Cluster | None"
    children: "list[Cluster]" = field(default_factory=list)
    far: "list[Cluster]" = field(default_factory=list)  # partners in blocks of low rank
    near: "list[Cluster]" = field(default_factory=list)  # partners in dense blocks, between leaves


class ClusterTree:
    """All clusters. Each is halved along its longest side until it is small. `levels[0]` holds the root."""

    def __init__(self, layer: DoubleLayer) -> None:
        self.clusters = [Cluster(0, np.arange(layer.shape[1]), np.arange(layer.shape[0]), None)]
        self.levels: list[list[Cluster]] = []
        level = self.clusters[:]
        while level:
            self.levels.append(level)
            for cluster in level:
                self._split(cluster, layer)
            level = [child for cluster in level for child in cluster.children]
        self.leaves = [cluster for cluster in self.clusters if not cluster.children]

        # Boxes hold the whole support of each hat function.
        panels = layer.panels
        extremes = np.column_stack([-panels.corners.min(axis=1), panels.corners.max(axis=1), layer.radii])
        at_nodes = np.full((layer.shape[1], 7), -np.inf)
        np.maximum.at(at_nodes, panels.nodes, extremes[:, None])
        extremes = np.array([at_nodes[cluster.nodes].max(axis=0) for cluster in self.clusters])
        self.lower, self.upper, self._radii = -extremes[:, :3], extremes[:, 3:6], extremes[:, 6]
        self.diagonals = np.linalg.norm(self.upper - self.lower, axis=1)
        self._pair()

    def _split(self, cluster: Cluster, layer: DoubleLayer) -> None:
        if len(cluster.nodes) <= LEAF_SIZE:
            return
        points = layer.points[cluster.nodes]
        x = layer.points[:, np.ptp(points, axis=0).argmax()]
        middle = (x[cluster.nodes].min() + x[cluster.nodes].max()) / 2
        nodes_below, rows_below = x[cluster.nodes] < middle, x[layer.rows.nodes[cluster.rows]] < middle
        if nodes_below.any():
            for nodes, rows in ((nodes_below, rows_below), (~nodes_below, ~rows_below)):
                cluster.children.append(Cluster(len(self.clusters), cluster.nodes[nodes], cluster.rows[rows], cluster))
                self.clusters.append(cluster.children[-1])

    def _pair(self) -> None:
        """Cover the matrix with blocks, symmetrically."""
        first_child = np.array([cluster.children[0].index if cluster.children else 0 for cluster in self.clusters])
        pairs = np.zeros((1, 2), dtype=np.int64)
        while len(pairs):
            gaps = np.maximum(self.lower[pairs] - self.upper[pairs[:, ::-1]], 0).max(axis=1)
            needed = np.maximum(SEPARATION * self.diagonals[pairs], (REACH - 1) * self._radii[pairs]).max(axis=1)
            far = np.linalg.norm(gaps, axis=1) > needed
            divisible = np.where(first_child[pairs] > 0, self.diagonals[pairs], 0)
            near = ~far & ~divisible.any(axis=1)
            for a, b in pairs[far].tolist():
                self.clusters[a].far.append(self.clusters[b])
            for a, b in pairs[near].tolist():
                self.clusters[a].near.append(self.clusters[b])
            pairs, divisible = pairs[~far & ~near], divisible[~far & ~near]
            split = divisible > 0.7 * divisible[:, ::-1]
            pairs = np.where(split, first_child[pairs], pairs)
            steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
            pairs = np.concatenate([pairs[(split >= step).all(axis=1)] + step for step in steps])
