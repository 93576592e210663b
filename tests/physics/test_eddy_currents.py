"""Eddy currents against closed forms and the balance of energy."""

import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation, open_run
from setups import GAMMA, MU0, box, simulate
from stacks import PERMALLOY, solved, stack

pytestmark = pytest.mark.mpi

SIGMA, THICKNESS = 5e6, 60e-9
METAL = PERMALLOY | {"conductivity": SIGMA}
STRENGTH = GAMMA * MU0**2 * 8e5 * SIGMA
SCHEMES = pytest.mark.parametrize("scheme", [{}, {"scheme": "tangent-plane", "step": 2e-14}], ids=["default", "paper"])


def upright_film(cells=4, **material):
    """It is stiff enough that its standing waves lie far above its uniform mode."""
    field = {"B": [0, 0, 1.3], "eddy_currents": True}
    return stack((METAL | {"A": 1e-10} | material, 60, cells)) | {"field": field, "initial": {"m": [0.02, 0, 1]}}


def damping(table):
    return -table["growth_rate"][0] / (2 * np.pi * table["frequency"][0])


def test_a_film_has_the_damping_of_its_thickness(comm):
    table = solved(comm, upright_film(), kind="modes", count=1)
    assert damping(table) == pytest.approx(STRENGTH * THICKNESS**2 / 12, rel=1e-2)


def test_a_long_wave_in_a_film_has_that_damping_too(comm):
    table = solved(comm, upright_film(), kind="modes", count=1, wavevector=[1e2, 0, 0])
    assert damping(table) == pytest.approx(STRENGTH * THICKNESS**2 / 12, rel=1e-2)


def test_a_sphere_has_the_damping_of_its_radius(comm):
    case = {
        "mesh": {"unit": "nm", "ellipsoid": {"semi_axes": [50, 50, 50], "size": 16}},
        "materials": [METAL | {"A": 1e-8}],
        "field": {"B": [0, 0, 0.3], "eddy_currents": True},
        "initial": {"m": [0, 0, 1]},
    }
    assert damping(solved(comm, case, kind="modes", count=1)) == pytest.approx(2 / 45 * STRENGTH * 50e-9**2, rel=5e-2)


@SCHEMES
def test_a_film_turns_its_energy_into_joule_heat(comm, scheme):
    stage = {"kind": "evolve", "duration": 6e-11, "alpha": 1e-3} | scheme
    table = simulate(comm, **upright_film(), stages=[stage], output={"columns": ["energy_balance"]}).table
    assert table["loss_eddy"][-1] / table["loss_damping"][-1] == pytest.approx(
        STRENGTH * THICKNESS**2 / 12e-3, rel=1e-2
    )
    assert abs(table["balance_error"][-1]) < 1e-2 * table["loss_eddy"][-1]


SLAB = stack(({"conductivity": 6e7}, 10_000, 20)) | {"output": {"fields": ["eddy_field", "current_density"]}}
KAPPA = np.sqrt(-2j * np.pi * 1e9 * MU0 * 6e7)


def skin_profile(z):
    return np.cosh(KAPPA * (z - 5e-6)) / np.cosh(KAPPA * 5e-6)


def test_a_slab_has_the_skin_profile_and_its_heat(comm, folder):
    stage = {"kind": "response", "frequency": 1e9, "drive": {"H": [100, 0, 0]}}
    table = (
        Simulation(Case(**SLAB, field={"eddy_currents": True}, stages=[stage]), folder / "run", comm=comm)
        .run()
        .stage_table()
    )
    assert table["power"] == pytest.approx([1e4 / 6e7 * (KAPPA * np.tanh(KAPPA * 5e-6)).real], rel=1e-3)
    profile = open_run(folder / "run").profile(row=0)
    assert 1 + profile.eddy_field[:, 0] / 100 == pytest.approx(skin_profile(profile.x[:, 2]), rel=1e-2)


def test_a_slab_settles_on_the_skin_profile_in_time(comm, folder):
    field = {"H": ["100 A/m * sin(2 * pi * 1 GHz * t)", 0, 0], "eddy_currents": True}
    case = SLAB | {"output": SLAB["output"] | {"columns": ["energy_balance"]}, "field": field}
    table = (
        Simulation(Case(**case, stages=[{"kind": "evolve", "duration": 6e-9}]), folder / "run", comm=comm).run().table
    )
    assert abs(table["balance_error"][-1]) < 1e-3 * table["work"][-1]
    line = open_run(folder / "run").line([0, 0, 0], [0, 0, 1e-5], "eddy_field", points=21)
    assert line.values[-1, :, 0] / 100 == pytest.approx((1j * (skin_profile(line.x[:, 2]) - 1)).real, abs=2e-3)


def test_a_round_wire_in_a_field_along_or_across_it_has_the_heat_of_its_radius(comm):
    case = {"mesh": {"unit": "um", "disc": {"radius": 1, "size": 0.15}}, "materials": [{"conductivity": SIGMA}]}
    for B, share in (([0, 0, 1], 1 / 16), ([1, 0, 0], 1 / 8)):
        table = solved(comm, case | {"field": {"eddy_currents": True}}, kind="response", frequency=1e6, drive={"B": B})
        assert table["power"] == pytest.approx([share * np.pi * SIGMA * (2e6 * np.pi) ** 2 * 1e-24], rel=1e-2)


def test_a_conductor_with_a_hole_is_refused(comm):
    hole = "abs(x - 1.5 nm) < 0.5 nm and abs(y - 1.5 nm) < 0.5 nm"
    materials = [{"region": hole}, {"region": f"not ({hole})", "conductivity": SIGMA}]
    stage = {"kind": "evolve", "duration": 1e-12}
    with pytest.raises(InputError, match="a hole through it"):
        simulate(
            comm,
            mesh=box([3, 3, 1], [3, 3, 1], "nm"),
            materials=materials,
            field={"eddy_currents": True},
            stages=[stage],
        )
