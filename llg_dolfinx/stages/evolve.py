"""The stage that advances time."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from llg_dolfinx.case import Evolve
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.schemes.control import StepControl
from llg_dolfinx.schemes.midpoint import Midpoint
from llg_dolfinx.schemes.second_order import SecondOrder
from llg_dolfinx.schemes.stillness import Noise
from llg_dolfinx.schemes.supervisor import FixedStepSupervisor
from llg_dolfinx.schemes.tangent_plane import TangentPlane
from llg_dolfinx.stages.stage import SavedArrays, Stage

SCHEMES = {"second-order": SecondOrder, "tangent-plane": TangentPlane, "midpoint": Midpoint}
ROUND_OFF = 1e-6
"""In steps: a duration this near to a whole number of steps is one."""


class EvolveStage(Stage[Evolve]):
    """Each advance is one step of a scheme. A `control` chooses its length, unless the case fixes that."""

    settings_type = Evolve

    def __init__(self, model: Model, start: State, tallies: Tallies) -> None:
        super().__init__(model, start, tallies)
        settings = self.settings
        self._end = start.t + settings.duration
        self.scheme = scheme = SCHEMES[settings.scheme](model, settings, start, tallies)
        self._noise = {name: Noise() for name in ("m", *(follower.field.name for follower in scheme.followers))}
        self.control: StepControl | None = None
        if settings.step is None and isinstance(scheme, SecondOrder):
            self.control, self.interpolates = StepControl(scheme, start.t, self._noise), True
        else:
            self._supervisor = FixedStepSupervisor(scheme, start.t, self._noise)
        self._step = settings.step or 0.0
        """Zero if it adapts."""
        self.last_step = self._first_energy = 0.0
        self._ledger_before: Ledger | None = None
        """As it was before the last step."""
        # Fixed steps are counted from here, so that no round-off gathers in t.
        self._anchor_t, self._anchor_steps = start.t, 0

    @classmethod
    def check(cls, model: Model, start: State) -> None:
        if model.case.stages[start.stage].alpha is None:
            model.magnet.values(lambda material: material.alpha)
        for subsystem in model.subsystems:
            subsystem.check_motion()

    @property
    def fraction(self) -> float:
        return 1.0 if self.t >= self._end else min((self.t - self.start_time) / self.settings.duration, 1 - 1e-16)

    def begin(self, noise: dict[str, Noise]) -> None:
        scheme = self.scheme
        self._noise |= noise
        for follower in scheme.followers:
            if "m" in noise and follower.field.name not in noise:
                # What is left of the motion of m moves the follower too.
                self._noise[follower.field.name] = Noise(noise["m"].speed * follower.coupling_size)
        scheme.begin(self.t)
        if self.control is not None:
            self.control.begin(self.t)
        else:
            for follower in scheme.followers:
                follower.start(self.t, self._step, None)
        if scheme.ledger is not None:
            scheme.ledger = Ledger()
            self._first_energy = sum(self.model.energies(self.state).values())

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        remaining = self._end - self.t
        if self.scheme.ledger is not None:
            self._ledger_before = replace(self.scheme.ledger)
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

    def scalars(self) -> Mapping[str, float]:
        """The ledger's sums and the energy that the stage began with, if a ledger is kept."""
        ledger = self.scheme.ledger
        return {} if ledger is None else vars(ledger) | {"first_energy": self._first_energy}

    def state_at(self, t: float) -> State:
        assert isinstance(self.scheme, SecondOrder)
        back, scalars = (self.t - t) / self.last_step, dict(self.scalars())
        for name, earlier in vars(self._ledger_before).items() if self._ledger_before else ():
            scalars[name] = (1 - back) * scalars[name] + back * earlier
        return State(t, {**self.fields, **self.scheme.interpolated(self.last_step, 1 - back)}, self.index, scalars)

    def noise(self) -> dict[str, Noise]:
        return self._noise

    def counts(self) -> dict[str, dict[str, int]]:
        control = self.control
        return {} if control is None else {"last_stage_steps": {"accepted": self.steps, "rejected": control.rejected}}

    def saved(self) -> dict[str, Any]:
        scheme, control = self.scheme, self.control
        saved = {
            "last_step": self.last_step,
            "anchor": [self._anchor_t, self._anchor_steps],
            "history_times": scheme.history.times,
            "first_energy": self._first_energy,
            "noise": {name: asdict(noise) for name, noise in self._noise.items()},
            "ledger": scheme.ledger and asdict(scheme.ledger),
        }
        if isinstance(scheme, SecondOrder):
            saved["gain"] = scheme.gain
        if control is not None:
            saved["control"] = control.saved()
        return saved

    def restore(self, saved: dict[str, Any]) -> None:
        scheme, control = self.scheme, self.control
        self.last_step, (self._anchor_t, self._anchor_steps) = saved["last_step"], saved["anchor"]
        self._first_energy, scheme.history.times = saved["first_energy"], list(saved["history_times"])
        self._noise |= {name: Noise(**noise) for name, noise in saved.get("noise", {}).items()}  # release 0.1 has none
        if scheme.ledger is not None and saved["ledger"] is not None:
            scheme.ledger = Ledger(**saved["ledger"])
        if isinstance(scheme, SecondOrder):
            scheme.gain = saved["gain"]
        if control is not None:
            control.restore(saved["control"], self.t)

    def arrays(self) -> SavedArrays:
        histories = {"rate": (self.model.magnet.nodes, self.scheme.history)}
        for field in self.control.records if self.control else ():
            histories[f"mean_{field.follower.rate.name}"] = (field.follower.rate.nodes, field.rates)
        return {
            f"{name}_{age}": (nodes, history.values[age])
            for name, (nodes, history) in histories.items()
            for age in range(len(history.times))
        }
