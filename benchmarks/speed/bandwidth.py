"""How near the main kernels come to the memory's bandwidth."""

from collections.abc import Callable
from timeit import repeat

import numpy as np
from numba import njit
from petsc4py import PETSc

from llg_dolfinx.linalg.pair_matrix import PairMatrix
from llg_dolfinx.stages.sequence import StageSequence


@njit(fastmath=True)
def _read(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def _rate(size: int, work: Callable[[], object]) -> float:
    return size / min(repeat(work, number=1, repeat=5))


def _product_rate(matrix: PairMatrix, columns: int, operator: PETSc.Mat) -> float:
    x, y = operator.createVecs()
    x.set(1.0)
    size = matrix.blocks.nbytes + columns + 2 * x.array_r.nbytes
    return _rate(size, lambda: operator.mult(x, y))


def kernel_rates(solver: StageSequence) -> dict[str, float]:
    """Bytes a second, with each array that a kernel touches counted once."""
    solver.advance()
    scheme, elastic = solver.active.scheme, solver.model.subsystems[0].problem
    system, graph, body, m = scheme.system, scheme.graph, elastic.body, scheme.m
    out, shapes = np.zeros_like(m), body.nodes.shapes
    nodal, columns = 2 * m.nbytes, graph.columns.nbytes
    cells = shapes.gradients.nbytes + shapes.volumes.nbytes + body.nodes.cells.nbytes
    weights = system._weights
    assembly = [system._matrix.blocks, system._stiffness, system._source, system._damping, system._frames]
    assembly += [weights.cells, weights.edges, system._weight_values]
    half = body.nodes.half
    a, b = np.ones((2, 8 * len(graph.columns)))
    return {
        "a dot product of two long arrays": _rate(a.nbytes + b.nbytes, lambda: _read(a, b)),
        "product with the tangent system": _product_rate(system._matrix, columns, system._operator),
        "product with the elastic system": _rate(
            body.stiffness.nbytes + body.mass.nbytes + half.columns.nbytes + nodal,
            lambda: half.add_combined_product(body.mass, 1.0, body.stiffness, 1.0, m, out),
        ),
        "assembly of the tangent system": _rate(
            sum(array.nbytes for array in assembly) + columns + nodal, lambda: system._assemble(m, system._no_extra)
        ),
        "magnetostrictive field": _rate(
            cells + nodal + m.nbytes, lambda: elastic.energy.add_load(scheme.state, {"m": out})
        ),
    }
