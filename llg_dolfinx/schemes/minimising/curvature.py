"""Linear systems in the energy's second derivative, which is applied through the loads and never assembled."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.petsc import symmetric_operator
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.schemes.minimising.landscape import Landscape, Operator
from llg_dolfinx.schemes.minimising.minimiser import Minimiser
from llg_dolfinx.schemes.minimising.stiffness_guess import StiffnessGuess

NEUTRAL = 1e-8
"""A curvature below this share of the strongest field counts as none."""
SLACK_IF_VARYING = 2e-3
"""The share of the landscape's slack that the test of stability allows where the case itself may make a crest."""
MOST_ITERATIONS = 2000
PREFIX = "llg_curvature_"


@dataclass(frozen=True)
class Solution:
    step: np.ndarray
    converged: bool
    neutral: float
    """The field that was added to the curvature, so that its errors cannot make a neutral mode unstable."""
    last_curvature: float
    """As a field, along the last direction that the solver tried."""

    @property
    def bends_down(self) -> bool:
        return self.last_curvature <= 0


class Curvature(Owner):
    """At the minimiser's present state, which a solve leaves as it is."""

    def __init__(self, landscape: Landscape, guess: StiffnessGuess, at: Minimiser, tally: Tally) -> None:
        self._landscape, self._guess, self._at, self._tally = landscape, guess, at, tally
        nodes = landscape.magnet.nodes
        self._unit = nodes.graph.mean(landscape.magnet.moments) * guess.fields.typical
        self._product: Operator = np.zeros_like
        self._last = np.inf
        self._matrix = symmetric_operator(nodes.graph, self._multiply)
        self._x, self._b = self._matrix.createVecs()
        self._stcg, self._minres = self._solver(PETSc.KSP.Type.STCG), self._solver(PETSc.KSP.Type.MINRES)
        self._stcg.setNormType(PETSc.KSP.NormType.NATURAL)
        # STCG follows a negative curvature to the edge of its trust region. From so far, all else in x is lost.
        options = PETSc.Options(PREFIX)
        options["ksp_cg_radius"] = 1e30
        self._stcg.setFromOptions()
        del options["ksp_cg_radius"]

    def _solver(self, method: str) -> PETSc.KSP:
        ksp = PETSc.KSP().create(self._landscape.magnet.comm)
        ksp.setOptionsPrefix(PREFIX)
        ksp.setOperators(self._matrix)
        ksp.setType(method)
        ksp.getPC().setType(PETSc.PC.Type.PYTHON)
        ksp.getPC().setPythonContext(_Preconditioner(self._guess, self._unit))
        return ksp

    def probe(self, load: np.ndarray, rtol: float) -> Solution:
        """The change of m under a load, or else a direction of negative curvature."""
        slack = 1.0 if self._landscape.uniform else SLACK_IF_VARYING
        # What torque is left bends a neutral mode by about as much.
        return self._solve(self._stcg, load, rtol, slack, 2 * self._landscape.as_field(self._at.downhill))

    def newton_step(self, slack: float) -> np.ndarray:
        """Toward the nearest state without torque, stable or not, with so many times the landscape's slack added."""
        return self._solve(self._minres, self._at.downhill, 1e-3, slack, 0.0).step

    def _solve(self, ksp: PETSc.KSP, load: np.ndarray, rtol: float, slack: float, field: float) -> Solution:
        landscape = self._landscape
        respond, error = landscape.response(body_follows=True)
        neutral = NEUTRAL * self._guess.fields.strongest + self._at.round_off + error + field
        held, loose = self._at.along + neutral * landscape.moments, landscape.slack()
        self._product = lambda v: held * v - landscape.exchange_load(v) - respond(v) + slack * loose(v)
        size = landscape.as_field(load) / self._guess.fields.typical or 1.0
        self._b.array_w[:] = load.ravel() / (size * self._unit)
        self._last = np.inf
        ksp.setTolerances(rtol=rtol, divtol=1e300, max_it=MOST_ITERATIONS)
        try:
            ksp.solve(self._b, self._x)
        except PETSc.Error as failure:
            raise (failure.__cause__ or failure) from None
        self._tally.count(ksp.getIterationNumber())
        step = size * landscape.tangent(self._x.array_r.reshape(-1, 3))
        return Solution(step, ksp.getConvergedReason() > 0, neutral, self._last)

    def _multiply(self, step: np.ndarray, out: np.ndarray) -> None:
        landscape = self._landscape
        step = landscape.tangent(step)
        load = landscape.tangent(self._product(step))
        self._last = landscape.field_along(step, load)
        out[:] = load / self._unit


class _Preconditioner:
    def __init__(self, guess: StiffnessGuess, unit: float) -> None:
        self._guess, self._unit = guess, unit

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, out: PETSc.Vec) -> None:
        out.array_w[:] = self._unit * self._guess.solve(load.array_r.reshape(-1, 3)).ravel()
