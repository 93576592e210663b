"""The kernel of the stray field of a cross-section, on edges that lie so far apart that NumPy needs only one rule."""

import numpy as np
from scipy.special import k0

from benchmarks.kernels.comparison import Comparison, written
from llg_dolfinx.magnetostatics import single_layer

KAPPA = 0.1


def comparison(count: int) -> Comparison:
    """NumPy leaves out each edge's integral with itself, which takes a graded rule."""
    starts, length = np.exp(2j * np.pi * np.arange(count) / count), 0.01 / count
    edges, rows = np.c_[starts, starts * (1 + 1j * length)], min(single_layer.STRIP, count)
    table, out = single_layer._tabulated(complex(KAPPA), 3.0), np.zeros((2 * rows, 2 * count), dtype=complex)
    above = np.arange(2 * rows)[:, None] // 2 < np.arange(2 * count) // 2

    def plain() -> np.ndarray:
        places, weights = single_layer._GAUSS[2, :2].T
        functions = weights * np.array([np.ones(2), np.sqrt(3) * (2 * places - 1)])
        points = edges[:, :1] + places * np.diff(edges)
        values = k0(KAPPA * np.abs(points[:rows, :, None, None] - points) + 1e-300) / (2 * np.pi)
        return length * np.einsum("pi,aibj,qj->apbq", functions, values, functions, optimize=True).reshape(out.shape)

    def read(result: np.ndarray) -> np.ndarray:
        return result.real[above]

    ours = written(out, single_layer._edge_integrals, edges, table, single_layer._GAUSS, out)
    return Comparison("`single_layer._edge_integrals`, `_graded`", "NumPy, on distant edges", ours, plain, read, read)
