"""The [[stages]] tables."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from llg_dolfinx.case.drives import StageField, Torques, b_without_si
from llg_dolfinx.case.expressions import FRACTION, NOT_NEGATIVE, POSITIVE, Range
from llg_dolfinx.case.keys import Flag, Number, Option, Several, Whole
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.settings import Output, SolverSettings
from llg_dolfinx.case.table import CaseTable, Given, Nested, pick_by, table_in

MAX_SWEEP_POINTS = 1_000_000
MAX_STEPS = 1e12
_SCHEMES = ("second-order", "tangent-plane", "midpoint")


class _Stage(CaseTable):
    known_as: ClassVar = {"dt": "step", "timestep": "step", "time": "duration", "b": "field", "h": "field"}

    kind: str
    alpha: Annotated[float | None, Number("The damping of every material, in this stage.", "", NOT_NEGATIVE)] = None
    field: Annotated[StageField | None, Nested("Overrides [field] key by key, in this stage.", of=StageField)] = None
    torques: Annotated[Torques | None, Nested("Overrides [torques] torque by torque, in this stage.", of=Torques)] = (
        None
    )

    @classmethod
    def _unknown(cls, name: str) -> str:
        if owners := [f'"{kind}"' for kind, stage in STAGES.items() if name in stage.model_fields]:
            return f"belongs to a stage with kind = {' or '.join(owners)}. Remove it, or set that kind"
        for home, table in (("output", Output), ("solver", SolverSettings)):
            if name in table.model_fields:
                return f"unknown key. It belongs in {home}, under the heading [{home}]"
        return super()._unknown(name)


class Evolve(_Stage):
    """Integrate in time."""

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


class _Minimising(_Stage):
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


class Relax(_Minimising):
    """Minimise the energy, with static elasticity. The time does not advance."""

    kind: Annotated[Literal["relax"], Option("Selects this kind of stage.", of=("relax",))] = "relax"


class LegSteps(Several):
    def read(self, value: Any) -> int | tuple[int, ...]:
        return super().read(value) if isinstance(value, list) else self.of.read(value)

    def label(self) -> str:
        return "integer, or a list of them"


def _corners(description: str, unit: str) -> Several:
    return Several(description, of=Several(of=Number(unit=unit), count=(3,)))


class SweepPath(CaseTable):
    """Straight legs between applied fields. It replaces the applied field of [field]."""

    forms = (("B",), ("H",))

    B: Annotated[tuple[tuple[float, ...], ...] | None, _corners("The corners, as μ0 H. SI only.", "T")] = None
    H: Annotated[tuple[tuple[float, ...], ...] | None, _corners("The corners, in place of B.", "A/m")] = None
    steps: Annotated[
        int | tuple[int, ...], LegSteps("The number of steps on every leg, or on each.", of=Whole(), or_one=True)
    ]

    def points(self) -> np.ndarray:
        """The fields to relax at, of shape (n, 3), in the unit of the key. Each corner comes once."""
        corners = np.array(self.B or self.H)
        legs = zip(pairwise(corners), self._leg_steps(), strict=True)
        return np.vstack([corners[:1], *(np.linspace(start, end, steps + 1)[1:] for (start, end), steps in legs)])

    def _leg_steps(self) -> tuple[int, ...]:
        return self.steps if isinstance(self.steps, tuple) else (self.steps,) * (len(self.B or self.H or ()) - 1)

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        return b_without_si(given)

    def _problems(self) -> Iterator[Mistake]:
        legs = len(self.B or self.H or ()) - 1
        if legs < 1:
            yield ("H" if self.B is None else "B",), "needs two corners or more, such as [[1, 0, 0], [-1, 0, 0]]"
        elif len(self._leg_steps()) != legs:
            yield ("steps",), f"must be one number, or a list of {legs}: one for each leg"
        elif sum(self._leg_steps()) > MAX_SWEEP_POINTS:
            yield ("steps",), f"gives more than {MAX_SWEEP_POINTS} points. Take fewer"


class Sweep(_Minimising):
    """Relax at each point of a path of applied fields. Every point gives a row and a snapshot."""

    kind: Annotated[Literal["sweep"], Option("Selects this kind of stage.", of=("sweep",))] = "sweep"
    path: Annotated[SweepPath, Nested("The applied fields, as { B = [[...], [...]], steps = 20 }.", of=SweepPath)]

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        for name in table_in(given, "field").keys() & {"B", "H"}:
            yield ("field", name), "would be replaced by the sweep's path. Remove it, and add it to the path's corners"


Stage = Evolve | Relax | Sweep
STAGES: dict[Any, type[CaseTable]] = {"evolve": Evolve, "relax": Relax, "sweep": Sweep}


def pick_stage(given: Given) -> type[CaseTable]:
    return pick_by("kind", given.get("kind", "evolve"), STAGES)
