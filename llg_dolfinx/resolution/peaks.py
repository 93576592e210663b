"""Where and when an expression is highest within some cells, however narrow its peak. Bounds lead the search."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from llg_dolfinx.case.bounds import RULES, bounds_in_time
from llg_dolfinx.case.formula import Formula, Place
from llg_dolfinx.case.intervals import Enclosure, exactly
from llg_dolfinx.mesh.simplices import batches

BEAM = 32
"""How many pieces of cells the search follows."""
HALVINGS = 40
NOTABLE = 0.05
"""Of a drive's amplitude: a weaker tone is left out."""


class Peak(NamedTuple):
    """The place and the time at which a drive is highest."""

    height: float
    t: float
    x: tuple[float, ...]
    corners: list[list[float]]
    """Of the cell that holds it."""


def values_at(formula: Formula, x: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    """NaN where it is not defined. The run may never ask there."""
    with np.errstate(all="ignore"):
        values = np.broadcast_to(formula.evaluate(Place(x, t)), x.shape[1:])
    return np.where(np.isfinite(values), values, np.nan)


def _enclosed(formula: Formula, ranges: dict[str, Enclosure]) -> Enclosure:
    if not formula.variables:
        return exactly(formula.evaluate(Place(np.empty((3, 0)), 0.0)))
    if not formula.arguments:
        return ranges[min(formula.variables)]
    bounds = RULES[formula.operation](*(_enclosed(argument, ranges) for argument in formula.arguments))
    return Enclosure(bounds.low, bounds.high)


def _halved(corners: np.ndarray, named: np.ndarray) -> np.ndarray:
    """Both halves of each simplex. It is cut across the edge that is longest along the axes that matter."""
    pairs = np.array(list(combinations(range(corners.shape[1]), 2)) or [(0, 0)])
    lengths = np.linalg.norm((corners[:, pairs[:, 0]] - corners[:, pairs[:, 1]]) * named, axis=2)
    rows, (a, b) = np.arange(len(corners)), pairs[lengths.argmax(axis=1)].T
    halves = np.stack([corners, corners])
    halves[0, rows, a] = halves[1, rows, b] = (corners[rows, a] + corners[rows, b]) / 2
    return np.concatenate(halves)


def find_peak(formula: Formula, sign: float, points: np.ndarray, cells: np.ndarray, start: float, end: float) -> Peak:
    """The highest value of sign · formula that is found on the rank's cells, whose rows index `points` (n, 3)."""

    def promise(corners: np.ndarray, early: np.ndarray | float, late: np.ndarray | float) -> np.ndarray:
        lower, upper = [*corners.min(axis=1).T, np.asarray(early)], [*corners.max(axis=1).T, np.asarray(late)]
        with np.errstate(all="ignore"):
            bounds = _enclosed(formula, dict(zip("xyzt", map(Enclosure, lower, upper), strict=True)))
        return np.broadcast_to(bounds.high if sign > 0 else -bounds.low, len(corners))

    best = Peak(-np.inf, start, (0.0, 0.0, 0.0), [])
    if not len(cells):
        return best
    promises = np.concatenate([promise(points[cells[rows]], start, end) for rows in batches(len(cells))])
    owners = np.argsort(-promises, kind="stable")[:BEAM]
    corners, early, span = points[cells[owners]], np.full(len(owners), start), end - start
    named = np.array([axis in formula.variables for axis in "xyz"])
    for _ in range(HALVINGS):
        centres = corners.mean(axis=1)
        heights = np.nan_to_num(sign * values_at(formula, centres.T, early + span / 2), nan=-np.inf, neginf=-np.inf)
        if heights[i := heights.argmax()] > best.height:
            best = Peak(heights[i], early[i] + span / 2, tuple(centres[i]), points[cells[owners[i]]].tolist())
        if named.any():
            corners, early, owners = _halved(corners, named), np.tile(early, 2), np.tile(owners, 2)
        if "t" in formula.variables:
            span /= 2
            corners, early, owners = np.tile(corners, (2, 1, 1)), np.r_[early, early + span], np.tile(owners, 2)
        promises = promise(corners, early, early + span)
        kept = np.argsort(-promises, kind="stable")[:BEAM]
        if promises[kept[0]] <= best.height:
            break
        corners, early, owners = corners[kept], early[kept], owners[kept]
    return best


def peak_width(formula: Formula, peak: Peak, axis: int, level: float, reach: float) -> float:
    """The distance along x, y, z or t (axes 0 to 3) between the nearest crossings of a level, if within reach."""
    distances, top = reach * np.geomspace(1e-12, 1, 2000), np.array([*peak.x, peak.t])[:, None]
    side, width = np.sign(values_at(formula, top[:3], peak.t) - level), 0.0
    for direction in (-1, 1):
        line = top + np.eye(4)[:, [axis]] * direction * distances
        crossed = side * (values_at(formula, line[:3], line[3]) - level) < 0
        width += distances[crossed.argmax()] if crossed.any() else np.inf
    return float(width)


def sine_periods(formula: Formula, peak: Peak, amplitude: float, start: float, end: float) -> list[float]:
    """Of the notable sines at a peak's place, at any time. A chirp gives three to the octave, the shortest first."""
    # A short burst is found by the times that crowd around the peak.
    around = (end - start) * np.geomspace(1e-7, 1, 500)
    times = np.r_[np.linspace(start, end, 2003), peak.t - around, peak.t + around].clip(start, end)
    later, periods = times + 1e-9 * end, []
    for swing in bounds_in_time(formula, np.array(peak.x)[:, None])(times, later).swings:
        if swing.repeats:
            # Within an instant, a sine moves the drive by at most its amplitude times its turn.
            paces = np.where(swing.size > NOTABLE * amplitude * swing.turn, swing.turn / (later - times), 0.0)
            while (pace := paces.max()) > 2 * np.pi / (end - start):
                periods.append(float(2 * np.pi / pace))
                paces[paces > 0.8 * pace] = 0.0
    return sorted(periods)
