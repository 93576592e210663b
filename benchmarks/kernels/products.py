"""Products with sparse matrices."""

from collections.abc import Callable, Iterator

import numpy as np
from petsc4py import PETSc

from benchmarks.kernels.comparison import Comparison, summed
from benchmarks.kernels.sample import SampleMesh
from llg_dolfinx.linalg.assembled import AssembledBlocks
from llg_dolfinx.linalg.pair_matrix import PairMatrix
from llg_dolfinx.physics.magnetism import exchange


def comparisons(sample: SampleMesh) -> Iterator[Comparison]:
    yield from _scalar(sample)
    yield from _pairs(sample)
    yield from _elastic(sample)


def _product(matrix: PETSc.Mat, field: np.ndarray) -> Callable[[], np.ndarray]:
    x, out = matrix.createVecs()
    x.array_w[:] = field.ravel()

    def run() -> np.ndarray:
        matrix.mult(x, out)
        return out.array_r

    return run


def _scalar(sample: SampleMesh) -> Iterator[Comparison]:
    m, entries, half = sample.m, sample.stiffness, sample.nodes.half
    matrix, rows = sample.scipy_matrix(entries), (sample.starts, sample.columns, entries)
    whole = summed(m.shape, sample.graph.add_product, entries, m)
    yield Comparison("`graph._add_product`", "SciPy's CSR", whole, lambda: matrix @ m)
    upper = summed(m.shape, half.add_product, half.of(entries), m)
    yield Comparison("`symmetric._add_product`, numbers", "SciPy's CSR", upper, lambda: matrix @ m)
    differences = summed(m.shape, exchange._add_differences, *rows, m)
    yield Comparison("`exchange._add_differences`", "SciPy's CSR", differences, lambda: -(matrix @ m))
    yield Comparison(
        "`exchange._energy`", "SciPy's CSR", lambda: exchange._energy(*rows, m), lambda: np.vdot(m, matrix @ m) / 2
    )


def _pairs(sample: SampleMesh) -> Iterator[Comparison]:
    matrix, x, name = PairMatrix(sample.graph), sample.field(2), "`pair_matrix._product`"
    matrix.blocks[:] = sample.random.standard_normal(matrix.blocks.shape)
    ours, blocked = _product(matrix.shell(), x), _product(matrix.assembled(), x)
    yield Comparison(name, "PETSc's BAIJ", ours, blocked)

    def copy_and_multiply() -> np.ndarray:
        matrix.changed()
        return blocked()

    yield Comparison(name, "The same, after `setValuesBlockedCSR`", ours, copy_and_multiply)

    rows = sample.scipy_matrix(matrix.blocks.swapaxes(1, 2)).tocsr()
    arrays = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
    shared = PETSc.Mat().createAIJWithArrays(rows.shape, arrays, comm=sample.graph.comm)
    yield Comparison(name, "PETSc's AIJ, by `createAIJWithArrays`", ours, _product(shared, x))


def _elastic(sample: SampleMesh) -> Iterator[Comparison]:
    half, u = sample.nodes.half, sample.field()
    blocks = sample.random.standard_normal((len(half.columns), 3, 3))
    blocks[half.diagonal] += blocks[half.diagonal].swapaxes(1, 2)
    ours = summed(u.shape, half.add_combined_product, half.of(sample.stiffness), 1.0, blocks, 0.5, u)
    stored = AssembledBlocks(sample.graph, 3)
    stored.set(sample.stiffness[:, None, None] * np.eye(3) + 0.5 * half.whole(blocks))
    stored.mat.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    upper = stored.mat.convert(PETSc.Mat.Type.SBAIJ, PETSc.Mat())
    yield Comparison("`symmetric._add_product`, M + c K", "PETSc's SBAIJ, on a stored sum", ours, _product(upper, u))
