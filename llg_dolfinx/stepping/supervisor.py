"""Watches a fixed step: it warns once if the step is too long for the motion or a drive, and stops a blow-up."""

from dataclasses import dataclass

import numpy as np

from llg_dolfinx.errors import SolverError, warn
from llg_dolfinx.stepping.forecast import DriveAudit
from llg_dolfinx.stepping.ledger import Ledger
from llg_dolfinx.stepping.scheme import Scheme
from llg_dolfinx.stepping.second_order import SecondOrder
from llg_dolfinx.stepping.step_error import StepError
from llg_dolfinx.stepping.stillness import Noise, size_of_u
from llg_dolfinx.stepping.tangent_plane import TangentPlane

LARGEST_MISPREDICTION = 0.02
"""In radians. It shows a step that is too long for a small part of the magnet."""
WILD_TURN, WILD_STEPS = 1.0, 10
"""m has blown up when it turns by so many radians in each of so many steps running."""
ENERGY_EVERY = 8
"""Steps between two looks at the energy, once the step is known to be too long."""
SIZE_EVERY = 64
"""Steps between two looks at the size of u, which sets its round-off."""
RUNAWAY = 4.0
"""By how much the speed must have grown, for a gain of energy to count as a blow-up."""


@dataclass(frozen=True)
class _Baseline:
    """The state when the step was found too long."""

    energy: float
    """The total, less the work done so far."""
    margin: float
    speeds: list[float]


class FixedStepSupervisor:
    """It changes no result, so a checkpoint holds nothing of it."""

    def __init__(self, scheme: Scheme, start: float, noise: dict[str, Noise]) -> None:
        self._scheme, self._noise, model = scheme, noise, scheme.model
        self._drives = DriveAudit(model, start, start + scheme.stage.duration)
        self._sizes = {"m": 1.0, "u": self._drives.displacement}
        fields = {"m": (scheme.v, 1 if isinstance(scheme, TangentPlane) else 2)}
        if scheme.elastic is not None:
            fields["u"] = (scheme.elastic.w, 2 if isinstance(scheme, SecondOrder) else 1)
        self._errors = {
            name: StepError(model.comm, rate, order, scheme.least_damping[name])
            for name, (rate, order) in fields.items()
        }
        self._baseline: _Baseline | None = None
        self._steps = self._wild_steps = 0

    def see(self, t: float, k: float) -> None:
        """Judge the step that has just gone from t to t + k."""
        model = self._scheme.model
        if self._steps % SIZE_EVERY == 0:
            self._sizes["u"] = max(self._sizes["u"], size_of_u(model))
        self._steps += 1
        for name, error in self._errors.items():
            error.see(self._noise[name], self._sizes[name], k, model.case.solver.rtol)
            if not np.isfinite(error.speed):
                raise self._blow_up(f"the rate of {name} is not finite", k)
        if self._baseline is not None:
            self._look_for_blow_up(t + k, k, self._baseline)
        elif complaint := self._complaint(t, k):
            warn(f"At t = {t:.6g} the step {k:.3g} is too long to follow {complaint}, or {self._other_cure()}.")
            self._scheme.ledger = self._scheme.ledger or Ledger()
            energy, scale = self._energy(t + k)
            self._baseline = _Baseline(energy, 1e-3 * scale, [error.top_speed for error in self._errors.values()])

    def _complaint(self, t: float, k: float) -> str:
        scheme, cure = self._scheme, "and later results may be wrong. Take a `step` of {:.1g} or less"
        if missed := self._drives.missed(t, k):
            return f"{missed[0]}, " + cure.format(missed[1])
        for name, error in self._errors.items():
            if error.too_large:
                return f"{name}, " + cure.format(k * error.shortening)
        if isinstance(scheme, SecondOrder) and scheme.misprediction(k) > LARGEST_MISPREDICTION:
            return "m, " + cure.format(k / 4)
        return ""

    def _other_cure(self) -> str:
        scheme = "" if isinstance(self._scheme, SecondOrder) else ' and take the scheme "second-order"'
        return f"leave it out{scheme}, so that the step adapts"

    def _energy(self, t: float) -> tuple[float, float]:
        """The total less the drives' work, which a sound step cannot raise, and the size of its parts."""
        assert self._scheme.ledger is not None
        parts = [*self._scheme.model.energies(t).values(), -self._scheme.ledger.work]
        return sum(parts), sum(map(abs, parts))

    def _look_for_blow_up(self, t: float, k: float, baseline: _Baseline) -> None:
        scheme = self._scheme
        assert scheme.ledger is not None
        self._wild_steps = self._wild_steps + 1 if k * scheme.speed(scheme.v) > WILD_TURN else 0
        if self._wild_steps >= WILD_STEPS:
            raise self._blow_up("m turns by more than a radian in every step", k)
        grown = any(e.speed > RUNAWAY * old > 0 for e, old in zip(self._errors.values(), baseline.speeds, strict=True))
        allowed = baseline.energy + baseline.margin + abs(scheme.ledger.work) / 2
        if grown and self._steps % ENERGY_EVERY == 0 and self._energy(t)[0] > allowed:
            raise self._blow_up("the motion gains energy that no drive gave it", k)

    def _blow_up(self, sign: str, k: float) -> SolverError:
        return SolverError(
            f"The fixed step {k:.3g} has blown up: {sign}. Take a smaller `step`, or {self._other_cure()}."
        )
