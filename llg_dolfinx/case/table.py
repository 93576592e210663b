"""The base of every table in a case: it reads all its keys, reports all their mistakes, and writes itself back."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from llg_dolfinx.case.expressions import Expression, VectorExpression
from llg_dolfinx.case.formula import FormulaCompiler
from llg_dolfinx.case.keys import Option, ValueKind
from llg_dolfinx.case.mistakes import (
    Key,
    Mistake,
    MistakesError,
    dotted,
    read_each,
    sentence,
    shown,
    suggestion,
    unpack,
)
from llg_dolfinx.runtime.errors import InputError

MAX_NESTING = 32
MAX_REPORTED = 50

type Given = dict[str, Any]  # a table as the user wrote it: its values may be of any type

# Defaults are read like any other value, so their types are not those of their fields.
ZERO: Any = 0
ZEROS: Any = [0, 0, 0]
EMPTY_TABLE: Any = {}
EMPTY_LIST: Any = []


class CaseTable(BaseModel):
    """The base of every table in a case. Its fields are the table's keys, each annotated with a ValueKind.

    Making one reads all the keys, and reports all their mistakes in one InputError. It cannot be changed afterwards.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True, defer_build=True)

    # Other programs' names for its keys, in lower case. They are suggested, never accepted.
    known_as: ClassVar[dict[str, str]] = {}
    # Sets of keys, of which exactly one must be given, and given whole.
    forms: ClassVar[tuple[tuple[str, ...], ...]] = ()

    def __init__(self, /, **given: Any) -> None:
        self._fill(given)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]  # Nested tables leave reporting to the outermost.

    def _fill(
        self,
        given: Given,
        source: str = "",
        locate: Callable[[Key], str] = lambda key: "",
        found: Iterable[Mistake] = (),
    ) -> None:
        given, found = plain(given), list(found)
        try:
            self.__pydantic_validator__.validate_python(given, self_instance=self)
        except ValueError as error:
            found += unpack(error)
        if found:
            raise InputError(_report(found, source, locate))
        for key, value in walk(self):
            if isinstance(value, Expression | VectorExpression):
                value.key = dotted(key)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, read_keys: Callable[[Any], Self]) -> Self:
        return cls._read(given, read_keys)

    @classmethod
    def _read(cls, given: Any, read_keys: Callable[[Any], Self]) -> Self:
        """Override to set the context in which the table is read."""
        if not isinstance(given, dict):
            raise ValueError(f"must be a table with keys from {', '.join(cls.model_fields)}, not {shown(given)}")
        given = cls._complete(given)
        found = [*cls._key_mistakes(given), *cls._conflicts(given)]
        try:
            table = read_keys({name: given[name] for name in cls.model_fields if name in given})
        except ValueError as error:
            raise MistakesError(found + unpack(error)) from None
        if found := found or list(table._problems()):
            raise MistakesError(found)
        return table

    @classmethod
    def _complete(cls, given: Given) -> Given:
        """Add the defaults that depend on other keys."""
        return given

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        """Mistakes between keys. They are sought in the table as written, so that a bad value does not hide them."""
        return iter(())

    def _problems(self) -> Iterator[Mistake]:
        """Mistakes that show only once the values are read."""
        return iter(())

    @classmethod
    def _unknown(cls, name: str) -> str:
        nearest = suggestion(cls.known_as.get(name.lower(), name), cls.model_fields)
        return "unknown key." + (nearest or f" The keys here are {', '.join(cls.model_fields)}")

    @classmethod
    def _key_mistakes(cls, given: Given) -> Iterator[Mistake]:
        unknown = [name for name in given if name not in cls.model_fields]
        for count, name in enumerate(unknown):
            yield (name,), cls._unknown(name) if count < MAX_REPORTED else "unknown key"
        for name, field in cls.model_fields.items():
            if field.is_required() and name not in given:
                kind = cls.kind_of(name)
                yield (name,), f"is missing. Add it: {kind.description[0].lower()}{kind.description[1:]}"
        used = [form for form in cls.forms if given.keys() & set(form)]
        if cls.forms and len(used) != 1:
            choices = " | ".join(", ".join(form) for form in cls.forms)
            has = " and ".join(name for form in used for name in form if name in given) or "none"
            yield (), f"needs exactly one of ({choices}), and has {has}"
        elif used:
            yield from (
                ((name,), f"is missing. Give {', '.join(used[0])} together") for name in used[0] if name not in given
            )

    @classmethod
    def kind_of(cls, name: str) -> ValueKind:
        return next(entry for entry in cls.model_fields[name].metadata if isinstance(entry, ValueKind))

    def written(self) -> Given:
        """The plain values that give this table again, with its defaults filled in."""
        return {name: plain(value) for name, value in self if value is not None}

    def resolved(self) -> Given:
        """The table as JSON can hold it, in SI, with defaults filled in. A callable appears as its name."""
        return _describe_callables(self.written())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.written() == other.written()

    def __hash__(self) -> int:
        return hash(repr(self.resolved()))


@dataclass(frozen=True)
class Nested(ValueKind):
    """Reads a table of the type `of`. With several types, `pick` chooses one from the table as written."""

    _: KW_ONLY
    of: tuple[type[CaseTable], ...] | type[CaseTable]
    pick: Callable[[Given], type[CaseTable]] | None = None
    many: bool = False  # a list of tables
    otherwise: ValueKind | None = None  # what the value is if it is no table

    @property
    def tables(self) -> tuple[type[CaseTable], ...]:
        return self.of if isinstance(self.of, tuple) else (self.of,)

    def read(self, value: Any) -> Any:
        if not self.many:
            return self._one(value)
        if not isinstance(value, list):
            raise ValueError(f"must be a list of tables, not {shown(value)}. Head each with [[double brackets]]")
        return read_each(self._one, enumerate(value))

    def _one(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return self.otherwise.read(value) if self.otherwise else self.tables[0].model_validate(value)
        return (self.pick(value) if self.pick else self.tables[0]).model_validate(value)

    def schema(self) -> dict[str, Any]:
        choices = [{"$ref": f"#/definitions/{table.__name__}"} for table in self.tables]
        choices += [self.otherwise.schema()] if self.otherwise else []
        one = choices[0] if len(choices) == 1 else {"anyOf": choices}
        return {"type": "array", "items": one} if self.many else one

    def label(self) -> str:
        return "list of tables" if self.many else f"{self.otherwise.label()}; or a table" if self.otherwise else "table"


def pick_by(name: str, value: Any, tables: dict[Any, type[CaseTable]]) -> type[CaseTable]:
    """The type of a table whose key `name` has this value."""
    return tables[read_each(Option(of=tuple(tables)).read, [(name, value)])[0]]


def plain(value: Any, depth: int = 0) -> Any:
    """What TOML would give for a value from Python: lists, dicts and scalars. Callables stay; None is left out."""
    if depth > MAX_NESTING:
        raise InputError(f"The case is nested more than {MAX_NESTING} levels deep. No key needs more than 8.")
    if isinstance(value, CaseTable | Expression | VectorExpression):
        return value.written()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(entry, depth + 1) for name, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [plain(entry, depth + 1) for entry in value]
    if hasattr(value, "magnitude") and hasattr(value, "units"):  # a quantity of pint's
        if np.ndim(value.magnitude):
            return [plain(entry, depth + 1) for entry in value]
        return f"{float(value.magnitude)!r} {value.units:~D}".replace(" 1 /", " /")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _describe_callables(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _describe_callables(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_describe_callables(entry) for entry in value]
    return f"callable {getattr(value, '__qualname__', type(value).__qualname__)}" if callable(value) else value


def walk(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """A value and all values within it, at any depth, each with its key."""
    yield key, value
    if isinstance(value, VectorExpression):
        value = value.components
    if isinstance(value, CaseTable | dict | tuple):
        for name, entry in enumerate(value) if isinstance(value, tuple) else dict(value).items():
            yield from walk(entry, (*key, name))


def _report(found: list[Mistake], source: str, locate: Callable[[Key], str]) -> str:
    lines = []
    for key, message in list(dict.fromkeys(found))[:MAX_REPORTED]:
        lines.append(sentence(key, locate(key), message))
    if len(lines) == 1:
        return f"{source}: {lines[0]}" if source else lines[0]
    count = len(set(found))
    heading = f"{source or 'The case'} has {count} mistakes" + (
        f". The first {len(lines)}" if count > len(lines) else ""
    )
    return "\n  ".join([heading + ":", *lines])


def is_zero(written: Any) -> bool:
    """Whether a value as written, or each of a list, is the constant 0 (in any unit) or "free"."""
    if isinstance(written, list):
        return all(map(is_zero, written))
    if isinstance(written, str):
        try:
            return written == "free" or FormulaCompiler(written).formula.constant == 0
        except ValueError:
            return False
    return written is None or written == 0


def table_in(given: Given, name: str) -> Given:
    """A table as written, or an empty one if there is none or it is something else."""
    value = given.get(name)
    return value if isinstance(value, dict) else {}


def tables_in(given: Given, name: str) -> list[tuple[int, Given]]:
    """The tables of a list as written, with their indices, leaving out whatever is no table."""
    value = given.get(name)
    return [
        (index, entry)
        for index, entry in enumerate(value if isinstance(value, list) else [])
        if isinstance(entry, dict)
    ]
