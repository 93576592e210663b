"""A material with no stiffness is no part of the body: a magnet beside it behaves as if it were meshed alone."""

import re

import numpy as np
import pytest

from llg_dolfinx import Case, CaseWarning, InputError, Simulation, open_run
from setups import NICKEL, box, gathered, simulate

pytestmark = pytest.mark.mpi

KINDS = {
    "zero modulus": {"density": 1.2, "stiffness": {"E": 0, "nu": 0}},
    "zero entries": {"stiffness": {"voigt": [[0] * 6] * 6}},
    "none given": {"density": 1.2},
}
STAGES = [
    {"kind": "relax", "tolerance": 1e-9},
    {"kind": "sweep", "path": {"B": [[0.3, 0.1, 0], [0.2, 0.2, 0.1]], "steps": 1}, "tolerance": 1e-9},
    {"duration": 3e-13},
    {"duration": 4e-14, "step": 2e-14, "scheme": "tangent-plane"},
]
BOUNDARIES = {
    "free": [],
    "held": [
        {"where": "all", "absorbing": True},
        {"where": "ymin", "displacement": [0, 0, 0]},
        {"where": "x > 3.9 * nm", "traction": [1e6, 2e6, 0], "sponge": {"thickness": 2e-9}},
    ],
}


def magnet_beside(air, dim=2, degree=1, boundaries=(), stages=STAGES):
    """The magnet ends at x = 4 nm, and the air at 12 nm."""
    length = 4 if air is None else 12
    magnet = NICKEL | {"region": "x < 4 * nm", "rayleigh": {"mass": 1e9}}
    return {
        "mesh": box([length, 4, 2][:dim], [length // 2, 2, 1][:dim], "nm"),
        "materials": [magnet] + ([] if air is None else [air | {"region": "x > 4 * nm"}]),
        "field": {"B": [0.3, 0.1, 0.2], "stray": False},
        "boundaries": list(boundaries),
        "initial": {"m": [1, 0.2, 0.1]},
        "stages": stages,
        "solver": {"displacement_degree": degree, "rtol": 1e-12},
        "output": {
            "columns": ["strain", "stress", "region_means", "energy_balance", "probe_strain"],
            "fields": ["strain", "stress", "velocity", "energy_density"],
            "probes": [{"name": "edge", "point": [4e-9, 1.3e-9, 0.7e-9][:dim]}],
        },
    }


def assert_close(found, expected, name):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.abs(expected).max(), err_msg=name)


@pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")
@pytest.mark.parametrize(
    ("kind", "dim", "degree", "held"),
    [
        ("zero modulus", 2, 1, "free"),
        ("none given", 2, 1, "held"),
        pytest.param("zero entries", 2, 2, "held", marks=pytest.mark.slow),
        pytest.param("zero modulus", 3, 1, "held", marks=pytest.mark.slow),
        pytest.param("none given", 3, 2, "free", marks=pytest.mark.slow),
    ],
)
def test_the_magnet_behaves_as_if_meshed_alone(comm, folder, kind, dim, degree, held):
    for name, air in (("alone", None), ("beside", KINDS[kind])):
        Simulation(Case(**magnet_beside(air, dim, degree, BOUNDARIES[held])), folder / name, comm=comm).run()
    alone, beside = open_run(folder / "alone"), open_run(folder / "beside")
    for stem in ("m[xyz]", ".*_u[xyz]", ".*strain_..", "stress_..", "E_total", "E_elastic|E_kinetic"):
        names = [name for name in alone.table if re.fullmatch(stem, name)]
        assert_close(*([run.table[name] for name in names] for run in (beside, alone)), stem)
    expected, found = alone.snapshot(), beside.snapshot()
    inside = np.array([found.find_closest_point(point) for point in expected.points])
    for name in ("m", "u", "strain", "stress", "energy_density"):
        assert_close(found[name][inside], expected[name], name)
        assert not np.delete(found[name], inside, axis=0).any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*density. reaches")
def test_a_nickel_block_on_air_relaxes_in_its_stray_field(comm):
    nickel, air = {"region": "z > 10 nm", "preset": "nickel"}, KINDS["zero modulus"] | {"region": "z < 10 nm"}
    common = {"field": {"B": [1, 0, 0]}, "initial": {"m": [1, 0.1, 0]}, "stages": [{"kind": "relax"}]}
    upper_half = {"unit": "nm", "box": {"lower": [0, 0, 10], "upper": [20, 20, 20], "cells": [4, 4, 2]}}
    beside = simulate(comm, mesh=box([20, 20, 20], [4, 4, 4], "nm"), materials=[nickel, air], **common)
    alone = simulate(comm, mesh=upper_half, materials=[nickel], **common)
    assert_close(gathered(beside.u)[1], gathered(alone.u)[1], "u")
    assert_close(beside.table["E_total"], alone.table["E_total"], "E_total")


def test_a_run_with_air_resumes(comm, folder):
    case = Case(**magnet_beside(KINDS["none given"], stages=[{"duration": 1e-13, "step": 2e-14}]))
    with Simulation(case, folder / "run", comm=comm) as first:
        first.step()
        first.step()
    resumed, whole = Simulation(case, folder / "run", comm=comm, resume=True).run(), Simulation(case, comm=comm).run()
    assert_close(gathered(resumed.u)[1], gathered(whole.u)[1], "u")


def test_cells_where_an_expression_for_the_stiffness_vanishes_are_no_part_of_the_body(comm):
    """A free rod, whose right half is a magnet without stiffness, gets its strain ε^m only in the left half."""
    material = NICKEL | {"stiffness": {"E": "where(x < 4 * nm, 2e11, 0)", "nu": 0}}
    run = simulate(
        comm,
        mesh=box([8], [4], "nm"),
        materials=[material],
        field={"B": [1, 0, 0]},
        initial={"m": [1, 0, 0]},
        stages=[{"kind": "relax"}],
        output={"columns": ["strain"]},
    )
    assert gathered(run.u)[0][:, 0].max() == pytest.approx(4)
    assert run.table["strain_xx"][-1] == pytest.approx(-46e-6)


def test_a_magnet_that_is_the_only_matter_and_has_no_stiffness_is_rigid():
    case = magnet_beside(KINDS["zero modulus"], stages=STAGES[:1]) | {"output": {}}
    case["materials"][0] = {"region": "x < 4 * nm", "Ms": 8e5, "A": 1e-11}
    with pytest.warns(CaseWarning, match="density: has no effect"):
        assert not Case(**case).solves_elasticity


@pytest.mark.parametrize(
    ("air", "boundaries", "message"),
    [
        ({}, [{"where": "xmax", "displacement": [0, 0, 0]}], "boundaries.0.where.*no stiffness is no part of it"),
        ({"body_force": [1, 0, 0]}, [], "materials.1.body_force: would have no effect"),
    ],
)
def test_what_would_act_on_air_alone_is_refused(comm, air, boundaries, message):
    with pytest.raises(InputError, match=message):
        Simulation(Case(**magnet_beside(air, boundaries=boundaries)), comm=comm)


def test_a_dense_material_that_lacks_its_stiffness_draws_a_warning(comm):
    with pytest.warns(CaseWarning, match="materials.1 has no stiffness.*its density has no effect"):
        Simulation(Case(**magnet_beside({"density": 2200})), comm=comm).close()
