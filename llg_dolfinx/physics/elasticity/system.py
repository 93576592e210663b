"""The symmetric system (M + b D + c K) x = load of the elastic body, with its supports."""

from collections.abc import Callable
from functools import partial

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.assembled import AssembledBlocks
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.preconditioners import (
    can_factorise,
    jacobi_reach,
    use_anisotropic_multigrid,
    use_cholesky,
    use_multigrid,
    use_point_block_jacobi,
)
from llg_dolfinx.linalg.shell import symmetric_operator
from llg_dolfinx.linalg.solver import NEVER_DIVERGED, SLOW, LinearSolver
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Supports
from llg_dolfinx.physics.elasticity.operator import ElasticOperator
from llg_dolfinx.physics.elasticity.rigid import rigid_motions

MASS_DOMINATES = 4.0
"""Up to this ratio of the whole diagonal to the mass's, point-block Jacobi is enough."""
CURE = "Check the stiffness, the density and the boundaries, or try a smaller step."


class ElasticSystem(Owner):
    """Solves (M + b D + c K) x = load by conjugate gradients. Fixed components of x come out as zero.

    M is the body's mass matrix, D its damping and K its stiffness. A step in time has b = h and c = h², where h is the
    implicit part of the step, and x is a velocity.
    """

    def __init__(self, body: Body, supports: Supports, rtol: float, tally: Tally) -> None:
        self._body, self._supports = body, supports
        graph = self._body.nodes.graph
        self._operator = ElasticOperator(body, supports)
        self._product = symmetric_operator(graph.comm, graph.owned, self._operator.multiply)
        self._diagonal = AssembledBlocks(graph.only_diagonal(), 3)
        self._solver = LinearSolver(
            self._product, PETSc.KSP.Type.CG, "elastic_", tally, rtol=rtol, divtol=NEVER_DIVERGED, max_it=5000
        )
        self._scaled_load, self._solution = np.zeros((2, graph.owned, 3))
        self._use_jacobi()
        self._may_strengthen = not PETSc.Options("elastic_").hasName("pc_type")
        self._plain: PETSc.Mat | None = None
        self._plain_ratio = np.nan
        self._stiff_beyond = MASS_DOMINATES * jacobi_reach(rtol) if self._body.nodes.dim > 1 else 0.0

    def set(
        self,
        mass: np.ndarray,
        stiffness: np.ndarray,
        on_stiffness: float,
        damping: np.ndarray | None = None,
        on_damping: float = 0,
    ) -> None:
        """Take M, K with its factor c, and D with its factor b. The matrices are upper halves."""
        self._operator.set(mass, stiffness, on_stiffness, damping, on_damping)
        self._operator.write_diagonal(self._diagonal)
        self._product.stateIncrease()
        self._choose_preconditioner()

    def add_distant(self, force: Callable[[np.ndarray], np.ndarray]) -> None:
        """Let K gain a dense part, which is known by its force and is not much larger than K."""
        self._operator.distant = force

    def _use_jacobi(self) -> None:
        self._solver.ksp.setOperators(self._product, self._diagonal.mat)
        self._solver.ksp.getPC().setReusePreconditioner(False)
        self._solver.configure(use_point_block_jacobi)

    def _choose_preconditioner(self) -> None:
        """A factorisation or multigrid where the stiffness dominates. It is kept while the step changes little."""
        ksp, nodes, ratio = self._solver.ksp, self._body.nodes, self._operator.ratio
        mass_dominates = self._may_strengthen and ratio <= self._stiff_beyond
        if mass_dominates if self._plain is None else 0.5 <= ratio / self._plain_ratio <= 2:
            return
        if self._plain is not None:
            self._plain.destroy()
            self._plain = None
            ksp.getPC().reset()
        if mass_dominates:
            self._use_jacobi()
            return
        factorise = self._may_strengthen and can_factorise(nodes, 3)
        self._plain_ratio, coupled = ratio, self._operator.coupled_components()
        componentwise = self._may_strengthen and not factorise and coupled.sum() == 3
        matrix = self._operator.assembled(componentwise)
        choose: Callable[[PETSc.PC], None]
        if factorise:
            self._plain, choose = matrix.thinned_copy(coupled), partial(use_cholesky, nodes=nodes, components=3)
        elif componentwise:
            self._plain, choose = matrix.thinned_copy(), use_anisotropic_multigrid
        else:
            self._plain, choose = matrix.plain_copy(), use_multigrid
            self._plain.setNearNullSpace(self._rigid_space())
        matrix.destroy()
        self._plain.setOption(PETSc.Mat.Option.SPD, True)
        ksp.setOperators(self._product, self._plain)
        ksp.getPC().setReusePreconditioner(True)
        self._solver.configure(choose)

    def _rigid_space(self) -> PETSc.NullSpace:
        """The rigid motions, made orthonormal. Multigrid keeps them on its coarse levels."""
        nodes = self._body.nodes
        vectors: list[PETSc.Vec] = []
        x = nodes.x[:, : nodes.owned].T
        centre = nodes.comm.allreduce(x.sum(axis=0)) / nodes.count
        for motion in rigid_motions((x - centre) / self._body.diameter, nodes.axes).transpose(2, 0, 1):
            vector = self._diagonal.mat.createVecRight()
            vector.array_w[:] = motion.ravel()
            for earlier in vectors:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            vectors.append(vector)
        return PETSc.NullSpace().create(vectors=vectors, comm=nodes.comm)

    def solve(self, load: np.ndarray, x: np.ndarray) -> None:
        """`x` holds a first guess, and gets the solution."""
        solver, scaled_load, solution, fixed = self._solver, self._scaled_load, self._solution, self._supports.indices
        np.multiply(load, self._operator.scale, out=scaled_load)
        solution[:] = x
        scaled_load.reshape(-1)[fixed] = solution.reshape(-1)[fixed] = 0.0
        converged = solver.attempt(scaled_load, solution)
        if solver.iterations > SLOW and self._plain is None and self._may_strengthen:
            self._stiff_beyond = 0.9 * self._operator.ratio
            self._choose_preconditioner()
            converged = converged or solver.attempt(scaled_load, solution)
        if not converged:
            raise solver.failure(CURE)
        x[:] = solution
        x.reshape(-1)[fixed] = 0.0
