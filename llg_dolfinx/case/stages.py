"""The [[stages]] tables: the keys of each kind of stage, and what can be told of it without running it."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np

from llg_dolfinx.case.drives import StageField, Torques
from llg_dolfinx.case.expressions import FRACTION, NOT_NEGATIVE, POSITIVE, Range
from llg_dolfinx.case.keys import Flag, Number, Option, Whole
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.paths import LegSteps as LegSteps
from llg_dolfinx.case.paths import SweepPath as SweepPath
from llg_dolfinx.case.settings import Output, SolverSettings
from llg_dolfinx.case.table import CaseTable, Given, Nested, table_in

MAX_STEPS = 1e12
_SCHEMES = ("second-order", "tangent-plane", "midpoint")


STAGE_SETTINGS: dict[str, type["StageSettings"]] = {}
"""The settings of each kind of stage. `catalogue.py` fills it."""


class StageSettings(CaseTable):
    """The keys that every stage has. Other code asks a stage the questions below, and never asks for its kind."""

    timed: ClassVar[bool] = False
    """Whether the stage advances the time, by its `span`. Its rows then follow `output.table_every`."""
    vibrates: ClassVar[bool] = False
    """Whether it needs the damping and the density, though the time does not advance."""
    sets_field: ClassVar[bool] = False
    """Whether it puts its own `applied_fields` in place of that of [field]."""
    known_as: ClassVar = {"dt": "step", "timestep": "step", "time": "duration", "b": "field", "h": "field"}

    kind: str
    alpha: Annotated[float | None, Number("The damping of every material, in this stage.", "", NOT_NEGATIVE)] = None
    field: Annotated[StageField | None, Nested("Overrides [field] key by key, in this stage.", of=StageField)] = None
    torques: Annotated[Torques | None, Nested("Overrides [torques] torque by torque, in this stage.", of=Torques)] = (
        None
    )

    @classmethod
    def _unknown(cls, name: str) -> str:
        if owners := [f'"{kind}"' for kind, stage in STAGE_SETTINGS.items() if name in stage.model_fields]:
            return f"belongs to a stage with kind = {' or '.join(owners)}. Remove it, or set that kind"
        for home, table in (("output", Output), ("solver", SolverSettings)):
            if name in table.model_fields:
                return f"unknown key. It belongs in {home}, under the heading [{home}]"
        return super()._unknown(name)

    @classmethod
    def sets_field_in(cls, given: Given) -> bool:
        """`sets_field`, for a table as written."""
        return cls.sets_field

    @property
    def has_wavevector(self) -> bool:
        """Whether it studies waves along the missing axes of a 1D or 2D mesh."""
        return False

    @property
    def drives_strain(self) -> bool:
        """Whether it prescribes a strain by keys of its own."""
        return False

    @property
    def span(self) -> float:
        """The simulated time that it takes."""
        return 0.0

    def applied_fields(self, mu0: float) -> np.ndarray:
        """The uniform fields B that it sets, of shape (n, 3)."""
        return np.zeros((0, 3))

    def count_states(self, every: float | None) -> float:
        """About how many rows or snapshots it writes, if a timed stage writes them at this interval."""
        return 2

    def count_findings(self) -> tuple[int, int]:
        """About how many rows its own table gets, and how many profiles it stores."""
        return 0, 0

    def describe(self, si: bool) -> str:
        """A line for `llg-dolfinx check`."""
        return self.kind

    @classmethod
    def caption(cls, point: int) -> str:
        """For a picture of the snapshot with this number in a stage that is not timed."""
        return f"at point {point} of the stage"

    @classmethod
    def unused_keys(cls, given: Given) -> Iterator[Mistake]:
        """Those of a table as written that are allowed, but have no effect."""
        return iter(())

    @classmethod
    def upgraded(cls, stored: Given, now: Given) -> Given:
        """A table that an earlier release stored, as this one would have stored it. The case says `now` today."""
        return stored


class Evolve(StageSettings):
    """Integrate in time."""

    timed = True

    kind: Annotated[Literal["evolve"], Option("Selects this kind of stage.", of=("evolve",))] = "evolve"
    duration: Annotated[float, Number("The time to simulate.", "s", POSITIVE)]
    step: Annotated[float | None, Number("A fixed time step. Left out: the step adapts.", "s", POSITIVE)] = None
    tolerance: Annotated[
        float | None,
        Number(
            "In place of step: a step's error in m and in u, relative to the size of their motion. Left out: 1e-5.",
            allowed=Range(0, 1),
        ),
    ] = None
    max_step: Annotated[
        float | None,
        Number("The longest step that adapting may choose. Give it if Python code varies in time.", "s", POSITIVE),
    ] = None
    scheme: Annotated[
        Literal["second-order", "tangent-plane", "midpoint"],
        Option("The time integrator. Only the first adapts; the others need step.", of=_SCHEMES),
    ] = "second-order"
    theta: Annotated[float, Number("Tangent plane only: how implicit the exchange is.", "", FRACTION)] = 1.0
    mass: Annotated[
        Literal["consistent", "lumped"],
        Option("The magnetic mass matrix. The midpoint rule is always lumped.", of=("consistent", "lumped")),
    ] = "consistent"
    projection: Annotated[bool, Flag("Tangent plane only: normalise m at the nodes after each step.")] = True

    @classmethod
    def _complete(cls, given: Given) -> Given:
        if given.get("scheme") == "midpoint" and given.get("mass", "consistent") == "consistent":
            given = given | {"mass": "lumped"}
        return given if "step" in given else {"tolerance": 1e-5} | given

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        scheme = given.get("scheme", "second-order")
        if "step" in given:
            for name in ("tolerance", "max_step"):
                if name in given:
                    yield (name,), "is for a step that adapts, but step fixes it. Remove one of them"
        elif scheme in _SCHEMES[1:]:
            yield ("step",), f'is missing. The scheme "{scheme}" does not adapt: give a step, or use "second-order"'
        # Their defaults draw only a warning, so that --set can switch a case to another scheme.
        for name in ("theta", "projection") if scheme in ("second-order", "midpoint") else ():
            if given.get(name, 1) != 1:
                yield (name,), f'is for scheme = "tangent-plane" only, and the scheme is "{scheme}". Remove it'

    def _problems(self) -> Iterator[Mistake]:
        for name, step in (("step", self.step), ("max_step", self.max_step)):
            if step and self.duration > MAX_STEPS * step:
                yield (name,), f"gives more than {MAX_STEPS:g} steps. Check its unit, and that of duration"

    def written(self) -> Given:
        unused = () if self.scheme == "tangent-plane" else ("theta", "projection")
        return {name: value for name, value in super().written().items() if name not in unused}

    @property
    def span(self) -> float:
        return self.duration

    def count_states(self, every: float | None) -> float:
        if every is None:
            return 2
        return 1 + math.ceil(min(self.duration / max(every, self.step or 0.0), 1e300) * (1 - 1e-12))

    def describe(self, si: bool) -> str:
        unit = " s" * si
        if self.step is None:
            pace = f"adaptive steps to {self.tolerance:g}"
        else:
            pace = f"about {self.duration / self.step:,.0f} steps of {self.step:g}{unit}"
        return f"evolve for {self.duration:g}{unit}, {self.scheme}, {pace}"

    @classmethod
    def unused_keys(cls, given: Given) -> Iterator[Mistake]:
        scheme = given.get("scheme", "second-order")
        for name in ("theta", "projection") if scheme != "tangent-plane" else ():
            if name in given:
                yield (name,), f'has no effect on the scheme "{scheme}"'
        if scheme == "midpoint" and given.get("mass") == "consistent":
            yield ("mass",), "has no effect: the midpoint rule is always lumped"


class Minimising(StageSettings):
    """The keys of the stages that seek a state of rest."""

    tolerance: Annotated[
        float | None,
        Number(
            "The largest ‖m × H_eff‖ to stop at, over Ms in SI. Left out: stop within about 1e-7 rad of the minimum.",
            "",
            POSITIVE,
        ),
    ] = None
    keep_symmetry: Annotated[bool, Flag("Stop at a state without torque even if it is a saddle or a maximum.")] = False
    max_iterations: Annotated[int, Whole("Not converging within so many iterations is an error.")] = 100_000

    def _goal(self) -> str:
        goal = "a state of rest" if self.keep_symmetry else "a stable minimum"
        return goal if self.tolerance is None else f"{goal}, within a torque of {self.tolerance:g}"

    @classmethod
    def unused_keys(cls, given: Given) -> Iterator[Mistake]:
        if "alpha" in given:
            yield ("alpha",), "has no effect on a stage that minimises the energy"

    @classmethod
    def upgraded(cls, stored: Given, now: Given) -> Given:
        """Release 0.1 had no `keep_symmetry`, and stored 1e-5 where the tolerance was left out."""
        if "keep_symmetry" in stored:
            return stored
        left_out = stored.get("tolerance") == 1e-5 and "tolerance" not in now
        kept = {name: value for name, value in stored.items() if not (left_out and name == "tolerance")}
        return kept | {"keep_symmetry": False}


class Relax(Minimising):
    """Minimise the energy, with static elasticity. The time does not advance."""

    kind: Annotated[Literal["relax"], Option("Selects this kind of stage.", of=("relax",))] = "relax"

    def describe(self, si: bool) -> str:
        return f"relax to {self._goal()}"

    @classmethod
    def caption(cls, point: int) -> str:
        return "after relaxing" if point else "before relaxing"


def replaced_by_path(given: Given) -> Iterator[Mistake]:
    for name in table_in(given, "field").keys() & {"B", "H"}:
        yield ("field", name), "would be replaced by the sweep's path. Remove it, and add it to the path's corners"


class Sweep(Minimising):
    """Relax at each point of a path of applied fields. Every point gives a row and a snapshot."""

    sets_field = True

    kind: Annotated[Literal["sweep"], Option("Selects this kind of stage.", of=("sweep",))] = "sweep"
    path: Annotated[SweepPath, Nested("The applied fields, as { B = [[...], [...]], steps = 20 }.", of=SweepPath)]

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        return replaced_by_path(given)

    def applied_fields(self, mu0: float) -> np.ndarray:
        return self.path.tesla(mu0)

    def count_states(self, every: float | None) -> float:
        return len(self.path.points())

    def describe(self, si: bool) -> str:
        return f"sweep over {self.path.describe()}, each to {self._goal()}"

    @classmethod
    def caption(cls, point: int) -> str:
        return f"at point {point} of the sweep"
