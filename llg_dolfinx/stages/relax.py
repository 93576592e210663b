"""The stage that seeks a state of rest."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from llg_dolfinx.case import Relax
from llg_dolfinx.case.stages import Minimising
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import longest, move
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.minimising.descent import Course, Descent
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.stiffness_guess import HoldingFields
from llg_dolfinx.schemes.stillness import Noise
from llg_dolfinx.stages.stage import SavedArrays, Stage

STALLED = 2000
"""Iterations at round-off, where m no longer moves, after which a relaxation gives up."""


class MinimisingStage[Settings: Minimising](Stage[Settings]):
    """Each advance is one relaxation, which is called a point. The subsystems rest under the present m throughout."""

    points = 1

    def __init__(self, model: Model, start: State, tallies: Tallies) -> None:
        super().__init__(model, start, tallies)
        terms = model.terms(self.index)
        self._equilibria = [each for subsystem in model.subsystems for each in subsystem.at_rest(start, terms, tallies)]
        self.landscape = Landscape(model, start, self._equilibria)
        self._descent: Descent | None = None
        """None if there is no magnet."""
        self.point = 0
        """How many relaxations have ended."""

    @classmethod
    def check(cls, model: Model, start: State) -> None:
        for subsystem in model.subsystems:
            subsystem.check_rest(start.t, model.terms(start.stage))

    @property
    def fraction(self) -> float:
        return self.point / self.points

    @property
    def iterations(self) -> int:
        """Of the relaxation under way."""
        return self._descent.course.iterations if self._descent else 0

    def begin(self, noise: dict[str, Noise]) -> None:
        if self.model.magnet.nodes.count:
            m = self.fields["m"]
            move(m, 0.0, m, m, True)  # a scheme without projection leaves |m| > 1
            self._start_descent(HoldingFields.of(self.landscape))

    def _start_descent(self, fields: HoldingFields) -> Descent:
        self._descent = Descent(self.landscape, self.settings, fields, self.tallies["curvature"])
        return self._descent

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        with self.model.stopwatch("minimiser"):
            if self._descent is not None and not self._descend(self._descent, should_pause):
                return False
        for equilibrium in self._equilibria:
            equilibrium.settle(self.state)
            equilibrium.confirm(self.state)
        self.tallies["relax"].count(self.iterations)
        if self._descent is not None:
            self._descent.forget()
        self.point += 1
        return True

    def _descend(self, descent: Descent, should_pause: Callable[[], bool]) -> bool:
        # What is left of the torque would ring in a following stage in time, so the last point is taken further.
        following = self.model.case.stages[self.index + 1 : self.index + 2]
        polish, at_round_off = any(stage.timed for stage in following) and self.point == self.points - 1, 0
        descent.minimiser.evaluate()
        while (step := descent.next_step(polish=polish)) is not None:
            if self._ends_otherwise(descent):
                break
            torque = descent.torque
            at_round_off += descent.minimiser.reach < 1e-12 or torque < 1e-13
            if self.iterations >= self.settings.max_iterations or at_round_off > STALLED or not np.isfinite(torque):
                raise self._failure(torque, self.landscape.longest(step))
            descent.take(step)
            self.steps += 1
            if should_pause():
                return False
        return True

    def _ends_otherwise(self, descent: Descent) -> bool:
        """A stage may have a second way to a state of rest. Whether it has just taken that, with success."""
        return False

    def place(self) -> str:
        """Which relaxation is under way, for a message."""
        return ""

    def _failure(self, torque: float, distance: float) -> SolverError:
        if (tolerance := self.settings.tolerance) is None:
            goal = f"m has about {distance:.2g} rad still to turn. Raise `max_iterations`, or give a `tolerance`"
        else:
            goal = f"the tolerance {tolerance:.3g}. Raise `max_iterations` or `tolerance`"
        return SolverError(
            f"The relaxation did not converge{self.place()}: after {self.iterations} iterations the torque is "
            f"{torque:.3g}, and {goal}. A spin torque may leave no state of rest; evolve in that case."
        )

    def noise(self) -> dict[str, Noise]:
        """The torque that is left turns m."""
        rate = np.cross(self.landscape.m, self.model.load(self.state)) / self.model.magnet.spins[:, None]
        return {"m": Noise(largest(self.model.comm, longest(rate)))}

    def saved(self) -> dict[str, Any]:
        saved: dict[str, Any] = {"point": self.point, "iterations": self.iterations}
        if (descent := self._descent) is not None:
            minimiser, fields = descent.minimiser, descent.guess.fields
            saved["minimiser"] = [fields.typical, minimiser.scale, minimiser.reach, len(minimiser.pairs)]
            saved |= {"hard_axis": [fields.hard, fields.axis], "course": asdict(descent.course)}
        return saved

    def restore(self, saved: dict[str, Any]) -> None:
        self.point = saved["point"]
        if "minimiser" in saved:
            typical, scale, reach, pairs = saved["minimiser"]
            # The checkpoints of release 0.1 have neither a hard axis nor a course.
            hard, axis = saved.get("hard_axis", (0.0, ()))
            descent = self._start_descent(HoldingFields(typical, hard, tuple(axis)))
            descent.course = Course(**saved.get("course", {"iterations": saved["iterations"]}))
            minimiser, m = descent.minimiser, self.landscape.m
            minimiser.scale, minimiser.reach = scale, reach
            minimiser.pairs = [(np.zeros_like(m), np.zeros_like(m)) for _ in range(pairs)]

    def arrays(self) -> SavedArrays:
        if (descent := self._descent) is None:
            return {}
        arrays = {"saddle": descent.saddle} if descent.course.escapes else {}
        for age, (step, change) in enumerate(descent.minimiser.pairs):
            arrays |= {f"step_{age}": step, f"change_{age}": change}
        return {name: (self.model.magnet.nodes, values) for name, values in arrays.items()}


class RelaxStage(MinimisingStage[Relax]):
    """A single relaxation. It may find nothing to do, and then its first row is also its last."""

    settings_type, repeats_rows = Relax, False
