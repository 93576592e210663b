"""Watches a fixed step: it warns once if the step is too long for the motion or a drive, and stops a blow-up."""

import numpy as np

from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.runtime.errors import SolverError, warn
from llg_dolfinx.schemes.forecast import DriveAudit
from llg_dolfinx.schemes.scheme import Scheme
from llg_dolfinx.schemes.second_order import SecondOrder
from llg_dolfinx.schemes.step_error import StepError
from llg_dolfinx.schemes.stillness import Noise

LARGEST_MISPREDICTION = 0.02
"""In radians. It shows a step that is too long for a small part of the magnet."""
WILD_TURN, WILD_STEPS = 1.0, 10
"""m has blown up when it turns by so many radians in each of so many steps running."""
ENERGY_EVERY = 8
"""Steps between two looks at the energy, once the step is known to be too long."""
SIZE_EVERY = 64
"""Steps between two looks at the size of each follower's field, which sets its round-off."""
GROWTH = 2.0
"""A speed this many times that at the warning starts a watch on the energy. At its square, a gain is a blow-up."""
VISIBLE = 1e-3
"""Of the energy's parts: a smaller gain could be the mesh's error."""


class FixedStepSupervisor:
    """Judges each fixed step after it is taken. It changes no result, so a checkpoint holds nothing of it."""

    def __init__(self, scheme: Scheme, start: float, noise: dict[str, Noise]) -> None:
        self._scheme, self._noise, model = scheme, noise, scheme.model
        self._drives = DriveAudit(model, scheme.state.stage, start, start + scheme.settings.duration)
        self._sizes, fields = {"m": 1.0}, {"m": (scheme.v, scheme.order_in_m)}
        for follower in scheme.followers:
            name, rate = follower.field.name, scheme.state.fields[follower.rate.name][: follower.rate.nodes.owned]
            self._sizes[name], fields[name] = self._drives.sizes[name], (rate, scheme.order_in_followers)
        self._errors = {
            name: StepError(model.comm, rate, order, scheme.least_damping[name])
            for name, (rate, order) in fields.items()
        }
        self._speeds_when_warned: list[float] = []
        self._energy_limit: float | None = None
        self._steps = self._wild_steps = 0

    def see(self, t: float, k: float) -> None:
        """Judge the step that has just gone from t to t + k."""
        model = self._scheme.model
        for follower in self._scheme.followers if self._steps % SIZE_EVERY == 0 else ():
            self._sizes[follower.field.name] = max(self._sizes[follower.field.name], follower.expected_size())
        self._steps += 1
        for name, error in self._errors.items():
            error.see(self._noise[name], self._sizes[name], k, model.case.solver.rtol)
            if not np.isfinite(error.speed):
                raise self._blow_up(f"the rate of {name} is not finite", k)
        if self._speeds_when_warned:
            self._look_for_blow_up(t + k, k)
        elif too_long_for := self._too_long_for(t, k):
            self._speeds_when_warned = [error.top_speed for error in self._errors.values()]
            enough = min(too_long_for.values())
            warn(
                f"At t = {t:.6g} the step {k:.3g} is too long to follow {' and '.join(too_long_for)}, and later "
                f"results may be wrong. Take a `step` of {enough:.1g} or less, or {self._other_cure()}."
            )

    def _too_long_for(self, t: float, k: float) -> dict[str, float]:
        """The fields and the drive that the step cannot follow, each with a step that could."""
        found = {name: k * error.shortening for name, error in self._errors.items() if error.too_large}
        if isinstance(self._scheme, SecondOrder) and self._scheme.misprediction(k) > LARGEST_MISPREDICTION:
            found = {"m": k / 4} | found
        return found | self._drives.missed(t, k)

    def _other_cure(self) -> str:
        scheme = "" if isinstance(self._scheme, SecondOrder) else ' and take the scheme "second-order"'
        return f"leave it out{scheme}, so that the step adapts"

    def _look_for_blow_up(self, t: float, k: float) -> None:
        scheme = self._scheme
        self._wild_steps = self._wild_steps + 1 if k * scheme.speed(scheme.v) > WILD_TURN else 0
        if self._wild_steps >= WILD_STEPS:
            raise self._blow_up("m turns by more than a radian in every step", k)
        speeds = zip(self._errors.values(), self._speeds_when_warned, strict=True)
        growth = max(error.speed / old if old else GROWTH**2 * (error.speed > 0) for error, old in speeds)
        if self._energy_limit is None and growth >= GROWTH:
            # Counting the drives' work makes each step dearer, so it starts only here.
            scheme.ledger = scheme.ledger or Ledger()
            parts = [*scheme.model.energies(scheme.state.at(t)).values(), -scheme.ledger.work]
            self._energy_limit = sum(parts) + VISIBLE * sum(map(abs, parts))
        elif self._energy_limit is not None and growth >= GROWTH**2 and self._steps % ENERGY_EVERY == 0:
            assert scheme.ledger is not None
            # Half the work is a margin for the error of counting it with such steps.
            supplied = scheme.ledger.work + abs(scheme.ledger.work) / 2
            if sum(scheme.model.energies(scheme.state.at(t)).values()) > self._energy_limit + supplied:
                raise self._blow_up("the motion gains energy that no drive gave it", k)

    def _blow_up(self, sign: str, k: float) -> SolverError:
        return SolverError(
            f"The fixed step {k:.3g} has blown up: {sign}. Take a smaller `step`, or {self._other_cure()}."
        )
