"""The one wrapper of PETSc's KSP, through which every linear system is solved."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.runtime.errors import InputError, SolverError

SLOW = 55
"""More iterations than this mean that a stronger preconditioner is due."""
NEVER_DIVERGED = 1e300
"""A `divtol` for solves whose residual may rightly be far larger than their load, as after a poor first guess."""


class LinearSolver(Owner):
    """Solves A x = b on arrays that the caller owns. All calls are collective.

    `method` is a KSP type, and `tolerances` are the arguments of `KSP.setTolerances`. The user's PETSC_OPTIONS under
    `prefix` take effect at `read_options`, `configure` or `set_up`. Finer settings are made on `ksp`.
    """

    def __init__(
        self, matrix: PETSc.Mat, method: str, prefix: str = "", tally: Tally | None = None, **tolerances: float
    ) -> None:
        self.prefix, self._method = prefix, method
        self.tally = Tally() if tally is None else tally
        self.iterations = 0
        """Of the last solve."""
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOptionsPrefix(prefix or None)
        self.ksp.setOperators(matrix)
        self.ksp.setType(method)
        self.ksp.setTolerances(**tolerances)
        self._layout = matrix.getSizes()[0], matrix.getBlockSize()
        self._b, self._x = self._empty_vectors()

    def _empty_vectors(self) -> list[PETSc.Vec]:
        """A solve lends the caller's arrays to these two. PETSc asks for an array now too, but never touches it."""
        rows, width = self._layout
        unused = np.empty(rows[0])
        return [PETSc.Vec().createWithArray(unused, rows, width, self.ksp.comm) for _ in range(2)]

    def read_options(self) -> None:
        """Let the user's options override the settings that they name."""
        read_options(self.ksp)

    def configure(self, choose: Callable[[PETSc.PC], None]) -> None:
        """Prepare for solves that start from a guess: let `choose` set the preconditioner, then read the options."""
        choose(self.ksp.getPC())
        self.read_options()
        if self.ksp.getType() == PETSc.KSP.Type.PREONLY:
            # It would pass off any preconditioner's answer as the solution, even that of an older step's factor.
            self.ksp.setType(self._method)
        self.ksp.setInitialGuessNonzero(True)

    def set_up(self) -> None:
        """Read the options and build the preconditioner at once. The caller words any `PETSc.Error` for the user."""
        self.ksp.setFromOptions()
        self.ksp.setUp()

    def attempt(self, load: np.ndarray, x: np.ndarray) -> bool:
        """Write the solution into `x` as far as the iterations get, and say whether they converged.

        After `configure`, they start from what `x` holds.
        """
        if not (x.flags.c_contiguous and x.dtype == np.float64):
            raise ValueError("The solution needs a contiguous array of doubles. PETSc would solve into a copy.")
        self._b.placeArray(load.ravel())
        self._x.placeArray(x.ravel())
        try:
            self.ksp.solve(self._b, self._x)
        except PETSc.Error as error:
            # PETSc leaves the vectors locked, so they cannot serve another solve.
            self._b, self._x = self._empty_vectors()
            # The matrix or the preconditioner may be a Python function, whose own exception says more than PETSc's.
            if error.__cause__ is not None and not isinstance(error.__cause__, PETSc.Error):
                raise error.__cause__ from None
            raise SolverError(f"PETSc failed in the {self._name} solve: {_last_line(error)}") from None
        self._b.resetArray()
        self._x.resetArray()
        self.iterations = self.ksp.getIterationNumber()
        self.tally.count(self.iterations)
        return bool(self.ksp.getConvergedReason() > 0)

    @property
    def reason(self) -> str:
        """PETSc's name for why the last solve stopped."""
        code = self.ksp.getConvergedReason()
        return next((name for name, value in vars(PETSc.KSP.ConvergedReason).items() if value == code), str(code))

    def failure(self, cure: str) -> SolverError:
        """The error to raise after an attempt that did not converge. `cure` is a sentence of advice."""
        if "NANORINF" in self.reason:
            return SolverError(f"The {self._name} solve met a value that is not finite (NaN or infinity). {cure}")
        return SolverError(
            f"The {self._name} solve did not converge ({self.reason} after {self.iterations} iterations). {cure} "
            f'PETSC_OPTIONS="-{self.prefix}ksp_monitor" shows its residuals.'
        )

    @property
    def _name(self) -> str:
        return self.prefix.removesuffix("_") or "linear"


def read_options(ksp: PETSc.KSP) -> None:
    """Apply the user's options to a KSP, or refuse them."""
    try:
        ksp.setFromOptions()
    except PETSc.Error as error:
        prefix = ksp.getOptionsPrefix()
        raise InputError(f"PETSC_OPTIONS: an option -{prefix}... is not valid: {_last_line(error)}") from None


def _last_line(error: PETSc.Error) -> str:
    """The cause, without PETSc's call stack and the rank's number."""
    return str(error).strip().splitlines()[-1].partition("] ")[2]
