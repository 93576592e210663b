import json
import re
import tomllib

import pytest

from llg_dolfinx.case import Case
from llg_dolfinx.case.formula import FUNCTIONS
from llg_dolfinx.case.reference import REFERENCE_FILE, SCHEMA_FILE, json_schema, reference_page
from llg_dolfinx.cli.new import new
from llg_dolfinx.cli.schema import schema
from llg_dolfinx.runtime.errors import InputError
from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))


@pytest.fixture(scope="module")
def validator():
    kind = pytest.importorskip("jsonschema").Draft7Validator
    kind.check_schema(json.loads(json_schema()))
    return kind(json.loads(json_schema()))


@pytest.mark.parametrize(("path", "generate"), [(SCHEMA_FILE, json_schema), (REFERENCE_FILE, reference_page)])
def test_generated_file_is_current(path, generate):
    assert path.read_text(encoding="utf-8") == generate(), "run: python -m llg_dolfinx.case.reference"


def test_the_manual_lists_every_function():
    assert set(FUNCTIONS) <= set(re.findall(r"\w+", (ROOT / "docs" / "case-files.md").read_text(encoding="utf-8")))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_schema_accepts_the_examples(validator, path):
    assert not list(validator.iter_errors(tomllib.loads(path.read_text(encoding="utf-8"))))


def test_schema_accepts_a_case_as_written_and_as_resolved(validator, text, device):
    for given in (tomllib.loads(text), device.resolved()):
        assert not list(validator.iter_errors(given))


@pytest.mark.parametrize(("old", "new"), [("alpha", "alfa"), ('"relax"', '"rest"'), ("0.02", "true"), ("1, 0, ", "")])
def test_schema_refuses_slips(validator, text, old, new):
    assert not validator.is_valid(tomllib.loads(text.replace(old, new)))


def test_schema_command(capsys):
    schema()
    assert json.loads(capsys.readouterr().out)["properties"].keys() == Case.model_fields.keys()


def test_new_lists_the_examples(capsys):
    new()
    listing = capsys.readouterr().out
    assert [line.split()[0] for line in listing.splitlines()] == [path.stem for path in EXAMPLES]
    assert re.search("bubble +A magnetic bubble", listing)


def test_new_writes_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    new("bubble")
    assert Case.load("bubble.toml").initial.m.s == 4
    (tmp_path / "bubble.toml").write_text("mine")
    with pytest.raises(InputError, match="already"):
        new("bubble.toml")
    assert (tmp_path / "bubble.toml").read_text() == "mine"
    with pytest.raises(InputError, match="Choose one of"):
        new("../pyproject")


def test_new_writes_companions_or_nothing(tmp_path, monkeypatch):
    examples, work = tmp_path / "examples", tmp_path / "work"
    for path in (examples / "dot.toml", examples / "dot.geo", examples / "dots.geo", work / "dot.toml"):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    monkeypatch.setattr("llg_dolfinx.cli.new.EXAMPLES", examples)
    monkeypatch.chdir(work)
    with pytest.raises(InputError, match="already"):
        new("dot")
    (work / "dot.toml").unlink()
    assert not list(work.iterdir())
    new("dot")
    assert sorted(path.name for path in work.iterdir()) == ["dot.geo", "dot.toml"]
