"""Entries of the boundary operator K − ½, where K f(x) = ∮ f(y) n(y)·(x − y) / (4π |x − y|³) dS(y)."""

import numpy as np
from scipy import sparse

from llg_dolfinx.magnetostatics.galerkin import GalerkinRows, Panels, triangle_rule
from llg_dolfinx.runtime.kernels import Vector, cross, dot, inlined, kernel, plus, row, scaled

# Beyond this many of its radii a triangle is integrated by quadrature, and nearer in closed form.
REACH = 4.0
# A point lies in a triangle's plane if it is nearer to it than this many of the triangle's radii.
IN_PLANE = 1e-6


class DoubleLayer:
    """The Galerkin rows of K − ½ on P1 functions, block by block."""

    def __init__(self, points: np.ndarray, panels: Panels, rows: GalerkinRows, tolerance: float) -> None:
        self.points, self.panels, self.rows = points, panels, rows
        self.shape = len(rows.nodes), len(points)
        self.rule = triangle_rule(int(np.clip(np.round(-1.25 * np.log10(tolerance)), 4, 20)))
        self.radii = np.linalg.norm(panels.corners - panels.corners.mean(axis=1, keepdims=True), axis=2).max(axis=1)
        triangle = np.repeat(np.arange(len(panels.nodes)), 3)
        self._triangles_at = sparse.csr_array((np.ones(len(triangle)), (panels.nodes.ravel(), triangle)))

    def targets(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points (position, normal) that these rows sum over, and the weights (rows, points)."""
        chosen = self.rows.weights[rows]
        points, place = np.unique(chosen.indices, return_inverse=True)
        weights = np.zeros((len(rows), len(points)))
        weights[np.repeat(np.arange(len(rows)), np.diff(chosen.indptr)), place] = chosen.data
        return self.rows.points[points], weights

    def sources(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The dipoles (position, direction) that stand for these columns from afar, and weights (columns, dipoles)."""
        triangles = np.unique(self._triangles_at[columns].indices)
        barycentric, weights = self.rule
        positions = (barycentric @ self.panels.corners[triangles]).reshape(-1, 3)
        normals = np.repeat(self.panels.normals[triangles], len(weights), axis=0)
        is_corner = columns[:, None, None] == self.panels.nodes[triangles]
        hats = (is_corner * self.panels.areas[triangles, None]).reshape(-1, 3) @ (barycentric.T * weights)
        return np.hstack([positions, normals]), hats.reshape(len(columns), -1)

    def block(self, rows: np.ndarray, columns: np.ndarray, reach: float = REACH) -> np.ndarray:
        points, weights = self.targets(rows)
        triangles = np.unique(self._triangles_at[columns].indices)
        place = np.full(self.shape[1], len(columns), dtype=np.uint32)  # other nodes add to a spare column
        place[columns] = np.arange(len(columns))
        panels, (barycentric, rule_weights) = self.panels, self.rule
        corners = panels.corners[triangles]
        potentials = np.zeros((len(points), len(columns) + 1))
        _add_potentials(
            points,
            corners,
            corners.mean(axis=1),
            panels.normals[triangles],
            panels.areas[triangles],
            self.radii[triangles],
            reach,
            np.ascontiguousarray((barycentric @ corners).transpose(1, 2, 0)),
            barycentric * rule_weights[:, None],
            place[panels.nodes[triangles]],
            potentials,
        )
        return (weights @ potentials)[:, :-1] / (4 * np.pi)

    def dense(self) -> np.ndarray:
        """The whole matrix, all in closed form: the reference for the compressed one."""
        rows, columns = map(np.arange, self.shape)
        return np.vstack([self.block(rows[i : i + 256], columns, np.inf) for i in range(0, len(rows), 256)])


def dipole_potentials(targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The kernel of K between points that are apart, (targets, sources)."""
    out = np.empty((len(targets), len(sources)))
    _dipole_potentials(targets, np.ascontiguousarray(sources.T), out)
    return out


# NumPy takes 7 times as long.
@kernel
def _dipole_potentials(targets: np.ndarray, s: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(targets)):
        x, y, z = row(targets, i)
        for j in range(s.shape[1]):
            d = x - s[0, j], y - s[1, j], z - s[2, j]
            square = dot(d, d)
            out[i, j] = dot(d, (s[3, j], s[4, j], s[5, j])) / (4 * np.pi * square * np.sqrt(square))


# NumPy takes 10 times as long for this and `_closed_form` together.
@kernel
def _add_potentials(
    points: np.ndarray,
    corners: np.ndarray,
    centres: np.ndarray,
    normals: np.ndarray,
    areas: np.ndarray,
    radii: np.ndarray,
    reach: float,
    sources: np.ndarray,
    hats: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add 4π times the potential of each corner's hat function at each point. `sources` is (rule, 3, triangles)."""
    count = len(corners)
    first, second, third = np.empty(count), np.empty(count), np.empty(count)
    for p in range(len(points)):
        x, facing = row(points, p), (points[p, 3], points[p, 4], points[p, 5])
        # Quadrature on all triangles, wanted or not, makes a loop that the compiler vectorises.
        first[:], second[:], third[:] = 0.0, 0.0, 0.0
        for q in range(len(hats) if reach < np.inf else 0):
            a, b, c = row(hats, q)
            for t in range(count):
                d = x[0] - sources[q, 0, t], x[1] - sources[q, 1, t], x[2] - sources[q, 2, t]
                square = dot(d, d)
                decay = 1.0 / (square * np.sqrt(square))
                first[t] += a * decay
                second[t] += b * decay
                third[t] += c * decay
        for t in range(count):
            d, normal = plus(x, -1.0, row(centres, t)), row(normals, t)
            height = dot(d, normal)
            if dot(d, d) > (reach * radii[t]) ** 2:
                values = scaled(height * areas[t], (first[t], second[t], third[t]))
            else:
                ends = (
                    (corners[t, 0, 0] - x[0], corners[t, 0, 1] - x[1], corners[t, 0, 2] - x[2]),
                    (corners[t, 1, 0] - x[0], corners[t, 1, 1] - x[1], corners[t, 1, 2] - x[2]),
                    (corners[t, 2, 0] - x[0], corners[t, 2, 1] - x[1], corners[t, 2, 2] - x[2]),
                )
                values = _closed_form(ends, normal, areas[t], height, facing, IN_PLANE * radii[t])
            out[p, columns[t, 0]] += values[0]
            out[p, columns[t, 1]] += values[1]
            out[p, columns[t, 2]] += values[2]


@kernel
def _closed_form(
    ends: tuple[Vector, Vector, Vector], normal: Vector, area: float, height: float, facing: Vector, thin: float
) -> Vector:
    """Lindholm's integrals of the three hat functions. `ends` lead from the point to the triangle's corners."""
    a, b, c = ends
    slope_a = scaled(0.5 / area, cross(normal, plus(c, -1.0, b)))
    slope_b = scaled(0.5 / area, cross(normal, plus(a, -1.0, c)))
    slope_c = scaled(0.5 / area, cross(normal, plus(b, -1.0, a)))
    hats = -dot(slope_a, b), -dot(slope_b, c), -dot(slope_c, a)
    if abs(height) < thin:
        # The limit from behind the point's own triangle: the −½ of K − ½, and +½ of a face that lies against it.
        # A nudge in no special direction gives a point on an edge of such a face to one triangle only.
        nudge = scaled(thin, (0.5377, 0.7193, 0.4399))
        least = min(hats[0] + dot(slope_a, nudge), hats[1] + dot(slope_b, nudge), hats[2] + dot(slope_c, nudge))
        return scaled(-2 * np.pi * dot(facing, normal) if least > 0 else 0.0, hats)
    ra, rb, rc = np.sqrt(dot(a, a)), np.sqrt(dot(b, b)), np.sqrt(dot(c, c))
    solid_angle = 2 * np.arctan2(2 * area * height, ra * rb * rc + ra * dot(b, c) + rb * dot(c, a) + rc * dot(a, b))
    moment = scaled(_along_edge(b, c, rb + rc), slope_a)
    moment = plus(moment, _along_edge(c, a, rc + ra), slope_b)
    moment = plus(moment, _along_edge(a, b, ra + rb), slope_c)
    tilts = dot(slope_a, moment), dot(slope_b, moment), dot(slope_c, moment)
    return plus(scaled(solid_angle, hats), 2 * area * height, tilts)


@inlined
def _along_edge(start: Vector, end: Vector, distances: float) -> float:
    """The mean of 1/r along an edge."""
    edge = plus(end, -1.0, start)
    length = np.sqrt(dot(edge, edge))
    return np.log((distances + length) / (distances - length)) / length
