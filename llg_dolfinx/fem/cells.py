"""The geometry of simplices, for kernels that work cell by cell."""

from dataclasses import dataclass
from math import factorial
from typing import Self

import numpy as np

from llg_dolfinx.formats.axes import Axes, in_space
from llg_dolfinx.runtime.kernels import cross, dot, kernel, plus, row, scaled, store


@dataclass(frozen=True)
class CellShapes:
    """The volume of each cell, and the gradients of its hat functions."""

    volumes: np.ndarray
    """In the mesh's unit."""
    gradients: np.ndarray
    """(cells, dim, 3), in space and per metre: of the hats of corners 1 to dim. Corner 0 has minus their sum."""

    @classmethod
    def of(cls, points: np.ndarray, corners: np.ndarray, unit: float, axes: Axes) -> Self:
        dim = corners.shape[1] - 1
        determinants, gradients = np.empty(len(corners)), np.empty((len(corners), dim, 3))
        _invert_edges(np.ascontiguousarray(points), np.array(corners, dtype=np.int32), unit, determinants, gradients)
        return cls(np.abs(determinants) / factorial(dim), in_space(gradients, axes))

    def normals(self, sides: np.ndarray) -> np.ndarray:
        """The outward unit normals of facets (cell, side). Side i faces corner i, except on intervals."""
        gradients = self.gradients[sides[:, 0]]
        every = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
        facing = sides[:, 1] if gradients.shape[1] > 1 else 1 - sides[:, 1]
        inward = every[np.arange(len(sides)), facing]
        return -inward / np.linalg.norm(inward, axis=1, keepdims=True)


# NumPy's inverses take 40 to 50 times as long.
@kernel
def _invert_edges(
    points: np.ndarray, corners: np.ndarray, unit: float, determinants: np.ndarray, gradients: np.ndarray
) -> None:
    dim = corners.shape[1] - 1
    for cell in range(len(corners)):
        origin = row(points, corners[cell, 0])
        a = plus(row(points, corners[cell, 1]), -1.0, origin)
        b = plus(row(points, corners[cell, 2]), -1.0, origin) if dim > 1 else (0.0, 1.0, 0.0)
        c = plus(row(points, corners[cell, 3]), -1.0, origin) if dim > 2 else (0.0, 0.0, 1.0)
        determinants[cell] = dot(a, cross(b, c))
        adjugate = (cross(b, c), cross(c, a), cross(a, b))
        for axis in range(dim):
            store(gradients[cell], axis, scaled(1.0 / (determinants[cell] * unit), adjugate[axis]))


# NumPy takes over 20 times as long.
@kernel
def steepest(cells: np.ndarray, gradients: np.ndarray, field: np.ndarray) -> float:
    """The largest Frobenius norm of a P1 field's gradient."""
    greatest = 0.0
    for cell in range(len(cells)):
        origin = row(field, cells[cell, 0])
        x = y = z = (0.0, 0.0, 0.0)
        for a in range(gradients.shape[1]):
            rise = plus(row(field, cells[cell, a + 1]), -1.0, origin)
            x = plus(x, gradients[cell, a, 0], rise)
            y = plus(y, gradients[cell, a, 1], rise)
            z = plus(z, gradients[cell, a, 2], rise)
        greatest = max(greatest, dot(x, x) + dot(y, y) + dot(z, z))
    return np.sqrt(greatest)


# A product with the mass matrix is about as fast, but that matrix would have to be stored.
@kernel
def add_squares(cells: np.ndarray, volumes: np.ndarray, field: np.ndarray, out: np.ndarray) -> None:
    """Add the integral of each component's square, for a P1 field."""
    corners = cells.shape[1]
    for cell in range(len(cells)):
        for axis in range(3):
            total = squares = 0.0
            for a in range(corners):
                value = field[cells[cell, a], axis]
                total, squares = total + value, squares + value * value
            out[axis] += volumes[cell] * (squares + total * total) / (corners * (corners + 1))
