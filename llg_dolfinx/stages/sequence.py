"""The state of a run, and the stage that moves it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from llg_dolfinx.case import Case, Evolve
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import describe
from llg_dolfinx.physics.user_terms import EnergyTerm, FieldTerm
from llg_dolfinx.schemes.second_order import SecondOrder
from llg_dolfinx.schemes.stillness import Noise, noise_after_relaxing
from llg_dolfinx.stages.evolve import Evolution
from llg_dolfinx.stages.relax import Relaxation
from llg_dolfinx.stages.stage import Stage


@dataclass(frozen=True)
class KeyedArray:
    keys: np.ndarray
    """Of the rank's own nodes, the same on any number of ranks."""
    values: np.ndarray


@dataclass(frozen=True)
class SolverState:
    scalars: dict[str, Any]
    arrays: dict[str, KeyedArray]


class StageSequence:
    active: Stage

    def __init__(
        self,
        case: Case,
        domain: Domain,
        terms: Sequence[EnergyTerm | FieldTerm] = (),
        progress: Callable[[str, float], None] | None = None,
    ) -> None:
        self.case, self.domain = case, domain
        self.model = Model(case, domain, terms, progress)
        self.model.set_initial_state()
        self.m: fem.Function = self.model.magnet.function
        self._body = body = self.model.elasticity.body if self.model.elasticity else None
        self.u: fem.Function | None = body and body.displacement
        self.velocity: fem.Function | None = body and body.velocity
        self.stage, self.stage_start, self.t = -1, 0.0, 0.0
        self.should_pause: Callable[[], bool] = lambda: False
        self._earlier_steps = 0
        self._tallies: dict[str, Tally] = defaultdict(Tally)

    def begin_stage(self, index: int) -> None:
        self._earlier_steps = self.steps
        with self.model.stopwatch("stage_setup"):
            noise = self._noise() if isinstance(self.case.stages[index], Evolve) else {}
            self._enter(index, self.t)
            if self.evolution is not None:
                self.evolution.noise.update(noise)
            self.active.begin()

    def _noise(self) -> dict[str, Noise]:
        """What the present stage leaves to the next."""
        if self.evolution is not None:
            return self.evolution.noise
        return noise_after_relaxing(self.model, self.t) if self.stage >= 0 else {}

    def _enter(self, index: int, start: float) -> None:
        self.close()
        self.model.enter_stage(index)
        settings = self.case.stages[index]
        if isinstance(settings, Evolve):
            self.active = Evolution(self.model, settings, start, self._tallies)
        else:
            self.active = Relaxation(self.model, settings, start, self._tallies)
        self.stage, self.stage_start = index, start

    def close(self) -> None:
        """Free the present stage's PETSc objects."""
        if self.stage >= 0:
            self.active.destroy()
            PETSc.garbage_cleanup(self.domain.comm)

    def advance(self) -> bool:
        """One time step, one relaxation or one point of a sweep. False if `should_pause` cut a relaxation short."""
        with self.model.stopwatch("other_stepping"):
            finished = self.active.advance(self.should_pause)
        self.t = self.active.t
        return finished

    @property
    def evolution(self) -> Evolution | None:
        return self.active if self.stage >= 0 and isinstance(self.active, Evolution) else None

    @property
    def steps(self) -> int:
        """Time steps and iterations of the minimiser, over all stages."""
        return self._earlier_steps + (self.active.steps if self.stage >= 0 else 0)

    @property
    def stage_fraction(self) -> float:
        return self.active.fraction

    @property
    def stage_done(self) -> bool:
        return self.active.fraction >= 1

    @property
    def point(self) -> int:
        return self.active.point

    @property
    def adaptive(self) -> bool:
        return self.evolution is not None and self.evolution.control is not None

    @property
    def last_step(self) -> float:
        return self.evolution.last_step if self.evolution else 0.0

    @contextmanager
    def at_time(self, t: float) -> Iterator[None]:
        """Hold the state at a time within the last adaptive step."""
        evolution, end = self.evolution, self.t
        if evolution is None or t == end:
            yield
            return
        assert isinstance(evolution.scheme, SecondOrder)
        saved = [(values, values.copy()) for _, values in self._fields().values()]
        evolution.scheme.interpolate(evolution.last_step, 1 - (end - t) / evolution.last_step)
        self._synchronise()
        self.t = t
        try:
            yield
        finally:
            self.t = end
            for values, copy in saved:
                values[:] = copy

    def _synchronise(self) -> None:
        self.model.magnet.synchronise()
        if self._body is not None:
            self._body.synchronise()

    def _fields(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        magnet, body = self.model.magnet, self._body
        fields = {"m": (magnet.ids, magnet.m)}
        return fields if body is None else fields | {"u": (body.ids, body.u), "velocity": (body.ids, body.w)}

    def _arrays(self) -> dict[str, KeyedArray]:
        on_magnet, on_body = self.active.arrays()
        fields = self._fields()
        fields |= {name: (fields["m"][0], values) for name, values in on_magnet.items()}
        fields |= {name: (fields["u"][0], values) for name, values in on_body.items()}
        return {name: KeyedArray(keys, values[: len(keys)]) for name, (keys, values) in fields.items()}

    def state(self) -> SolverState:
        """Everything that `restore` needs. The arrays are views, valid until the next `advance`."""
        scalars = {
            "stage": self.stage,
            "stage_start": self.stage_start,
            "earlier_steps": self._earlier_steps,
            "tallies": {name: asdict(tally) for name, tally in self._tallies.items()},
            "active": self.active.scalars(),
        }
        return SolverState(scalars, self._arrays())

    def restore(self, scalars: dict[str, Any], fetch: Callable[[str, np.ndarray], np.ndarray]) -> None:
        self._earlier_steps = scalars["earlier_steps"]
        self._tallies.update({name: Tally(**counts) for name, counts in scalars["tallies"].items()})
        with self.model.stopwatch("stage_setup"):
            self._enter(scalars["stage"], scalars["stage_start"])
            self.active.restore(scalars["active"])
        for name, array in self._arrays().items():
            array.values[:] = fetch(name, array.keys)
        self._synchronise()
        self.t = self.active.t

    @property
    def timings(self) -> dict[str, float]:
        return dict(self.model.stopwatch.seconds)

    @property
    def iterations(self) -> dict[str, dict[str, int]]:
        counts = {name: asdict(tally) for name, tally in self._tallies.items() if tally.solves}
        if self.model.stray_fields:
            counts["stray"] = {"total": sum(term.field.iterations for term in self.model.stray_fields.values())}
        if self.evolution is not None and self.evolution.control is not None:
            counts["last_stage_steps"] = {"accepted": self.evolution.steps, "rejected": self.evolution.control.rejected}
        return counts

    def describe(self) -> dict[str, str]:
        return describe(self.model)
