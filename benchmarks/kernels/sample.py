"""The mesh and the arrays that the kernels are tried on."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy import sparse

from llg_dolfinx.fem.space import Space
from llg_dolfinx.runtime.jit import compile_form


class SampleMesh:
    """The unit square or cube on one rank, with its scalar mass and stiffness matrices and a random unit field m."""

    def __init__(self, dim: int, cells: int) -> None:
        create = mesh.create_unit_square if dim == 2 else mesh.create_unit_cube
        self.nodes = nodes = Space(create(MPI.COMM_SELF, *[cells] * dim), 1.0)
        self.graph, self.random = nodes.graph, np.random.default_rng(0)
        self.starts, self.columns = self.graph.starts[0], self.graph.columns
        self.trial, self.test = ufl.TrialFunction(nodes.scalar_space), ufl.TestFunction(nodes.scalar_space)
        self.mass = self.graph.assemble([compile_form(self.trial * self.test * ufl.dx)])
        laplacian = ufl.inner(ufl.grad(self.trial), ufl.grad(self.test)) * ufl.dx
        self.stiffness = self.graph.assemble([compile_form(laplacian)])
        self.m = self.field()
        self.m /= np.linalg.norm(self.m, axis=1, keepdims=True)

    def field(self, width: int = 3) -> np.ndarray:
        return self.random.standard_normal((self.nodes.count, width))

    def function(self, values: np.ndarray) -> fem.Function:
        function = fem.Function(self.nodes.vector_space)
        function.x.array[:] = values.ravel()
        return function

    def scipy_matrix(self, entries: np.ndarray) -> sparse.csr_array | sparse.bsr_array:
        kind = sparse.csr_array if entries.ndim == 1 else sparse.bsr_array
        return kind((entries, self.columns.astype(np.int32), self.starts.astype(np.int32)))
