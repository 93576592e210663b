"""The symmetric system (M + b D + c K) x = load of the elastic body, with its supports."""

from collections.abc import Callable
from functools import partial

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.petsc import SLOW, BlockMatrix, Krylov, symmetric_operator
from llg_dolfinx.linalg.preconditioners import (
    can_factorise,
    jacobi_reach,
    use_anisotropic_multigrid,
    use_cholesky,
    use_multigrid,
)
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Supports
from llg_dolfinx.physics.elasticity.operator import ElasticOperator
from llg_dolfinx.physics.elasticity.rigid import rigid_motions

MASS_DOMINATES = 4.0
"""Up to this ratio of the whole diagonal to the mass's, point-block Jacobi is enough."""
CURE = "Check the stiffness, the density and the boundaries, or try a smaller step."


class ElasticSystem(Owner):
    """Fixed components of x come out as zero."""

    def __init__(self, body: Body, supports: Supports, rtol: float, tally: Tally) -> None:
        self._body, self._supports = body, supports
        graph = self._body.nodes.graph
        self._operator = ElasticOperator(body, supports)
        self._product = symmetric_operator(graph, self._operator.multiply)
        self._diagonal = BlockMatrix(graph.only_diagonal(), 3)
        self._krylov = Krylov(self._diagonal, PETSc.KSP.Type.CG, "elastic_", rtol, tally)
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
        self._operator.set(mass, stiffness, on_stiffness, damping, on_damping)
        self._operator.write_diagonal(self._diagonal)
        self._product.stateIncrease()
        self._choose_preconditioner()

    def _use_jacobi(self) -> None:
        self._krylov.ksp.setOperators(self._product, self._diagonal.mat)
        self._krylov.ksp.getPC().setReusePreconditioner(False)
        self._krylov.configure(lambda pc: pc.setType(PETSc.PC.Type.PBJACOBI))

    def _choose_preconditioner(self) -> None:
        """A factorisation or multigrid where the stiffness dominates. It is kept while the step changes little."""
        ksp, nodes, ratio = self._krylov.ksp, self._body.nodes, self._operator.ratio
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
        self._krylov.configure(choose)

    def _rigid_space(self) -> PETSc.NullSpace:
        nodes = self._body.nodes
        vectors: list[PETSc.Vec] = []
        x = nodes.x[:, : nodes.owned].T
        centre = nodes.comm.allreduce(x.sum(axis=0)) / nodes.count
        for motion in rigid_motions((x - centre) / self._body.diameter, nodes.dim).transpose(2, 0, 1):
            vector = self._diagonal.mat.createVecRight()
            vector.array_w[:] = motion.ravel()
            for earlier in vectors:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            vectors.append(vector)
        return PETSc.NullSpace().create(vectors=vectors, comm=nodes.comm)

    def solve(self, load: np.ndarray, x: np.ndarray) -> None:
        """`x` holds a first guess, and gets the solution."""
        krylov, fixed = self._krylov, self._supports.indices
        np.multiply(load, self._operator.scale, out=krylov.load)
        krylov.solution[:] = x
        krylov.load.reshape(-1)[fixed] = krylov.solution.reshape(-1)[fixed] = 0.0
        converged = krylov.attempt()
        if krylov.iterations > SLOW and self._plain is None and self._may_strengthen:
            self._stiff_beyond = 0.9 * self._operator.ratio
            self._choose_preconditioner()
            converged = converged or krylov.attempt()
        if not converged:
            raise krylov.failure(CURE)
        x[:] = krylov.solution
        x.reshape(-1)[fixed] = 0.0
