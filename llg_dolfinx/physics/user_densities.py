"""Call a user's energy density with UFL expressions, and explain what goes wrong if it treats them as numbers."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import ufl
from ufl.classes import ComplexValue, Condition, Conditional
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from llg_dolfinx.runtime.errors import InputError

_IN_UFL = {
    **{name: f"ufl.{name}" for name in ("exp", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "erf", "sign")},
    **{name: f"ufl.{name}" for name in ("dot", "inner", "outer", "cross")},
    **{start + name: f"ufl.a{name}" for start in ("a", "arc") for name in ("sin", "cos", "tan", "tan2")},
    **dict.fromkeys(["log", "log2", "log10", "log1p"], "ufl.ln"),
    **dict.fromkeys(["max", "maximum", "fmax"], "ufl.max_value"),
    **dict.fromkeys(["min", "minimum", "fmin"], "ufl.min_value"),
    **dict.fromkeys(["where", "heaviside", "select", "piecewise"], "ufl.conditional"),
    **dict.fromkeys(["array", "asarray"], "ufl.as_vector"),
    "clip": "ufl.min_value and ufl.max_value",
    "norm": "ufl.sqrt(ufl.inner(a, a))",
    "trace": "ufl.tr",
    "fabs": "abs",
    "pow": "**",
}


@dataclass(frozen=True)
class Variables:
    """What an energy density may depend on, as UFL expressions on the magnet's mesh."""

    m: Expr
    grad_m: Expr
    """3 × 3: ∂m_i/∂x_j, per metre."""
    x: Expr
    """Three coordinates, in metres."""
    t: Expr
    """In seconds."""
    Ms: Expr
    """In A/m; 1 in a dimensionless case."""


class _NoNumber:
    """A stand-in that float() refuses. math.cos(v.t) would otherwise be 1 for ever, and math.sqrt(v.Ms) never end."""

    def evaluate(self, *_: Any, **__: Any) -> float:
        raise TypeError("it has no single value")


class _Constant(_NoNumber, ufl.Constant):
    pass


class _Coefficient(_NoNumber, ufl.Coefficient):
    pass


def density_of(name: str, density: Callable[[Variables], Expr], variables: Variables) -> Expr:
    """The density as a scalar expression of the variables."""
    space = variables.Ms.ufl_function_space()
    t, Ms = _Constant(space.ufl_domain()), _Coefficient(space)
    try:
        result = density(replace(variables, t=t, Ms=Ms))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"term {name!r}: `density` failed ({str(error)[:200]}). {_cure(error)}") from error
    if not isinstance(result, Expr) or isinstance(result, Condition) or result.ufl_shape or result.ufl_free_indices:
        raise not_a_density(name)
    for node in unique_pre_traversal(result):
        if isinstance(node, ComplexValue):
            raise InputError(f"term {name!r}: `density` holds the complex number {node}. An energy must be real.")
        values = node.ufl_operands[isinstance(node, Conditional) :]
        if not isinstance(node, Condition) and any(isinstance(value, Condition) for value in values):
            raise InputError(
                f"term {name!r}: `density` uses a comparison as a number. Write ufl.conditional(a < b, 1, 0) for it."
            )
    return ufl.replace(result, {t: variables.t, Ms: variables.Ms})


def not_a_density(name: str) -> InputError:
    return InputError(
        f"term {name!r}: `density` must return a scalar UFL expression that depends on m. Build it with UFL's "
        "functions, such as ufl.dot, ufl.exp and ufl.conditional, and not with NumPy's."
    )


def _cure(error: Exception) -> str:
    """Name the counterparts of the functions that the user's own code mentions."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)][1:]
    own = [frame for frame in frames if frame.f_globals is frames[0].f_globals]
    names = dict.fromkeys(name for frame in own for name in frame.f_code.co_names if name in _IN_UFL)
    swaps = ", ".join(f"{_IN_UFL[name]} for {name}" for name in names) or "such as ufl.exp and ufl.dot"
    return (
        "v.m, v.grad_m, v.x, v.t and v.Ms are symbolic, so NumPy, math and `if` cannot work on them. Use UFL's "
        f"functions: {swaps}. Write a choice as ufl.conditional(a < b, yes, no), joining conditions with ufl.And or "
        "ufl.Or, and a vector as ufl.as_vector([0, 0, 1])."
    )
