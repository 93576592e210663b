"""What the drives of a stage demand of its steps, so that none is stepped over however short, narrow or weak it is."""

from collections import defaultdict

import numpy as np

from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.runtime.parallel import collective, largest
from llg_dolfinx.schemes.outlook import Outlook

SAMPLES = 32
"""Of a callable, for the scale of the displacement that it causes."""
FIXED_TURN = 0.25
"""The most that a fixed step may turn a drive's wave, which is then met 25 times a period."""
FEWEST_STEPS = 10
"""Between two jumps at one point, unless both lie on the ends of steps."""


def _outlooks(model: Model, drives: list[Drive], start: float, end: float, gentleness: float) -> dict[int, Outlook]:
    """Of the expressions that vary in time, by their place in `drives`."""
    return {
        index: Outlook(model.comm, drive, start, end, gentleness)
        for index, drive in enumerate(drives)
        if drive.value.varies_in_time and drive.value.formula is not None
    }


def _sampled_peak(model: Model, drive: Drive, start: float, end: float) -> float:
    times = np.linspace(start, end, SAMPLES) if drive.value.varies_in_time else [start]
    with collective(model.comm):
        peaks = [np.abs(drive.value(drive.x, t)).max(initial=0) for t in times]
    return largest(model.comm, np.array(peaks))


def _sizes(model: Model, drives: list[Drive], known: dict[int, Outlook], start: float, end: float) -> dict[str, float]:
    """About how far the drives will move each field of a subsystem. It is zero for one that they do not act on."""
    sizes: dict[str, float] = defaultdict(float)
    for index, drive in enumerate(drives):
        if drive.size_per_unit:
            peak = known[index].peak if index in known else _sampled_peak(model, drive, start, end)
            sizes[drive.moves] = max(sizes[drive.moves], drive.size_per_unit * peak)
    return sizes


class Forecast:
    """For a step that adapts. With `capped`, the user has given `max_step`, and needs no warning of unknown drives."""

    def __init__(self, model: Model, stage: int, start: float, end: float, capped: bool) -> None:
        drives = model.drives(stage)
        known = _outlooks(model, drives, start, end, gentleness=1 / 4)
        self._outlooks, self._capped = list(known.values()), capped
        self.sizes = _sizes(model, drives, known, start, end)
        callables = [d.value.key for d in drives if d.value.varies_in_time and d.value.formula is None]
        # A vector's callable stands for its three components.
        names = [key.rstrip("012").rstrip(".") for key in callables]
        names += [f"the term {term.name!r}" for term in model.terms(stage) if term.is_unforeseeable]
        if names:
            self._admit(f"Python code gives {' and '.join(dict.fromkeys(names))}, so what it does between two times")
        self.piece_starts = [start] * len(self._outlooks)

    def _admit(self, what: str) -> None:
        if not self._capped:
            self._capped = True
            warn(
                f"{what} cannot be known, and a short pulse in it could be stepped over. Set the stage's `max_step` to "
                "a tenth of its shortest pulse or period, or to the duration if it does not vary in time."
            )

    @property
    def piece_starts(self) -> list[float]:
        """All that a resumed stage needs in order to take the same steps."""
        return [outlook.piece_start for outlook in self._outlooks]

    @piece_starts.setter
    def piece_starts(self, starts: list[float]) -> None:
        for outlook, start in zip(self._outlooks, starts, strict=True):
            self._begin_piece(outlook, start)

    def _begin_piece(self, outlook: Outlook, start: float) -> None:
        outlook.begin_piece(start)
        if not outlook.knows_breaks:
            self._admit(f"{outlook.key} compares two values that stay too close to tell apart, so where it jumps")

    def arrive(self, t: float) -> bool:
        """Move on to the time t, which is before the stage's end, and say whether a drive breaks there."""
        breaks = False
        for outlook in self._outlooks:
            while outlook.piece_end <= t + outlook.instant / 4 and outlook.piece_end < outlook.end:
                breaks |= outlook.ends_in_break
                self._begin_piece(outlook, outlook.piece_end)
        return breaks

    @property
    def smooth_from(self) -> float:
        """A time just after the last break."""
        return max((outlook.smooth_from for outlook in self._outlooks), default=0.0)

    def until_break(self, t: float) -> float:
        return min((outlook.piece_end - t for outlook in self._outlooks), default=np.inf)

    def longest_step(self, t: float, k: float, turn: float) -> float:
        """The longest step up to k in which no part of a drive turns by more than `turn`."""
        for outlook in self._outlooks:
            for window in outlook.windows(t):
                if window.pace * k > turn:
                    k = min(k, max(turn / window.pace, window.start - t))
                if window.end >= t + k:
                    break
        return k


class DriveAudit:
    """For a fixed step: finds the first drive that it is too long for."""

    def __init__(self, model: Model, stage: int, start: float, end: float) -> None:
        drives = model.drives(stage)
        # The far tails of a pulse move fast and matter little, so a bell curve needs only two steps in its width.
        known = _outlooks(model, drives, start, end, gentleness=1 / 20)
        self._comm, self._start, self._outlooks = model.comm, start, list(known.values())
        self.sizes = _sizes(model, drives, known, start, end)
        self._last_breaks: list[np.ndarray] = []
        """For each drive and point: when it last broke, and when it last did so inside a step."""

    def missed(self, t: float, k: float) -> dict[str, float]:
        """The key of a drive that the step from t to t + k cannot follow, with a step that could; or nothing."""
        if not self._last_breaks:
            for outlook in self._outlooks:
                outlook.begin_piece(t)
                self._last_breaks.append(np.full((2, len(outlook.breaking)), -np.inf))
                self._last_breaks[-1][0] = self._start
        for outlook, last_breaks in zip(self._outlooks, self._last_breaks, strict=True):
            while True:
                for window in outlook.windows(t):
                    if window.pace * k > FIXED_TURN:
                        return {outlook.key: FIXED_TURN / 4 / window.pace}
                    if window.end >= t + k:
                        break
                if outlook.piece_end >= min(t + k * (1 + 1e-6), outlook.end):
                    break
                if (gap := self._note_break(outlook, last_breaks, t, k)) < FEWEST_STEPS * k:
                    return {outlook.key: gap / (5 * FEWEST_STEPS)}
                outlook.begin_piece(outlook.piece_end)
        return {}

    def _note_break(self, outlook: Outlook, last_breaks: np.ndarray, t: float, k: float) -> float:
        """The shortest time since an earlier break at the same point, if either lies inside a step."""
        if not outlook.ends_in_break:
            return np.inf
        now, points = outlook.piece_end, outlook.breaking
        inside = 1e-3 < (now - t) / k < 1 - 1e-3 or np.any(now - last_breaks[0, points] < k / 2)
        latest = largest(self._comm, last_breaks[0 if inside else 1, points], -np.inf)
        last_breaks[: 1 + inside, points] = now
        return now - latest
