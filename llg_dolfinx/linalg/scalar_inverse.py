"""An approximate inverse of a scalar mass-plus-stiffness matrix, for each Cartesian component in turn."""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.assembled import scalar_matrix
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.preconditioners import MeshNodes, can_factorise, use_cholesky, use_multigrid


class ScalarInverse(Owner):
    """S⁻¹ for a positive definite matrix S, whose `entries` lie on the graph of `nodes`.

    It is exact where a factorisation pays, and one cycle of multigrid on larger meshes.
    """

    def __init__(self, nodes: MeshNodes, entries: np.ndarray) -> None:
        graph = nodes.graph
        self._scale = 1 / graph.mean(entries[graph.diagonal])
        self._matrix = scalar_matrix(graph, self._scale * entries)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._x, self._b = self._matrix.createVecs()
        self._pc = PETSc.PC().create(nodes.comm)
        self._pc.setOptionsPrefix("llg_scalar_")
        self._pc.setOperators(self._matrix)
        if can_factorise(nodes, 1):
            use_cholesky(self._pc, nodes, 1)
        else:
            use_multigrid(self._pc)
        self._pc.setFromOptions()
        self._pc.setUp()

    def apply(self, field: np.ndarray) -> None:
        """Multiply by the inverse, in place."""
        for axis in range(field.shape[1]):
            self._b.array_w[:] = field[:, axis]
            self._pc.apply(self._b, self._x)
            np.multiply(self._x.array_r, self._scale, out=field[:, axis])
