"""A look ahead at one drive, from the bounds of its expression at every point where it acts.

Breaks (jumps, kinks and poles) cut the stage into smooth pieces. Each piece is halved into windows that are short
enough for the pace of the drive to be known in them. All calls are collective.
"""

import heapq
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from llg_dolfinx.case.bounds import bounds_in_time
from llg_dolfinx.case.intervals import Enclosure
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.runtime.parallel import largest

INSTANT = 1e-12
"""Times the stage's end: how closely a break is located."""
NEGLIGIBLE = 1e-12
"""Times the drive's peak: a smaller swing is near round-off, and limits no step."""
WINDOW_TURN = 1.3
"""How far a part of the drive may turn within one window, in radians."""
PEAK_SPLITS, BREAK_SPLITS = 100, 1000
"""The most spans that one search examines."""
STUCK = 1e-6
"""Times the stage's duration. Bounds that cannot clear this much of it in one search never will."""


class Window(NamedTuple):
    """A span of time in which the pace of a drive is known."""

    start: float
    end: float
    pace: float
    """How fast the quickest part of the drive turns, in radians per unit of time."""


class Outlook:
    """`gentleness` is the weight of a turn that does not repeat, and so cannot build up a resonance."""

    def __init__(self, comm: MPI.Comm, drive: Drive, start: float, end: float, gentleness: float) -> None:
        formula = drive.value.formula
        assert formula is not None
        self.key, self._gentleness = drive.value.key, gentleness
        self._comm = comm if drive.value.varies_in_space else MPI.COMM_SELF
        # Points that differ only in a coordinate that the expression does not name count once.
        named = np.array([[axis in formula.variables] for axis in "xyz"])
        x = np.unique(drive.x * named, axis=1) if drive.value.varies_in_space else np.zeros((3, 1))
        self._enclose, self._points = bounds_in_time(formula, x), x.shape[1]
        self.end, self._duration, self.instant = end, end - start, INSTANT * end
        self.peak = self._find_peak(start, end)
        """A value that |drive| does reach, as a rule within a factor of 10 of its largest."""
        self.knows_breaks = True
        self.piece_start = self.smooth_from = self.piece_end = start
        """A piece starts just before one break, and ends just before the next."""
        self.breaking = np.zeros(self._points, dtype=bool)
        """The points at which the drive breaks at `piece_end`."""
        self.ends_in_break = False
        self._windows: deque[Window] = deque()
        self._later_windows: Iterator[Window] = iter(())
        self._now = start

    def _largest(self, values: np.ndarray | float) -> float:
        """A value that is undefined counts as zero here. The step that meets it reports it."""
        return largest(self._comm, float(np.fmax.reduce(np.broadcast_to(values, self._points), initial=0.0)))

    def _find_peak(self, start: float, end: float) -> float:
        """Branch and bound. It takes the span with the highest bound first, and of equal ones the shortest."""
        peak, spans = 0.0, [(-np.inf, end - start, start, end)]
        for _ in range(PEAK_SPLITS):
            bound, _, early, late = heapq.heappop(spans)
            if -bound <= 10 * peak:
                break
            middle = (early + late) / 2
            peak = max(peak, self._largest(self._enclose(middle, middle).farthest))
            for half in ((early, middle), (middle, late)) if late - early > self.instant else ():
                heapq.heappush(spans, (-self._largest(self._enclose(*half).farthest), half[1] - half[0], *half))
            if not spans:
                break
        return peak

    def _breaks(self, start: float, end: float) -> bool:
        return self._largest(1.0 * self._enclose(start, end).breaks) > 0

    def begin_piece(self, start: float) -> None:
        """Take up the piece that starts here, which is at the stage's start or at the end of the last piece."""
        self.piece_start = start
        self.smooth_from = self._past_break(min(start + 3 * self.instant, self.end))
        end, self.ends_in_break = self._next_break(self.smooth_from) if self.knows_breaks else (self.end, False)
        self.piece_end = end - self.instant if self.ends_in_break else end
        if self.ends_in_break:
            self.breaking = np.broadcast_to(self._enclose(end, end + 2 * self.instant).breaks, self._points)
        self._windows.clear()
        self._later_windows = self._halve(self.smooth_from, end)

    def _past_break(self, t: float) -> float:
        """Bounds may blur a break, as where a curve touches a threshold."""
        stride = self.instant
        while self.knows_breaks and t < self.end and self._breaks(t, t + stride):
            t, stride = t + stride, 2 * stride
            self.knows_breaks = stride < max(STUCK * self._duration, 16 * self.instant)
        return t

    def _next_break(self, start: float) -> tuple[float, bool]:
        """A time up to which the drive is smooth, and whether it breaks there."""
        spans = [(start, self.end)] if start < self.end else []
        for _ in range(BREAK_SPLITS):
            if not spans:
                break
            early, late = spans.pop()
            if self._breaks(early, late):
                if late - early <= self.instant:
                    return early, True
                middle = (early + late) / 2
                spans += [(middle, late), (early, middle)]
        cleared = spans[-1][0] if spans else self.end
        self.knows_breaks = not spans or cleared - start > STUCK * self._duration
        return (cleared if self.knows_breaks else self.end), False

    def _turn(self, enclosure: Enclosure) -> float:
        turn: np.ndarray | float = 0.0
        for swing in enclosure.swings:
            weight = 1.0 if swing.repeats else self._gentleness
            turn = np.fmax(turn, np.where(swing.size > NEGLIGIBLE * self.peak, weight * swing.turn, 0.0))
        return self._largest(turn)

    def _halve(self, start: float, end: float) -> Iterator[Window]:
        spans = [(start, end)]
        while spans:
            early, late = spans.pop()
            if late <= max(self._now, early):
                continue
            turn = self._turn(self._enclose(early, late))
            if turn <= WINDOW_TURN or late - early <= 100 * self.instant:
                yield Window(early, late, min(turn, WINDOW_TURN) / (late - early))
            else:
                middle = (early + late) / 2
                spans += [(middle, late), (early, middle)]

    def windows(self, t: float) -> Iterator[Window]:
        """Those of the present piece that end after t, in order. t never goes back."""
        self._now = t
        while self._windows and self._windows[0].end <= t:
            self._windows.popleft()
        yield from tuple(self._windows)
        for window in self._later_windows:
            self._windows.append(window)
            yield window
