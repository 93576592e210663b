"""PETSc matrices that kernels write in place, and Krylov solvers that report failure."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.graph import Pattern
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.runtime.errors import InputError, SolverError

SLOW = 55
"""More iterations than this mean that a stronger preconditioner is due."""


@cache
def _library() -> ctypes.CDLL:
    # petsc4py does not wrap access to block storage. Its extension module leads to the library that it links.
    return ctypes.CDLL(PETSc.__file__)


def _blocks(handle: int | None, count: int, size: int) -> np.ndarray:
    pointer = ctypes.POINTER(ctypes.c_double)()
    if error := _library().MatSeqBAIJGetArray(ctypes.c_void_p(handle), ctypes.byref(pointer)):
        raise PETSc.Error(error)
    blocks = np.ctypeslib.as_array(pointer, (count, size, size)) if count else np.zeros((0, size, size))
    _library().MatSeqBAIJRestoreArray(ctypes.c_void_p(handle), ctypes.byref(pointer))
    return blocks


def _global_rows(graph: Pattern) -> tuple[np.ndarray, np.ndarray, np.ndarray | slice]:
    """The graph in compressed rows with sorted global columns, and the order that takes entries there."""
    columns = graph.global_index.astype(PETSc.IntType)[graph.columns]
    order = slice(None) if len(graph.sections) == 1 else np.lexsort((columns, graph.rows()))
    return np.sum(graph.starts, axis=0).astype(PETSc.IntType), columns[order], order


def _layout(graph: Pattern, size: int) -> tuple[tuple[int, int], tuple[int, int]]:
    return (graph.owned * size, graph.count * size), (graph.owned * size, graph.count * size)


def scalar_matrix(graph: Pattern, entries: np.ndarray) -> PETSc.Mat:
    starts, columns, order = _global_rows(graph)
    return PETSc.Mat().createAIJ(_layout(graph, 1), csr=(starts, columns, entries[order]), comm=graph.comm)


class _Product:
    def __init__(self, multiply: Callable[[np.ndarray, np.ndarray], None]) -> None:
        self._multiply = multiply

    def mult(self, mat: PETSc.Mat, x: PETSc.Vec, out: PETSc.Vec) -> None:
        self._multiply(x.array_r.reshape(-1, 3), out.array_w.reshape(-1, 3))

    multTranspose = mult


def shell_matrix(graph: Pattern, size: int, context: object) -> PETSc.Mat:
    """A matrix that stores nothing, and leaves its products to the `context`."""
    mat = PETSc.Mat().create(graph.comm)
    mat.setSizes(_layout(graph, size), bsize=size)
    mat.setType(PETSc.Mat.Type.PYTHON)
    mat.setPythonContext(context)
    mat.setUp()
    return mat


def symmetric_operator(graph: Pattern, multiply: Callable[[np.ndarray, np.ndarray], None]) -> PETSc.Mat:
    """`multiply(x, out)` writes its product with a vector field."""
    return shell_matrix(graph, 3, _Product(multiply))


class BlockMatrix(Owner):
    """A matrix of small blocks on a node graph.

    `blocks[part][entry, column, row]` is PETSc's own storage, for each part of the graph. Call `changed` after writing.
    """

    def __init__(self, graph: Pattern, size: int) -> None:
        self.graph, self.size = graph, size
        self.mat = PETSc.Mat().createBAIJ(_layout(graph, size), size, csr=_global_rows(graph)[:2], comm=graph.comm)
        handles = [self.mat.handle]
        if self.mat.getType() == PETSc.Mat.Type.MPIBAIJ:
            own, other = ctypes.c_void_p(), ctypes.c_void_p()
            arguments = (ctypes.c_void_p(self.mat.handle), ctypes.byref(own), ctypes.byref(other), None)
            if error := _library().MatMPIBAIJGetSeqBAIJ(*arguments):
                raise PETSc.Error(error)
            handles = [own.value, other.value]
        self._parts = list(zip(handles, (section.stop - section.start for section in graph.sections), strict=False))
        self.blocks = [_blocks(handle, count, size) for handle, count in self._parts]

    def changed(self) -> None:
        # Taking the array and giving it back drops what PETSc has derived from it.
        _library().MatSeqBAIJRestoreArray(ctypes.c_void_p(self._parts[0][0]), ctypes.byref(ctypes.c_void_p()))
        self.mat.stateIncrease()

    def plain_copy(self) -> PETSc.Mat:
        """The same matrix without blocks, as multigrid and some factorisations need it."""
        return self.mat.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())

    def thinned_copy(self, coupled: np.ndarray | None = None) -> PETSc.Mat:
        """The same matrix without blocks: the entries between components that are `coupled`, or else the nonzero ones.

        Only the former suits a factorisation. Round-off makes the pattern of the zeros unsymmetric.
        """
        plain = self.plain_copy()
        starts, columns, values = plain.getValuesCSR()
        plain.destroy()
        component = np.repeat((np.arange(len(starts) - 1) % self.size).astype(np.int8), np.diff(starts))
        kept = np.flatnonzero(values if coupled is None else coupled[component, columns % self.size])
        rows = (np.searchsorted(kept, starts).astype(PETSc.IntType), columns[kept], values[kept])
        return PETSc.Mat().createAIJ(_layout(self.graph, self.size), csr=rows, comm=self.graph.comm)


def apply_options(ksp: PETSc.KSP) -> None:
    try:
        ksp.setFromOptions()
    except PETSc.Error as error:
        prefix = ksp.getOptionsPrefix()
        raise InputError(f"PETSC_OPTIONS: an option -{prefix}... is not valid: {_cause(error)}") from None


class Krylov(Owner):
    """A KSP with its two vectors, which `load` and `solution` view with one row a node."""

    def __init__(self, matrix: BlockMatrix, method: str, prefix: str, rtol: float, tally: Tally) -> None:
        self.prefix, self.tally, self.iterations, self._method = prefix, tally, 0, method
        self.load, self.solution = np.zeros((2, matrix.graph.owned, matrix.size))
        layout, comm = _layout(matrix.graph, matrix.size)[0], matrix.graph.comm
        self._b = PETSc.Vec().createWithArray(self.load.reshape(-1), layout, matrix.size, comm)
        self._x = PETSc.Vec().createWithArray(self.solution.reshape(-1), layout, matrix.size, comm)
        self.ksp = PETSc.KSP().create(comm)
        self.ksp.setOptionsPrefix(prefix)
        self.ksp.setOperators(matrix.mat)
        self.ksp.setType(method)
        # A first guess may be far larger than a solution that has come to rest; that is not divergence.
        self.ksp.setTolerances(rtol=rtol, divtol=1e300, max_it=5000)

    def configure(self, choose: Callable[[PETSc.PC], None]) -> Self:
        """Set a preconditioner, then let PETSc's options override whatever they name."""
        choose(self.ksp.getPC())
        apply_options(self.ksp)
        if self.ksp.getType() == PETSc.KSP.Type.PREONLY:
            # It would pass off any preconditioner's answer as the solution, even that of an older step's factor.
            self.ksp.setType(self._method)
        self.ksp.setInitialGuessNonzero(True)
        return self

    def attempt(self) -> bool:
        """Solve from the guess in `solution`, and say whether that converged."""
        self._b.stateIncrease()
        self._x.stateIncrease()
        try:
            self.ksp.solve(self._b, self._x)
        except PETSc.Error as error:
            raise SolverError(f"PETSc failed in the {self.prefix[:-1]} solve: {_cause(error)}") from None
        self.iterations = self.ksp.getIterationNumber()
        self.tally.count(self.iterations)
        return bool(self.ksp.getConvergedReason() > 0)

    def solve(self, cure: str) -> None:
        if not self.attempt():
            raise self.failure(cure)

    def failure(self, cure: str) -> SolverError:
        code = self.ksp.getConvergedReason()
        reason = next(name for name, value in vars(PETSc.KSP.ConvergedReason).items() if value == code)
        if "NANORINF" in reason:
            return SolverError(f"The {self.prefix[:-1]} solve met a value that is not finite (NaN or infinity). {cure}")
        return SolverError(
            f"The {self.prefix[:-1]} solve did not converge ({reason} after {self.iterations} iterations). {cure} "
            f'PETSC_OPTIONS="-{self.prefix}ksp_monitor" shows its residuals.'
        )


def _cause(error: PETSc.Error) -> str:
    return str(error).strip().splitlines()[-1].partition("] ")[2]
