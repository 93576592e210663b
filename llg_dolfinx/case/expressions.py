"""Values that may vary in space and time, whether given as a number, a string or a Python callable."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llg_dolfinx.case.formula import Formula, FormulaCompiler, Place
from llg_dolfinx.case.mistakes import shown
from llg_dolfinx.case.syntax import normalise
from llg_dolfinx.case.units import describe, dimension_of
from llg_dolfinx.formats.unit_names import PURE, tidy
from llg_dolfinx.runtime.errors import InputError

ROUND_OFF = 1e-7  # of the mesh's extent: enough for coordinates that were stored in single precision

_UNIT_CURES = {
    ("A/m", "T"): "A field in tesla goes under the key B. To convert μ0 H or μ0 Ms, divide by mu0, as in 1*T/mu0",
    ("T", "A/m"): "A field in A/m or Oe goes under the key H",
    ("rad/(s T)", "m/(A s)"): "That is μ0 γ: divide it by mu0, as in 2.211e5 m/(A s)/mu0",
}


@dataclass(frozen=True)
class Range:
    """The values that a key allows."""

    lowest: float = -math.inf
    highest: float = math.inf
    closed: bool = False

    def holds(self, values: Any) -> Any:
        if self.closed:
            return (values >= self.lowest) & (values <= self.highest) & np.isfinite(values)
        return (values > self.lowest) & (values < self.highest)

    def __str__(self) -> str:
        if self.highest < math.inf:
            return ("from {:g} to {:g}" if self.closed else "above {:g} and below {:g}").format(
                self.lowest, self.highest
            )
        if self.lowest > -math.inf:
            return f"{self.lowest:g} or more" if self.closed else f"above {self.lowest:g}"
        return "finite"


ANY, POSITIVE, NOT_NEGATIVE, FRACTION = Range(), Range(0), Range(0, closed=True), Range(0, 1, closed=True)


def place_name(x: np.ndarray, index: int) -> str:
    return "(x, y, z) = ({:.6g}, {:.6g}, {:.6g})".format(*x[:, index])


class Expression:
    """A scalar function of position and time, in SI. `key` names it in messages."""

    def __init__(self, source: Any, unit: str = "", allowed: Range = ANY, key: str = "") -> None:
        self.source, self.unit, self.allowed, self.key = source, unit, allowed, key
        self.constant: float | None = None
        self.varies_in_space = self.varies_in_time = self.is_condition = self.has_dimension = False
        self.unit_names: tuple[str, ...] = ()
        self.formula: Formula | None = None
        """None for a number or a callable."""
        if callable(source):
            self.varies_in_space, self.varies_in_time = True, _takes_time(source)
        elif isinstance(source, str):
            try:
                self._compile(source)
            except ValueError as error:
                raise InputError(f"cannot read {shown(source)}: {error}") from None
        elif isinstance(source, int | float) and not isinstance(source, bool):
            self.constant = float(source) if abs(source) < 1e308 else math.nan
        else:
            raise InputError(f"must be a number, or a string with a quantity or an expression, not {shown(source)}")
        if self.constant is not None and not allowed.holds(self.constant):
            raise InputError(f"must be {allowed if math.isfinite(self.constant) else 'finite'}, and is {shown(source)}")

    def _compile(self, text: str) -> None:
        compiler = FormulaCompiler(text)
        self.source = " ".join(normalise(text).split())  # so that typography makes no two cases differ
        self.formula = formula = compiler.formula
        dimension = formula.dimension or PURE
        if dimension != PURE and dimension != dimension_of(self.unit):
            cures = {(unit, dimension_of(given)): f". {cure}" for (unit, given), cure in _UNIT_CURES.items()}
            expected = f"in {self.unit}" if self.unit else "a pure number"
            raise ValueError(
                f"it is {describe(dimension)}, and must be {expected}{cures.get((self.unit, dimension), '')}"
            )
        in_hertz = any(unit.counts_cycles for unit in compiler.units.values())
        if self.unit in ("rad/(s T)", "1/s") and in_hertz and "pi" not in compiler.names:
            example = '"1/ns"' if self.unit == "1/s" else '"176 rad/(ns T)"'
            raise ValueError(
                f"with Hz it is unclear whether a factor of 2π is meant. Give it in {self.unit}, as in {example}, or "
                "write 2*pi* before a frequency"
            )
        self.unit_names, self.has_dimension = tuple(compiler.units), dimension != PURE
        self.is_condition = formula.is_condition
        self.varies_in_space, self.varies_in_time = bool(formula.variables - {"t"}), "t" in formula.variables
        if formula.constant is not None:
            self.constant = tidy(formula.constant) if compiler.names - {"pi"} else formula.constant

    def __call__(self, x: np.ndarray, t: Any = 0.0, extent: float | None = None) -> np.ndarray:
        """The values at the points x, of shape (3, n). A condition forgives round-off relative to `extent`."""
        values = np.empty(x.shape[1])
        if self.constant is not None or not values.size:
            values.fill(self.constant or 0.0)
            return values
        if self.formula is None:
            values[:] = _call_user(self.source, (x, t) if self.varies_in_time else (x,), self.key)
        else:
            slack = ROUND_OFF * (np.abs(x).max() if extent is None else extent) if self.is_condition else 0.0
            with np.errstate(all="ignore"):
                values[:] = self.formula.evaluate(Place(x, t, slack))
        good = self.allowed.holds(values)
        if not good.all():
            first = int(np.argmin(good))
            time = f" and t = {np.broadcast_to(t, values.shape)[first]:.6g}" if self.varies_in_time else ""
            raise InputError(
                f"{self.key}: {shown(self.written())} is {values[first]:g} at {place_name(x, first)}{time}, "
                f"and must be {self.allowed}. Change it, or guard it with where(condition, a, b)."
            )
        return values

    def written(self) -> Any:
        """The number, the text or the callable that gives this expression again."""
        return self.source if self.constant is None or self.is_condition else self.constant

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.written() == other.written()

    def __hash__(self) -> int:
        return hash(self.written())

    def __repr__(self) -> str:
        return f"Expression({self.written()!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.source, self.unit, self.allowed, self.key)


class VectorExpression:
    """Three Expressions, or one callable that returns an array of shape (3, n)."""

    def __init__(self, source: Sequence[Expression] | Callable[..., Any], key: str = "") -> None:
        self.key, self._function = key, source if callable(source) else None
        if callable(source):
            kind = _VectorComponentInTime if _takes_time(source) else _VectorComponent
            source = [Expression(kind(self, axis), key=f"{key}.{axis}") for axis in range(3)]
        self.components = tuple(source)
        self.varies_in_space = any(component.varies_in_space for component in source)
        self.varies_in_time = any(component.varies_in_time for component in source)
        varies = self.varies_in_space or self.varies_in_time
        self.constant = None if varies else np.array([component.constant for component in source], dtype=float)

    def __call__(self, x: np.ndarray, t: Any = 0.0) -> np.ndarray:
        """The vectors, of shape (n, 3), at the points x, of shape (3, n)."""
        if self._function is None or not x.shape[1]:
            return np.stack([component(x, t) for component in self.components], axis=1)
        values = _call_user(self._function, (x, t) if self.varies_in_time else (x,), self.key, vector=True)
        if not (finite := np.isfinite(values).all(axis=1)).all():
            raise InputError(f"{self.key}: the callable is not finite at {place_name(x, int(np.argmin(finite)))}.")
        return values

    def written(self) -> Any:
        return self._function or [component.written() for component in self.components]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VectorExpression) and self.written() == other.written()

    def __hash__(self) -> int:
        return hash(self._function or self.components)

    def __repr__(self) -> str:
        return f"VectorExpression({self.written()!r})"


@dataclass(frozen=True, eq=False)
class _VectorComponent:
    """One component of a vector that the user gave as a single callable f(x)."""

    vector: VectorExpression
    axis: int

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.vector(x)[:, self.axis]


class _VectorComponentInTime(_VectorComponent):
    """One component of a vector that the user gave as a single callable f(x, t)."""

    def __call__(self, x: np.ndarray, t: float) -> np.ndarray:  # type: ignore[override]
        return self.vector(x, t)[:, self.axis]


def _takes_time(function: Callable[..., Any]) -> bool:
    """Whether it is f(x, t). A second parameter with a default, as in `lambda x, k=k`, counts only if named t."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    required = [p for p in positional if p.default is p.empty]
    if len(required) > 2 or not parameters or (positional and positional[0].name == "t"):
        raise InputError("a callable must be f(x) or f(x, t), where x has shape (3, n)")
    return len(required) == 2 or [p.name for p in positional[1:2]] == ["t"]


def _call_user(function: Callable[..., Any], arguments: tuple[Any, ...], key: str, vector: bool = False) -> np.ndarray:
    count = arguments[0].shape[1]
    result = function(arguments[0].copy(), *arguments[1:])  # a copy: `x -= centre` must not move the mesh
    try:
        rows = [np.asarray(row) for row in (result if vector else [result])]
        if len(rows) == (3 if vector else 1) and all(
            r.dtype.kind in "biuf" and r.shape in ((), (count,)) for r in rows
        ):
            columns = np.stack([np.broadcast_to(row, count) for row in rows], axis=1, dtype=float)
            return columns if vector else columns[:, 0]
    except (TypeError, ValueError):
        pass
    shape = "(3, n)" if vector else "(n,)"
    raise InputError(f"{key}: the callable must return real numbers of shape {shape}, for x of shape (3, n).")
