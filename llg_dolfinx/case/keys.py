"""The kinds of value that a key can hold. Each reads a value, and describes itself for the schema and the reference."""

import os
import re
import unicodedata
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from pydantic_core import core_schema

from llg_dolfinx.case.context import CONTEXT, reading_with
from llg_dolfinx.case.expressions import ANY, Expression, Range, VectorExpression
from llg_dolfinx.case.mistakes import read_each, shown, suggestion
from llg_dolfinx.formats.unit_names import tidy


@dataclass(frozen=True)
class ValueKind:
    """The base of the readers of one key's value.

    An instance annotates a field of a table, as in `Annotated[float, Number("What it means.", "s")]`.
    """

    description: str = ""
    unit: str = ""

    def read(self, value: Any) -> Any:
        raise NotImplementedError

    def schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def label(self) -> str:
        """What to write, in a few words."""
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(lambda value: None if value is None else self.read(value))


@dataclass(frozen=True)
class Varying(ValueKind):
    """Reads a number or an expression of position. With `in_time`, the expression may use the time too."""

    allowed: Range = ANY
    _: KW_ONLY
    in_time: bool = False

    def read(self, value: Any) -> Any:
        expression = Expression(value, self.unit, self.allowed)
        if expression.unit_names and not CONTEXT.get().si:
            raise ValueError(
                f"{shown(value)} names the unit {expression.unit_names[0]}, but the case is dimensionless. "
                'Give a plain number, or set units = "SI"'
            )
        if expression.varies_in_time and not self.in_time:
            raise ValueError("cannot depend on the time. Remove t")
        return expression

    def schema(self) -> dict[str, Any]:
        return {"type": ["number", "string"]}

    def label(self) -> str:
        return ("f(x, t)" if self.in_time else "f(x)") + (f", {self.allowed}" if self.allowed != ANY else "")


@dataclass(frozen=True)
class Number(Varying):
    """Reads a constant, with or without a unit, and gives it in SI."""

    def read(self, value: Any) -> Any:
        return self._constant(value).constant

    def _constant(self, value: Any) -> Expression:
        expression = Varying("", self.unit, self.allowed, in_time=True).read(value)
        if expression.constant is None:
            raise ValueError(f"cannot vary, so {shown(value)} will not do. Give a number, with or without a unit")
        return expression

    def label(self) -> str:
        return "number" + (f", {self.allowed}" if self.allowed != ANY else "")


@dataclass(frozen=True)
class MeshLength(Number):
    """Reads a length and gives it in the mesh's unit. A plain number is taken to be in that unit already."""

    unit: str = "mesh unit"

    def read(self, value: Any) -> float:
        length = Number("", "m", self.allowed)._constant(value)
        assert length.constant is not None
        return tidy(length.constant / CONTEXT.get().mesh_unit) if length.has_dimension else length.constant


class WallTime(Number):
    """Reads a span of wall time in seconds. It may have a unit even in a dimensionless case."""

    def read(self, value: Any) -> float:
        with reading_with(si=True):
            return super().read(value)


class OrFree(Varying):
    """Reads a number or an expression, or the word "free", which gives None."""

    def read(self, value: Any) -> Expression | None:
        is_free = value is None or (isinstance(value, str) and value.strip().lower() == "free")
        return None if is_free else super().read(value)

    def label(self) -> str:
        return super().label() + ' or "free"'


@dataclass(frozen=True)
class Whole(ValueKind):
    """Reads an integer of at least `least`."""

    _: KW_ONLY
    least: int | None = 1

    def read(self, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**63 or value % 1:
            raise ValueError(f"must be a whole number, below 2^63 and without quotes, not {shown(value)}")
        if self.least is not None and value < self.least:
            raise ValueError(f"must be {self.least} or more, and is {shown(value)}")
        return int(value)

    def schema(self) -> dict[str, Any]:
        return {"type": "integer"} | ({} if self.least is None else {"minimum": self.least})

    def label(self) -> str:
        return "integer" + ("" if self.least is None else f", {self.least} or more")


class Flag(ValueKind):
    """Reads true or false."""

    def read(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError(f"must be true or false, without quotes, not {shown(value)}")
        return value

    def schema(self) -> dict[str, Any]:
        return {"type": "boolean"}

    def label(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Option(ValueKind):
    """Reads one of the values listed in `of`."""

    _: KW_ONLY
    of: tuple[str | int, ...]

    def read(self, value: Any) -> str | int:
        for option in self.of:
            if value == option and not isinstance(value, bool):
                return option
        if isinstance(value, str) and isinstance(self.of[0], int):
            raise ValueError(f"must be {self.label()}, without quotes")
        nearest = suggestion(value, map(str, self.of)) if isinstance(value, str) else ""
        raise ValueError(f"must be {self.label()}, not {shown(value)}.{nearest}")

    def schema(self) -> dict[str, Any]:
        return {"enum": list(self.of)}

    def label(self) -> str:
        return " or ".join(filter(None, [", ".join(map(shown, self.of[:-1])), shown(self.of[-1])]))


class QuotedText(ValueKind):
    """Reads a string that is not blank and has no control characters."""

    def read(self, value: Any) -> Any:
        if not isinstance(value, str) or not value.strip() or re.search("[\x00-\x1f\x7f]", value):
            raise ValueError(f"must be a {self.label()} in quotes, with no control characters, not {shown(value)}")
        return value

    def schema(self) -> dict[str, Any]:
        return {"type": "string"}

    def label(self) -> str:
        return "name"


class Identifier(QuotedText):
    """Reads a name that is safe as a column's heading and in XML."""

    def read(self, value: Any) -> str:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", super().read(value)):
            raise ValueError(f"{shown(value)} must start with a letter, and hold up to 64 letters, digits and _ only")
        return value


class FilePath(QuotedText):
    """Reads a path, which is relative to the case file if there is one."""

    def read(self, value: Any) -> Path:
        folder, text = CONTEXT.get().folder, super().read(value)
        # Windows separates with backslashes, and macOS stores accents apart from their letters.
        plain = text.replace("\\", "/")
        spellings = [text, *(unicodedata.normalize(form, plain) for form in ("NFC", "NFD")), plain]
        paths = [(folder or Path.cwd()) / os.path.expanduser(spelling) for spelling in spellings]
        if found := next(filter(os.path.exists, paths), None):
            return found.parent.resolve() / found.name
        if folder is None:
            return paths[-1]  # A script may write the file after it has built the case.
        if re.match(r"[A-Za-z]:/", plain):
            raise ValueError(f"{shown(plain)} is on a Windows drive. Give the path relative to the case file")
        parent = paths[-1].parent
        nearest = (
            suggestion(paths[-1].name, os.listdir(parent))
            if os.path.isdir(parent) and os.access(parent, os.R_OK)
            else ""
        )
        raise ValueError(f"there is no file {str(paths[-1])[:300]}. Paths are relative to the case file.{nearest}")

    def label(self) -> str:
        return "path"


@dataclass(frozen=True)
class Several(ValueKind):
    """Reads a list whose entries are of the kind `of`, and whose length is one of `count` (None allows any).

    With `or_one`, a single value stands for a list of one.
    """

    _: KW_ONLY
    of: ValueKind
    count: tuple[int, ...] | None = None
    or_one: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", self.of.unit)

    def read(self, value: Any) -> Any:
        value = list(value) if isinstance(value, tuple) else value  # defaults are tuples
        if self.or_one and not isinstance(value, list):
            return (self.of.read(value),)
        if not isinstance(value, list):
            raise ValueError(f"must be a list{self._size()} in square brackets, not {shown(value)}")
        if self.count and len(value) not in self.count:
            comma = ". Write decimals with a point" if len(value) > max(self.count) else ""
            raise ValueError(f"must be a list{self._size()}, and has {len(value)}{comma}")
        return read_each(self.of.read, enumerate(value))

    def _size(self) -> str:
        return f" of {' or '.join(map(str, self.count))}" if self.count else ""

    def schema(self) -> dict[str, Any]:
        size = {"minItems": min(self.count), "maxItems": max(self.count)} if self.count else {}
        array = {"type": "array", "items": self.of.schema(), **size}
        return {"anyOf": [array, self.of.schema()]} if self.or_one else array

    def label(self) -> str:
        return f"list{self._size()}: {self.of.label()}"


@dataclass(frozen=True)
class VaryingVector(Several):
    """Reads three numbers or expressions, or one callable that gives all three, as a VectorExpression."""

    count: tuple[int, ...] = (3,)

    def read(self, value: Any) -> Any:
        if not callable(value):
            return VectorExpression(super().read(value))
        self.of.read(value)  # checks its use of t
        return VectorExpression(value)


class Selection(ValueKind):
    """Reads names, tags and conditions. Together they select the cells or facets that any of them selects."""

    def read(self, value: Any) -> tuple[str | int | Expression, ...]:
        if value == []:
            raise ValueError("is an empty list, which selects nothing. Give a name, a tag or a condition")
        return read_each(self._one, enumerate(value)) if isinstance(value, list) else (self._one(value),)

    def _one(self, value: Any) -> str | int | Expression:
        if callable(value) or (isinstance(value, str) and re.search(r"[<>≤≥≠]|[=!]=|^\s*[xyz]\s*=", value)):
            condition = Varying().read(value)
            if not (callable(value) or condition.is_condition):
                raise ValueError(f"{shown(value)} is no condition. Join comparisons with and, or and not")
            return condition
        return QuotedText().read(value) if isinstance(value, str) else Whole(least=None).read(value)

    def schema(self) -> dict[str, Any]:
        return {"type": ["string", "integer", "array"], "items": {"type": ["string", "integer"]}}

    def label(self) -> str:
        return "name, tag, condition, or a list of them"


type Selector = tuple[str | int | Expression, ...]
