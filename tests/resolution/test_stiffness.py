"""Linear elements that are too stiff are named, with the measure of it, and a uniform or resolved strain is not."""

import json
import warnings

import numpy as np
import pytest
import ufl
from dolfinx import fem
from pytest import approx

from llg_dolfinx import Case, Simulation
from llg_dolfinx.physics.elasticity.coarseness import excess as stiffness
from llg_dolfinx.resolution import Inspector
from setups import NICKEL, box

E, NU, DENSITY, LENGTH, DEPTH = 72.6e9, 0.17, 2203, 1e-6, 1e-7
GLASS = {"density": DENSITY, "stiffness": {"E": E, "nu": NU}}
CLAMP = {"where": "xmin", "displacement": [0, 0, 0]}
RELAX = [{"kind": "relax"}]
BIMORPH = {
    "mesh": {"unit": "nm", "film_on_substrate": {"substrate": [2000, 200, 100], "thickness": 10, "size": 100}},
    "materials": [GLASS | {"region": "substrate"}, {"region": "film", "preset": "nickel"}],
    "boundaries": [CLAMP],
    "initial": {"m": [1, 1, 0]},
    "stages": [{"kind": "relax", "field": {"B": B}} for B in ([1, 0, 0], [0, 1, 0])],
}


def beam(cells, traction=(0, 1e3, 0), upper=(1000, 100, 100), **changes):
    faces = [CLAMP, {"where": "xmax", "traction": list(traction)}]
    mesh = box(list(upper[: len(cells)]), cells, "nm")
    return {"mesh": mesh, "materials": [GLASS], "boundaries": faces, "stages": RELAX} | changes


def ringing(cells, speed=1.0, **changes):
    stages = [{"duration": 2e-8, "step": 4e-10}]
    return beam(cells, boundaries=[CLAMP], stages=stages, initial={"velocity": [0, f"{speed} * (x/um)^2", 0]}) | changes


def excess_by_timoshenko(run):
    """Of a wide cantilever under the traction of `beam`."""
    force, modulus, shear = 1e3 * DEPTH, E / (1 - NU**2), 5 / 6 * E / (2 + 2 * NU)
    tip = force * LENGTH**3 / (modulus * DEPTH**3 / 4) + force * LENGTH / (shear * DEPTH)
    return tip / run.u.function_space.mesh.comm.allreduce(run.u.x.array.max(), max) - 1


def norm(u):
    return np.sqrt(u.function_space.mesh.comm.allreduce(fem.assemble_scalar(fem.form(u**2 * ufl.dx))))


@pytest.mark.mpi
def test_a_cantilever_is_told_its_excess_and_a_size_that_does(heard):
    coarse = heard(**beam([30, 3]))
    assert coarse.number("about #% too stiff for its load") == approx(
        100 * excess_by_timoshenko(coarse.simulation), abs=2
    )
    assert "displacement_degree = 2" in coarse[0]
    layers = round(3 * coarse.number("# times smaller"))
    fine = heard(**beam([10 * layers, layers]))
    assert not fine and excess_by_timoshenko(fine.simulation) < 0.05


@pytest.mark.parametrize(("layers", "warnings"), [(5, 1), (7, 0)])
@pytest.mark.mpi
def test_the_limit_is_a_tenth(heard, layers, warnings):
    found = heard(**beam([10 * layers, layers]))
    assert len(found) == warnings == (excess_by_timoshenko(found.simulation) > 0.1)


def test_a_ringing_beam_has_the_excess_of_a_bent_one_at_any_amplitude(heard):
    bent = heard(**beam([40, 4])).number("about #% too stiff")
    for speed in (1, 1e-9):
        excess = heard(**ringing([40, 4], speed, stages=[{"duration": 6e-8, "step": 6e-10}]))
        assert 0.5 * bent < excess.number("about #% too stiff for its motion") < 1.1 * bent


@pytest.mark.mpi
@pytest.mark.parametrize("layers", [1, 3])
def test_a_quarter_of_a_period_shows_the_whole_excess(heard, layers):
    bent = excess_by_timoshenko(heard(**beam([10 * layers, layers])).simulation)
    found = heard(**ringing([10 * layers, layers], stages=[{"duration": 2.5e-9, "step": 1e-10}]))
    excess = found.number("about # times") - 1 if bent > 1 else found.number("about #%") / 100
    assert excess == approx(bent, rel=0.1)


@pytest.mark.mpi
def test_a_beam_that_its_base_shakes_is_judged_by_its_bending(heard):
    base = {"where": "xmin", "displacement": [0, "1 nm * sin(t / 50 ns)^2", 0]}
    assert len(heard(**beam([10, 1], boundaries=[base], stages=[{"duration": 1e-7, "step": 2e-9}]))) == 1


def test_a_bimorph_is_told_of_its_bending_alone(heard):
    assert heard(**BIMORPH).number("about # times too stiff") > 2


@pytest.mark.slow
def test_a_plate_is_measured_as_degree_2_would_solve_it(heard):
    plate = beam([6, 6, 1], (0, 0, 1e3), (1000, 1000, 20))
    linear, quadratic = heard(**plate), heard(**plate, solver={"displacement_degree": 2})
    low, high = (norm(found.simulation.u) for found in (linear, quadratic))
    assert linear.number("about # times too stiff") == approx(high / low, rel=0.05)
    assert not quadratic


FREE_BAR = {
    "mesh": box([100, 10, 10], [10, 1, 1], "nm"),
    "materials": [NICKEL],
    "field": {"B": [1, 0, 0], "stray": False},
    "initial": {"m": [1, 0.3, 0]},
}
WAVE = {
    "mesh": box([1000], [100], "nm"),
    "materials": [GLASS],
    "initial": {"u": ["1 pm * exp(-((x - 500 nm) / 80 nm)^2)", 0, 0]},
    "stages": [{"duration": 2e-10, "step": 4e-12}],
}
SOUND = {
    "a pulled bar": beam([5, 1, 1], (1e3, 0, 0)),
    "one cell, slowly pulled": beam(
        [1, 1], ("1e3 * sin(t / 30 ns)^2", 0, 0), stages=[{"duration": 1e-7, "step": 5e-9}]
    ),
    "a free bar at rest": FREE_BAR | {"stages": RELAX},
    "a free bar that starts unstrained": FREE_BAR | {"stages": [{"duration": 2e-11, "step": 4e-13}]},
    "a clamped block": FREE_BAR | {"boundaries": [CLAMP | {"where": "all"}], "stages": RELAX},
    "a resolved wave": WAVE,
    "a fine ringing beam": ringing([100, 10]),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_uniform_or_resolved_strain_draws_no_warning(heard, name):
    assert heard(**SOUND[name]) == []


def test_a_short_wave_has_the_excess_of_its_dispersion(heard):
    standing = {
        "initial": {"u": ["1 pm * cos(2*pi * x / 50 nm)", 0, 0]},
        "stages": [{"duration": 1e-10, "step": 1e-12}],
    }
    phase = 2 * np.pi / 5
    expected = 6 * (1 - np.cos(phase)) / (2 + np.cos(phase)) / phase**2 - 1
    assert heard(**WAVE | standing).number("about #% too stiff") == approx(100 * expected, abs=2)


@pytest.mark.mpi
def test_a_large_mesh_is_judged_without_a_second_solver(heard, monkeypatch):
    monkeypatch.setattr(stiffness, "SMALL", 0)
    monkeypatch.setattr(stiffness, "LARGE", 0)
    monkeypatch.setattr(stiffness, "QuadraticBody", None)
    coarse = heard(**beam([40, 4]))
    assert coarse.number("about #% too stiff") == approx(100 * excess_by_timoshenko(coarse.simulation), rel=0.3)
    assert not heard(**beam([80, 8]))


@pytest.mark.mpi
def test_air_beside_the_body_changes_no_verdict(heard):
    air = {"region": "y > 100 nm", "density": 1.2, "stiffness": {"E": 0, "nu": 0}}
    beside = beam([20, 4], upper=(1000, 200), materials=[GLASS | {"region": "y < 100 nm"}, air])
    assert heard(**beside) == heard(**beam([20, 2])) != []


def test_the_check_changes_no_result(heard, monkeypatch):
    stages = [{"duration": 2e-11, "step": 4e-13}] * 2
    checked = heard(**FREE_BAR, stages=stages).simulation
    monkeypatch.setattr(Inspector, "advanced", lambda self: None)
    np.testing.assert_equal(checked.table, heard(**FREE_BAR, stages=stages).simulation.table)


@pytest.mark.mpi
def test_the_report_keeps_its_warnings_through_a_resume(comm, folder):
    case = Case(**beam([10, 1], stages=RELAX * 2))
    with warnings.catch_warnings(action="ignore"):
        with Simulation(case, folder / "run") as first:
            first.step()
        Simulation(case, folder / "run", resume=True).run()
    comm.barrier()
    message, *_ = json.loads((folder / "run" / "run.json").read_text())["warnings"]
    assert "too stiff for its load in stages.0" in message


@pytest.mark.slow
def test_a_dot_that_rings_on_its_substrate_is_told(heard):
    film = {"substrate": [160, 160, 40], "thickness": 24, "size": 7, "substrate_size": 20}
    found = heard(
        mesh={"unit": "nm", "film_on_substrate": film | {"patches": [{"disc": {"centre": [0, 0], "radius": 60}}]}},
        materials=[{"region": "film", "preset": "nickel", "alpha": 0.02}, {"region": "substrate", "preset": "silica"}],
        boundaries=[CLAMP | {"where": "bottom"}],
        initial={"m": {"preset": "vortex", "core_radius": "12 nm"}},
        stages=[
            *RELAX,
            {"duration": 1e-10, "step": 5e-13, "field": {"B": [0, 0, "20 mT * exp(-((t - 40 ps) / 15 ps)^2)"]}},
        ],
    )
    assert 5 < found.number("about #% too stiff for its motion") < 15
