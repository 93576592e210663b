"""The test functions on the surface, as weighted sums over quadrature points."""

from dataclasses import dataclass

import basix
import numpy as np
from scipy import sparse

# A node is on a crease if Ms n, over the largest Ms there, scatters by more than this on the triangles around it.
# It is a fold of about 13°.
CREASE = 0.11
FLAT_DEGREE, CREASE_DEGREE = 2, 6


@dataclass(frozen=True)
class Panels:
    """The flat triangles of the surface, with their outward unit normals."""

    nodes: np.ndarray  # (triangles, 3)
    corners: np.ndarray  # (triangles, 3, 3)
    normals: np.ndarray
    areas: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, triangles: np.ndarray) -> "Panels":
        corners = points[triangles]
        doubled = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        norms = np.linalg.norm(doubled, axis=1)
        return cls(triangles, corners, doubled / norms[:, None], norms / 2)


def triangle_rule(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric points (n, 3), and weights whose sum is 1."""
    points, weights = map(np.asarray, basix.make_quadrature(basix.CellType.triangle, degree))
    return np.column_stack([1 - points.sum(axis=1), points]), 2 * weights


class GalerkinRows:
    """One row for each node's hat function w_i, then the crease rows w_i d·(Ms n − its mean around the node).

    A node has a crease row for each direction d in which Ms n varies around it: one on an edge, two at a corner.
    Rows are scaled to be means, so that an error weighs the same in each; `areas` and `crease_loads` undo that.
    """

    def __init__(self, panels: Panels, Ms: np.ndarray) -> None:
        nodes = panels.nodes.ravel()
        count = int(nodes.max()) + 1
        # A "corner" is one node of one triangle.
        corners_of = sparse.csr_array((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))))
        corner_areas = np.repeat(panels.areas / 3, 3)
        self.areas: np.ndarray = corners_of @ corner_areas

        largest_Ms = np.full(count, np.finfo(float).tiny)
        np.maximum.at(largest_Ms, nodes, np.repeat(np.abs(Ms), 3))
        flux = np.repeat(Ms[:, None] * panels.normals, 3, axis=0) / largest_Ms[nodes, None]
        flux -= (corners_of @ (corner_areas[:, None] * flux) / self.areas[:, None])[nodes]
        # Not weighted by area: the narrow side of a film counts as much as its top.
        scatter = corners_of @ (flux[:, :, None] * flux[:, None, :]).reshape(-1, 9) / np.bincount(nodes)[:, None]
        variances, axes = np.linalg.eigh(scatter.reshape(-1, 3, 3))
        self.crease_nodes, axis = np.nonzero(variances > CREASE**2)
        self.directions = directions = axes[self.crease_nodes, :, axis]
        self.crease_loads: np.ndarray = directions * (largest_Ms * self.areas)[self.crease_nodes, None]
        creases = corners_of[self.crease_nodes].tocoo()
        creases.data = np.einsum("ij,ij->i", flux[creases.col], directions[creases.row])
        self.nodes = np.r_[np.arange(count), self.crease_nodes]
        rows = sparse.diags_array(1 / self.areas[self.nodes]) @ sparse.vstack([corners_of, creases])

        # The potential's gradient is singular along a crease, so the triangles there take a finer rule.
        beside_crease = np.isin(panels.nodes, self.crease_nodes).any(axis=1)
        flat = quadrature(panels, np.flatnonzero(~beside_crease), triangle_rule(FLAT_DEGREE))
        fine = quadrature(panels, np.flatnonzero(beside_crease), triangle_rule(CREASE_DEGREE))
        self.points = np.concatenate([flat.points, fine.points])
        hats = sparse.hstack([flat.hats, fine.hats], format="csr")
        self.weights = sparse.csr_array(rows @ hats @ sparse.diags_array(np.r_[flat.weights, fine.weights]))
        self.mass = sparse.csr_array(self.weights @ (corners_of @ hats).T)  # the rows, applied to a P1 function


@dataclass(frozen=True)
class SurfaceQuadrature:
    """The points and weights of a quadrature rule on some of the surface's triangles."""

    points: np.ndarray  # (points, 6): position and normal
    weights: np.ndarray
    hats: sparse.csr_array  # (3 × all triangles, points): the hat function of each corner of each triangle


def quadrature(panels: Panels, chosen: np.ndarray, rule: tuple[np.ndarray, np.ndarray]) -> SurfaceQuadrature:
    """A rule laid on the chosen triangles."""
    barycentric, weights = rule
    positions = (barycentric @ panels.corners[chosen]).reshape(-1, 3)
    selection = sparse.eye_array(len(panels.areas), format="csc")[:, chosen]
    return SurfaceQuadrature(
        np.hstack([positions, np.repeat(panels.normals[chosen], len(weights), axis=0)]),
        np.outer(panels.areas[chosen], weights).ravel(),
        sparse.csr_array(sparse.kron(selection, barycentric.T, format="csr"), dtype=np.float64),
    )
