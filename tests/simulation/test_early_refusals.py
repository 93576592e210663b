"""A refusal comes before any form is compiled and any stage is built, from `check` as from a run."""

import numpy as np
import pytest
from dolfinx import fem
from petsc4py import PETSc

from llg_dolfinx import Case, FieldTerm, InputError, Simulation
from llg_dolfinx.cli import check
from llg_dolfinx.stages.sequence import StageSequence
from setups import NICKEL, box

BRIEF, RELAX = {"duration": 1e-12}, {"kind": "relax"}
CASE = {"mesh": box([4, 4, 4], [2, 2, 2], "nm"), "materials": [NICKEL], "initial": {"m": [1, 0, 0]}}
CASE["stages"] = [RELAX, BRIEF]
NOT_FINITE_LATER = "1e-12 * sqrt(1 - t / (0.6 * ps))"
SPIN_CURRENT = {"current_density": 1e10, "direction": [0, 0, 1], "thickness": 1e-9}


def material(**keys):
    return {"materials": [NICKEL | keys]}


def probe(name, place, *columns):
    return {"output": {"probes": [{"name": name, "point": [place] * 3}], "columns": list(columns)}}


MISTAKES = {
    "skyrmion_number needs": {"mesh": box([4], [2], "nm"), "output": {"columns": ["skyrmion_number"]}},
    "lies outside the mesh": probe("far", 1e-7) | {"torques": {"slonczewski": SPIN_CURRENT}},
    "column l2_mx twice": probe("l2", 0.0),
    "column region_material0_mx twice": probe("region_material0", 0.0, "region_means"),
    "would write": {"output": {"fields_every": 1e-30}},
    "materials.0.alpha": material(alpha="x / nm - 1"),
    "materials.0.rayleigh.mass": material(rayleigh={"mass": "1e9 * (x / nm - 1)"}),
    "materials.0.density": material(density="8000 * (x / nm - 1)"),
    "materials.0.body_force": material(body_force=[NOT_FINITE_LATER, 0, 0]),
    "boundaries.0.displacement": {"boundaries": [{"where": "xmin", "displacement": [NOT_FINITE_LATER, 0, 0]}]},
    "boundaries.0.traction": {"boundaries": [{"where": "xmin", "traction": ["log(x / nm)", 0, 0]}]},
    "stages.1.field.B": {"stages": [RELAX, BRIEF | {"field": {"B": [NOT_FINITE_LATER, 0, 0]}}]},
    "slonczewski.direction is zero": {"torques": {"slonczewski": SPIN_CURRENT | {"direction": ["x > 1", 0, 0]}}},
    "initial.m is zero": {"initial": {"m": ["x", 0, 0]}},
}


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail(f"{name} was called before the refusal"))


@pytest.fixture
def no_stage(monkeypatch):
    """The stray field and the factorisations are made as a stage is entered."""
    forbid(monkeypatch, StageSequence, "_enter")


@pytest.fixture
def no_set_up(monkeypatch, no_stage):
    forbid(monkeypatch, fem, "form")


def assert_refused(monkeypatch, case, message):
    with pytest.raises(InputError, match=message):
        Simulation(case)
    monkeypatch.setattr(check, "load_case", lambda *_: case)
    with pytest.raises(InputError, match=message):
        check.check("case.toml")


@pytest.mark.mpi
@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_costs_no_set_up(monkeypatch, no_set_up, message):
    assert_refused(monkeypatch, Case(**CASE | MISTAKES[message]), message)


@pytest.mark.mpi
def test_forces_that_a_later_relaxation_cannot_balance(monkeypatch, no_stage):
    pull = {"boundaries": [{"where": "xmax", "traction": ["1e6 * t / ps", 0, 0]}], "stages": [RELAX, BRIEF, RELAX]}
    assert_refused(monkeypatch, Case(**CASE | pull), "do not cancel")


def test_a_wrong_option_for_a_later_stage(monkeypatch, no_set_up):
    PETSc.Options()["llg_pc_type"] = "nonsense"
    try:
        assert_refused(monkeypatch, Case(**CASE), "PETSC_OPTIONS.*nonsense")
    finally:
        del PETSc.Options()["llg_pc_type"]


def test_a_field_of_the_wrong_shape(no_set_up):
    with pytest.raises(InputError, match="returned the shape"):
        Simulation(Case(**CASE), terms=[FieldTerm("bias", lambda m, t: np.zeros(3))])


def test_a_run_that_cannot_be_resumed(request, folder):
    case = Case(**CASE | {"mesh": box([4], [2], "nm"), "stages": [BRIEF]})
    Simulation(case, folder).close()
    request.getfixturevalue("no_set_up")
    with pytest.raises(InputError, match="those given in Python are not the same"):
        Simulation(case, folder, resume=True, terms=[FieldTerm("bias", lambda m, t: m)])
    (folder / "table.csv").write_text("edited\n")
    with pytest.raises(InputError, match="was changed since"):
        Simulation(case, folder, resume=True)
