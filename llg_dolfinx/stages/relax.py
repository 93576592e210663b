"""A stage that seeks rest: once, or at each field of a sweep. The body is in equilibrium with m throughout."""

from collections.abc import Callable
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from llg_dolfinx.case import Evolve, Relax, Sweep
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.statics import Statics
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import move
from llg_dolfinx.schemes.minimising.descent import Course, Descent
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.stiffness_guess import HoldingFields
from llg_dolfinx.stages.stage import Arrays, Stage

STALLED = 2000
"""Iterations at round-off, where m no longer moves, after which a relaxation gives up."""


class Relaxation(Stage):
    def __init__(self, model: Model, settings: Relax | Sweep, t: float, tallies: dict[str, Tally]) -> None:
        self._model, self._settings, self.t, self._tallies = model, settings, t, tallies
        self._path = settings.path.points() if isinstance(settings, Sweep) else None
        self._statics = Statics(model, model.elasticity, t, tallies["elastic"]) if model.elasticity else None
        self._landscape = Landscape(model, self._statics, t)
        self._descent: Descent | None = None
        self._evolves_next = any(a is settings and isinstance(b, Evolve) for a, b in pairwise(model.case.stages))
        self._apply_field(0)

    @property
    def fraction(self) -> float:
        return self.point / (1 if self._path is None else len(self._path))

    @property
    def _iterations(self) -> int:
        """Of the relaxation under way."""
        return self._descent.course.iterations if self._descent else 0

    def _apply_field(self, point: int) -> None:
        if self._path is not None and self._model.zeeman is not None:
            self._model.zeeman.apply(self._path[point])

    def begin(self) -> None:
        magnet = self._model.magnet
        if magnet.nodes.count:
            move(magnet.m, 0.0, magnet.m, magnet.m, True)
            self._apply_field(0 if self._path is None else int(np.linalg.norm(self._path, axis=1).argmax()))
            self._start_descent(HoldingFields.of(self._landscape))
            self._apply_field(0)

    def _start_descent(self, fields: HoldingFields) -> Descent:
        self._descent = Descent(self._landscape, self._settings, fields, self._tallies["curvature"])
        return self._descent

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        self._apply_field(self.point)
        with self._model.stopwatch("minimiser"):
            if self._descent is not None and not self._descend(self._descent, should_pause):
                return False
        if self._statics is not None:
            self._statics.solve()
        self._tallies["relax"].count(self._iterations)
        if self._descent is not None:
            self._descent.forget()
        self.point += 1
        return True

    def _descend(self, descent: Descent, should_pause: Callable[[], bool]) -> bool:
        at_round_off = 0
        polish = self._evolves_next and (self._path is None or self.point == len(self._path) - 1)
        descent.minimiser.evaluate()
        while (step := descent.next_step(polish=polish)) is not None:
            torque = descent.torque
            at_round_off += descent.minimiser.reach < 1e-12 or torque < 1e-13
            if self._iterations >= self._settings.max_iterations or at_round_off > STALLED or not np.isfinite(torque):
                raise self._failure(torque, self._landscape.longest(step))
            descent.take(step)
            self.steps += 1
            if should_pause():
                return False
        return True

    def _failure(self, torque: float, distance: float) -> SolverError:
        where = "" if self._path is None else f" at point {self.point} of the sweep, {self._path[self.point]}"
        if (tolerance := self._settings.tolerance) is None:
            goal = f"m has about {distance:.2g} rad still to turn. Raise `max_iterations`, or give a `tolerance`"
        else:
            goal = f"the tolerance {tolerance:.3g}. Raise `max_iterations` or `tolerance`"
        return SolverError(
            f"The relaxation did not converge{where}: after {self._iterations} iterations the torque is {torque:.3g}, "
            f"and {goal}. A spin torque may leave no state of rest; evolve in that case."
        )

    def scalars(self) -> dict[str, Any]:
        scalars: dict[str, Any] = {"point": self.point, "steps": self.steps, "iterations": self._iterations}
        if (descent := self._descent) is not None:
            minimiser, fields = descent.minimiser, descent.guess.fields
            scalars["minimiser"] = [fields.typical, minimiser.scale, minimiser.reach, len(minimiser.pairs)]
            scalars |= {"hard_axis": [fields.hard, fields.axis], "course": asdict(descent.course)}
        return scalars

    def restore(self, scalars: dict[str, Any]) -> None:
        self.point, self.steps = scalars["point"], scalars["steps"]
        self._apply_field(self.point if scalars["iterations"] else max(self.point - 1, 0))
        if "minimiser" in scalars:
            typical, scale, reach, pairs = scalars["minimiser"]
            # The first release's checkpoints have neither a hard axis nor a course.
            hard, axis = scalars.get("hard_axis", (0.0, ()))
            descent = self._start_descent(HoldingFields(typical, hard, tuple(axis)))
            descent.course = Course(**scalars.get("course", {"iterations": scalars["iterations"]}))
            minimiser, m = descent.minimiser, self._landscape.m
            minimiser.scale, minimiser.reach = scale, reach
            minimiser.pairs = [(np.zeros_like(m), np.zeros_like(m)) for _ in range(pairs)]

    def arrays(self) -> tuple[Arrays, Arrays]:
        if (descent := self._descent) is None:
            return {}, {}
        pairs = enumerate(descent.minimiser.pairs)
        arrays = {f"{name}_{i}": a for i, pair in pairs for name, a in zip(("step", "change"), pair, strict=True)}
        return arrays | ({"saddle": descent.saddle} if descent.course.escapes else {}), {}
