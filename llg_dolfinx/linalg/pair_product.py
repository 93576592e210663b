"""Products with a matrix of 2 × 2 blocks. On mid-size ones, PETSc's kernel takes up to three times as long."""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.graph import NodeGraph
from llg_dolfinx.linalg.petsc import BlockMatrix
from llg_dolfinx.runtime.kernels import kernel


class PairProduct:
    """The context of a shell matrix that reads the blocks of `matrix`."""

    def __init__(self, graph: NodeGraph, matrix: BlockMatrix) -> None:
        self._graph, self._matrix = graph, matrix
        self._halo = graph.halo_vector(2)
        self._parts = [(*part, blocks.reshape(-1)) for part, blocks in zip(graph.parts(), matrix.blocks, strict=True)]

    def mult(self, mat: PETSc.Mat, x: PETSc.Vec, out: PETSc.Vec) -> None:
        halo = self._graph.halo(x.array_r.reshape(-1, 2), self._halo).reshape(-1)
        for index, part in enumerate(self._parts):
            _product(*part, halo, index > 0, out.array_w)

    def multTranspose(self, mat: PETSc.Mat, x: PETSc.Vec, out: PETSc.Vec) -> None:
        self._matrix.mat.multTranspose(x, out)


@kernel
def _product(
    starts: np.ndarray, columns: np.ndarray, blocks: np.ndarray, x: np.ndarray, add: bool, out: np.ndarray
) -> None:
    # Flat arrays and unsigned offsets give the compiler constant strides.
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for i in range(len(starts) - 1):
        first, second = (out[2 * i], out[2 * i + 1]) if add else (0.0, 0.0)
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j, b = two * columns[e], four * np.uint64(e)
            first += blocks[b] * x[j] + blocks[b + two] * x[j + one]
            second += blocks[b + one] * x[j] + blocks[b + three] * x[j + one]
        out[2 * i], out[2 * i + 1] = first, second
