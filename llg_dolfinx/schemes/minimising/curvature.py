"""Linear systems in the energy's second derivative, which is applied through the loads and never assembled."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.options import default_options
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.preconditioners import use_function
from llg_dolfinx.linalg.shell import symmetric_operator
from llg_dolfinx.linalg.solver import NEVER_DIVERGED, LinearSolver
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.schemes.minimising.landscape import Landscape, Operator
from llg_dolfinx.schemes.minimising.minimiser import Minimiser
from llg_dolfinx.schemes.minimising.stiffness_guess import StiffnessGuess

NEUTRAL = 1e-8
"""A curvature below this share of the strongest field counts as none."""
SLACK_IF_VARYING = 2e-3
"""The share of the landscape's slack that the test of stability allows if the case varies in space.

The slack excuses crests of the energy that only the mesh makes. Such a case may have true ones, which must be found.
"""
MOST_ITERATIONS = 2000
PREFIX = "llg_curvature_"


@dataclass(frozen=True)
class CurvatureSolution:
    """What a solve with the curvature has found."""

    step: np.ndarray
    """The change of m, or a direction of negative curvature if the solver has met one."""
    converged: bool
    neutral: float
    """The field that was added to the curvature, so that its errors cannot make a neutral mode unstable."""
    last_curvature: float
    """The curvature along the last direction that the solver tried, in the unit of a field."""

    @property
    def bends_down(self) -> bool:
        return self.last_curvature <= 0


class Curvature(Owner):
    """Solves H v = load for a small change v of m, at right angles to m.

    H v = P (E″ v + λ v) is the second derivative of the energy E among fields of unit length. P projects onto the
    tangent planes, and λ = −m · E′ is each node's load along m. A state at rest is stable if H is positive definite.
    H is taken at the minimiser's present state, which a solve leaves as it is.
    """

    def __init__(self, landscape: Landscape, guess: StiffnessGuess, at: Minimiser, tally: Tally) -> None:
        self._landscape, self._guess, self._at = landscape, guess, at
        nodes = landscape.magnet.nodes
        self._unit = nodes.graph.mean(landscape.magnet.moments) * guess.fields.typical
        self._product: Operator = np.zeros_like
        self._last = np.inf
        self._matrix = symmetric_operator(nodes.comm, nodes.owned, self._multiply)
        self._stcg, self._minres = self._solver(PETSc.KSP.Type.STCG, tally), self._solver(PETSc.KSP.Type.MINRES, tally)
        self._stcg.ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        # STCG follows a direction of negative curvature to the edge of its trust region. With so large a region, that
        # direction swamps the rest of the solution.
        with default_options(PREFIX, {"ksp_cg_radius": 1e30}):
            self._stcg.read_options()

    def _solver(self, method: str, tally: Tally) -> LinearSolver:
        solver, guess, unit = LinearSolver(self._matrix, method, PREFIX, tally), self._guess, self._unit
        use_function(solver.ksp.getPC(), lambda load, out: np.copyto(out, unit * guess.solve(load)), 3)
        return solver

    def probe(self, load: np.ndarray, rtol: float) -> CurvatureSolution:
        """The change of m under a load, or else a direction of negative curvature."""
        slack = 1.0 if self._landscape.uniform else SLACK_IF_VARYING
        # The state is not quite at rest. Its remaining torque shifts a zero curvature by about its own size.
        return self._solve(self._stcg, load, rtol, slack, 2 * self._landscape.as_field(self._at.downhill))

    def newton_step(self, slack: float) -> np.ndarray:
        """The step to the nearest state without torque, stable or not. H gets `slack` times the landscape's slack."""
        return self._solve(self._minres, self._at.downhill, 1e-3, slack, 0.0).step

    def _solve(
        self, solver: LinearSolver, load: np.ndarray, rtol: float, slack: float, field: float
    ) -> CurvatureSolution:
        landscape = self._landscape
        respond, error = landscape.response(body_follows=True)
        neutral = NEUTRAL * self._guess.fields.strongest + self._at.round_off + error + field
        held, loose = self._at.along + neutral * landscape.moments, landscape.slack()
        self._product = lambda v: held * v - landscape.exchange_load(v) - respond(v) + slack * loose(v)
        size = landscape.as_field(load) / self._guess.fields.typical or 1.0
        self._last, step = np.inf, np.zeros(load.shape)
        solver.ksp.setTolerances(rtol=rtol, divtol=NEVER_DIVERGED, max_it=MOST_ITERATIONS)
        converged = solver.attempt(load / (size * self._unit), step)
        return CurvatureSolution(size * landscape.tangent(step), converged, neutral, self._last)

    def _multiply(self, step: np.ndarray, out: np.ndarray) -> None:
        landscape = self._landscape
        step = landscape.tangent(step)
        load = landscape.tangent(self._product(step))
        self._last = landscape.field_along(step, load)
        out[:] = load / self._unit
