"""Interval arithmetic that also tells how fast each part of an expression moves within a span of time.

An enclosure holds every value that a part takes in the span, at each point in space. It may be wider than need be,
but it tightens as the span shrinks. Libraries of intervals take no arrays, and do not tell how fast a part moves.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

HUGE = 1e300
"""Stands in for infinity, so that a product with zero is zero."""
POLYNOMIAL_TURN = 2.0
"""A product or a low power hides no pulse, but a few steps must still see its curve."""


class Swing(NamedTuple):
    """A nonlinear part of an expression, within the span."""

    size: Any
    """How much it moves the whole expression."""
    turn: Any
    """How far it runs: the phase of a sine, the e-folds of an exponential, and the like."""
    repeats: bool = False


@dataclass(frozen=True)
class Enclosure:
    """Bounds on the values that an expression takes within a span of time, at each point in space."""

    low: Any
    high: Any
    swings: tuple[Swing, ...] = ()
    breaks: Any = False
    """Where the span may hold a jump, a kink or a pole."""

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def nearest(self) -> Any:
        """The value that is nearest to zero."""
        return np.minimum(np.maximum(self.low, 0.0), self.high)

    @property
    def farthest(self) -> Any:
        """The largest absolute value."""
        return np.maximum(np.abs(self.low), np.abs(self.high))


def _finite(value: Any) -> Any:
    return np.minimum(np.maximum(value, -HUGE), HUGE)


def exactly(value: Any) -> Enclosure:
    value = _finite(value)
    return Enclosure(value, value)


def _hull(values: list[Any], parts: list[tuple[Enclosure, Any]], turn: Any = None, breaks: Any = False) -> Enclosure:
    """Enclose the result of an operation, given its extreme `values`.

    `parts` pairs each argument with the factor by which a change in it moves the result. `turn` is that of the
    operation's own Swing, or None if it adds none.
    """
    low, high = _finite(reduce(np.fmin, values)), _finite(reduce(np.fmax, values))
    swings = [] if turn is None else [Swing(high - low, turn)]
    for part, gain in parts:
        swings += [swing._replace(size=np.minimum(swing.size * gain, high - low)) for swing in part.swings]
        breaks = breaks | (part.breaks & (gain > 0))
    return Enclosure(low, high, tuple(swings), breaks)


def _function(values: list[Any], arguments: list[Enclosure], turn: Any = None, breaks: Any = False) -> Enclosure:
    """Enclose a result as `_hull` does, taking each argument's factor to be the slope of the secant."""
    width = _hull(values, []).width
    return _hull(values, [(a, np.where(a.width > 0, width / a.width, 0.0)) for a in arguments], turn, breaks)


def add(a: Enclosure, b: Enclosure) -> Enclosure:
    return _hull([a.low + b.low, a.high + b.high], [(a, 1.0), (b, 1.0)])


def negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.high, -a.low, a.swings, a.breaks)


def subtract(a: Enclosure, b: Enclosure) -> Enclosure:
    return add(a, negative(b))


def multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]
    curved = (a.width > 0) & (b.width > 0)
    return _hull(corners, [(a, b.farthest), (b, a.farthest)], POLYNOMIAL_TURN * curved if np.any(curved) else None)


def divide(a: Enclosure, b: Enclosure) -> Enclosure:
    return multiply(a, power(b, exactly(-1.0)))


def _e_folds(a: Enclosure) -> Any:
    return np.log(a.farthest) - np.log(np.maximum(np.abs(a.nearest), 1 / HUGE))


def power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    if np.any(exponent.width > 0):
        return smooth(np.exp)(multiply(exponent, logarithm(np.log)(base)))
    p = exponent.low
    pole = (p < 0) & (base.nearest == 0) & (base.width > 0)
    values = [np.power(value, p) for value in (base.low, base.high, base.nearest)]
    values += [np.where(pole, side * HUGE, np.nan) for side in (-1, 1)]
    # A negative or a high power makes a peak out of a gentle curve.
    steep = np.abs(p) * np.where(p < 0, _e_folds(base), base.width / base.farthest)
    return _function(values, [base], np.where((p < 0) | (p > 4), steep, POLYNOMIAL_TURN), pole)


type Rule = Callable[..., Enclosure]


def smooth(function: Callable[[Any], Any]) -> Rule:
    """The rule for a function that is monotone on each side of zero, and bends on the scale of 1."""
    return lambda a: _function([function(a.low), function(a.high), function(a.nearest)], [a], a.width)


def flattening(function: Callable[[Any], Any]) -> Rule:
    """The rule for a monotone function that bends ever less far from zero, as atan does."""
    return lambda a: _function([function(a.low), function(a.high)], [a], np.arcsinh(a.high) - np.arcsinh(a.low))


def restricted(function: Callable[[Any], Any], lowest: float, highest: float) -> Rule:
    """The rule for a monotone function that is defined only from `lowest` to `highest`."""
    return lambda a: _function(
        [function(np.clip(end, lowest, highest)) for end in (a.low, a.high)], [a], POLYNOMIAL_TURN
    )


def logarithm(function: Callable[[Any], Any]) -> Rule:
    return lambda a: _function(
        [function(np.maximum(end, 0.0)) for end in (a.low, a.high)],
        [a],
        _e_folds(a),
        (a.nearest == 0) & (a.width > 0),
    )


def staircase(function: Callable[[Any], Any]) -> Rule:
    def rule(a: Enclosure) -> Enclosure:
        low, high = function(a.low), function(a.high)
        return Enclosure(low, high, (), high > low)

    return rule


def _passes(a: Enclosure, phase: float, period: float) -> Any:
    return np.floor((a.high - phase) / period) > np.floor((a.low - phase) / period)


def _repeating(values: list[Any], a: Enclosure) -> Enclosure:
    result = _function(values, [a])
    return replace(result, swings=(*result.swings, Swing(result.width, a.width, repeats=True)))


def wave(function: Callable[[Any], Any], crest: float) -> Rule:
    def rule(a: Enclosure) -> Enclosure:
        peaks = [np.where(_passes(a, crest + n * np.pi, 2 * np.pi), (-1) ** n, np.nan) for n in (0, 1)]
        return _repeating([function(a.low), function(a.high), *peaks], a)

    return rule


sine, cosine = wave(np.sin, np.pi / 2), wave(np.cos, 0.0)


def tangent(a: Enclosure) -> Enclosure:
    return divide(sine(a), cosine(a))


def sinc(a: Enclosure) -> Enclosure:
    """Enclose sin(a) / a. Its slope is below both ½ and 2/|a|, and its value below both 1 and 1/|a|."""
    envelope = 1 / np.maximum(np.abs(a.nearest), 1.0)
    middle, reach = np.sinc((a.low + a.high) / (2 * np.pi)), np.minimum(0.5, 2 * envelope) * a.width / 2
    return _repeating([np.maximum(middle - reach, -envelope), np.minimum(middle + reach, envelope)], a)


def absolute(a: Enclosure) -> Enclosure:
    return _hull([np.abs(a.nearest), a.farthest], [(a, 1.0)], breaks=(a.low < 0) & (a.high > 0))


def maximum(a: Enclosure, b: Enclosure) -> Enclosure:
    a_counts, b_counts = a.high > b.low, b.high > a.low
    values = [np.maximum(a.low, b.low), np.maximum(a.high, b.high)]
    return _hull(values, [(a, a_counts), (b, b_counts)], breaks=a_counts & b_counts)


def minimum(a: Enclosure, b: Enclosure) -> Enclosure:
    return negative(maximum(negative(a), negative(b)))


def hypot(a: Enclosure, b: Enclosure) -> Enclosure:
    values = [np.hypot(a.nearest, b.nearest), np.hypot(a.farthest, b.farthest)]
    return _hull(values, [(a, 1.0), (b, 1.0)], POLYNOMIAL_TURN)


def angle(y: Enclosure, x: Enclosure) -> Enclosure:
    distance, travel = np.hypot(x.nearest, y.nearest), x.width + y.width
    jumps = (travel > 0) & ((distance == 0) | ((x.low < 0) & (y.low < 0) & (y.high >= 0)))
    values = [np.arctan2(up + 0.0, along) for up in (y.low, y.high) for along in (x.low, x.high)]
    values += [np.where(jumps, side * np.pi, np.nan) for side in (-1, 1)]
    return _function(values, [y, x], np.log1p(travel / distance), jumps)


def modulo(a: Enclosure, b: Enclosure) -> Enclosure:
    count = staircase(np.floor)(divide(a, b))
    rest = subtract(a, multiply(count, b))
    limits = np.minimum(b.low, 0.0), np.maximum(b.high, 0.0)
    return Enclosure(np.clip(rest.low, *limits), np.clip(rest.high, *limits), rest.swings, rest.breaks | count.breaks)


def comparison(holds: Callable[[Any, Any], Any]) -> Rule:
    def rule(a: Enclosure, b: Enclosure) -> Enclosure:
        gap = subtract(a, b)
        truths = [1.0 * holds(value, 0.0) for value in (gap.low, gap.high, gap.nearest)]
        low, high = reduce(np.minimum, truths), reduce(np.maximum, truths)
        return Enclosure(low, high, (), high > low)

    return rule


def where(condition: Enclosure, yes: Enclosure, no: Enclosure) -> Enclosure:
    may_hold, may_fail = condition.farthest > 0, condition.nearest == 0
    branches = [(yes, may_hold), (no, may_fail)]
    values = [np.where(taken, end, np.nan) for branch, taken in branches for end in (branch.low, branch.high)]
    return _hull(values, branches, breaks=may_hold & may_fail)
