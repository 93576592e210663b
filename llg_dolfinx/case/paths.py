"""The path of applied fields that a stage follows: straight legs between corners, which may turn about an axis."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import create_model

from llg_dolfinx.case.drives import b_without_si
from llg_dolfinx.case.formula import FormulaCompiler
from llg_dolfinx.case.keys import Number, Several, Whole
from llg_dolfinx.case.mistakes import Mistake, shown
from llg_dolfinx.case.table import CaseTable, Given, Nested
from llg_dolfinx.formats.unit_names import tidy

MAX_SWEEP_POINTS = 1_000_000
ROUND_OFF = 1e-14
"""Of a turned field, relative to its size."""
FULL_TURN: Any = "360 deg"
Z_AXIS: Any = [0, 0, 1]


def _looks_like_degrees(angle: float) -> bool:
    """Nobody means 5 or 90 as radians. But 6.3 may be a full turn, rounded."""
    return abs(angle) > 6.3 or abs(angle) in (4, 5, 6)


class TurnAngle(Number):
    """Reads an angle, and refuses a plain number that seems to be in degrees."""

    def read(self, value: Any) -> float:
        angle = tidy(super().read(value))
        if _looks_like_degrees(angle) and not (isinstance(value, str) and FormulaCompiler(value).names):
            raise ValueError(
                f'{shown(value)} has no unit, so it would be in radians. Write "{angle:g} deg", or "{angle:g} rad"'
            )
        return angle


if TYPE_CHECKING:
    _WithFrom = CaseTable
else:  # A class body cannot name the key "from", because Python reserves that word.
    _FROM = Annotated[float, TurnAngle("The first angle. At 0 the corners are as given.", "rad")]
    _WithFrom = create_model("_WithFrom", __base__=CaseTable, **{"from": (_FROM, 0.0)})


class PathTurn(_WithFrom):
    """Turns the path's corners about an axis, by the right-hand rule. The whole path is run at each angle."""

    to: Annotated[float, TurnAngle("The last angle.", "rad")] = FULL_TURN
    steps: Annotated[int, Whole("The number of steps in the angle, which gives one angle more.")]
    axis: Annotated[tuple[float, ...], Several("The axis. Its length does not matter.", of=Number(), count=(3,))] = (
        Z_AXIS
    )

    @property
    def start(self) -> float:
        """The value of the key `from`."""
        return getattr(self, "from")

    @property
    def direction(self) -> np.ndarray:
        """The axis, with a length of 1."""
        return np.array(self.axis) / math.hypot(*self.axis)

    def angles(self) -> np.ndarray:
        """Each angle once, in radians."""
        return np.linspace(self.start, self.to, self.steps + 1)

    def turned(self, fields: np.ndarray) -> np.ndarray:
        """Fields of shape (n, 3) at every angle, with the angle varying slowest."""
        angles = self.angles()[:, None, None]
        along = np.outer(fields @ self.direction, self.direction)
        turned = along + np.cos(angles) * (fields - along) + np.sin(angles) * np.cross(self.direction, fields)
        # A quarter turn must give an exact zero, or round-off would choose the side to which a saddle is left.
        turned[np.abs(turned) <= ROUND_OFF * np.abs(fields).max(axis=1, keepdims=True)] = 0.0
        return turned.reshape(-1, 3)

    def _problems(self) -> Iterator[Mistake]:
        if not any(self.axis):
            yield ("axis",), "is zero, so it has no direction. Give one, such as [0, 0, 1]"
        if self.start == self.to:
            yield ("to",), 'equals from, so nothing turns. Give another angle, such as "90 deg", or remove turn'

    def written(self) -> Given:
        """An angle that would be refused as a plain number keeps its unit."""
        angles = {"from": self.start, "to": self.to}
        return super().written() | {
            key: f"{angle!r} rad" for key, angle in angles.items() if _looks_like_degrees(angle)
        }


def along_legs(corners: np.ndarray, leg_steps: tuple[int, ...]) -> np.ndarray:
    """The points on straight legs between corners, with so many steps on each. Each corner comes once."""
    legs = zip(pairwise(corners), leg_steps, strict=True)
    return np.vstack([corners[:1], *(np.linspace(start, end, steps + 1)[1:] for (start, end), steps in legs)])


def steps_on_legs(steps: int | tuple[int, ...], legs: int) -> tuple[int, ...]:
    return steps if isinstance(steps, tuple) else (steps,) * legs


def mistakes_in_steps(leg_steps: tuple[int, ...], legs: int) -> Iterator[Mistake]:
    if len(leg_steps) != legs:
        yield ("steps",), f"must be one number, or a list of {legs}: one for each leg"
    elif sum(leg_steps) > MAX_SWEEP_POINTS:
        yield ("steps",), f"gives more than {MAX_SWEEP_POINTS} points. Take fewer"


class LegSteps(Several):
    """One number of steps for all legs of a path, or one for each."""

    def read(self, value: Any) -> int | tuple[int, ...]:
        return super().read(value) if isinstance(value, list) else self.of.read(value)

    def label(self) -> str:
        return "integer, or a list of them"


class PathCorners(Several):
    """Reads a list of vectors. A single vector stands for a list of one."""

    def read(self, value: Any) -> tuple[tuple[float, ...], ...]:
        is_one = isinstance(value, list) and value and not any(isinstance(entry, list) for entry in value)
        return (self.of.read(value),) if is_one else super().read(value)


def _corners(description: str, unit: str) -> PathCorners:
    return PathCorners(description, of=Several(of=Number(unit=unit), count=(3,)), or_one=True)


class SweepPath(CaseTable):
    """Straight legs between applied fields, which may turn. It replaces the applied field of [field]."""

    forms = (("B",), ("H",))

    B: Annotated[
        tuple[tuple[float, ...], ...] | None, _corners("The corners, as μ0 H. One is enough with turn. SI only.", "T")
    ] = None
    H: Annotated[tuple[tuple[float, ...], ...] | None, _corners("The corners, in place of B.", "A/m")] = None
    steps: Annotated[
        int | tuple[int, ...] | None,
        LegSteps("The number of steps on every leg, or on each. Left out with one corner.", of=Whole(), or_one=True),
    ] = None
    turn: Annotated[
        PathTurn | None, Nested('Repeats the path at many angles, as { to = "90 deg", steps = 18 }.', of=PathTurn)
    ] = None

    @property
    def corners(self) -> np.ndarray:
        """Of shape (n, 3), in the unit of the key, before any turn."""
        return np.array(self.B or self.H or (), dtype=float).reshape(-1, 3)

    @property
    def run_length(self) -> int:
        """The number of points at one angle. That is all of them if the path does not turn."""
        return 1 + sum(self._leg_steps())

    def unturned(self) -> np.ndarray:
        """The fields at the angle 0, of shape (run_length, 3), in the unit of the key. Each corner comes once."""
        return along_legs(self.corners, self._leg_steps())

    def points(self) -> np.ndarray:
        """All fields to relax at, of shape (n, 3), in the unit of the key. The angle varies slowest."""
        return self.turn.turned(self.unturned()) if self.turn else self.unturned()

    def tesla(self, mu0: float) -> np.ndarray:
        """The `points` as B, whichever key gives them."""
        return self.points() * (mu0 if self.B is None else 1.0)

    def angles(self) -> np.ndarray | None:
        """The angle of each point in radians, or None if the path does not turn."""
        return np.repeat(self.turn.angles(), self.run_length) if self.turn else None

    def describe(self) -> str:
        """A few words for `llg-dolfinx check`, such as "21 fields"."""
        if self.turn is None:
            return f"{self.run_length} fields"
        first, last = math.degrees(self.turn.start), math.degrees(self.turn.to)
        angles = f"{self.turn.steps + 1} angles from {first:g}° to {last:g}°"
        return angles if self.run_length == 1 else f"{self.run_length} fields at each of {angles}"

    def _leg_steps(self) -> tuple[int, ...]:
        return steps_on_legs(0 if self.steps is None else self.steps, len(self.corners) - 1)

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        return b_without_si(given)

    def _problems(self) -> Iterator[Mistake]:
        corners, turn = self.corners, self.turn
        legs = len(corners) - 1
        if legs < (0 if turn else 1):
            example = "such as [[1, 0, 0], [-1, 0, 0]], or one corner and turn = { steps = 72 }"
            yield ("H" if self.B is None else "B",), f"needs two corners or more, {example}"
        elif legs == 0 and self.steps is not None:
            yield ("steps",), "counts the steps of a leg, and one corner has no leg. Remove it: turn.steps is enough"
        elif legs and self.steps is None:
            yield ("steps",), "is missing. Add it: the number of steps on every leg, or on each"
        elif mistakes := list(mistakes_in_steps(self._leg_steps(), legs)):
            yield from mistakes
        elif turn and self.run_length * (turn.steps + 1) - 1 > MAX_SWEEP_POINTS:
            yield ("turn", "steps"), f"gives more than {MAX_SWEEP_POINTS} points in all. Take fewer angles or fields"
        elif turn and np.abs(np.cross(corners, turn.direction)).max() <= ROUND_OFF * np.abs(corners).max():
            yield (
                ("turn",),
                f"turns nothing, because no corner has a part across the axis {shown(list(turn.axis))}. "
                "Give an axis across the field, such as axis = [0, 1, 0] to turn a field from z toward x",
            )
