"""A stage that advances time."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from llg_dolfinx.case import Evolve
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.schemes.control import StepControl
from llg_dolfinx.schemes.midpoint import Midpoint
from llg_dolfinx.schemes.second_order import SecondOrder
from llg_dolfinx.schemes.stillness import Noise
from llg_dolfinx.schemes.supervisor import FixedStepSupervisor
from llg_dolfinx.schemes.tangent_plane import TangentPlane
from llg_dolfinx.stages.stage import Arrays, Stage

SCHEMES = {"second-order": SecondOrder, "tangent-plane": TangentPlane, "midpoint": Midpoint}
ROUND_OFF = 1e-6
"""In steps: a duration this near to a whole number of steps is one."""


class Evolution(Stage):
    def __init__(self, model: Model, settings: Evolve, start: float, tallies: dict[str, Tally]) -> None:
        self._model, self._settings = model, settings
        self.t = self._start = start
        self._end = start + settings.duration
        self.scheme = SCHEMES[settings.scheme](model, settings, tallies)
        self.noise = {"m": Noise(), "u": Noise()}
        self.control: StepControl | None = None
        if settings.step is None and isinstance(self.scheme, SecondOrder):
            self.control = StepControl(self.scheme, start, self.noise)
        else:
            self._supervisor = FixedStepSupervisor(self.scheme, start, self.noise)
        self._step = settings.step or 0.0
        """Zero if it adapts."""
        self.last_step = 0.0
        self.ledger_before: Ledger | None = None
        self.first_energy = 0.0
        # Fixed steps are counted from here, so that no round-off gathers in t.
        self._anchor_t, self._anchor_steps = start, 0

    @property
    def fraction(self) -> float:
        return 1.0 if self.t >= self._end else min((self.t - self._start) / self._settings.duration, 1 - 1e-16)

    def begin(self) -> None:
        self.scheme.begin(self.t)
        if self.control is not None:
            self.control.begin(self.t)
        elif self.scheme.elastic is not None:
            self.scheme.elastic.start(self.t, self._step, None)
        if self.scheme.ledger is not None:
            self.scheme.ledger = Ledger()
            self.first_energy = sum(self._model.energies(self.t).values())

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        remaining = self._end - self.t
        if self.scheme.ledger is not None:
            self.ledger_before = replace(self.scheme.ledger)
        try:
            k = self._fixed_step(remaining) if self.control is None else self.control.advance(self.t, remaining)
        except SolverError as error:
            raise SolverError(f"At t = {self.t:.6g}: {error}") from None
        self.steps, self.last_step = self.steps + 1, k
        if remaining - k <= ROUND_OFF * k:
            self.t = self._end
            if abs(remaining - self._step) > ROUND_OFF * k:
                self._anchor_t, self._anchor_steps = self.t, self.steps
        elif self.control is None:
            self.t = self._anchor_t + (self.steps - self._anchor_steps) * k
        else:
            self.t += k
        return True

    def _fixed_step(self, remaining: float) -> float:
        k = self._step if remaining >= (1 - ROUND_OFF) * self._step else remaining
        self.scheme.step(self.t, k)
        self._supervisor.see(self.t, k)
        return k

    def scalars(self) -> dict[str, Any]:
        scheme, control = self.scheme, self.control
        scalars = {
            "t": self.t,
            "steps": self.steps,
            "last_step": self.last_step,
            "anchor": [self._anchor_t, self._anchor_steps],
            "history_times": scheme.history.times,
            "first_energy": self.first_energy,
            "noise": {name: asdict(noise) for name, noise in self.noise.items()},
            "ledger": scheme.ledger and asdict(scheme.ledger),
        }
        if isinstance(scheme, SecondOrder):
            scalars["gain"] = scheme.gain
        if control is not None:
            scalars["control"] = control.scalars()
        return scalars

    def restore(self, scalars: dict[str, Any]) -> None:
        scheme, control = self.scheme, self.control
        self.t, self.steps, self.last_step = scalars["t"], scalars["steps"], scalars["last_step"]
        self._anchor_t, self._anchor_steps = scalars["anchor"]
        self.first_energy, scheme.history.times = scalars["first_energy"], list(scalars["history_times"])
        self.noise.update({name: Noise(**noise) for name, noise in scalars.get("noise", {}).items()})  # not in 0.1
        if scheme.ledger is not None and scalars["ledger"] is not None:
            scheme.ledger = Ledger(**scalars["ledger"])
        if isinstance(scheme, SecondOrder):
            scheme.gain = scalars["gain"]
        if control is not None:
            control.restore(scalars["control"], self.t)

    def arrays(self) -> tuple[Arrays, Arrays]:
        history = self.scheme.history
        on_magnet = {f"rate_{age}": history.values[age] for age in range(len(history.times))}
        if self.control is None or self.scheme.elastic is None:
            return on_magnet, {}
        history = self.control.velocities
        return on_magnet, {f"mean_velocity_{age}": history.values[age] for age in range(len(history.times))}
