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
        work = self._before_last_stage(x)
        gathered = np.empty_like(work)
        for bundle in self.stages[-1]:
            _add_products(*bundle, work, gathered)
        return self._summed(work[self.bounds[-2] :])

    def both_products(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Collective: A x and Aᵀ y, whole on every rank.

        The transposed product takes the stages backward. So the two meet in the last stage, which holds most of the
        entries. There each bundle comes from memory once, and serves the second product from the processor's cache.
        """
        work = self._before_last_stage(x)
        backward, scratch = np.zeros_like(work), np.empty_like(work)
        backward[self.bounds[-2] :] = y
        for bundle in self.stages[-1]:
            _add_products(*bundle, work, scratch)
            _add_transposed_products(*bundle, backward, scratch)
        for stage in reversed(range(len(self.stages) - 1)):
            # Only later stages add to this part, so it is complete now.
            self._summed(backward[self.bounds[stage] : self.bounds[stage + 1]])
            for bundle in self.stages[stage]:
                _add_transposed_products(*bundle, backward, scratch)
        return self._summed(work[self.bounds[-2] :]), self._summed(backward[: len(x)])

    def _before_last_stage(self, x: np.ndarray) -> np.ndarray:
        """The long vector, with all but the output filled in."""
        work, gathered = np.zeros(self.bounds[-1]), np.empty(self.bounds[-1])
        work[: len(x)] = x
        for start, end, stage in zip(self.bounds[:-2], self.bounds[1:-1], self.stages[:-1], strict=True):
            for bundle in stage:
                _add_products(*bundle, work, gathered)
            self._summed(work[start:end])
        return work

    def _summed(self, part: np.ndarray) -> np.ndarray:
        """Sum the part over the ranks, in place."""
        if len(part) and self.comm.size > 1:
            self.comm.Allreduce(MPI.IN_PLACE, part, MPI.SUM)
        return part


# SciPy's CSR takes twice as long, and three times the memory: 12 bytes an entry, where single precision takes 4 here.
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
        # One sum at a time would wait for each addition. Four rows go together, from the four quarters of the block,
        # since neighbouring rows are too short for the processor to prefetch.
        quarter = height // 4
        for i in range(quarter):
            a = b = c = d = 0.0
            for j in range(width):
                a += matrix[i, j] * x[j]
                b += matrix[i + quarter, j] * x[j]
                c += matrix[i + 2 * quarter, j] * x[j]
                d += matrix[i + 3 * quarter, j] * x[j]
            work[rows[i]] += a
            work[rows[i + quarter]] += b
            work[rows[i + 2 * quarter]] += c
            work[rows[i + 3 * quarter]] += d
        for i in range(4 * quarter, height):
            total = 0.0
            for j in range(width):
                total += matrix[i, j] * x[j]
            work[rows[i]] += total


# SciPy's CSR takes three times as long for a product and its transpose.
@kernel
def _add_transposed_products(
    shapes: np.ndarray, indices: np.ndarray, values: np.ndarray, work: np.ndarray, sums: np.ndarray
) -> None:
    """As `_add_products`, but each block reads at its rows and adds at its columns."""
    index = value = 0
    for block in range(len(shapes)):
        height, width = shapes[block, 0], shapes[block, 1]
        rows, columns = indices[index : index + height], indices[index + height : index + height + width]
        matrix = values[value : value + height * width].reshape(height, width)
        index, value = index + height + width, value + height * width
        sums[:width] = 0.0
        for i in range(height):
            factor = work[rows[i]]
            for j in range(width):
                sums[j] += matrix[i, j] * factor
        for j in range(width):
            work[columns[j]] += sums[j]
