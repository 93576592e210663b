"""Every key, command, flag, exported name and output of release 0.1 still works."""

import json

import pytest
from promises import surface
from promises.cases import ACCEPTED, MEASURED

from llg_dolfinx import Case

RELEASED = json.loads((surface.RELEASE / "listing.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")


def test_the_schema_has_every_key_and_option():
    assert not set(RELEASED["keys"]) - set(surface.case_keys())


def test_the_cases_use_every_key_and_option():
    assert not set(RELEASED["keys"]) - set(surface.keys_in(ACCEPTED))


@pytest.mark.parametrize("tables", ACCEPTED)
def test_a_case_is_accepted_and_reads_back(tables):
    resolved = Case(**tables).resolved()
    assert Case(**resolved).resolved() == resolved


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_takes_what_it_took_and_requires_no_more(name):
    old, new = RELEASED["commands"][name], surface.commands()[name]
    assert not set(old["takes"]) - set(new["takes"])
    assert not set(new["requires"]) - set(old["requires"])


def test_every_exported_name_takes_the_same_calls():
    today = surface.exports()
    assert not RELEASED["exports"].keys() - today.keys()
    for name, old in RELEASED["exports"].items():
        new = today[name]
        if old is None:
            assert new is None, name
            continue
        positional = [parameter for parameter in old if parameter[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(parameter in new for parameter in old), name
        added = [parameter for parameter in new if parameter not in old]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("name", MEASURED)
def test_a_run_writes_all_that_it_wrote(name, tmp_path):
    old, new = RELEASED["outputs"][name], surface.outputs(name, tmp_path / "run")
    for kind in old:
        assert not set(old[kind]) - set(new[kind]), kind
    # Scripts read the table by position too.
    assert new["columns"][: len(old["columns"])] == old["columns"]
