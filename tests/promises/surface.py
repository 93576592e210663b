"""List all that a user's files and scripts can rely on. The same code lists a release and today's tree."""

import inspect
import json
from importlib.resources import files
from pathlib import Path

import typer
from promises.cases import MEASURED

import llg_dolfinx
from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.cli.app import app

RELEASE = Path(__file__).parents[1] / "fixtures" / "release_0_1"


def case_keys():
    """Each dotted key, and `key=value` for each value of an option."""
    schema = json.loads((files("llg_dolfinx") / "case" / "case.schema.json").read_text())

    def walk(node, key):
        if "$ref" in node:
            yield from walk(schema["definitions"][node["$ref"].rpartition("/")[2]], key)
        for branch in [*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())]:
            yield from walk(branch, key)
        if isinstance(node.get("items"), dict):
            yield from walk(node["items"], key)
        for value in node.get("enum", [node["const"]] if "const" in node else ()):
            yield f"{key}={value}"
        for name, child in node.get("properties", {}).items():
            yield (inner := f"{key}.{name}".lstrip("."))
            yield from walk(child, inner)

    return sorted(set(walk(schema, "")))


def keys_in(value, key=""):
    """The same, for what some nested tables hold."""
    if isinstance(value, dict):
        for name, child in value.items():
            yield (inner := f"{key}.{name}".lstrip("."))
            yield from keys_in(child, inner)
    elif isinstance(value, list):
        for child in value:
            yield from keys_in(child, key)
    else:
        yield f"{key}={value}"


def commands(command=None, name="llg-dolfinx"):
    """Each command, with its flags, the places of its arguments, and what it requires."""
    command = command or typer.main.get_command(app)
    listed = {name: {"takes": [], "requires": []}}
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        words = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            words = [f"argument {arguments.index(parameter)}"]
        elif not parameter.is_flag:
            words = [f"{word} VALUE" for word in words]
        listed[name]["takes"] += words
        listed[name]["requires"] += words[:1] * parameter.required
    for word, inner in getattr(command, "commands", {}).items():
        listed |= commands(inner, f"{name} {word}")
    return listed


def _parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _members(cls):
    """A method's parameters, or None for a value. What other libraries' base classes give is theirs to promise."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("llg_dolfinx")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(names):
        if name in ("__init__", "__enter__", "__exit__") or not name.startswith(("_", "model_")):
            member = getattr(cls, name, None)
            yield name, _parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None


def exports():
    """Each exported name and its members, and those of the results that open_run gives."""
    run = open_run(RELEASE / "coupled")
    things = {name: getattr(llg_dolfinx, name) for name in llg_dolfinx.__all__}
    things |= {"open_run()": type(run), "open_run().point()": type(run.point([0, 0]))}
    listed = {f"open_run().{name}": None for name in vars(run) if not name.startswith("_")}
    for name, thing in things.items():
        if inspect.isclass(thing):
            listed |= {name: None} | {f"{name}.{member}": found for member, found in _members(thing)}
            listed |= {f"{name} is a {base.__name__}": None for base in thing.__mro__ if base.__module__ == "builtins"}
        else:
            listed[name] = _parameters(thing)
    return {name: found for name, found in listed.items() if name.count("().") == 0 or "__init__" not in name}


def outputs(name, folder):
    """The files, columns, fields and keys of run.json that one of the measured cases gives."""
    Simulation(Case(**MEASURED[name]), folder).run()
    run = open_run(folder)
    report, snapshot = {key: value for key, value in run.info.items() if key != "case"}, run.snapshot()
    return {
        "files": sorted(path.name for path in folder.iterdir()),
        "columns": [f"{column} [{run.info['units']['columns'][column]}]" for column in run.table],
        "fields": [f"{field} {snapshot[field].shape}" for field in (*snapshot.point_data, *snapshot.cell_data)],
        "report": ["case", *(key for key in keys_in(report) if "=" not in key and "units.columns." not in key)],
    }
