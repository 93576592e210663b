"""Matrices that couple neighbouring nodes: one sparsity pattern, and a plain array of entries for each matrix."""

from collections.abc import Iterator, Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem, la

from llg_dolfinx.runtime.kernels import kernel

type MatrixSizes = tuple[tuple[int, int], tuple[int, int]]
"""As PETSc takes them: the rank's own number of rows and that on all ranks, then the same for the columns."""


def sparsity(form: fem.Form) -> object:
    """DOLFINx's finished sparsity pattern of a bilinear form."""
    pattern = fem.create_sparsity_pattern(form)
    pattern.finalize()
    return pattern


class Pattern:
    """Where a matrix has entries, in the rows of the nodes that a rank owns.

    Entries lie as PETSc stores them: first those whose column the rank owns too, row by row, then the others.
    Columns index the *halo*: the rank's own nodes, its ghosts, and the further neighbours of its own nodes.
    """

    def __init__(
        self, comm: MPI.Comm, owned: int, global_index: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> None:
        self.comm, self.owned, self.global_index = comm, owned, global_index
        self.count: int = comm.allreduce(owned)
        # Unsigned indices spare the kernels a test for negative ones.
        self.columns = columns.astype(np.uint32)
        self.diagonal = np.flatnonzero(rows == columns).astype(np.uint32)
        split = int(np.count_nonzero(columns < owned))
        self.sections = [slice(0, split), slice(split, len(columns))][: 1 + (split < len(columns))]
        every_row = np.arange(owned + 1, dtype=rows.dtype)
        self.starts = [np.searchsorted(rows[section], every_row).astype(np.uint32) for section in self.sections]

    def parts(self, *entries: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """(row starts, columns, *entries) of the own columns, then of the others if there are any."""
        for starts, section in zip(self.starts, self.sections, strict=True):
            yield starts, self.columns[section], *(values[section] for values in entries)

    def rows(self) -> np.ndarray:
        """The row of each entry."""
        return np.concatenate([np.repeat(np.arange(self.owned, dtype=np.uint32), np.diff(s)) for s in self.starts])

    def sizes(self, width: int) -> MatrixSizes:
        """Of a matrix with `width` unknowns a node."""
        rows = self.owned * width, self.count * width
        return rows, rows

    def only_diagonal(self) -> "Pattern":
        nodes = np.arange(self.owned)
        return Pattern(self.comm, self.owned, self.global_index, nodes, nodes)

    def add_product(self, entries: np.ndarray, field: np.ndarray, out: np.ndarray, factor: float = 1.0) -> None:
        """out += factor · matrix · field. A scalar matrix acts on each of the three components."""
        raise NotImplementedError

    def product(self, entries: np.ndarray, field: np.ndarray) -> np.ndarray:
        out = np.zeros((self.owned, 3))
        self.add_product(entries, field, out)
        return out

    def squared_norm(self, entries: np.ndarray, field: np.ndarray) -> float:
        """field · matrix · field, over all ranks."""
        return self.comm.allreduce(float(np.vdot(field[: self.owned], self.product(entries, field))))


class NodeGraph(Pattern):
    """The pattern of finite-element matrices: an entry for each two nodes that share a cell."""

    def __init__(self, scalar_form: fem.Form, comm: MPI.Comm) -> None:
        self._pattern = sparsity(scalar_form)
        template = la.matrix_csr(self._pattern)
        self._halo_map = template.index_map(1)
        owned: int = self._halo_map.size_local
        global_index = np.r_[np.arange(*self._halo_map.local_range), self._halo_map.ghosts].astype(np.int64)

        starts = template.indptr[: owned + 1]
        columns = template.indices[: starts[-1]]
        rows = np.repeat(np.arange(owned, dtype=np.int32), np.diff(starts))
        remote = np.flatnonzero(columns >= owned)
        self._order: np.ndarray | slice = slice(len(columns))
        if len(remote):
            remote = remote[np.lexsort((global_index[columns[remote]], rows[remote]))]
            self._order = np.r_[np.flatnonzero(columns < owned), remote].astype(np.int32)
        super().__init__(comm, owned, global_index, rows[self._order], columns[self._order])
        self.product_halo = self.halo_vector(3)
        """Work space for `halo` within one product. Every product overwrites it, so it must hold no result."""

    def assemble(self, forms: Sequence[fem.Form], block_pattern: object = None) -> np.ndarray:
        """The entries of a sum of bilinear forms: numbers, or 3 × 3 blocks if given the vector space's pattern."""
        matrix = la.matrix_csr(self._pattern if block_pattern is None else block_pattern)
        assert np.array_equal(matrix.index_map(1).ghosts, self._halo_map.ghosts)
        for form in forms:
            fem.assemble_matrix(matrix, form)
        matrix.scatter_reverse()
        if block_pattern is not None:
            return matrix.data.reshape(-1, 3, 3)[self._order]
        # A view would keep the matrix's indices too.
        return matrix.data[self._order].copy()

    def halo_vector(self, width: int) -> la.Vector | None:
        """Room for `halo` to write to. A single rank needs none."""
        return la.vector(self._halo_map, width) if self.comm.size > 1 else None

    def halo(self, values: np.ndarray, out: la.Vector | None = None) -> np.ndarray:
        """A field on the halo, from its values on the rank's own nodes.

        It lies in `out`, or else in a new array. A single rank has nothing to add, and returns `values` itself.
        """
        if self.comm.size == 1:
            return values
        width = values.shape[1]
        out = la.vector(self._halo_map, width) if out is None else out
        halo = out.array.reshape(-1, width)
        halo[: self.owned] = values[: self.owned]
        out.scatter_forward()
        return halo

    def add_product(self, entries: np.ndarray, field: np.ndarray, out: np.ndarray, factor: float = 1.0) -> None:
        halo = self.halo(field, self.product_halo)
        for part in self.parts(entries):
            _add_product(*part, halo, factor, out)

    def row_sums(self, entries: np.ndarray) -> np.ndarray:
        return self.product(entries, np.ones((self.owned, 3)))[:, 0].copy()

    def lumped(self, entries: np.ndarray) -> np.ndarray:
        """The entries of the diagonal matrix with the same row sums."""
        lumped = np.zeros_like(entries)
        lumped[self.diagonal] = self.row_sums(entries)
        return lumped

    def mean(self, nodal: np.ndarray) -> float:
        """The mean of one number a node, over all ranks."""
        return self.comm.allreduce(float(nodal.sum())) / max(self.count, 1)


# SciPy's product takes 2 to 3 times as long.
@kernel
def _add_product(
    starts: np.ndarray, columns: np.ndarray, entries: np.ndarray, field: np.ndarray, factor: float, out: np.ndarray
) -> None:
    for i in range(len(starts) - 1):
        x = y = z = 0.0
        for e in range(starts[i], starts[i + 1]):
            j, a = columns[e], entries[e]
            x, y, z = x + a * field[j, 0], y + a * field[j, 1], z + a * field[j, 2]
        out[i, 0] += factor * x
        out[i, 1] += factor * y
        out[i, 2] += factor * z
