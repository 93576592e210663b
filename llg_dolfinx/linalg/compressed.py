"""A linear operator held as a sequence of products with small dense blocks, which any rank may hold."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from llg_dolfinx.runtime.kernels import kernel

# Bundles are what the cache deals out to the ranks, so they are kept small.
BUNDLE_ENTRIES = 2**18

type DenseBlock = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns, matrix


class BlockBundle(NamedTuple):
    """Several dense blocks in three flat arrays, so that one call of a kernel multiplies by them all."""

    shapes: np.ndarray  # (blocks, 2)
    indices: np.ndarray  # each block's rows, then its columns
    values: np.ndarray


def bundled(blocks: Iterable[DenseBlock], dtype: type) -> list[BlockBundle]:
    """Pack the blocks into bundles of about `BUNDLE_ENTRIES` entries of type `dtype`."""
    bundles: list[BlockBundle] = []
    waiting: list[DenseBlock] = []

    def close() -> None:
        shapes = np.array([matrix.shape for _, _, matrix in waiting], dtype=np.int64)
        indices = np.concatenate([part for block in waiting for part in block[:2]]).astype(np.uint32)
        bundles.append(
            BlockBundle(shapes, indices, np.concatenate([block[2].ravel() for block in waiting], dtype=dtype))
        )
        waiting.clear()

    entries = 0
    for block in blocks:
        if block[2].size:
            waiting.append(block)
            entries += block[2].size
        if entries >= BUNDLE_ENTRIES:
            close()
            entries = 0
    if waiting:
        close()
    return bundles


@dataclass
class CompressedOperator:
    """A large dense matrix, applied in stages of small blocks, as an H² matrix is.

    A product works on one long vector: the input, then the result of each stage, of which the last is the output.
    The blocks of stage s read what lies before `bounds[s]`, and add to `bounds[s]:bounds[s + 1]`. The ranks then sum
    that part.
    """

    comm: MPI.Comm
    bounds: np.ndarray
    stages: list[list[BlockBundle]]  # this rank's share

    @property
    def nbytes(self) -> int:
        """The memory on this rank."""
        return sum(array.nbytes for stage in self.stages for bundle in stage for array in bundle)

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        """Collective. The input and the output are whole on every rank."""
        work, gathered = np.zeros(self.bounds[-1]), np.empty(self.bounds[-1])
        work[: len(x)] = x
        shared = self.comm.size > 1
        for start, end, stage in zip(self.bounds[:-1], self.bounds[1:], self.stages, strict=True):
            for bundle in stage:
                _add_products(*bundle, work, gathered)
            if shared and end > start:
                self.comm.Allreduce(MPI.IN_PLACE, work[start:end], MPI.SUM)
        return work[self.bounds[-2] :]


# SciPy's CSR is as fast, but takes three times the memory: 12 bytes an entry, where single precision takes 4 here.
@kernel
def _add_products(shapes: np.ndarray, indices: np.ndarray, values: np.ndarray, work: np.ndarray, x: np.ndarray) -> None:
    """Sums are in double precision even if the entries are not: noise in the field would stall a relaxation."""
    index = value = 0
    for block in range(len(shapes)):
        height, width = shapes[block, 0], shapes[block, 1]
        rows, columns = indices[index : index + height], indices[index + height : index + height + width]
        matrix = values[value : value + height * width].reshape(height, width)
        index, value = index + height + width, value + height * width
        for j in range(width):
            x[j] = work[columns[j]]
        # Memory sets the pace. One row at a time is one stream to prefetch, and twice as fast as four at a time.
        for i in range(height):
            total = 0.0
            for j in range(width):
                total += matrix[i, j] * x[j]
            work[rows[i]] += total
