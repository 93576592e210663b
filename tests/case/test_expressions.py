import contextlib
import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llg_dolfinx.case import Expression, VectorExpression
from llg_dolfinx.case.expressions import POSITIVE
from llg_dolfinx.runtime.errors import InputError

X = np.array([[-2, 0, 3, 7], [1, 2, 3, 4], [0, 5, 1, 2]]) * 1e-9
x, y, z = X
T = 3e-11
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("1 + 0.1*z/nm", "", 1 + 1e8 * z),
        ("10*mT*sin(2*pi*5*GHz*t)", "T", 0.01 * math.sin(math.pi * 1e10 * T)),
        ("10 mT * exp(-t / 10 ps)", "T", 0.01 * math.exp(-3)),
        ("1e-3*sin(1e9*t)*cos(60 deg)", "T", 5e-4 * math.sin(0.03)),
        ("where(x > 0, 10*mT, 0)", "T", [0, 0, 0.01, 0.01]),
        ("sqrt(x^2 + y²)", "m", np.hypot(x, y)),
        ("sqrt(x^2 + nm^2)", "m", np.hypot(x, 1e-9)),
        ("atan2(y, x) + max(x, y, z)/nm", "", np.arctan2(y, x) + X.max(axis=0) * 1e9),
        ("-2^2 + 2^3^2", "", 508),
        ("x < 5*nm", "", [1, 1, 1, 0]),
        ("x < 5e-9", "", [1, 1, 1, 0]),
        ("0 < x < 5 nm", "", [0, 0, 1, 0]),
        ("x > 0 & y < 4e-9 | x < -1e-9", "", [1, 0, 1, 0]),
        ("not x ≥ 0", "", [1, 0, 0, 0]),
        ("(x > 0) - (x < 0)", "", [-1, 0, 1, 1]),
        ("where(x > 0, log(x), 0)", "", [0, 0, math.log(3e-9), math.log(7e-9)]),
        ("where(x == 0, 1, 1e-9/x)", "", [-0.5, 1, 1 / 3, 1 / 7]),
        ("x > 0 and sqrt(x/nm) < 2", "", [0, 0, 1, 0]),
        ("sinc(x/nm) * erf(9)", "", [math.sin(2) / 2, 1, math.sin(3) / 3, math.sin(7) / 7]),
    ],
)
def test_value(text, unit, expected):
    values = Expression(text, unit)(X, T)
    assert values.shape == (4,)
    np.testing.assert_allclose(values, expected, rtol=1e-13)


def test_what_it_depends_on():
    facts = [(e.constant, e.varies_in_space, e.varies_in_time) for e in map(Expression, [2, "2*3", "z", "t", "x*t"])]
    assert facts == [(2, False, False), (6, False, False), (None, True, False), (None, False, True), (None, True, True)]


def test_one_time_a_point_and_no_points():
    np.testing.assert_array_equal(Expression("x*t")(X, np.arange(4.0)), x * np.arange(4))
    assert Expression("x <= 1")(np.empty((3, 0))).shape == (0,)


def test_the_result_is_never_the_argument():
    assert not np.shares_memory(Expression("x")(X), X)


@pytest.mark.parametrize("text", ["x == 0", "x/nm <= 0", "-x*1e30 >= 0", "x^2 + (y - 7 nm)^2 <= 4*nm^2"])
def test_conditions_forgive_round_off_and_no_more(text):
    points = np.array([[1e-20, 1e-12], [5e-9 - 1e-20, 5e-9 - 1e-12], [0, 0]])
    assert Expression(text)(points).tolist() == [1, 0]
    assert Expression(text)(points, extent=1e-18).tolist() == [0, 0]


def test_a_strict_comparison_keeps_its_own_tolerance():
    assert Expression("x < 1e-14")(np.array([[0, 1e-13, 1]] * 3)).tolist() == [1, 0, 0]


@pytest.mark.parametrize("text", ["sqrt(x)", "where(sqrt(x) > 0, 1, 2)", "x"])
def test_a_bad_value_names_the_key_and_the_place(text):
    with pytest.raises(InputError, match=r"materials.0.A: .* at \(x, y, z\) = \(-2e-09, 1e-09, 0\)"):
        Expression(text, allowed=POSITIVE, key="materials.0.A")(X)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + 1 < 5*nm", "adds or compares"),
        ("sin(x) * nm/nm", "argument of sin is in m"),
        ("nm^x", "exponent"),
        ("1/2 x", "operator is missing"),
        ("2(x + 1)", "operator is missing"),
        ("sine(x)", "Did you mean sin"),
        ("sin(0,5)", "takes 1 argument,"),
        ("x and y", "join comparisons"),
        ("(x", "brackets"),
        ("x +", "not a complete"),
        (" ", "empty"),
        ("1/0", "finite"),
        ("nan", "finite"),
        ("9**9**9**9", "finite"),
        ("9" * 5000, "too large"),
        ("1+" * 6000 + "1", "limit is 10000"),
        ("x+" * 4000 + "1", "deep"),
        ("-" * 9000 + "1", "deep"),
        ("(" * 4000 + "1" + ")" * 4000, "deep"),
        ("x.real", "not allowed"),
        ("open('file')", "not allowed"),
        ("x[0]", "not allowed"),
        ("print(1)", "no known function"),
        ("True", "only numbers"),
        ("(yield)", "only numbers"),
    ],
    ids=lambda value: value[:20],
)
def test_refused(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text)


def test_the_deepest_expressions_allowed_evaluate():
    np.testing.assert_allclose(Expression("x+" * 190 + "x")(X), 191 * x)
    assert Expression("(" * 20 + "x" + " >= 1e-9)" * 20)(X).tolist() == [0, 0, 1, 1]


def test_callables():
    assert Expression(lambda x, k=2: k * x[0])(X, T).tolist() == (2 * x).tolist()
    assert Expression(lambda x, t: t)(X, T).tolist() == [T] * 4
    vector = VectorExpression(lambda x, t: (x[1], 0, t))
    np.testing.assert_array_equal(vector(X, T), np.column_stack([y, [0] * 4, [T] * 4]))
    np.testing.assert_array_equal(vector.components[2](X, T), [T] * 4)
    with pytest.raises(InputError, match=r"shape \(3, n\)"):
        VectorExpression(lambda x: x.T)(X)
    with pytest.raises(InputError, match=r"f\(x\) or f\(x, t\)"):
        Expression(lambda x, y, z: x)


def test_pickling_keeps_the_key():
    copy = pickle.loads(pickle.dumps(Expression("x/nm", key="a.b")))
    assert (copy.key, copy(X)[3]) == ("a.b", pytest.approx(7))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(VectorExpression(np.negative)))(X), -X.T)


# Pairs of a text and its value at one point, built side by side.
POINT = {"x": 0.3, "y": -1.7, "z": 2.9, "t": 0.6}
BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "−": operator.sub, "·": operator.mul}
UNARY = {"sin": math.sin, "tanh": math.tanh, "abs": abs, "atan": math.atan, "-": operator.neg}
trees = st.recursive(
    st.sampled_from(list(POINT.items())) | st.floats(0, 3).map(lambda value: (repr(value), value)),
    lambda inner: (
        st.builds(
            lambda a, s, b: (f"({a[0]}{s}{b[0]})", BINARY[s](a[1], b[1])), inner, st.sampled_from([*BINARY]), inner
        )
        | st.builds(lambda name, a: (f"{name}({a[0]})", UNARY[name](a[1])), st.sampled_from([*UNARY]), inner)
    ),
    max_leaves=8,
)


@seeded
@given(trees)
def test_random_expressions_agree_with_math(tree):
    text, value = tree
    assert Expression(text)(np.array([[0.3], [-1.7], [2.9]]), 0.6)[0] == pytest.approx(value, rel=1e-9, abs=1e-11)


WORDS = "x t 0 2 1e308 .5 nm mT pi sin where max sqrt ( ) , + - * / ^ % < == and not if else lambda None ° ² µ"


@seeded
@given(st.lists(st.sampled_from(WORDS.split()), max_size=8).map(" ".join) | st.text(WORDS + "[]'=.e_\0\n١", max_size=8))
def test_any_text_gives_finite_values_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(Expression(text)(X, T)).all()
