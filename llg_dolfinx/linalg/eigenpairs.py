"""The largest eigenvalues of a real or complex linear map, by SLEPc's Krylov-Schur method."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.shares import LinearMap, Shares
from llg_dolfinx.runtime.errors import InputError, SolverError
from llg_dolfinx.runtime.stack import require_slepc

PREFIX = "linear_"
MOST_RESTARTS = 30
TWIST = np.exp(0.7j)
"""In real form, each eigenvalue of a complex map comes with its conjugate. This factor keeps the two apart."""
ROOM = (1, 3, 9)
"""The sizes of the Krylov space that are tried in turn. Eigenvalues that lie close together need a large one."""


class NotConvergedError(SolverError):
    """The eigensolver has given up."""


class Eigenpairs:
    """Finds them a few at a time, largest first. All calls are collective.

    Each search runs at right angles to all that was found before, from a new random vector. So a later search finds
    what one Krylov space cannot hold: the further copies of a multiple eigenvalue. `ignored` is an orthonormal basis
    of an invariant subspace that is left out from the start.
    """

    def __init__(self, shares: Shares, apply: LinearMap, dtype: type, ignored: np.ndarray, tolerance: float) -> None:
        self._shares, self._apply, self._dtype, self._tolerance = shares, apply, dtype, tolerance
        self._basis: np.ndarray = ignored.astype(dtype)
        self._first = len(ignored)
        self._images: list[np.ndarray] = []
        self._searches = 0
        self.values = np.zeros(0, dtype=complex)
        self.vectors = np.zeros((0, shares.local), dtype=complex)
        """One in each row. They lack their parts in the subspace that is ignored."""
        self.products = 0

    def find(self, count: int, progress: Callable[[float], None] | None = None, above: float = 0.0) -> float:
        """Add at least so many, unless none is larger than `above`. The result is the size of the largest.

        A real map's conjugate pairs count as two.
        """
        values, vectors = self._search(count, self._tolerance, progress)
        is_first, largest = not len(self.values), float(np.abs(values).max())
        if largest <= above:
            return largest
        for vector in vectors:
            for part in (vector,) if self._dtype is complex else (vector.real, vector.imag):
                # The two vectors of a pair span one plane, and the second adds only round-off.
                self._basis = self._shares.extended(self._basis, part, 1e-9)
        self.values, self.vectors = (values, vectors) if is_first else self._within_basis()
        return largest

    def largest_left(self, tolerance: float) -> float:
        """An upper estimate of the size of the largest eigenvalue that has not been found."""
        return float(np.abs(self._search(1, tolerance, None)[0]).max()) * (1 + tolerance)

    def _within_basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Later searches give vectors of a Schur form. The eigenvectors are those of the map within their span."""
        basis = self._basis[self._first :]
        self._images += [self._apply(vector) for vector in basis[len(self._images) :]]
        self.products += len(basis)
        values, amounts = np.linalg.eig(self._shares.summed(basis.conj() @ np.array(self._images).T))
        return values.astype(complex), (amounts.T @ basis).astype(complex)

    def _deflated(self, x: np.ndarray) -> np.ndarray:
        self.products += 1
        image = self._shares.without(self._basis, self._apply(self._shares.without(self._basis, x)))
        return TWIST * image if self._dtype is complex else image

    def _search(
        self, count: int, tolerance: float, progress: Callable[[float], None] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        for room in ROOM[:-1]:
            with suppress(NotConvergedError):
                return self._search_with(room, count, tolerance, progress)
        return self._search_with(ROOM[-1], count, tolerance, progress)

    def _search_with(
        self, room: int, count: int, tolerance: float, progress: Callable[[float], None] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        slepc, shares = require_slepc(), self._shares
        matrix, solver = shares.shell(self._deflated, self._dtype), slepc.EPS().create(shares.comm)
        vectors = matrix.createVecs()
        try:
            size = matrix.getSize()[0]
            wanted = min(count * (2 if self._dtype is complex else 1), size)
            solver.setOptionsPrefix(PREFIX)
            solver.setOperators(matrix)
            solver.setProblemType(slepc.EPS.ProblemType.NHEP)
            solver.setDimensions(wanted, min(wanted + room * max(wanted, 10), size))
            solver.setTolerances(tolerance, MOST_RESTARTS)
            try:
                solver.setFromOptions()
            except PETSc.Error:
                raise InputError(f"PETSC_OPTIONS: an option -{PREFIX}eps_... is not valid. Check it.") from None
            if progress is not None:
                solver.setMonitor(lambda _solver, _restarts, found, *_: progress(min(found / wanted, 1.0)))
            self._searches += 1
            start = np.random.default_rng([self._searches, shares.comm.rank]).standard_normal(vectors[0].local_size)
            # One product takes out the short waves, which a Krylov space would otherwise spend its room on.
            vectors[0].array_w.view(self._dtype)[:] = self._deflated(start.view(self._dtype))
            solver.setInitialSpace(vectors[0])
            try:
                solver.solve()
            except PETSc.Error as error:
                if error.__cause__ is not None and not isinstance(error.__cause__, PETSc.Error):
                    raise error.__cause__ from None  # from the map itself
                raise NotConvergedError("it broke down") from None
            if solver.getConverged() < wanted:
                raise NotConvergedError(f"it stopped after {solver.getIterationNumber()} restarts")
            pairs = [self._pair(solver, index, vectors) for index in range(solver.getConverged())]
        finally:
            for owned in (solver, matrix, *vectors):
                owned.destroy()
        pairs = [pair for pair in pairs if shares.norm(pair[1]) > 0.5]
        return np.array([value for value, _ in pairs]), np.array([vector for _, vector in pairs])

    def _pair(self, solver: object, index: int, vectors: tuple[PETSc.Vec, PETSc.Vec]) -> tuple[complex, np.ndarray]:
        """The vector of a complex map is zero if the eigenvalue is only the conjugate that the real form adds."""
        value = complex(solver.getEigenpair(index, *vectors))  # type: ignore[attr-defined]
        real, imaginary = (vector.array_r.view(self._dtype) for vector in vectors)
        return value / TWIST if self._dtype is complex else value, real + 1j * imaginary
