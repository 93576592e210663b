"""A vector field on a rectilinear grid, as finite-difference codes write it."""

from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass(frozen=True)
class GridField:
    """A vector field that is sampled on a rectilinear grid."""

    axes: tuple[np.ndarray, ...]  # the increasing x, y and z of the samples
    bounds: np.ndarray  # (2, 3): the box that the samples stand for
    values: np.ndarray  # (nx, ny, nz, 3)

    @classmethod
    def of_cells(cls, bounds: np.ndarray, values: np.ndarray) -> "GridField":
        """Samples at the centres of equal cells that fill the box."""
        return cls(cell_centres(bounds, values.shape[:3]), bounds, values)

    def positions(self) -> np.ndarray:
        return lattice(self.axes)

    def spacing(self) -> np.ndarray:
        """The widest cell along each axis."""
        sizes = zip(self.axes, np.ptp(self.bounds, axis=0), strict=True)
        return np.array([np.diff(axis).max() if len(axis) > 1 else size for axis, size in sizes])

    def interpolate(self, x: np.ndarray) -> np.ndarray:
        """Trilinear between the samples, and constant beyond the outer ones. x is (n, 3)."""
        sides = []
        for axis, coordinate in zip(self.axes, x.T, strict=True):
            index = np.interp(coordinate, axis, np.arange(len(axis)))
            below = index.astype(int)
            sides.append([(below, 1 - index + below), (np.minimum(below + 1, len(axis) - 1), index - below)])
        result = np.zeros((len(x), 3))
        for (i, wx), (j, wy), (k, wz) in product(*sides):
            result += (wx * wy * wz)[:, None] * self.values[i, j, k]
        return result


def cell_centres(bounds: np.ndarray, counts: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    return tuple(low + (high - low) * (np.arange(n) + 0.5) / n for low, high, n in zip(*bounds, counts, strict=True))


def lattice(axes: tuple[np.ndarray, ...]) -> np.ndarray:
    """Every combination of the coordinates, as (nx * ny * nz, 3) with z running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def directions(values: np.ndarray) -> np.ndarray:
    """Unit vectors, or zero for zero and NaN. Those that have unit length already keep every bit."""
    values = np.where(np.isfinite(values).all(axis=-1, keepdims=True), values, 0)
    size = np.hypot.reduce(values, axis=-1, keepdims=True)
    return values / np.where((size == 0) | (np.abs(size - 1) < 1e-14), 1, size)
