"""The paper's own linear system: the full UFL form, with one Lagrange multiplier a node. It is the reference."""

import numpy as np
import ufl
from petsc4py import PETSc

from llg_dolfinx.forms import llg
from llg_dolfinx.linalg.graph import sparsity
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.petsc import BlockMatrix, Krylov
from llg_dolfinx.linalg.preconditioners import use_lu
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.schemes.rate_systems.basis import CURE


class MultiplierSystem(Owner):
    """As `TangentSystem`. Each node has four unknowns: v, and the multiplier of m · v = 0."""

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
        self._matrix = BlockMatrix(nodes.graph, 4)
        self._krylov = Krylov(self._matrix, PETSc.KSP.Type.GMRES, "llg_", model.case.solver.rtol, tally)
        self._krylov.ksp.setTolerances(max_it=300)
        self._krylov.configure(lambda pc: pc.setType(PETSc.PC.Type.PBJACOBI))
        self._factorised = False

    def solve(
        self, m: np.ndarray, load: np.ndarray, k: float, theta: float, v: np.ndarray, extra: np.ndarray | None = None
    ) -> None:
        nodes, graph, krylov = self._nodes, self._nodes.graph, self._krylov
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
            # Rows of size one, to match the constraint's.
            scale = 1 / np.linalg.norm(blocks[graph.diagonal], axis=(1, 2))
            blocks *= scale[self._rows, None, None]
            for section, stored in zip(graph.sections, self._matrix.blocks, strict=True):
                stored[:, :3, :3] = blocks[section].swapaxes(1, 2)
            self._matrix.blocks[0][graph.diagonal, 3, :3] = self._matrix.blocks[0][graph.diagonal, :3, 3] = own_m
            self._matrix.changed()
            # The part of a load along m only shifts the multiplier, and would count in the relative tolerance.
            along = np.sum(load * own_m, axis=1) / np.sum(own_m**2, axis=1)
            krylov.load[:, :3] = scale[:, None] * (load - along[:, None] * own_m)
            krylov.solution[:] = 0.0
        with self._stopwatch("llg_solve"):
            if not krylov.attempt():
                if self._factorised:
                    raise krylov.failure(CURE)
                self._factorised = True
                krylov.solution[:] = 0.0
                krylov.configure(use_lu).solve(CURE)
            v[:] = krylov.solution[:, :3]
