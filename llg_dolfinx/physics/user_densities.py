"""Call a user's energy density with UFL expressions, and explain what goes wrong if it treats them as numbers."""

import traceback
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import ufl
from ufl.algorithms import extract_coefficients
from ufl.classes import ComplexValue, CompoundDerivative, Condition, Conditional, Zero
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal

from llg_dolfinx.physics.part import Part, everywhere
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.runtime.errors import InputError, warn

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


class _Unknown(AttributeError):
    """The user's function has asked for something that no symbols offer."""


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
    def grad_u(self) -> Expr:
        """3 × 3: ∂u_i/∂x_j. It holds the rotation as well as the strain."""
        return self._offered("grad_u")

    @property
    def strain(self) -> Expr:
        """3 × 3 and symmetric."""
        return self._offered("strain")

    def __getattr__(self, name: str) -> Any:
        raise _Unknown(f"there is no v.{name}. There are v.m, v.grad_m, v.u, v.grad_u, v.strain, v.x, v.t and v.Ms")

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


def state_density(
    owner: str, function: Callable[[Variables], Expr], choices: Sequence[Symbols], over: str = "magnet"
) -> StatedDensity:
    """Write a user's function in the first symbols that offer all it asks for. `owner` starts each error's message.

    The first choice is the magnet's. The density is `over` the "magnet" or the "body". In a case with no magnet,
    one that does not use m is over the body.
    """
    if over not in ("magnet", "body"):
        raise InputError(f'{owner} is given over = {over!r}. Choose "magnet" or "body".')
    magnet, lacking = choices[0].part, 'is over = "body"'
    for symbols in choices:
        try:
            density = _scalar_of(owner, function, symbols)
        except _Lacking as error:
            lacking = f"uses v.{error}"
            continue
        on_magnet = over == "magnet" and (magnet.vertices.count > 0 or symbols.m in extract_coefficients(density))
        if on_magnet or symbols.part is not magnet:
            return StatedDensity(symbols, density, _cells_covered(owner, density, symbols, magnet, on_magnet))
    other_cure = ", or prescribe a strain and no stress" * (lacking == "uses v.strain")
    raise InputError(
        f"{owner} {lacking}, but this case solves no elastic problem. Give a material a stiffness, with "
        f"elasticity = true and nothing prescribed{other_cure}."
    )


def _cells_covered(owner: str, density: Expr, symbols: Symbols, magnet: Part, on_magnet: bool) -> ufl.Measure:
    part, nodes = symbols.part, symbols.nodes
    if not on_magnet:
        if symbols.m in extract_coefficients(density) and not everywhere(nodes.comm, magnet.holds[part.cells]):
            raise InputError(
                f"{owner} covers the body and uses m, but a part of the body is not magnetic. Write what depends on m "
                'apart, with over = "magnet".'
            )
        return nodes.dx
    if not everywhere(nodes.comm, part.holds[magnet.cells]):
        raise InputError(
            f"{owner} uses u or the strain in the magnet, but a part of the magnet has no stiffness, and so has "
            'neither. Give every magnetic material a stiffness, or say over = "body" if it does not use m.'
        )
    return nodes.dx if part is magnet else nodes.over(part.own_cells(magnet.cells))


def _scalar_of(owner: str, function: Callable[[Variables], Expr], symbols: Symbols) -> Expr:
    space = symbols.Ms.ufl_function_space()
    t, Ms = _Constant(space.ufl_domain()), _Coefficient(space)
    try:
        result = function(Variables(symbols, t, Ms))
    except _Unknown as error:
        raise InputError(f"{owner} failed: {error}.") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{owner} failed ({str(error)[:200]}). {_cure(error)}") from error
    if isinstance(result, Real) or (isinstance(result, Zero) and not result.ufl_shape):
        return symbols.nodes.constant(float(result))
    if not isinstance(result, Expr) or isinstance(result, Condition) or result.ufl_shape or result.ufl_free_indices:
        shape = getattr(result, "ufl_shape", ())
        raise InputError(
            f"{owner} must return a scalar UFL expression, and returned "
            f"{f'one of shape {shape}' if shape else f'a {type(result).__name__}'}. Build it with UFL's functions, "
            "such as ufl.dot, ufl.exp and ufl.conditional, and not with NumPy's. Leave out the measure dx."
        )
    _check_derivatives(owner, result, symbols)
    for node in unique_pre_traversal(result):
        if isinstance(node, ComplexValue):
            raise InputError(f"{owner} holds the complex number {node}. It must be real.")
        values = node.ufl_operands[isinstance(node, Conditional) :]
        if not isinstance(node, Condition) and any(isinstance(value, Condition) for value in values):
            raise InputError(f"{owner} uses a comparison as a number. Write ufl.conditional(a < b, 1, 0) for it.")
    return ufl.replace(result, {t: symbols.t, Ms: symbols.Ms})


def _derivatives_in(expressions: Iterable[Expr]) -> dict[int, Expr]:
    """Those in space, by the objects' identity, since one that a user takes equals the one that was offered."""
    seen: dict[int, Expr] = {}
    waiting = list(expressions)
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen[id(node)] = node
            waiting += node.ufl_operands
    return {key: node for key, node in seen.items() if isinstance(node, CompoundDerivative)}


def _check_derivatives(owner: str, density: Expr, symbols: Symbols) -> None:
    """UFL's own derivatives are per unit of the mesh, and all else in a density is in SI."""
    offered = _derivatives_in([symbols.grad_m, *symbols.more.values()])
    own = [node for key, node in _derivatives_in([density]).items() if key not in offered]
    if own and symbols.nodes.metres != 1:
        message = (
            f"{owner} takes a derivative with UFL, which is per {symbols.nodes.metres:g} m, the unit of the mesh. "
            "Use v.grad_m or v.grad_u, which are per metre."
        )
        others = {stand_in.function for name, stand_in in symbols.stand_ins.items() if name != "m"}
        if any(others & set(extract_coefficients(node)) for node in own):
            raise InputError(message)
        warn(message)  # programs for release 0.1 may take those of m, and divide by the unit themselves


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
