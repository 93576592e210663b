"""Elastic waves and their boundaries, in bodies with no magnet."""

import numpy as np
import pytest

from llg_dolfinx import InputError
from setups import CLAMPED, NICKEL, box, gathered, model_of, rotation, simulate

pytestmark = pytest.mark.mpi

# Longitudinal waves run at 2 and transverse ones at 1.
SOLID = {"density": 3, "stiffness": {"C11": 12, "C12": 6, "C44": 3}}
PULSE = "1e-3 * exp(-((x - 0.5) / 0.07)^2)"


def rod(comm, cells, material=SOLID, **case):
    return simulate(comm, units="dimensionless", mesh=box([1], [cells]), materials=[material], **case)


@pytest.mark.parametrize(
    "material",
    [SOLID, {"density": 1, "stiffness": {"C11": 2.54, "C12": 1.55, "C44": 1.23}, "crystal_axes": rotation().tolist()}],
)
def test_an_absorbing_face_reflects_under_one_percent(comm, material):
    boundaries = [{"where": "all", "absorbing": True}]
    stages = [{"duration": 1.15, "step": 4e-3}]
    run = rod(comm, 200, material, boundaries=boundaries, initial={"u": [PULSE] * 3}, stages=stages)
    assert np.abs(gathered(run.u)[1]).max() < 0.01 * 0.5e-3


def test_absorbing_faces_of_tetrahedra(comm):
    run = simulate(
        comm,
        units="dimensionless",
        mesh=box([1, 0.01, 0.01], [100, 1, 1]),
        materials=[SOLID],
        boundaries=[{"where": "all", "displacement": ["free", 0, 0]}, {"where": ["xmin", "xmax"], "absorbing": True}],
        initial={"u": [PULSE, 0, 0]},
        stages=[{"duration": 0.45, "step": 3e-3}],
    )
    assert np.abs(gathered(run.u)[1]).max() < 0.01 * 0.5e-3


def test_a_sponge_swallows_short_waves(comm):
    packet = PULSE + " * sin(120 * (x - 0.5))"
    boundaries = [{"where": "all", "sponge": {"thickness": 0.3}}]
    run = rod(comm, 400, boundaries=boundaries, initial={"u": [packet, 0, 0]}, stages=[{"duration": 0.5, "step": 1e-3}])
    assert np.abs(gathered(run.u)[1]).max() < 0.01 * 0.5e-3


@pytest.mark.parametrize(
    "drive",
    [
        {"displacement": [0, "1e-3 * exp(-((t - 0.4) / 0.1)^2)", 0]},
        {"traction": [0, "-3 * 2e-3 * (t - 0.4) / 0.01 * exp(-((t - 0.4) / 0.1)^2)", 0]},
    ],
)
def test_a_driven_face_sends_its_wave_with_the_right_amplitude(comm, drive):
    run = rod(
        comm,
        200,
        boundaries=[{"where": "xmin"} | drive],
        stages=[{"duration": 0.9}],
        output={"columns": ["energy_balance"]},
    )
    x, u = gathered(run.u)
    np.testing.assert_allclose(u[:, 1], 1e-3 * np.exp(-(((0.5 - x[:, 0]) / 0.1) ** 2)), atol=5e-6)
    assert run.table["work"][-1] == pytest.approx(run.table["E_total"][-1], rel=1e-6)
    assert run.table["step"][-1] < 1200


def test_rayleigh_damping_of_a_standing_wave(comm):
    on_mass, on_stiffness, omega, t = 0.3, 0.02, np.pi, 2.0
    material = SOLID | {"rayleigh": {"mass": on_mass, "stiffness": on_stiffness}}
    run = rod(comm, 100, material, boundaries=CLAMPED, initial={"u": [0, "sin(pi * x)", 0]}, stages=[{"duration": t}])
    decay = (on_mass + on_stiffness * omega**2) / 2
    ringing = np.sqrt(omega**2 - decay**2)
    exact = np.exp(-decay * t) * (np.cos(ringing * t) + decay / ringing * np.sin(ringing * t))
    assert gathered(run.u)[1][50, 1] == pytest.approx(exact, rel=1e-3)


def test_a_body_force_and_an_initial_velocity_throw_a_free_body(comm):
    material = SOLID | {"body_force": [0, "6 * t", -6]}
    run = rod(comm, 3, material, initial={"velocity": [1, 0, 0]}, stages=[{"duration": 2, "step": 0.01}])
    np.testing.assert_allclose(gathered(run.u)[1], np.tile([2, 8 / 3, -4], (4, 1)), rtol=1e-5)


def test_quadratic_elements_disperse_far_less(comm):
    errors = []
    for degree in (1, 2):
        run = rod(
            comm,
            8,
            boundaries=CLAMPED,
            initial={"u": [0, "sin(pi * x)", 0]},
            stages=[{"duration": 0.5, "step": 2e-3}],
            solver={"displacement_degree": degree},
        )
        errors.append(np.abs(gathered(run.u)[1]).max())
    assert errors[0] == pytest.approx(np.pi / 2 * (np.pi / 8) ** 2 / 24, rel=0.02)
    assert errors[1] < errors[0] / 100


@pytest.mark.parametrize("cells", [[6], [4, 3], [3, 2, 2]])
def test_the_boundary_is_not_where_ranks_meet(comm, cells):
    model = model_of(comm, units="dimensionless", mesh=box(cells, cells), materials=[SOLID], boundaries=CLAMPED)
    free = comm.allreduce(int((~model.subsystems[0].problem.supports.fixed[:, 0]).sum()))
    assert free == np.prod(np.subtract(cells, 1))


def test_the_later_boundary_wins(comm):
    boundaries = [*CLAMPED, {"where": "xmax", "traction": [6, 0, 0]}]
    run = rod(comm, 4, boundaries=boundaries, stages=[{"kind": "relax"}])
    x, u = gathered(run.u)
    np.testing.assert_allclose(u[:, 0], x[:, 0] * 6 / 12, atol=1e-9)


def test_a_free_body_cannot_rest_under_a_net_force(comm):
    with pytest.raises(InputError, match="do not cancel"):
        rod(comm, 4, boundaries=[{"where": "xmax", "traction": [6, 0, 0]}], stages=[{"kind": "relax"}])


@pytest.mark.parametrize("degree", [1, 2])
def test_a_block_on_rollers_under_tension(comm, degree):
    """The rollers leave three rigid motions free."""
    run = simulate(
        comm,
        mesh=box([4, 2, 2], [3, 2, 2], "nm"),
        materials=[{"density": NICKEL["density"], "stiffness": {"E": 2e11, "nu": 0.25}}],
        boundaries=[
            {"where": "xmin", "displacement": [0, "free", "free"]},
            {"where": "xmax", "traction": ["2 MPa", 0, 0]},
        ],
        stages=[{"kind": "relax"}],
        solver={"displacement_degree": degree},
        output={"columns": ["stress"]},
    )
    x, u = gathered(run.u)
    np.testing.assert_allclose(u, (x - [0, 1, 1]) * 1e-9 * [1e-5, -2.5e-6, -2.5e-6], atol=1e-21)
    assert run.table["stress_xx"][-1] == pytest.approx(2e6)


def test_a_slender_beam_rests_under_a_tolerance_that_round_off_cannot_meet(comm):
    beam = {
        "units": "dimensionless",
        "mesh": box([100, 1], [50, 2]),
        "materials": [{"stiffness": {"E": 1, "nu": 0}, "body_force": [0, 1e-9, 0]}],
        "boundaries": [{"where": "xmin", "displacement": [0, 0, 0]}],
        "stages": [{"kind": "relax"}],
    }
    run = simulate(comm, solver={"displacement_degree": 2, "rtol": 1e-13}, **beam)
    assert gathered(run.u)[1][-1, 1] == pytest.approx(1.5e-9 * 100**4, rel=1e-3)
