"""The JSON Schema and the reference page, both made from the tables.

After a change to a key, `python -m llg_dolfinx.case.reference` writes both again.
"""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from llg_dolfinx.case.case import Case
from llg_dolfinx.case.catalogue import DEFAULT_KIND
from llg_dolfinx.case.table import CaseTable, Nested

SCHEMA_FILE = Path(__file__).with_name("case.schema.json")
REFERENCE_FILE = Path(__file__).resolve().parents[2] / "docs" / "case-reference.md"

_INTRODUCTION = """\
# Case reference

Every key of a case. [Case files](case-files.md) explains units, expressions and `--set`, and
[Materials](materials.md) lists the presets. `python -m llg_dolfinx.case.reference` generates this page.

A *number* is in the unit shown, or is a string with its own unit. *f(x)* may also be an expression of x, y and z, and
*f(x, t)* of the time too. In a dimensionless case only angles and `checkpoint_every` have a unit.
"""


def _tables(table: type[CaseTable] = Case, key: str = "") -> Iterator[tuple[type[CaseTable], str]]:
    """Every type of table, with each place at which it can stand."""
    yield table, key
    for name in table.model_fields:
        if isinstance(kind := table.kind_of(name), Nested):
            for inner in kind.tables:
                yield from _tables(inner, f"{key}.{name}".lstrip(".") + ".N" * kind.many)


def _selector(table: type[CaseTable]) -> tuple[str, str] | None:
    """The key and the value that tell a table from the others that can stand in its place."""
    defaults = {name: field.default for name, field in table.model_fields.items() if name in ("kind", "preset")}
    return next(((name, value) for name, value in defaults.items() if value), None)


def _default(table: type[CaseTable], name: str) -> Any:
    field = table.model_fields[name]
    return None if field.is_required() or field.default in ({}, []) else field.default


def _table_schema(table: type[CaseTable]) -> dict[str, Any]:
    properties = {}
    for name in table.model_fields:
        kind, default = table.kind_of(name), _default(table, name)
        description = kind.description + (f" Unit: {kind.unit}." if kind.unit else "")
        properties[name] = (
            {"description": description} | kind.schema() | ({} if default is None else {"default": default})
        )
    required = [name for name, field in table.model_fields.items() if field.is_required()]
    if (selector := _selector(table)) and selector[1] != DEFAULT_KIND:
        required.append(selector[0])
    schema = {"description": inspect.getdoc(table), "type": "object", "properties": properties}
    return schema | ({"required": required} if required else {}) | {"additionalProperties": False}


def json_schema() -> str:
    """It checks names and types. What depends on units, presets or other keys is left to the reader."""
    definitions = {table.__name__: _table_schema(table) for table, key in _tables() if key}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "llg-dolfinx case"}
    return json.dumps(head | _table_schema(Case) | {"definitions": definitions}, indent=1, ensure_ascii=False) + "\n"


def _section(table: type[CaseTable], keys: list[str]) -> Iterator[str]:
    selector = _selector(table)
    title = ", ".join(f"`{key}`" for key in keys) if any(keys) else "Top level"
    level = "###" if "." in keys[0].replace(".N", "") else "##"
    yield f"{level} {title}" + (' with `{} = "{}"`'.format(*selector) if selector else "")
    yield f"\n{inspect.getdoc(table)}"
    if table.forms:
        yield "Give one of: " + "; ".join(", ".join(f"`{name}`" for name in form) for form in table.forms) + "."
    yield "\n| key | value | unit | default | meaning |\n| --- | --- | --- | --- | --- |"
    for name, field in table.model_fields.items():
        if not selector or name != selector[0]:
            kind, value = table.kind_of(name), _default(table, name)
            default = "required" if field.is_required() else "" if value is None else f"`{json.dumps(value)}`"
            yield f"| `{name}` | {kind.label()} | {kind.unit} | {default} | {kind.description} |"
    yield ""


def reference_page() -> str:
    places: dict[type[CaseTable], list[str]] = {}
    for table, key in _tables():
        if key not in places.setdefault(table, []):
            places[table].append(key)
    return "\n".join([_INTRODUCTION, *(line for table, keys in places.items() for line in _section(table, keys))])


if __name__ == "__main__":
    for path, text in ((SCHEMA_FILE, json_schema()), (REFERENCE_FILE, reference_page())):
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
