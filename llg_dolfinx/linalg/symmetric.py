"""Symmetric matrices on a node graph, stored without their lower half."""

from functools import cached_property

import numpy as np

from llg_dolfinx.linalg.graph import NodeGraph, Pattern
from llg_dolfinx.runtime.kernels import Vector, inlined, kernel, plus, row, scaled, store


class UpperHalf(Pattern):
    """The pattern of a symmetric matrix without the entries below its diagonal, which halves its memory.

    Entries whose column another rank owns are all kept, so that a product need not send sums back to that rank.
    """

    def __init__(self, graph: NodeGraph) -> None:
        self.graph = graph
        kept = self._kept()
        super().__init__(graph.comm, graph.owned, graph.global_index, graph.rows()[kept], graph.columns[kept])

    def _kept(self) -> np.ndarray:
        return self.graph.columns >= self.graph.rows()

    def of(self, entries: np.ndarray) -> np.ndarray:
        """The half of a whole matrix."""
        return entries[self._kept()]

    @cached_property
    def source(self) -> np.ndarray:
        """For each entry of the whole graph, its place in the half, or that of its mirror image."""
        kept, source = self._kept(), np.empty(len(self.graph.columns), dtype=np.uint32)
        source[kept] = np.arange(len(self.columns), dtype=np.uint32)
        above = np.flatnonzero((self.columns != self.rows())[self.sections[0]]).astype(np.uint32)
        source[~kept] = above[np.argsort(self.columns[above], kind="stable")]
        return source

    def whole(self, entries: np.ndarray) -> np.ndarray:
        """The whole matrix of a half."""
        whole = entries[self.source]
        if whole.ndim == 3:
            below = ~self._kept()
            whole[below] = whole[below].swapaxes(1, 2)
        return whole

    def add_product(self, entries: np.ndarray, field: np.ndarray, out: np.ndarray, factor: float = 1.0) -> None:
        if entries.ndim == 3:
            self.add_combined_product(None, 0.0, entries, factor, field, out)
        else:
            self.add_combined_product(entries, factor, None, 0.0, field, out)

    def add_combined_product(
        self,
        numbers: np.ndarray | None,
        on_numbers: float,
        blocks: np.ndarray | None,
        on_blocks: float,
        field: np.ndarray,
        out: np.ndarray,
    ) -> None:
        """out += (on_numbers · numbers + on_blocks · blocks) field, in one pass."""
        halo = self.graph.halo(field, self.graph.product_halo)
        for starts, section in zip(self.starts, self.sections, strict=True):
            these_numbers, these_blocks = (None if part is None else part[section] for part in (numbers, blocks))
            _add_product(starts, self.columns[section], these_numbers, on_numbers, these_blocks, on_blocks, halo, out)


@inlined
def _times(blocks: np.ndarray, e: int, a: Vector) -> Vector:
    return (
        blocks[e, 0, 0] * a[0] + blocks[e, 0, 1] * a[1] + blocks[e, 0, 2] * a[2],
        blocks[e, 1, 0] * a[0] + blocks[e, 1, 1] * a[1] + blocks[e, 1, 2] * a[2],
        blocks[e, 2, 0] * a[0] + blocks[e, 2, 1] * a[1] + blocks[e, 2, 2] * a[2],
    )


@inlined
def _transposed_times(blocks: np.ndarray, e: int, a: Vector) -> Vector:
    return (
        blocks[e, 0, 0] * a[0] + blocks[e, 1, 0] * a[1] + blocks[e, 2, 0] * a[2],
        blocks[e, 0, 1] * a[0] + blocks[e, 1, 1] * a[1] + blocks[e, 2, 1] * a[2],
        blocks[e, 0, 2] * a[0] + blocks[e, 1, 2] * a[1] + blocks[e, 2, 2] * a[2],
    )


# For numbers alone SciPy takes twice as long. For blocks PETSc's SBAIJ takes a quarter less time, but needs the sum
# stored beside its parts, which is a second copy of the stiffness.
@kernel
def _add_product(
    starts: np.ndarray,
    columns: np.ndarray,
    numbers: np.ndarray | None,
    on_numbers: float,
    blocks: np.ndarray | None,
    on_blocks: float,
    field: np.ndarray,
    out: np.ndarray,
) -> None:
    owned = len(starts) - 1
    for i in range(owned):
        for_numbers, for_blocks = scaled(on_numbers, row(field, i)), scaled(on_blocks, row(field, i))
        total = row(out, i)
        for e in range(starts[i], starts[i + 1]):
            j = columns[e]
            there, mirrored = row(field, j), (0.0, 0.0, 0.0)
            if numbers is not None:
                total, mirrored = plus(total, on_numbers * numbers[e], there), scaled(numbers[e], for_numbers)
            if blocks is not None:
                total = plus(total, on_blocks, _times(blocks, e, there))
                mirrored = plus(mirrored, 1.0, _transposed_times(blocks, e, for_blocks))
            if j < owned:
                store(out, j, plus(row(out, j), 1.0, mirrored))
        # The loop has also added the diagonal entry's mirror image to this row. Overwriting the row drops it.
        store(out, i, total)
