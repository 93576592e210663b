"""One thing that a stage varies, as the axis of a picture."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from llg_dolfinx.post.curves import line_through
from llg_dolfinx.post.figures import label
from llg_dolfinx.post.stage_plots import words

MOST_CORNERS = 8


@dataclass(frozen=True)
class Coordinate:
    """The angle, the field, the wavevector or the frequency, as one number at each of its steps."""

    name: str
    symbol: str
    unit: str
    values: np.ndarray
    """In SI, at each step."""
    step: np.ndarray
    """The step of each row of the table."""
    remark: str = ""
    """What the label says after the unit, such as "along x"."""
    corners: dict[int, np.ndarray] = field(default_factory=dict)
    """The vector at each step where a path starts, bends or ends. It is empty for a straight path."""
    radial: bool = False
    """Whether the path lies on a line through zero, so that a value is the vector's signed length."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def scale(self) -> tuple[float, str]:
        """The divisor and the unit that suit its values."""
        return words.customary(self.values, self.unit)

    def label(self, unit: str) -> str:
        if self.corners:
            return label(f"length along the path of {self.symbol}", unit) + self.remark
        return f"{label(self.symbol, unit)} {self.remark}".strip()

    def legs(self) -> list[np.ndarray]:
        """The steps of each stretch that runs one way. A turning point belongs to both of its stretches."""
        moves = np.flatnonzero(np.diff(self.values))
        turns = moves[1:][np.diff(np.sign(np.diff(self.values)[moves])) != 0]
        return [np.arange(start, end + 1) for start, end in pairwise([0, *turns, len(self) - 1])]

    def span(self, steps: np.ndarray) -> str:
        """Such as "50 → −50 mT"."""
        divisor, unit = self.scale
        return words.with_unit(" → ".join(words.number(value / divisor) for value in self.values[steps[[0, -1]]]), unit)

    def at(self, step: int) -> str:
        """Such as "B = 50 mT". On a path that goes there and back, it also says which way."""
        divisor, unit = self.scale
        value = words.with_unit(words.number(self.values[step] / divisor), unit)
        if self.corners:
            return f"{value} along the path of {self.symbol}"
        way = ""
        if len(legs := self.legs()) > 1:
            leg = next(leg for leg in legs if step <= leg[-1])
            way = ", rising" if self.values[leg[-1]] > self.values[leg[0]] else ", falling"
        return f"{self.symbol} = {value}{way}"

    def mark_corners(self, axes: Axes, scale: tuple[float, str], *, named: bool = True, upright: bool = False) -> None:
        """Draw a line at each corner, and give its vector on the far side. `upright` is for the vertical axis."""
        if not 0 < len(self.corners) <= MOST_CORNERS:
            return
        divisor, unit = scale
        places = self.values[list(self.corners)] / divisor
        for place in places[1:-1]:
            (axes.axhline if upright else axes.axvline)(place, color="0.5", linewidth=0.8)
        if named:
            far = axes.secondary_yaxis("right").yaxis if upright else axes.secondary_xaxis("top").xaxis
            far.set_ticks(places, [words.vector(corner / divisor) for corner in self.corners.values()], size="small")
            far.set_label_text(label(self.symbol, unit))


def along_path(name: str, symbol: str, unit: str, vectors: np.ndarray, step: np.ndarray) -> Coordinate:
    """The signed component along a straight path, and the length along any other. `vectors` has one for each step."""
    if (line := line_through(vectors)) is not None:
        values = vectors @ line
        values[np.abs(values) < 1e-12 * np.abs(values).max()] = 0.0
        beside = vectors[0] - values[0] * line
        radial = bool(np.abs(beside).max() <= 1e-6 * np.abs(values).max())
        remark = f"along {words.direction(line)}"
        if not radial:
            divisor, shown = words.customary(beside, unit)
            remark += f", with {words.with_unit(words.vector(beside / divisor), shown)} across"
        return Coordinate(name, symbol, unit, values, step, remark, radial=radial)
    moves = np.diff(vectors, axis=0)
    lengths = np.linalg.norm(moves, axis=1)
    moving = np.flatnonzero(lengths)
    headings = moves[moving] / lengths[moving, None]
    bends = moving[1:][np.linalg.norm(np.diff(headings, axis=0), axis=1) > 1e-4]
    corners = {int(index): vectors[index] for index in (0, *bends, len(vectors) - 1)}
    return Coordinate(name, symbol, unit, np.r_[0, lengths.cumsum()], step, corners=corners)
