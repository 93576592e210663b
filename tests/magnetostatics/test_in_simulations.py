"""The stray field in SI, in every kind of stage. The magnets are so small that they stay nearly uniform."""

from mpi4py import MPI

import numpy as np
import pytest
from magnetostatics.magnets import prism_factors

from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.runtime.parallel import on_root
from setups import GAMMA, MU0, box, mean_m, simulate

SIDES, MS = (6, 4, 2), 8e5
FACTORS = prism_factors(SIDES)
MESH = box(SIDES, (2, 1, 1), "nm")
MATERIAL = {"Ms": MS, "A": 13e-12, "alpha": 0}
EVERY_SCHEME = pytest.mark.parametrize(
    "stage",
    [
        {"tolerance": 1e-4},
        {"step": 2e-13, "mass": "lumped"},
        {"step": 1e-13, "scheme": "tangent-plane", "alpha": 1e-3},
        {"step": 1e-13, "scheme": "midpoint"},
    ],
    ids=["adaptive", "lumped", "tangent-plane", "midpoint"],
)


@EVERY_SCHEME
def test_precession_has_kittels_frequency_and_ellipticity(comm, stage):
    stiffness = FACTORS[1:] - FACTORS[0]
    frequency, tilt = GAMMA * MU0 * MS * np.sqrt(stiffness.prod()), 0.02
    run = simulate(
        comm,
        mesh=MESH,
        materials=[MATERIAL],
        initial={"m": [1, tilt, 0]},
        stages=[{"duration": np.pi / 2 / frequency, **stage}],
        output={"table_every": 5e-12},
    )
    phase = frequency * run.table["t"]
    exact = np.c_[np.cos(phase), np.sqrt(stiffness[0] / stiffness[1]) * np.sin(phase)]
    assert mean_m(run)[:, 1:] / tilt == pytest.approx(exact, abs=0.02)


@pytest.mark.mpi
@EVERY_SCHEME
def test_steps_are_the_same_on_any_ranks(comm, stage):
    case = {
        "mesh": MESH,
        "materials": [MATERIAL],
        "initial": {"m": [1, 1, 1]},
        "stages": [{"duration": 3e-13, **stage}],
    }
    shared, alone = (np.diff(mean_m(simulate(ranks, **case)), axis=0).sum(axis=0) for ranks in (comm, MPI.COMM_SELF))
    assert np.abs(alone).max() > 1e-3
    assert shared == pytest.approx(alone, abs=1e-8)


def test_energy_is_kept_without_damping(comm):
    run = simulate(
        comm,
        mesh=MESH,
        materials=[MATERIAL],
        initial={"m": [1, 0.5, 0]},
        stages=[{"duration": 1e-10, "step": 5e-13}],
        output={"table_every": 1e-11},
    )
    assert np.ptp(mean_m(run)[:, 1]) > 0.5
    assert run.table["E_total"] == pytest.approx(run.table["E_total"][0], rel=2e-3, abs=0)


@pytest.mark.mpi
def test_relaxation_finds_the_long_axis_and_a_sweep_the_hard_axis_slope(comm):
    saturation = MS * (FACTORS[2] - FACTORS[0])
    sweep = {"kind": "sweep", "path": {"H": [[0, 0, 0], [0, 0, 0.6 * saturation]], "steps": 2}}
    run = simulate(comm, mesh=MESH, materials=[MATERIAL], initial={"m": [1, 1, 1]}, stages=[{"kind": "relax"}, sweep])
    stage = run.table["stage"]
    assert mean_m(run)[stage == 0][-1] == pytest.approx([1, 0, 0], abs=0.01)
    assert mean_m(run)[-3:, 2] == pytest.approx([0, 0.3, 0.6], abs=0.01)


@pytest.mark.mpi
def test_energy_and_field_of_two_magnets_in_a_matrix_that_is_not_magnetic(comm, folder):
    """The gap is as long as each magnet, so prisms of one, two and three lengths give their interaction."""
    magnets = "(abs(x - 6*nm) > 2*nm) * (y < 4*nm) > 0"
    case = Case(
        mesh=box((12, 6, 2), (6, 3, 1), "nm"),
        materials=[{"region": magnets, **MATERIAL}, {"region": f"not ({magnets})"}],
        initial={"m": [1, 0, 0]},
        stages=[{"duration": 1e-15}],
        output={"fields": ["stray_field"]},
    )
    energy = Simulation(case, folder / "run", comm=comm).run().table["E_stray"][0]
    one, two, three = (prism_factors((4 * n, 4, 2))[0] * n for n in (1, 2, 3))
    factor = one + (three - 2 * two + one) / 2
    assert energy == pytest.approx(MU0 * MS**2 / 2 * factor * 64e-27, rel=0.005, abs=0)

    def mean_field():
        grid = open_run(folder / "run").snapshot(0)
        assert not grid["stray_field"][grid.points[:, 1] > 5].any()
        inside = grid.extract_points(grid["m"][:, 0] > 0.5, adjacent_cells=False)
        return inside.integrate_data()["stray_field"][0, 0] / 64

    assert on_root(comm, mean_field) == pytest.approx(-MS * factor, rel=0.005)
