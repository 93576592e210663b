"""Nested bases for the far field of each cluster, found from samples of the surface that lies far from it.

Nothing is guessed from single rows or columns, as in cross approximation, so the zeros between coplanar triangles
do no harm.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from llg_dolfinx.magnetostatics.clusters import Cluster, ClusterTree
from llg_dolfinx.magnetostatics.double_layer import DoubleLayer, dipole_potentials
from llg_dolfinx.runtime.kernels import kernel

# The shares of the tolerance that the choice of skeleton points and the truncation of a basis may use up.
SKELETON_SHARE, BASIS_SHARE = 0.1, 0.3
SAMPLES_PER_SQUARED_DIGIT = 12


class Skeleton(NamedTuple):
    """A few points that stand in for a cluster. Seen from afar, each vector of its basis is a weighted sum of them."""

    points: np.ndarray  # (points, 6): position and normal
    weights: np.ndarray  # (basis vectors, points)


def joined(first: Skeleton, second: Skeleton) -> Skeleton:
    (rows, columns), (more_rows, more_columns) = first.weights.shape, second.weights.shape
    weights = np.zeros((rows + more_rows, columns + more_columns))
    weights[:rows, :columns], weights[rows:, columns:] = first.weights, second.weights
    return Skeleton(np.concatenate([first.points, second.points]), weights)


class FarField:
    """Samples of the surface that is far from a cluster or from one of its ancestors."""

    def __init__(self, layer: DoubleLayer, tree: ClusterTree, tolerance: float) -> None:
        self._tree, self._tolerance = tree, tolerance
        self._spacing = np.sqrt(layer.rows.areas)
        self._count = int(SAMPLES_PER_SQUARED_DIGIT * max(-np.log10(tolerance), 3) ** 2)
        self._landmarks: dict[Cluster, np.ndarray] = {}
        for cluster in reversed(tree.clusters):
            parts = [self._landmarks[child] for child in cluster.children] or [layer.targets(cluster.nodes)[0]]
            points = np.concatenate(parts)
            features = np.vstack([points[:, :3].T / tree.diagonals[cluster.index], 0.25 * points[:, 3:].T])
            self._landmarks[cluster] = points[_spread(np.ascontiguousarray(features), self._count // 2)]

    def samples(self, cluster: Cluster) -> tuple[np.ndarray, np.ndarray]:
        """Points that are spread evenly as the cluster sees them, and their distances from its centre."""
        parts, share = [np.empty((0, 6))], self._count // 2
        ancestor: Cluster | None = cluster
        while ancestor:
            parts += [self._landmarks[partner][:share] for partner in ancestor.far]
            if ancestor.far:
                share = max(share // 2, self._count // 16)
            ancestor = ancestor.parent
        points = np.concatenate(parts)
        offsets = points[:, :3] - (self._tree.lower[cluster.index] + self._tree.upper[cluster.index]) / 2
        distances = np.linalg.norm(offsets, axis=1)
        nearest = distances.min(initial=np.inf)
        # Inversion in a sphere shrinks what is distant. The normal tells apart the faces of a film.
        features = np.vstack(
            [offsets.T * (nearest / distances**2), 0.25 * points[:, 3:].T * np.sqrt(nearest / distances)]
        )
        chosen = _spread(np.ascontiguousarray(features), self._count)
        return points[chosen], distances[chosen]

    def reduce(self, cluster: Cluster, targets: Skeleton, sources: Skeleton) -> list[tuple[np.ndarray, Skeleton]]:
        """For the rows, then the columns: an orthonormal basis of the given vectors, and its skeleton."""
        samples, distances = self.samples(cluster)
        # The field is a difference of potentials across one cell, so those of distant parts need more digits.
        emphasis = distances / min(distances.min(initial=np.inf), 8 * self._spacing[cluster.nodes].min())
        return [
            self._basis(targets, dipole_potentials(targets.points, samples), distances, emphasis),
            self._basis(sources, dipole_potentials(samples, sources.points).T, distances, np.ones(len(samples))),
        ]

    def _basis(
        self, fine: Skeleton, potentials: np.ndarray, distances: np.ndarray, emphasis: np.ndarray
    ) -> tuple[np.ndarray, Skeleton]:
        importance = np.linalg.norm(fine.weights, axis=0) + np.finfo(float).tiny
        potentials = np.multiply(potentials, importance[:, None], order="C")
        # Each sample is to be met to the tolerance, however weak: in a film, weak terms are all that do not cancel.
        sizes = np.sqrt(np.einsum("ij,ij->j", potentials, potentials))
        strongest = (sizes * distances**2).max(initial=0.0)
        if strongest == 0:
            return np.zeros((len(fine.weights), 0)), Skeleton(np.empty((0, 6)), np.empty((0, 0)))
        potentials *= emphasis / (sizes + 1e-3 * strongest / distances**2)
        allowed = self._tolerance * np.sqrt(len(sizes))
        chosen, factor = _spanning_rows(potentials, SKELETON_SHARE * allowed)
        projected = (fine.weights / importance) @ factor.T
        vectors, values, _ = np.linalg.svd(projected, full_matrices=False)
        basis = vectors[:, values > BASIS_SHARE * allowed]
        weights = np.linalg.solve(factor[:, chosen], projected.T @ basis).T * importance[chosen]
        return basis, Skeleton(fine.points[chosen], weights)


# NumPy takes 9 times as long.
@kernel
def _spread(features: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` columns of `features` (6, n), each as far as possible from those before it."""
    size = features.shape[1]
    chosen = np.zeros(min(count, size), dtype=np.int64)
    gaps = np.empty(size)
    gaps[:] = np.inf
    for k in range(1, len(chosen)):
        a, b, c, d, e, f = features[:, chosen[k - 1]]
        for j in range(size):
            gap = (features[0, j] - a) ** 2 + (features[1, j] - b) ** 2 + (features[2, j] - c) ** 2
            gap += (features[3, j] - d) ** 2 + (features[4, j] - e) ** 2 + (features[5, j] - f) ** 2
            gaps[j] = min(gaps[j], gap)
        widest = 0.0
        for j in range(size):
            if gaps[j] > widest:
                widest, chosen[k] = gaps[j], j
    return chosen


def _spanning_rows(matrix: np.ndarray, allowed: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows that span the matrix up to a remainder of norm `allowed`, and R in matrix ≈ RᵀQ. Overwrites the matrix."""
    factor, order = linalg.qr(matrix.T, mode="r", pivoting=True, overwrite_a=True, check_finite=False)
    squared_remainders = np.cumsum(np.einsum("ij,ij->i", factor, factor)[::-1])
    rank = np.count_nonzero(squared_remainders > allowed**2)
    return order[:rank], factor[:rank, np.argsort(order)]
