"""What an expression does between two times, found from the expression itself and not from samples."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from llg_dolfinx.case import intervals as rules
from llg_dolfinx.case import polynomials
from llg_dolfinx.case.formula import Formula, Place, erf
from llg_dolfinx.case.intervals import Enclosure, Rule, exactly


def _chained(rule: Rule) -> Rule:
    return lambda *arguments: reduce(rule, arguments)


_INVERSES: dict[str, Rule] = {
    "sin": rules.restricted(np.arcsin, -1, 1),
    "cos": rules.restricted(np.arccos, -1, 1),
    "tan": rules.flattening(np.arctan),
    "sinh": rules.flattening(np.arcsinh),
    "cosh": rules.restricted(np.arccosh, 1, np.inf),
    "tanh": rules.restricted(np.arctanh, -1, 1),
    "tan2": rules.angle,
}
RULES: dict[str, Rule] = {
    "add": rules.add,
    "sub": rules.subtract,
    "mult": rules.multiply,
    "div": rules.divide,
    "pow": rules.power,
    "mod": rules.modulo,
    "negative": rules.negative,
    "lt": rules.comparison(np.less),
    "lte": rules.comparison(np.less_equal),
    "gt": rules.comparison(np.greater),
    "gte": rules.comparison(np.greater_equal),
    "eq": rules.comparison(np.equal),
    "noteq": rules.comparison(np.not_equal),
    "and": _chained(rules.minimum),
    "or": _chained(rules.maximum),
    "not": lambda condition: rules.subtract(exactly(1.0), condition),
    "where": rules.where,
    "sin": rules.sine,
    "cos": rules.cosine,
    "tan": rules.tangent,
    "sinc": rules.sinc,
    "abs": rules.absolute,
    "hypot": _chained(rules.hypot),
    "clip": lambda value, lowest, highest: rules.minimum(rules.maximum(value, lowest), highest),
    "sech": rules.smooth(lambda value: 1 / np.cosh(value)),
    "erf": rules.smooth(erf),
    "ln": rules.logarithm(np.log),
    "heaviside": rules.staircase(lambda value: np.heaviside(value, 0.5)),
    **{name: rules.smooth(getattr(np, name)) for name in ("exp", "sinh", "cosh", "tanh")},
    **{name: rules.logarithm(getattr(np, name)) for name in ("log", "log2", "log10")},
    **{name: rules.staircase(getattr(np, name)) for name in ("floor", "ceil", "round", "sign")},
    **dict.fromkeys(["min", "minimum"], _chained(rules.minimum)),
    **dict.fromkeys(["max", "maximum"], _chained(rules.maximum)),
    **{prefix + name: rule for name, rule in _INVERSES.items() for prefix in ("a", "arc")},
}


def bounds_in_time(formula: Formula, x: np.ndarray) -> Callable[[float, float], Enclosure]:
    """A function that encloses the formula between two times, at the points x of shape (3, n)."""
    with np.errstate(all="ignore"):
        enclose = _prepared(formula, x)

    def quietly(start: float, end: float) -> Enclosure:
        with np.errstate(all="ignore"):
            return enclose(Enclosure(np.float64(start), np.float64(end)))

    return quietly


def _prepared(formula: Formula, x: np.ndarray) -> Callable[[Enclosure], Enclosure]:
    """Return a function that encloses the formula for a span of time.

    The parts that do not depend on the time are evaluated here, once.
    """
    if "t" not in formula.variables:
        steady = exactly(formula.evaluate(Place(x, 0.0)))
        return lambda time: steady
    if not formula.arguments:
        return lambda time: time
    rule, parts = RULES[formula.operation], [_prepared(argument, x) for argument in formula.arguments]
    if polynomials.may_cancel(formula):
        expand = polynomials.expansion(formula, x)
        return lambda time: polynomials.tightened(rule(*[part(time) for part in parts]), expand, time)
    return lambda time: rule(*[part(time) for part in parts])
