"""How kernels are compiled, and three-vectors as tuples for use inside them.

A kernel must earn its place: `python -m benchmarks.kernels` times each one against its plain counterpart.
"""

import numpy as np
from numba import njit

from llg_dolfinx.runtime.jit import kernel_compiler

type Vector = tuple[float, float, float]

# NaN and infinity keep their meaning, so that a failed step is still noticed. Sums keep their order: a compiler that
# may reorder them vectorises the short loop over a row with gathers, which is slower.
kernel = kernel_compiler(__name__, error_model="numpy", fastmath={"contract", "arcp", "nsz"})
inlined = njit(inline="always")


@inlined
def row(array: np.ndarray, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@inlined
def store(array: np.ndarray, i: int, a: Vector) -> None:
    array[i, 0], array[i, 1], array[i, 2] = a


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(s: float, a: Vector) -> Vector:
    return s * a[0], s * a[1], s * a[2]


@inlined
def plus(a: Vector, s: float, b: Vector) -> Vector:
    """a + s b."""
    return a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]


@inlined
def unit(a: Vector) -> Vector:
    return scaled(1.0 / np.sqrt(dot(a, a)), a)


# NumPy takes 3 times as long.
@kernel
def move(start: np.ndarray, k: float, rate: np.ndarray, out: np.ndarray, project: bool) -> None:
    """out = start + k · rate on the rows of `rate`, scaled to unit length if `project`."""
    for i in range(len(rate)):
        moved = plus(row(start, i), k, row(rate, i))
        store(out, i, unit(moved) if project else moved)


# NumPy takes 6 times as long.
@kernel
def longest(field: np.ndarray) -> float:
    """The greatest length of a row, or infinity if one is not finite."""
    greatest = total = 0.0
    for i in range(len(field)):
        square = dot(row(field, i), row(field, i))
        greatest, total = max(greatest, square), total + square
    return np.sqrt(greatest) if np.isfinite(total) else np.inf
