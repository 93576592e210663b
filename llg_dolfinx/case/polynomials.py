"""Tight bounds for a polynomial in t. Term by term, t² − 2t + 1 would look far wider than (t − 1)²."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np

from llg_dolfinx.case.formula import Formula, Place
from llg_dolfinx.case.intervals import Enclosure

HIGHEST_DEGREE = 8

type Series = list[Any]
"""The coefficients of the powers of the distance from some time, lowest first."""


def degree(formula: Formula) -> float:
    """The formula's degree as a polynomial in t, or infinity if it is no such polynomial."""
    if "t" not in formula.variables or not formula.arguments:
        return int("t" in formula.variables)
    degrees, exponent = [degree(argument) for argument in formula.arguments], formula.arguments[-1].constant
    match formula.operation:
        case "add" | "sub" | "negative":
            return max(degrees)
        case "mult":
            return sum(degrees)
        case "div" if degrees[1] == 0:
            return degrees[0]
        case "pow" if exponent is not None and exponent in range(1, HIGHEST_DEGREE + 1):
            return degrees[0] * exponent
    return np.inf


def may_cancel(formula: Formula) -> bool:
    """Whether it is a polynomial that adds two parts which both vary."""
    sums = formula.operation in ("add", "sub") and all("t" in part.variables for part in formula.arguments)
    return sums and degree(formula) <= HIGHEST_DEGREE


def _product(a: Series, b: Series) -> Series:
    return [sum(a[i] * b[n - i] for i in range(len(a)) if 0 <= n - i < len(b)) for n in range(len(a) + len(b) - 1)]


def expansion(formula: Formula, x: np.ndarray) -> Callable[[float], Series]:
    """A function that expands the polynomial about any time, at the points x."""
    if "t" not in formula.variables:
        steady = [formula.evaluate(Place(x, 0.0))]
        return lambda t: steady
    if not formula.arguments:
        return lambda t: [t, 1.0]
    first, last = expansion(formula.arguments[0], x), expansion(formula.arguments[-1], x)
    operations: dict[str, Callable[[float], Series]] = {
        "add": lambda t: [a + b for a, b in zip_longest(first(t), last(t), fillvalue=0.0)],
        "sub": lambda t: [a - b for a, b in zip_longest(first(t), last(t), fillvalue=0.0)],
        "negative": lambda t: [-a for a in first(t)],
        "mult": lambda t: _product(first(t), last(t)),
        "div": lambda t: _product(first(t), [1 / last(t)[0]]),
        "pow": lambda t: reduce(_product, [first(t)] * int(last(t)[0])),
    }
    return operations[formula.operation]


def tightened(rough: Enclosure, expand: Callable[[float], Series], time: Enclosure) -> Enclosure:
    middle, *higher = expand((time.low + time.high) / 2)
    reach = sum(np.abs(factor) * (time.width / 2) ** power for power, factor in enumerate(higher, 1))
    low, high = (np.clip(middle + side * reach, rough.low, rough.high) for side in (-1, 1))
    return replace(rough, low=low, high=high)
