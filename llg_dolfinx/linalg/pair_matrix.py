"""A matrix of 2 × 2 blocks that is rewritten at every step."""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.assembled import AssembledBlocks
from llg_dolfinx.linalg.graph import NodeGraph
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.shell import petsc_callback, shell_matrix
from llg_dolfinx.runtime.kernels import kernel


class PairMatrix(Owner):
    """A 2 × 2 block for each entry of a graph. Write into `blocks[entry, column, row]`, then call `changed`.

    The blocks stay in our own array, with our own product. PETSc's block matrix multiplies about as fast, but petsc4py
    cannot write into its storage, and a copy into it takes as long as 20 to 30 products, more than most solves.
    """

    def __init__(self, graph: NodeGraph) -> None:
        self._graph, self._halo = graph, graph.halo_vector(2)
        self.blocks = np.zeros((len(graph.columns), 2, 2))
        self._parts = [(starts, columns, blocks.reshape(-1)) for starts, columns, blocks in graph.parts(self.blocks)]
        self._copy: AssembledBlocks | None = None

    def shell(self) -> PETSc.Mat:
        """A new PETSc matrix that reads the blocks where they are. The caller destroys it."""
        graph = self._graph
        return shell_matrix(graph.comm, graph.sizes(2), 2, petsc_callback(self.multiply, 2), self._multiply_transposed)

    def assembled(self) -> PETSc.Mat:
        """Collective: a copy that PETSc stores. The first call makes it, and `changed` keeps it up to date."""
        if self._copy is None:
            self._copy = AssembledBlocks(self._graph, 2)
            self.changed()
        return self._copy.mat

    def changed(self) -> None:
        if self._copy is not None:
            self._copy.set(self.blocks.swapaxes(1, 2))

    def multiply(self, x: np.ndarray, out: np.ndarray) -> None:
        """Write the product with x into `out`, which must be contiguous."""
        halo, flat = self._graph.halo(x, self._halo).reshape(-1), out.reshape(-1)
        for index, part in enumerate(self._parts):
            _product(*part, halo, index > 0, flat)

    def _multiply_transposed(self, _: object, x: PETSc.Vec, out: PETSc.Vec) -> None:
        # Only a method of the user's choice, such as BiCG, asks for this.
        self.assembled().multTranspose(x, out)


# PETSc's one matrix that can share our arrays, AIJ, takes 1.2 to 1.5 times as long, with four times the indices.
@kernel
def _product(
    starts: np.ndarray, columns: np.ndarray, blocks: np.ndarray, x: np.ndarray, add: bool, out: np.ndarray
) -> None:
    # Flat arrays and unsigned offsets give the compiler constant strides.
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for i in range(len(starts) - 1):
        first, second = (out[2 * i], out[2 * i + 1]) if add else (0.0, 0.0)
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j, b = two * columns[e], four * np.uint64(e)
            first += blocks[b] * x[j] + blocks[b + two] * x[j + one]
            second += blocks[b + one] * x[j] + blocks[b + three] * x[j + one]
        out[2 * i], out[2 * i + 1] = first, second
