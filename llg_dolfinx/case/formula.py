"""Compile a syntax tree to numpy closures, allowing only the listed nodes and checking dimensions."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from llg_dolfinx.case.mistakes import suggestion
from llg_dolfinx.case.syntax import DECIMAL_COMMA, VARIABLES, parse
from llg_dolfinx.case.units import describe
from llg_dolfinx.formats.unit_names import LENGTH, PURE, TIME, Dimension, Unit, find_unit, in_other_case


class Place(NamedTuple):
    """Where and when a formula is evaluated: the points x, of shape (3, n), and the time t."""

    x: np.ndarray
    t: Any
    slack: float = 0.0  # how far a point may move to satisfy ==, <= or >=


@dataclass(frozen=True)
class Formula:
    """A compiled expression, or a part of one: the function that evaluates it, and what is known without doing so."""

    evaluate: Callable[[Place], Any]
    dimension: Dimension | None = PURE  # None for a plain 0, which suits any dimension
    variables: frozenset[str] = frozenset()
    constant: float | None = None
    is_condition: bool = False
    operation: str = ""  # with `arguments`, the tree that `bounds` walks
    arguments: tuple["Formula", ...] = ()


def erf(value: Any) -> Any:
    from scipy.special import erf

    return erf(value)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


# A condition on an undefined value is undefined, unless the other operand settles the matter.
def _both(*conditions: Any) -> Any:
    return reduce(lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b), conditions)


def _either(*conditions: Any) -> Any:
    return 1 - _both(*(1 - condition for condition in conditions))


def _opposite(condition: Any) -> Any:
    return 1 - condition


_LOGIC: dict[str, Callable[..., Any]] = {"and": _both, "or": _either, "not": _opposite}
_OF_PURE_NUMBER: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10")},
    **{name: getattr(np, name) for name in ("log2", "floor", "ceil", "round")},
    **{
        prefix + name: getattr(np, "arc" + name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("a", "arc")
    },
    "sinc": lambda value: np.sinc(value / np.pi),  # sin(a) / a
    "sech": lambda value: 1 / np.cosh(value),
    "ln": np.log,
    "erf": erf,
}
# Arguments of one dimension: the function, their number (None: two or more), and whether the result keeps it.
_OF_LIKE_VALUES: dict[str, tuple[Callable[..., Any], int | None, bool]] = {
    "abs": (np.abs, 1, True),
    "sign": (np.sign, 1, False),
    "heaviside": (lambda value: np.heaviside(value, 0.5), 1, False),
    **dict.fromkeys(["atan2", "arctan2"], (np.arctan2, 2, False)),
    **dict.fromkeys(["min", "minimum"], (lambda *values: reduce(np.minimum, values), None, True)),
    **dict.fromkeys(["max", "maximum"], (lambda *values: reduce(np.maximum, values), None, True)),
    "hypot": (lambda *values: reduce(np.hypot, values), None, True),
    "mod": (np.mod, 2, True),
    "clip": (np.clip, 3, True),
}
FUNCTIONS = (*_OF_PURE_NUMBER, *_OF_LIKE_VALUES, "sqrt", "pow", "where")
_SUMS: dict[type, Callable[..., Any]] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mod: np.mod}
_PRODUCTS: dict[type, tuple[Callable[..., Any], int]] = {ast.Mult: (np.multiply, 1), ast.Div: (np.divide, -1)}
# In terms of left - right, and of the least and the most that round-off could make of it.
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: lambda gap, least, most: gap < 0,
    ast.Gt: lambda gap, least, most: gap > 0,
    ast.LtE: lambda gap, least, most: least <= 0,
    ast.GtE: lambda gap, least, most: most >= 0,
    ast.Eq: lambda gap, least, most: (least <= 0) & (most >= 0),
    ast.NotEq: lambda gap, least, most: (least > 0) | (most < 0),
}
_UNKNOWN_NAMES = {
    "e": "e could be Euler's number or a charge. Write exp(1), or the number",
    "r": "r is not defined. Write hypot(x, y) or hypot(x, y, z)",
    **{name.upper(): f"{name.upper()} is not defined. The coordinates are x, y and z" for name in "xyz"},
    **dict.fromkeys(["nan", "NaN", "inf"], "it is not a finite number"),
}


class FormulaCompiler:
    """Compiles the text of an expression into `formula`.

    `names` holds the variables, constants and units in the text, and `units` those that are units with a dimension.
    """

    def __init__(self, text: str) -> None:
        tree = parse(text)
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        self.names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in called}
        others = sorted(self.names - {*VARIABLES, "pi"})
        self.units: dict[str, Unit] = {
            name: unit for name in others if (unit := find_unit(name)) and unit.dimension != PURE
        }
        with np.errstate(all="ignore"):
            self.formula = self._compile(tree)

    def _compile(self, node: ast.expr) -> Formula:
        match node:
            case ast.Constant(value=float(value)):
                return _number(value, PURE if value else None)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.UAdd()):
                return self._compile(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                operand = self._compile(node.operand)
                return _apply("negative", np.negative, [operand], operand.dimension)
            case ast.UnaryOp(op=ast.Not()):
                return _logic("not", [self._compile(node.operand)])
            case ast.BoolOp():
                return _logic("and" if isinstance(node.op, ast.And) else "or", [*map(self._compile, node.values)])
            case ast.BinOp() if type(node.op) in (*_SUMS, *_PRODUCTS, ast.Pow):
                return _arithmetic(type(node.op), self._compile(node.left), self._compile(node.right))
            case ast.Compare() if all(type(operator) in _COMPARISONS for operator in node.ops):
                sides = [*map(self._compile, [node.left, *node.comparators])]
                return _logic("and", [*map(_compare, map(type, node.ops), sides, sides[1:])])
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return _call(name, [*map(self._compile, node.args)])
            case ast.Call(keywords=[]):
                raise ValueError("an operator is missing before a bracket. Write products with *")
            case ast.Tuple(elts=[_, _, *_]):
                raise ValueError(DECIMAL_COMMA)
        raise ValueError("only numbers, units, x, y, z, t, pi, operators and the usual functions are allowed")

    def _name(self, name: str) -> Formula:
        if name == "t":
            return Formula(lambda place: place.t, TIME if self.units else PURE, frozenset(name))
        if name in VARIABLES:
            axis = VARIABLES.index(name)
            return Formula(lambda place: place.x[axis], LENGTH if self.units else PURE, frozenset(name))
        if name == "pi":
            return _number(np.pi, PURE)
        if unit := find_unit(name):
            return _number(unit.size, unit.dimension)
        if name in FUNCTIONS:
            raise ValueError(f"{name} is a function. Write {name}(...)")
        # Not the nearest of all symbols: a guess between mT and MT would be worse than none.
        alike = "pi" if name.lower() == "pi" else " or ".join(in_other_case(name[:40]))
        cure = f"Did you mean {alike}?" if alike else "The names are x, y, z, t, pi and units, such as nm, ps, mT or kA"
        raise ValueError(_UNKNOWN_NAMES.get(name, f"{name[:40]} is no known name or unit. {cure}"))


def _number(value: float, dimension: Dimension | None) -> Formula:
    number = np.float64(value)
    return Formula(lambda place: number, dimension, constant=float(value))


def _apply(name: str, function: Callable[..., Any], arguments: list[Formula], dimension: Dimension | None) -> Formula:
    if all(argument.constant is not None for argument in arguments):
        return _number(function(*(np.float64(argument.constant) for argument in arguments)), dimension)
    parts = [argument.evaluate for argument in arguments]
    variables = frozenset[str]().union(*(argument.variables for argument in arguments))
    formula = Formula(lambda place: function(*[part(place) for part in parts]), dimension, variables)
    return replace(formula, operation=name, arguments=tuple(arguments))


def _mismatch(cause: str) -> ValueError:
    return ValueError(
        f"{cause}. Where an expression names a unit, x, y and z are in m and t is in s, so give every quantity its "
        "unit, as in x < 5*nm or sin(1e9/s * t)"
    )


def _common_dimension(values: list[Formula]) -> Dimension | None:
    found = list(dict.fromkeys(value.dimension for value in values if value.dimension is not None))
    if len(found) > 1:
        raise _mismatch(
            f"it adds or compares a value that is {describe(found[0])} and one that is {describe(found[1])}"
        )
    return found[0] if found else None


def _require_pure(value: Formula, role: str) -> None:
    if value.dimension is not None and value.dimension != PURE:
        raise _mismatch(f"{role} is {describe(value.dimension)}, and must be a pure number")


def _arithmetic(operator: type, left: Formula, right: Formula) -> Formula:
    if operator in _SUMS:
        return _apply(operator.__name__.lower(), _SUMS[operator], [left, right], _common_dimension([left, right]))
    if operator in _PRODUCTS:
        function, sign = _PRODUCTS[operator]
        powers = [a + sign * b for a, b in zip(left.dimension or PURE, right.dimension or PURE, strict=True)]
    else:
        _require_pure(right, "an exponent")
        if right.constant is None:
            _require_pure(left, "the base of a varying exponent")
        function, powers = np.power, [power and power * (right.constant or 0) for power in left.dimension or PURE]
    return _apply(operator.__name__.lower(), function, [left, right], tuple(round(power, 9) for power in powers))


def _logic(name: str, conditions: list[Formula]) -> Formula:
    if not all(condition.is_condition for condition in conditions):
        raise ValueError("and, or and not join comparisons, as in x > 0 and y > 0")
    return replace(_apply(name, _LOGIC[name], conditions, PURE), is_condition=True)


def _compare(operator: type, left: Formula, right: Formula) -> Formula:
    _common_dimension([left, right])
    holds, variables = _COMPARISONS[operator], left.variables | right.variables
    moves = [sign * np.eye(3)[:, [axis]] for axis in range(3) if VARIABLES[axis] in variables for sign in (-1, 1)]

    def evaluate(place: Place) -> Any:
        a, b = left.evaluate(place), right.evaluate(place)
        gap, round_off = a - b, 1e-13 * np.minimum(abs(a), abs(b))
        least, most = gap - round_off, gap + round_off
        # Moving the point gives the right tolerance whatever is compared: x, x/nm or x^2 + y^2.
        for move in moves if place.slack and operator not in (ast.Lt, ast.Gt) else ():
            nearby = Place(place.x + place.slack * move, place.t)
            moved = left.evaluate(nearby) - right.evaluate(nearby)
            least, most = np.fmin(least, moved), np.fmax(most, moved)
        return np.where(np.isnan(gap), np.nan, holds(gap, least, most))

    formula = Formula(evaluate, PURE, variables) if variables else _number(evaluate(Place(np.empty((3, 0)), 0)), PURE)
    return replace(formula, is_condition=True, operation=operator.__name__.lower(), arguments=(left, right))


def _call(name: str, arguments: list[Formula]) -> Formula:
    if name not in FUNCTIONS:
        cure = suggestion(name, FUNCTIONS) or " Write products with *"
        raise ValueError(f"{name[:40]} is no known function.{cure}")
    count = _OF_LIKE_VALUES[name][1] if name in _OF_LIKE_VALUES else {"pow": 2, "where": 3}.get(name, 1)
    if len(arguments) != (count or max(2, len(arguments))):
        raise ValueError(f"{name} takes {count or '2 or more'} argument{'s' * (count != 1)}, and has {len(arguments)}")
    if name == "where":
        return _apply(name, _where, arguments, _common_dimension(arguments[1:]))
    if name in ("sqrt", "pow"):
        return _arithmetic(ast.Pow, arguments[0], arguments[1] if name == "pow" else _number(0.5, PURE))
    if name in _OF_PURE_NUMBER:
        _require_pure(arguments[0], f"the argument of {name}")
        return _apply(name, _OF_PURE_NUMBER[name], arguments, PURE)
    function, _, keeps_dimension = _OF_LIKE_VALUES[name]
    dimension = _common_dimension(arguments)
    return _apply(name, function, arguments, dimension if keeps_dimension else PURE)
