"""Matrices that PETSc stores. Factorisations and multigrid need them, since they read the entries."""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.graph import Pattern
from llg_dolfinx.linalg.owner import Owner


def _global_rows(graph: Pattern) -> tuple[np.ndarray, np.ndarray, np.ndarray | slice]:
    """The graph in compressed rows with sorted global columns, and the order that takes entries there."""
    columns = graph.global_index.astype(PETSc.IntType)[graph.columns]
    order = slice(None) if len(graph.sections) == 1 else np.lexsort((columns, graph.rows()))
    return np.sum(graph.starts, axis=0).astype(PETSc.IntType), columns[order], order


def scalar_matrix(graph: Pattern, entries: np.ndarray) -> PETSc.Mat:
    """A copy of the matrix that has one number for each entry of the graph."""
    starts, columns, order = _global_rows(graph)
    return PETSc.Mat().createAIJ(graph.sizes(1), csr=(starts, columns, entries[order]), comm=graph.comm)


class AssembledBlocks(Owner):
    """A PETSc matrix, `mat`, with a block of `size` × `size` numbers for each entry of a graph."""

    def __init__(self, graph: Pattern, size: int) -> None:
        self.graph, self._size = graph, size
        self.mat = PETSc.Mat().createBAIJ(graph.sizes(size), size, csr=_global_rows(graph)[:2], comm=graph.comm)
        # Each rank writes only its own rows, which spares the messages of an assembly.
        self.mat.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)

    def set(self, blocks: np.ndarray) -> None:
        """Collective: copy `blocks[entry, row, column]` into the matrix."""
        global_index = self.graph.global_index.astype(PETSc.IntType)
        for starts, columns, values in self.graph.parts(blocks):
            self.mat.setValuesBlockedCSR(starts.astype(PETSc.IntType), global_index[columns], values.ravel())
        self.mat.assemble()

    def plain_copy(self) -> PETSc.Mat:
        """The same matrix without blocks, as multigrid and some factorisations need it."""
        return self.mat.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())

    def thinned_copy(self, coupled: np.ndarray | None = None) -> PETSc.Mat:
        """The same matrix without blocks, and with fewer entries.

        It keeps those between the components that `coupled[row, column]` marks, or else all that are not zero. A
        factorisation needs `coupled`, because round-off makes the pattern of the zeros unsymmetric.
        """
        plain, size = self.plain_copy(), self._size
        starts, columns, values = plain.getValuesCSR()
        plain.destroy()
        component = np.repeat((np.arange(len(starts) - 1) % size).astype(np.int8), np.diff(starts))
        kept = np.flatnonzero(values if coupled is None else coupled[component, columns % size])
        rows = (np.searchsorted(kept, starts).astype(PETSc.IntType), columns[kept], values[kept])
        return PETSc.Mat().createAIJ(self.graph.sizes(size), csr=rows, comm=self.graph.comm)
