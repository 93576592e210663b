"""The bounds of an expression between two times hold every value that it takes, and tighten as the span shrinks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llg_dolfinx.case import Expression
from llg_dolfinx.case.bounds import bounds_in_time
from llg_dolfinx.case.formula import FUNCTIONS, Place

X = np.array([[-1.3, 0.0, 0.7], [0.2, 0.0, 2.0], [0, 0, 0]])
ARGUMENTS = {"clip": 3, "where": 3} | dict.fromkeys(
    ["atan2", "arctan2", "min", "minimum", "max", "maximum", "hypot", "mod", "pow"], 2
)
TEMPLATES = [f"{name}({', '.join(['{}'] * ARGUMENTS.get(name, 1))})" for name in FUNCTIONS]
TEMPLATES += [f"({{}} {operator} {{}})" for operator in ("+", "-", "*", "/", "%", "<", "<=", ">", ">=", "==", "!=")]
TEMPLATES += ["(-{})", "({})^2", "({})^3", "({})^-2", "({})^8", "({} < 1 and {} > 0)", "({} < 0 or not {} < 1)"]


def sampled(formula, start, end):
    """(times, points)."""
    with np.errstate(all="ignore"):
        return np.array([np.broadcast_to(formula.evaluate(Place(X, t)), 3) for t in np.linspace(start, end, 41)])


def assert_enclosed(text, start, end):
    formula = Expression(text).formula
    bounds, values = bounds_in_time(formula, X)(start, end), sampled(formula, start, end)
    slack = 1e-9 * (1 + np.abs(values))
    with np.errstate(invalid="ignore"):
        outside = np.isfinite(values) & ((values < bounds.low - slack) | (values > bounds.high + slack))
    assert not outside.any(), text
    return bounds, values


@pytest.mark.parametrize("template", TEMPLATES)
def test_each_operation_is_enclosed_and_tightly(template):
    text = template.format("(1.1 * t + x)", "(0.8 - 0.3 * t + y)", "(1.5 + t)")
    for start in np.random.default_rng(0).uniform(-3, 3, 6):
        assert_enclosed(text, start, start + 2.5)
        bounds, values = assert_enclosed(text, start, start + 1e-7)
        defined = np.isfinite(values).all(axis=0)
        assert np.all((bounds.width <= 1e-4 * (1 + np.abs(values[0]))) | ~defined)
        assert not np.any(bounds.breaks & defined)


def combined(parts):
    fixed = [template for template in TEMPLATES if not template.startswith("pow")]
    return st.builds(str.format, st.sampled_from(fixed), parts, parts, parts)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.recursive(st.sampled_from(["t", "(2.3 * t - x)", "(t * y - 0.4)", "(x + 0.1)"]), combined, max_leaves=9),
    st.integers(-300, 300),
    st.sampled_from([0.01, 0.37, 4.1]),
)
def test_any_expression_is_enclosed(text, start, length):
    assert_enclosed(text, start / 101 + 1e-3, start / 101 + 1e-3 + length)


@pytest.mark.parametrize(
    "text",
    ["where(t < 1, 0, 2)", "floor(t)", "abs(t - 1)", "max(t, 1)", "mod(t, 1)", "1 / (t - 1)", "atan2(t - 1, -2)"],
)
def test_a_break_is_found_where_it_is_and_nowhere_else(text):
    bounds = bounds_in_time(Expression(text).formula, X)
    assert np.all(bounds(0.999, 1.001).breaks)
    assert not np.any(bounds(0.1, 0.999).breaks | bounds(1.001, 1.9).breaks)


def test_a_part_that_is_switched_off_neither_breaks_nor_swings():
    bounds = bounds_in_time(Expression("where(x > 0.5 and t > 2, abs(sin(100 * t)), 0)").formula, X)
    assert not np.any(bounds(0, 1.9).breaks)
    assert max(np.max(swing.size) for swing in bounds(0, 1.9).swings) == 0
    assert list(bounds(2.1, 3).breaks) == [False, False, True]


def test_a_polynomial_is_bounded_as_tightly_when_it_is_multiplied_out():
    bounds, _ = assert_enclosed("(t * t - 2 * t * (1000 + x) + (1000 + x)^2) / 4 - (-t)^3 * 0", 999, 1001)
    assert bounds.width[1] < 1
