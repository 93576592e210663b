"""Read a case file and its overrides, and remember where each key came from."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from llg_dolfinx.case.mistakes import Key, Mistake, dotted, shown
from llg_dolfinx.case.syntax import DECIMAL_COMMA
from llg_dolfinx.case.table import MAX_NESTING, MAX_REPORTED, Given
from llg_dolfinx.case.text import COMMENT_OR_STRING, read_text, repair
from llg_dolfinx.runtime.errors import InputError

_LISTS_OF_TABLES = ("materials", "boundaries", "stages", "probes", "patches")
_STRUCTURE = re.compile(
    rf"{COMMENT_OR_STRING} | [\[\]{{}}\n] | (?:\.[ \t]*[\w-]+[ \t]*){{{MAX_NESTING}}}", re.VERBOSE | re.DOTALL
)
_SYNTAX_CURES = {
    "^```": "Remove this line, which is Markdown",
    r"=\s*[-+]?\d+,\d": DECIMAL_COMMA[0].upper() + DECIMAL_COMMA[1:],
    r"[=\[,]\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?![\d]))": "A number needs a digit on both sides of its point, as in 0.5 and 1.0",
    r"\{[^}]*$": "A table in braces must stand on one line. Join its lines, or give it a [heading]",
    r"^\s*(//|;|%)": "A comment starts with #",
    r"^\s*[\w.]+\s*:": "Write key = value",
    r"[=\[,]\s*(?!true|false|[-+\d._eE]+\s*([,\]}#]|$))[-+(\w.][^=\"']*([,\]}#]|$)": (
        'Put names, expressions and values with a unit in quotes, as in "10 mT"'
    ),
}


class _TomlStatement(NamedTuple):
    """One table header or one `key = value` of a TOML file, with the line on which it starts."""

    line: int
    text: str


class CaseFile:
    """A case file as read, before its values are checked.

    `given` is the file's content with the overrides applied, and `mistakes` are those found in the overrides.
    """

    def __init__(self, path: Path, overrides: Iterable[str] = ()) -> None:
        text = read_text(path)
        self._statements = list(_statements(text, str(path)))
        try:
            self.given: Given = tomllib.loads(text)
        except ValueError as error:
            raise InputError(self._syntax_report(path, text, error)) from None
        self.mistakes: list[Mistake] = []
        self._overridden: list[str] = []
        for override in overrides:
            try:
                self._overridden.append(dotted(apply_override(self.given, override)))
            except ValueError as error:
                self.mistakes.append(((), f"--set {shown(override)}: {error}"))

    def locate(self, key: Key) -> str:
        """Say where a key was given, as 'line 7' or '--set'. For a missing key, say where its table is."""
        if any(f"{dotted(key)}.".startswith(f"{overridden}.") for overridden in self._overridden):
            return "--set"
        for length in range(len(key), 0, -1):
            if statement := self._places.get(key[:length]):
                return f"line {statement.line + statement.text.count('\n', 0, _position(statement.text, key[length:]))}"
        return ""

    @cached_property
    def _places(self) -> dict[Key, _TomlStatement]:
        places: dict[Key, _TomlStatement] = {}
        lengths: Counter[Key] = Counter()
        table: Key = ()
        for statement in self._statements:
            text = statement.text.lstrip()
            if text.startswith("["):
                table = ()
                names = _names(tomllib.loads(text))
                for depth, name in enumerate(names, 1):
                    table = (*table, name)
                    if depth == len(names) and text.startswith("[["):
                        lengths[table] += 1
                    table = (*table, lengths[table] - 1) if lengths[table] else table
                key = table
            else:
                key = (*table, *_names(tomllib.loads(text)))
            for length in range(1, len(key) + 1):
                places.setdefault(key[:length], statement)
        return places

    def _syntax_report(self, path: Path, text: str, first: ValueError) -> str:
        """Describe the file's syntax errors. tomllib stops at the first, so each statement is also tried alone."""
        errors: dict[int, str] = {}
        for start, part, known in [(1, text, first), *((*statement, None) for statement in self._statements)]:
            if len(errors) < MAX_REPORTED and (error := known or _syntax_error(part)):
                cause, _, place = str(error).partition(" (at ")
                found = re.match(r"line (\d+)", place)
                if found or not known or not self._statements or not _syntax_error(self._statements[-1].text):
                    errors.setdefault(start + (int(found[1]) - 1 if found else 0), cause[:200])
        lines, report = text.split("\n"), []
        for number, cause in sorted(errors.items()):
            line = lines[number - 1].strip()[:300]
            if re.search("overwrite|twice|redefine|Duplicate", cause):
                cure = "Give each key once, and head each material, boundary and stage with [[double brackets]]"
            else:
                cures = (cure for pattern, cure in _SYNTAX_CURES.items() if re.search(pattern, line))
                cure = next(cures, "Check its quotes, commas and brackets")
            report.append(f"line {number}, {shown(line)}: {cause}. {cure}.")
        return "\n  ".join([f"{path} is not valid TOML:", *report])


def _syntax_error(text: str) -> ValueError | None:
    try:
        tomllib.loads(text)
    except ValueError as error:
        return error
    return None


def _statements(text: str, source: str) -> Iterator[_TomlStatement]:
    """Split TOML at the line ends that lie outside brackets and strings."""
    depth, start, line = 0, 0, 1
    for token in _STRUCTURE.finditer(text + "\n"):
        depth = max(0, depth + (token[0] in ("[", "{")) - (token[0] in ("]", "}")))
        if depth > MAX_NESTING or token[0][0] == ".":
            raise InputError(f"{source}, line {line}: nested more than {MAX_NESTING} levels deep. No key needs over 8.")
        if token[0] == "\n" and not depth:
            statement = text[start : token.start()]
            if statement.strip() and not statement.lstrip().startswith("#"):
                yield _TomlStatement(line, statement)
            start, line = token.end(), line + statement.count("\n") + 1
    if text[start:].strip():
        yield _TomlStatement(line, text[start:])


def _position(assignment: str, key: Key) -> int:
    """The offset of a key's value within an assignment, to find its line in a value of several lines.

    Only the key's first index or name is followed.
    """
    if key and isinstance(key[0], int):
        depth = entry = 0
        for token in re.finditer(rf"{COMMENT_OR_STRING} | \S", assignment, re.VERBOSE | re.DOTALL):
            if depth == 1 and entry == key[0] and token[0][0] != "#":
                return token.start()
            depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
            entry += depth == 1 and token[0] == ","
    match = re.search(rf"\b{re.escape(str(key[0]))}\s*=", assignment) if key else None
    return match.start() if match else 0


def _names(nested: Any) -> Key:
    """The keys that lead down through tables of one entry."""
    names: Key = ()
    while isinstance(nested, dict) and len(nested) == 1:
        ((name, nested),) = nested.items()
        names = (*names, name)
    return names


def apply_override(given: Given, override: str) -> Key:
    """Apply "KEY=VALUE" and return the key. An empty value removes the key, and a list grows at its next index."""
    written_key, equals, text = (part.strip() for part in override.partition("="))
    names = [name.strip().strip("\"'") for name in re.sub(r"\[(-?\d+)\]", r".\1", written_key).split(".")]
    if not equals or not all(names) or len(names) > MAX_NESTING:
        raise ValueError("must be KEY=VALUE with a dotted key, such as stages.0.step=1e-6")
    value = _override_value(names[-1], text) if text else None
    key: Key = ()
    parent: Any = given
    for depth, name in enumerate(names, 1):
        slot = _slot(parent, name, key)
        key, exists = (*key, slot), slot in parent if isinstance(parent, dict) else slot != len(parent)
        if not exists and value is None:
            raise ValueError(f"an empty value removes a key, but the case has no {dotted(key)}")
        if not exists:
            if isinstance(parent, list):
                parent.append(None)
            parent[slot] = [] if name in _LISTS_OF_TABLES else {}
        if depth < len(names):
            parent = parent[slot]
    if value is None:
        del parent[slot]
    else:
        parent[slot] = value
    return key


def _slot(parent: Any, name: str, key: Key) -> str | int:
    if isinstance(parent, dict):
        return name
    name = name[:60]  # messages repeat it
    if not isinstance(parent, list):
        raise ValueError(f"{dotted(key)} is {shown(parent)}, which has no part {name}. Set {dotted(key)} as a whole")
    if not re.fullmatch(r"-?[0-9]{1,9}", name):
        raise ValueError(f"{dotted(key)} is a list. Name an entry by its index, as in {dotted(key)}.0.{name}")
    if not -len(parent) <= int(name) <= len(parent):
        raise ValueError(f"{dotted(key)} has {len(parent)} entries, counted from 0, so there is no entry {name}")
    return int(name) + (len(parent) if int(name) < 0 else 0)


def _override_value(name: str, text: str) -> Any:
    assignment = repair(f"{'file' if name == 'file' else 'value'} = {text}")
    if len(list(_statements(assignment, "the value"))) > 1:
        raise ValueError("holds more than one value. Give each its own --set")
    if not _syntax_error(assignment):
        return next(iter(tomllib.loads(assignment).values()))
    if text[0] in "[{\"'":
        raise ValueError("the value is not valid TOML. Keep its quotes from the shell, as in 'field.B=[0, 0, \"1 T\"]'")
    return text  # a string whose quotes the shell has taken
