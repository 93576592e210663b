"""Linear maps between named vector fields, with a PETSc matrix for each pair of fields that they couple."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.graph import Pattern
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.shell import petsc_callback, shell_matrix
from llg_dolfinx.runtime.parallel import send_rows


class Jacobian(Owner):
    """A sum of blocks. The block (a, b, J) says that a change δ of the field b changes the load on a by J δ.

    A block is assembled, or is a shell matrix that only has a product. The Jacobian owns its matrices.
    """

    def __init__(self, blocks: Iterable[tuple[str, str, PETSc.Mat]] = ()) -> None:
        self.blocks = list(blocks)

    def add_product(self, changes: Mapping[str, np.ndarray], out: Mapping[str, np.ndarray]) -> None:
        """Add the changes of the loads that `out` holds. A field that `changes` lacks stays as it is."""
        for row, column, matrix in self.blocks:
            if row in out and column in changes:
                change, load = matrix.createVecs()
                change.array_w[:] = changes[column].ravel()[: change.getLocalSize()]
                matrix.mult(change, load)
                np.add(out[row], load.array_r.reshape(-1, 3), out=out[row])
                change.destroy()
                load.destroy()

    def entries(self, name: str, graph: Pattern) -> np.ndarray:
        """The sum of the assembled blocks of one field with itself, as 3 × 3 blocks on the field's graph."""
        places = graph.rows().astype(np.int64) * graph.count + graph.global_index[graph.columns]
        order, entries = np.argsort(places), np.zeros((len(places), 3, 3))
        for row, column, matrix in self.blocks:
            if row == column == name and matrix.getType() != PETSc.Mat.Type.PYTHON:
                starts, columns, values = matrix.getValuesCSR()
                rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
                found = order[np.searchsorted(places, rows // 3 * graph.count + columns // 3, sorter=order)]
                entries[found, rows % 3, columns % 3] += values
        return entries

    def destroy(self) -> None:
        for _, _, matrix in self.blocks:
            matrix.destroy()


def assembled_block(rows: Pattern, columns: Pattern, i: np.ndarray, j: np.ndarray, values: np.ndarray) -> PETSc.Mat:
    """The sum of the blocks `values` that all ranks give, each for the nodes with the global numbers i and j."""
    from scipy import sparse  # slow to import, and most runs never come here

    # PETSc could send and sum the entries itself, but petsc4py 3.22 has no interface to that.
    comm, (height, width) = rows.comm, values.shape[1:]
    starts = np.cumsum([0, *comm.allgather(rows.owned)])
    i, j, values = send_rows(comm, np.searchsorted(starts, i, side="right") - 1, i, j, values)
    down = height * (i - starts[comm.rank])[:, None, None] + np.arange(height)[:, None]
    places = np.broadcast_arrays(down, width * j[:, None, None] + np.arange(width))
    shape = height * rows.owned, width * columns.count
    own = sparse.csr_array((values.ravel(), (places[0].ravel(), places[1].ravel())), shape=shape)
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return PETSc.Mat().createAIJ((rows.sizes(height)[0], columns.sizes(width)[1]), csr=csr, comm=comm)


def shell_block(graph: Pattern, product: Callable[[np.ndarray], np.ndarray]) -> PETSc.Mat:
    """A block that stores nothing. `product` takes and gives a field on the rank's own nodes."""
    return shell_matrix(graph.comm, graph.sizes(3), 3, petsc_callback(lambda x, out: np.copyto(out, product(x)), 3))
