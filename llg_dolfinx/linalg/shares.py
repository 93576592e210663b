"""Real or complex vectors of which each rank holds a stretch, as plain arrays.

PETSc is real here. It sees a complex vector as one of twice the length, with each real part before its imaginary part.
"""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from llg_dolfinx.linalg.shell import shell_matrix
from llg_dolfinx.runtime.parallel import send_rows

type LinearMap = Callable[[np.ndarray], np.ndarray]
"""It takes the rank's stretch of a vector, and gives that of a new one. Every rank calls it at once."""


class Shares:
    """How many entries each rank holds. A matrix holds the same stretch of its rows, with all columns."""

    def __init__(self, comm: MPI.Comm, local: int) -> None:
        self.comm, self.local, self._alone = comm, local, comm.size == 1
        self._sizes = np.array(comm.allgather(local))
        self.starts = np.r_[0, np.cumsum(self._sizes)]
        self.count = int(self.starts[-1])
        self.mine = slice(int(self.starts[comm.rank]), int(self.starts[comm.rank + 1]))

    def whole(self, x: np.ndarray) -> np.ndarray:
        """The stretches of all ranks, joined along the first axis. Beside a factorisation, that costs little."""
        if self._alone:
            return x
        joined = np.empty((self.count, *x.shape[1:]), dtype=x.dtype)
        self.comm.Allgatherv(np.ascontiguousarray(x), (joined, self._sizes * int(np.prod(x.shape[1:]))))
        return joined

    def summed(self, part: np.ndarray) -> np.ndarray:
        if self._alone:
            return part
        result = np.array(part, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, result, MPI.SUM)
        return result

    def dot(self, a: np.ndarray, b: np.ndarray) -> complex:
        """With the conjugate of `a`."""
        return complex(self.summed(np.asarray(np.vdot(a, b), dtype=complex)))

    def norm(self, x: np.ndarray) -> float:
        return float(np.sqrt(self.dot(x, x).real))

    def along(self, basis: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The dot products of a basis, which has a vector in each row, with x."""
        return self.summed((basis @ x.conj()).conj())

    def without(self, basis: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The part of x at right angles to an orthonormal basis."""
        return x - self.along(basis, x) @ basis if len(basis) else x

    def extended(self, basis: np.ndarray, x: np.ndarray, least: float = 1e-10) -> np.ndarray:
        """An orthonormal basis that also spans x. It is the same one if less than the share `least` of x is new."""
        new = self.without(basis, self.without(basis, x))  # once is not enough against round-off
        size = self.norm(new)
        return np.vstack([basis, new / size]) if size > least * self.norm(x) else basis

    def product(self, matrix: sparse.csr_array, x: np.ndarray) -> np.ndarray:
        x = self.whole(x)
        if x.dtype.kind == "c" and matrix.dtype.kind != "c":  # SciPy would first copy the matrix to complex numbers
            return (matrix @ as_real(x).reshape(-1, 2)).view(complex).ravel()
        return matrix @ x

    def rows_of(self, i: np.ndarray, j: np.ndarray, values: np.ndarray, width: int) -> sparse.csr_array:
        """The rank's rows of a matrix with `width` columns: the sum of the entries that all ranks give."""
        if not self._alone:
            i, j, values = send_rows(self.comm, np.searchsorted(self.starts, i, side="right") - 1, i, j, values)
        return sparse.csr_array((values, (i - self.mine.start, j)), shape=(self.local, width))

    def scaled(self, matrix: sparse.csr_array, scales: np.ndarray, *, ones_for_zeros: bool) -> sparse.csr_array:
        """Its rows and columns times the `scales`. Where one of those is zero, the diagonal may get a one."""
        data = np.repeat(scales, np.diff(matrix.indptr)) * matrix.data * self.whole(scales)[matrix.indices]
        scaled, zeros = (
            sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape),
            np.flatnonzero(scales == 0),
        )
        if not (ones_for_zeros and len(zeros)):
            return scaled
        return scaled + sparse.csr_array((np.ones(len(zeros)), (zeros, zeros + self.mine.start)), shape=matrix.shape)

    def shell(self, apply: LinearMap, dtype: type) -> PETSc.Mat:
        """A linear map as a real PETSc matrix."""
        width = 2 if dtype is complex else 1
        rows = (width * self.local, width * self.count)

        def product(_: object, x: PETSc.Vec, out: PETSc.Vec) -> None:
            out.array_w.view(dtype)[:] = apply(x.array_r.view(dtype))

        return shell_matrix(self.comm, (rows, rows), 1, product)


def as_real(x: np.ndarray) -> np.ndarray:
    """A vector as PETSc sees it."""
    return np.ascontiguousarray(x).view(float)


def on_both_parts(apply: LinearMap) -> LinearMap:
    """A real linear map, for complex vectors too."""

    def extended(x: np.ndarray) -> np.ndarray:
        if x.dtype.kind != "c":
            return apply(x)
        return apply(np.ascontiguousarray(x.real)) + 1j * apply(np.ascontiguousarray(x.imag))

    return extended
