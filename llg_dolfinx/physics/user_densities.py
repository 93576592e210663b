"""Call a user's energy density with UFL expressions, and explain what goes wrong if it treats them as numbers."""

import traceback
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import ufl
from ufl.algorithms import extract_coefficients
from ufl.classes import ComplexValue, Condition, Conditional
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from llg_dolfinx.physics.part import everywhere
from llg_dolfinx.physics.symbols import Symbols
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


class _Lacking(Exception):
    """The user's function has asked for something that these symbols do not offer."""


class Variables:
    """What a user's density may depend on, as UFL expressions."""

    def __init__(self, symbols: Symbols, t: Expr, Ms: Expr) -> None:
        self._more = symbols.more
        self.m: Expr = symbols.m
        self.grad_m = symbols.grad_m
        """3 × 3: ∂m_i/∂x_j, per metre."""
        self.x = symbols.x
        """Three coordinates, in metres."""
        self.t = t
        """In seconds."""
        self.Ms = Ms
        """In A/m; 1 in a dimensionless case."""

    @property
    def u(self) -> Expr:
        """The displacement, in metres."""
        return self._offered("u")

    @property
    def strain(self) -> Expr:
        """3 × 3 and symmetric."""
        return self._offered("strain")

    def _offered(self, name: str) -> Expr:
        if name not in self._more:
            raise _Lacking(name)
        return self._more[name]


class StatedDensity(NamedTuple):
    """A user's density in the `symbols` that it needs, with the cells that it covers."""

    symbols: Symbols
    density: Expr
    dx: ufl.Measure


class _NoNumber:
    """A symbol that refuses to act as a number.

    Otherwise math.cos(v.t) would be 1 for ever, math.sqrt(v.Ms) would never end, and v.t != 0 would always be true.
    """

    def evaluate(self, *_: Any, **__: Any) -> float:
        raise TypeError("it has no single value")

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Real):
            raise TypeError("== and != cannot compare it with a number: write ufl.eq or ufl.ne")
        return super().__eq__(other)

    def __ne__(self, other: object) -> Any:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()


class _Constant(_NoNumber, ufl.Constant):
    """The time, while a user's function is called."""


class _Coefficient(_NoNumber, ufl.Coefficient):
    """Ms, while a user's function is called."""


def state_density(owner: str, function: Callable[[Variables], Expr], choices: Sequence[Symbols]) -> StatedDensity:
    """Write a user's function in the first symbols that offer all it asks for. `owner` starts each error's message.

    The first choice is the magnet's. A density that depends on m covers the magnet, and any other its whole mesh.
    """
    for symbols in choices:
        try:
            density = _scalar_of(owner, function, symbols)
        except _Lacking as error:
            lacking = str(error)
            continue
        magnet, nodes = choices[0].part, symbols.nodes
        if symbols.part is magnet or symbols.m not in extract_coefficients(density):
            return StatedDensity(symbols, density, nodes.dx)
        if not everywhere(nodes.comm, symbols.part.holds[magnet.cells]):
            raise InputError(
                f"{owner} joins m with u or the strain, but a part of the magnet has no stiffness, and so has neither. "
                "Give every magnetic material a stiffness."
            )
        return StatedDensity(symbols, density, nodes.over(symbols.part.own_cells(magnet.cells)))
    other_cure = ", or prescribe a strain and no stress" * (lacking == "strain")
    raise InputError(
        f"{owner} uses v.{lacking}, but this case solves no elastic problem. Give a material a stiffness, with "
        f"elasticity = true and nothing prescribed{other_cure}."
    )


def _scalar_of(owner: str, function: Callable[[Variables], Expr], symbols: Symbols) -> Expr:
    space = symbols.Ms.ufl_function_space()
    t, Ms = _Constant(space.ufl_domain()), _Coefficient(space)
    try:
        result = function(Variables(symbols, t, Ms))
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{owner} failed ({str(error)[:200]}). {_cure(error)}") from error
    if not isinstance(result, Expr) or isinstance(result, Condition) or result.ufl_shape or result.ufl_free_indices:
        raise not_a_density(owner)
    for node in unique_pre_traversal(result):
        if isinstance(node, ComplexValue):
            raise InputError(f"{owner} holds the complex number {node}. It must be real.")
        values = node.ufl_operands[isinstance(node, Conditional) :]
        if not isinstance(node, Condition) and any(isinstance(value, Condition) for value in values):
            raise InputError(f"{owner} uses a comparison as a number. Write ufl.conditional(a < b, 1, 0) for it.")
    return ufl.replace(result, {t: symbols.t, Ms: symbols.Ms})


def not_a_density(owner: str) -> InputError:
    return InputError(
        f"{owner} must return a scalar UFL expression that depends on m, u or the strain. Build it with UFL's "
        "functions, such as ufl.dot, ufl.exp and ufl.conditional, and not with NumPy's."
    )


def _cure(error: Exception) -> str:
    """Name the counterparts of the functions that the user's own code mentions."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)][1:]
    own = [frame for frame in frames if frame.f_globals is frames[0].f_globals]
    names = dict.fromkeys(name for frame in own for name in frame.f_code.co_names if name in _IN_UFL)
    swaps = ", ".join(f"{_IN_UFL[name]} for {name}" for name in names) or "such as ufl.exp and ufl.dot"
    return (
        "v.m, v.x, v.t and the like are symbolic, so NumPy, math and `if` cannot work on them. Use UFL's "
        f"functions: {swaps}. Write a choice as ufl.conditional(a < b, yes, no), joining conditions with ufl.And or "
        "ufl.Or, and a vector as ufl.as_vector([0, 0, 1])."
    )
