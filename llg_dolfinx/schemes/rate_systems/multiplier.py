"""The paper's own linear system: the full UFL form, with one Lagrange multiplier a node. It is the reference."""

import numpy as np
import ufl

from llg_dolfinx.forms import llg
from llg_dolfinx.linalg.assembled import AssembledBlocks
from llg_dolfinx.linalg.graph import sparsity
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.preconditioners import use_lu, use_point_block_jacobi
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.schemes.rate_systems.basis import CURE, rate_solver


class MultiplierSystem(Owner):
    """Solves the equation of `TangentSystem` as the saddle-point system A v + Bᵀ λ = load, B v = 0.

    A is that equation's matrix for all φ, tangent or not. (B v)_i = m_i · v_i is the constraint at node i, and λ_i its
    multiplier. So each node has four unknowns.
    """

    def __init__(self, model: Model, alpha: np.ndarray, lumped: bool, tally: Tally) -> None:
        magnet, self._stopwatch = model.magnet, model.stopwatch
        self._nodes = nodes = magnet.nodes
        self._m_function, self._m = nodes.function()
        self._theta_k = nodes.constant(0.0)
        form = llg.tangent_plane(
            ufl.TrialFunction(nodes.vector_space),
            ufl.TestFunction(nodes.vector_space),
            self._m_function,
            alpha=nodes.per_cell(alpha),
            spin=nodes.per_cell(magnet.spin),
            C_e=nodes.per_cell(2 * magnet.A),
            theta_k=self._theta_k,
            unit=nodes.unit,
            dx=nodes.dx,
            dx_mass=nodes.dx(scheme="vertex", degree=1) if lumped else nodes.dx,
        )
        self._form = compile_form(form)
        self._pattern = sparsity(self._form)
        self._rows = nodes.graph.rows()
        self._matrix = AssembledBlocks(nodes.graph, 4)
        self._solver = rate_solver(self._matrix.mat, model.case.solver.rtol, 300, tally)
        self._solver.configure(use_point_block_jacobi)
        self._factorised = False

    def solve(
        self, m: np.ndarray, load: np.ndarray, k: float, theta: float, v: np.ndarray, extra: np.ndarray | None = None
    ) -> None:
        nodes, graph, solver = self._nodes, self._nodes.graph, self._solver
        if not graph.count:
            return
        with self._stopwatch("llg_assembly"):
            own_m = m[: nodes.owned]
            self._m[: nodes.owned] = own_m
            self._m_function.x.scatter_forward()
            self._theta_k.value = theta * k
            blocks = graph.assemble([self._form], self._pattern)
            if extra is not None:
                blocks[graph.diagonal] += extra[:, None, None] * np.eye(3)
            # Scale the rows to a size of about one, which the constraint's rows have.
            scale = 1 / np.linalg.norm(blocks[graph.diagonal], axis=(1, 2))
            blocks *= scale[self._rows, None, None]
            bordered = np.zeros((len(blocks), 4, 4))
            bordered[:, :3, :3] = blocks
            bordered[graph.diagonal, 3, :3] = bordered[graph.diagonal, :3, 3] = own_m
            self._matrix.set(bordered)
            # The part of a load along m only shifts the multiplier, and would count in the relative tolerance.
            along = np.sum(load * own_m, axis=1) / np.sum(own_m**2, axis=1)
            rows_load, solution = np.zeros((2, nodes.owned, 4))
            rows_load[:, :3] = scale[:, None] * (load - along[:, None] * own_m)
        with self._stopwatch("llg_solve"):
            converged = solver.attempt(rows_load, solution)
            if not converged and not self._factorised:
                self._factorised = True
                solution[:] = 0.0
                solver.configure(use_lu)
                converged = solver.attempt(rows_load, solution)
            if not converged:
                raise solver.failure(CURE)
            v[:] = solution[:, :3]
