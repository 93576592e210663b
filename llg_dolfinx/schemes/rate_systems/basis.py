"""The linear system of a tangent-plane step, with two unknowns a node.

Given an orthonormal basis Q_i of each tangent plane, v_i = Q_i x_i, and the constraint needs no multiplier.
"""

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.pair_product import PairProduct
from llg_dolfinx.linalg.petsc import SLOW, BlockMatrix, Krylov, shell_matrix
from llg_dolfinx.linalg.preconditioners import jacobi_reach
from llg_dolfinx.linalg.scalar_inverse import ScalarInverse
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.model import Model
from llg_dolfinx.schemes.rate_systems import basis_kernels as kernels
from llg_dolfinx.schemes.rate_systems.precession import PrecessionWeights

CURE = "Try a smaller step, and check the fields and material constants."
MASS_DOMINATES = 3.5
"""Up to this ratio of the stiffness's diagonal to the mass's, point-block Jacobi is enough at α = 0."""
DAMPING_HELPS = 4.0
"""With damping it lasts longer: about this many times the damping's diagonal count as mass."""
NEGLIGIBLE_TURN = 1e-17
"""In radians a step: below the round-off of a unit vector."""


def damping_mass(magnet: Magnet, alpha: np.ndarray, lumped: bool) -> np.ndarray:
    """(α (Ms/γ) φ_i, φ_j)."""
    mass = magnet.nodes.mass(alpha * magnet.spin)
    return magnet.nodes.graph.lumped(mass) if lumped else mass


class TangentSystem(Owner):
    """Find v, at right angles to m at the nodes, with α (v, φ) + (m × v, φ) + θk C_e (∇v, ∇φ) = load(φ)."""

    def __init__(self, model: Model, alpha: np.ndarray, lumped: bool, tally: Tally) -> None:
        self._magnet = magnet = model.magnet
        self._graph = graph = magnet.nodes.graph
        self._stopwatch, self._alpha, self._lumped = model.stopwatch, alpha, lumped
        half = magnet.nodes.half
        self._source, self._damping = half.source, half.of(damping_mass(magnet, alpha, lumped))
        self._weights = PrecessionWeights(magnet, lumped)
        self._stiffness, self._theta_k = magnet.stiffness, np.nan
        self._m_halo = graph.halo_vector(3)
        self._frames = np.zeros((len(graph.global_index), 6))
        self._pivots, self._no_extra = np.zeros((graph.owned, 2)), np.zeros(graph.owned)

        self._matrix = BlockMatrix(graph, 2)
        self._krylov = Krylov(self._matrix, PETSc.KSP.Type.GMRES, "llg_", model.case.solver.rtol, tally)
        self._operator = shell_matrix(graph, 2, PairProduct(graph, self._matrix))
        self._krylov.ksp.setOperators(self._operator, self._matrix.mat)
        self._krylov.ksp.setGMRESRestart(60)
        # The rows are scaled by the diagonal blocks as they are written, which is point-block Jacobi already.
        self._krylov.configure(lambda pc: pc.setType(PETSc.PC.Type.NONE))
        self._may_strengthen = self._krylov.ksp.getPC().getType() == PETSc.PC.Type.NONE
        self._may_strengthen &= not PETSc.Options("llg_").hasName("pc_type")
        self._default_atol = not PETSc.Options("llg_").hasName("ksp_atol")
        self._inverse: ScalarInverse | None = None
        self._inverse_theta_k = np.nan

        spin_diagonal = magnet.spins * (1 if lumped else 2 / (magnet.nodes.dim + 2))
        mass_diagonal = spin_diagonal + DAMPING_HELPS * self._damping[half.diagonal]
        rate = graph.mean(magnet.stiffness[graph.diagonal] / mass_diagonal)
        self._stiff_beyond = MASS_DOMINATES * jacobi_reach(model.case.solver.rtol) / rate if rate else np.inf

    def solve(
        self, m: np.ndarray, load: np.ndarray, k: float, theta: float, v: np.ndarray, extra: np.ndarray | None = None
    ) -> None:
        """`v` holds a first guess, and gets the solution. `extra` adds a number to each node's diagonal."""
        if not self._graph.count:
            return
        krylov = self._krylov
        with self._stopwatch("llg_assembly"):
            self._set_step(k, theta * k)
            self._assemble(self._graph.halo(m, self._m_halo), self._no_extra if extra is None else extra)
            kernels.to_rows(self._frames, self._pivots, load, krylov.load)
            kernels.to_tangent(self._frames, v, krylov.solution)
        with self._stopwatch("llg_solve"):
            converged = krylov.attempt()
            if krylov.iterations > SLOW and self._inverse is None and self._may_strengthen:
                self._stiff_beyond = 0.9 * self._theta_k
                self._choose_preconditioner()
                converged = converged or krylov.attempt()
            if not converged:
                raise krylov.failure(CURE)
            kernels.from_tangent(self._frames, krylov.solution, v)

    def _set_step(self, k: float, theta_k: float) -> None:
        if theta_k != self._theta_k:
            self._theta_k = theta_k
            if self._default_atol:
                self._krylov.ksp.setTolerances(atol=NEGLIGIBLE_TURN * np.sqrt(self._graph.count) / k)
            if self._may_strengthen:
                self._choose_preconditioner()

    def _assemble(self, m: np.ndarray, extra: np.ndarray) -> None:
        weights = self._weights
        kernels.make_frames(m, self._frames)
        weights.update(m)
        parts = self._graph.parts(self._stiffness, self._source)
        halves = (self._damping, weights.values, weights.row_share)
        for index, (part, blocks) in enumerate(zip(parts, self._matrix.blocks, strict=True)):
            nodal = (self._frames, extra, self._pivots)
            kernels.write_blocks(*part, self._theta_k, *halves, *nodal, index == 0, blocks)
        self._matrix.changed()

    def _choose_preconditioner(self) -> None:
        """Where the stiffness dominates, invert √(1 + α²) M + θk C_e K between Q and Qᵀ. That matrix is free of m."""
        theta_k, pc = self._theta_k, self._krylov.ksp.getPC()
        if self._inverse is None and theta_k <= self._stiff_beyond:
            return
        if self._inverse is not None:
            if 0.5 <= theta_k / self._inverse_theta_k <= 2:
                return
            self._inverse.destroy()
        if theta_k <= self._stiff_beyond:
            self._inverse = None
            pc.setType(PETSc.PC.Type.NONE)
            return
        mass = damping_mass(self._magnet, np.hypot(1, self._alpha), self._lumped)
        self._inverse = ScalarInverse(self._magnet.nodes, mass + theta_k * self._magnet.stiffness)
        self._inverse_theta_k = theta_k
        pc.setType(PETSc.PC.Type.PYTHON)
        alpha = self._magnet.nodes.shares(self._alpha * self._magnet.spin) / self._magnet.spins
        pc.setPythonContext(_Projected(self._inverse, self._frames, self._pivots, alpha))


class _Projected:
    """The preconditioner R Qᵀ S⁻¹ Q D, for PETSc to call.

    Read a tangent vector as a complex number: S leaves the eigenvalues on a chord from 1 to (α + i)/|α + i|, and a real
    Krylov method sees its mirror image too. R turns the chord onto that image, which halves the iterations at small α.
    """

    def __init__(self, inverse: ScalarInverse, frames: np.ndarray, pivots: np.ndarray, alpha: np.ndarray) -> None:
        self._inverse, self._frames, self._pivots = inverse, frames, pivots
        self._cartesian = np.zeros((len(pivots), 3))
        self._turn = np.exp(-0.5j * np.arctan2(1, alpha))

    def apply(self, pc: PETSc.PC, residual: PETSc.Vec, out: PETSc.Vec) -> None:
        kernels.from_rows(self._frames, self._pivots, residual.array_r.reshape(-1, 2), self._cartesian)
        self._inverse.apply(self._cartesian)
        tangent = out.array_w
        kernels.to_tangent(self._frames, self._cartesian, tangent.reshape(-1, 2))
        tangent.view(np.complex128)[:] *= self._turn
