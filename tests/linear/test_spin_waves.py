"""Modes and waves of a magnet alone, against closed forms and other codes."""

import numpy as np
import pytest
import ufl
from pytest import approx
from scipy.special import i1, k1

from llg_dolfinx import EnergyTerm, FieldTerm
from llg_dolfinx.linear import balance
from llg_dolfinx.physics.magnetism.torques import BOHR_MAGNETON, ELEMENTARY_CHARGE, HBAR
from llg_dolfinx.stages import linear as linear_stage
from setups import GAMMA, MU0, box, simulate
from stacks import PERMALLOY, along_x, angular, film, solved, stack

pytestmark = pytest.mark.mpi
MS, A = PERMALLOY["Ms"], PERMALLOY["A"]


def without_stray(case):
    return case | {"field": case["field"] | {"stray": False}}


@pytest.mark.parametrize(
    ("B", "GHz"), [([0, 0.05, 0], [7.0187, 10.5091, 16.9054]), ([0.05, 0, 0], [6.4092, 6.3509, 8.8896])]
)
def test_surface_and_backward_volume_waves_match_spectral_elements(comm, B, GHz):
    table = solved(comm, film(B), kind="modes", count=1, wavevector=along_x(1, 10, 50))
    assert table["frequency"] == approx(1e9 * np.array(GHz), rel=1e-3)
    assert not table["linewidth"].any() and (table["magnetic_share"] == 1).all()
    assert (table["group_velocity"][0] < 0) == (B[0] > 0)


def test_an_interfacial_dmi_tells_the_directions_apart(comm):
    case = film([0, 0.05, 0], thickness=2, cells=4, dmi={"interfacial": 1e-3})
    table = solved(comm, case, kind="modes", count=1, wavevector=along_x(20, -20))
    assert table["frequency"] == approx([6.8580e9, 9.6605e9], rel=1e-3)


@pytest.mark.parametrize(
    ("degrees", "GHz"),
    [(0, [15.6595, 21.8106, 32.9682]), (45, [45.5332, 49.8608, 59.0024]), (90, [56.5653, 60.2502, 68.8703])],
)
def test_a_film_in_an_oblique_field_matches_tetrax(comm, degrees, GHz):
    """The values are from the test data of SpinWaveToolkit (CEITEC Magnonics)."""
    B = 1.5 * np.array([0, np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
    case = film(B, A=16e-12, gamma=2 * np.pi * 28.8e9)
    table = solved(comm, case, kind="modes", count=1, wavevector=along_x(10, 50, 100))
    assert table["frequency"] == approx(1e9 * np.array(GHz), rel=1e-3)


def test_a_spacer_carries_the_stray_field_from_film_to_film(comm):
    """Two thin films, magnetised along their normal: the waves in and out of phase."""
    d, gap, k, B = 1e-9, 60e-9, 2e7, 1.2
    case = stack((PERMALLOY, 1, 2), ({}, 60, 1), (PERMALLOY, 1, 2)) | {"field": {"B": [0, 0, B]}}
    table = solved(comm, case | {"initial": {"m": [0, 0, 1]}}, kind="modes", count=2, wavevector=[k, 0, 0])
    own, mutual = 1 - (1 - np.exp(-k * d)) / (k * d), (1 - np.exp(-k * d)) ** 2 * np.exp(-k * gap) / (2 * k * d)
    held = B - MU0 * MS + 2 * A * k**2 / MS
    exact = GAMMA * np.sqrt(held * (held + MU0 * MS * (own + np.array([-1, 1]) * mutual)))
    assert angular(table) == approx(exact, rel=1e-5)


def test_equal_films_have_each_mode_once_for_each_film(comm):
    layers = [(PERMALLOY, 20, 10), ({}, 5, 1)] * 3
    case = stack(*layers) | {"field": {"B": [0.1, 0, 0]}, "initial": {"m": [1, 0, 0]}}
    frequencies = solved(comm, case, kind="modes", count=5)["frequency"]
    assert frequencies[:3] == approx(GAMMA * np.sqrt(0.1 * (0.1 + MU0 * MS)) / (2 * np.pi), rel=1e-8)
    assert frequencies[3] == approx(frequencies[4], rel=1e-8) and frequencies[3] > 2 * frequencies[0]


@pytest.mark.parametrize("mass", ["consistent", "lumped"])
def test_standing_waves_have_the_frequencies_and_linewidths_of_their_mass(comm, mass):
    alpha, cells = 0.1, 40
    table = solved(comm, without_stray(film([0, 0, 0.1], 100, cells)), kind="modes", count=4, alpha=alpha, mass=mass)
    phase, h = np.pi * np.arange(4) / cells, 100e-9 / cells
    squares = (2 - 2 * np.cos(phase)) / h**2 / ((2 + np.cos(phase)) / 3 if mass == "consistent" else 1)
    # The field acts on each node with the lumped mass, whichever the precession has.
    field = 0.1 / ((2 + np.cos(phase)) / 3 if mass == "consistent" else 1)
    exact = GAMMA * (field + 2 * A / MS * squares) / (1 + 1j * alpha)
    assert angular(table) == approx(exact, rel=1e-8)
    assert table["linewidth"] == approx(-exact.imag / np.pi, rel=1e-8)


def test_near_finds_the_modes_about_a_frequency_even_if_it_is_one_of_them(comm):
    case = film([0.05, 0, 0], 200, 100)
    lowest = solved(comm, case, kind="modes", count=9)["frequency"]
    assert solved(comm, case, kind="modes", count=3, near=lowest[6])["frequency"] == approx(lowest[5:8], rel=1e-8)


def test_one_cell_is_enough_for_a_very_thin_film(comm):
    one, many = (solved(comm, film([0, 0.1, 0], 1, n), kind="modes", count=1, wavevector=along_x(20)) for n in (1, 8))
    assert angular(one) == approx(angular(many), rel=1e-5)


def test_a_free_turn_of_m_is_no_mode(comm):
    case = film([1, 0, 0]) | {"field": {}}
    held = 2 * A / MS * (np.pi / 20e-9) ** 2
    table = solved(comm, case, kind="modes", count=1)
    assert angular(table) == approx([GAMMA * np.sqrt(held * (held + MU0 * MS))], rel=3e-3)


def test_a_current_shifts_the_waves_by_their_doppler_frequency(comm):
    k, J, xi, alpha = np.array([3e7, -3e7]), 1e12, 0.05, 0.01
    case = without_stray(film([0, 0, 0.05], cells=2, alpha=alpha))
    case["torques"] = {"zhang_li": {"current_density": [J, 0, 0], "xi": xi}}
    table = solved(comm, case, kind="modes", count=1, wavevector=along_x(*k / 1e6))
    drift = -BOHR_MAGNETON * J / (ELEMENTARY_CHARGE * MS * (1 + xi**2))
    exact = (GAMMA * (0.05 + 2 * A * k**2 / MS) + drift * k * (1 + 1j * xi)) / (1 + 1j * alpha)
    assert angular(table) == approx(exact, rel=1e-8)
    slope = (4 * GAMMA * A * np.abs(k) / MS + np.sign(k) * drift * (1 + 1j * xi)) / (1 + 1j * alpha)
    assert table["group_velocity"] == approx(slope.real, rel=1e-3)


@pytest.mark.parametrize("share", [0.5, 2])
def test_a_mode_grows_above_the_threshold_current(comm, share):
    alpha, B = 0.02, 0.1
    J = share * alpha * B * 2 * ELEMENTARY_CHARGE * MS * 2e-9 / HBAR
    torques = {"slonczewski": {"current_density": J, "direction": [0, 0, -1], "thickness": 2e-9}}
    table = solved(comm, without_stray(film([0, 0, B], 2, 2, alpha=alpha)), kind="modes", count=1, torques=torques)
    assert angular(table) == approx([GAMMA * B * (1 + 1j * share * alpha) / (1 + 1j * alpha)], rel=1e-8)


def across(b):
    """A torque of the strength b, in tesla, from a polariser along x."""
    J = b * 2 * ELEMENTARY_CHARGE * MS * 2e-9 / HBAR
    return {"slonczewski": {"current_density": J, "direction": [1, 0, 0], "thickness": 2e-9}}


def test_a_torque_across_the_field_tilts_the_state_and_softens_its_mode(comm):
    """The torques cancel at sin θ = b/B, and the mode feels the field along m."""
    alpha, B, b = 0.02, 0.1, 0.08
    torques = across(b)
    table = solved(comm, without_stray(film([0, 0, B], 2, 2, alpha=alpha)), kind="modes", count=1, torques=torques)
    assert angular(table) == approx([GAMMA * np.sqrt(B**2 - b**2) / (1 + 1j * alpha)], rel=1e-6)


def test_a_torque_that_outweighs_the_field_has_a_state_of_rest_too(comm):
    """The torques cancel at m_z = 0 and |m_y| = B/b. Only the torque holds m there, so the mode fades at its rate."""
    alpha, B, b = 0.5, 0.1, 0.3
    torques = across(b)
    stage = {"kind": "modes", "count": 1, "torques": torques}
    run = simulate(comm, **without_stray(film([0, 0, B], 2, 2, alpha=alpha)), stages=[stage])
    assert np.abs([run.table[f"m{axis}"][-1] for axis in "xyz"]) == approx([np.sqrt(8) / 3, 1 / 3, 0], abs=1e-7)
    assert angular(run.stage_table()) == approx([GAMMA * np.sqrt(b**2 - B**2) / (alpha + 1j)], rel=1e-6)


def test_the_minimiser_goes_on_where_newtons_method_gives_up(comm, monkeypatch):
    monkeypatch.setattr(linear_stage, "CIRCLING", 0)
    monkeypatch.setattr(balance, "MOST_STEPS", 1)
    case = without_stray(film([0, 0, 0.1], 2, 2, alpha=0.02))
    table = solved(comm, case, kind="modes", count=1, torques=across(0.08))
    assert angular(table) == approx([GAMMA * 0.06 / (1 + 0.02j)], rel=1e-6)


def test_a_users_energy_acts_on_a_wave_along_a_missing_axis(comm):
    """It adds to the exchange along x alone, which is no axis of the mesh."""
    stiffer = EnergyTerm("stiffer", lambda v: 2 * A * ufl.dot(v.grad_m[:, 0], v.grad_m[:, 0]))
    path = {"path": [[5e7, 0, 0], [0, 5e7, 0]], "steps": 1}
    table = solved(comm, without_stray(film([0, 0, 0.1], cells=2)), [stiffer], kind="modes", count=1, wavevector=path)
    assert angular(table) == approx(GAMMA * (0.1 + np.array([6, 2]) * A * 5e7**2 / MS), rel=1e-8)


def test_a_users_field_acts_on_the_modes(comm):
    plane = FieldTerm("plane", lambda m, t: m.x.array.reshape(-1, 3) * [0, 0, -0.3])
    table = solved(comm, without_stray(film([0.1, 0, 0], cells=4)), [plane], kind="modes", count=1)
    assert angular(table) == approx([GAMMA * np.sqrt(0.1 * 0.4)], rel=1e-6)


def test_a_dimensionless_case_has_modes_too(comm):
    case = {"units": "dimensionless", "mesh": box([1], [40]), "materials": [{"C_e": 1, "alpha": 0}]}
    table = solved(comm, case | {"field": {"H": [0, 0, 2]}, "initial": {"m": [0, 0, 1]}}, kind="modes", count=2)
    assert angular(table) == approx([2, 2 + np.pi**2], rel=1e-3)
    assert table["Hz"] == approx(2)


def test_a_wave_fades_over_the_length_that_its_mode_travels_in_its_lifetime(comm):
    case = film([0, 0.05, 0], alpha=1e-3)
    mode = solved(comm, case, kind="modes", count=1, wavevector=along_x(10))
    wave = solved(comm, case, kind="waves", frequency=mode["frequency"][0], direction=[2, 0, 0], near_speed=5000)
    assert wave["wavenumber"] == approx(1e7, rel=1e-4)
    assert wave["attenuation"] == approx(-20 / np.log(10) * mode["growth_rate"] / mode["group_velocity"], rel=1e-3)


def test_branches_keep_their_numbers_through_a_crossing(comm):
    """Two films with no field between them. The one with the larger γ starts below the other, and ends above it."""
    slow = PERMALLOY | {"gamma": 1e11, "Ms": 1.6e6}
    case = stack((PERMALLOY, 2, 2), ({}, 5, 1), (slow | {"uniaxial": {"K1": 1e5, "axis": [1, 0, 0]}}, 2, 2))
    path = {"B": [[0.01, 0, 0], [1, 0, 0]], "steps": 5, "turn": {"to": "10 deg", "steps": 1}}
    table = solved(comm, case | {"initial": {"m": [1, 0, 0]}}, kind="modes", count=2, path=path)
    first = table["branch"] == 0
    B = np.hypot(table["Bx"], table["By"])[first]
    assert angular(table)[first] == approx(GAMMA * np.sqrt(B * (B + MU0 * MS)), rel=1e-6)
    assert set(table["mode"][first]) == set(table["branch"]) == {0, 1} and first.sum() == 12
    assert np.degrees(table["angle"][[0, -1]]) == approx([0, 10])


def wire(radius, size, **material):
    return {
        "mesh": {"disc": {"radius": radius, "size": size}, "unit": "nm"},
        "materials": [PERMALLOY | material],
        "field": {"B": [0, 0, 0.05], "stray": True},
        "initial": {"m": [0, 0, 1]},
    }


def wire_rate(k, radius, A):
    return GAMMA * (0.05 + 2 * A * k**2 / MS + MU0 * MS * i1(k * radius) * k1(k * radius))


def test_a_round_wire_has_the_dispersion_of_the_closed_form(comm):
    """At kR = 1 the stray field has fallen by a third. The wire is far thinner than the exchange length."""
    k = np.array([1e7, 3e8, -1e9])
    path = {"path": [[0, 0, each] for each in k], "steps": 1}
    table = solved(comm, wire(1, 0.15), kind="modes", count=1, wavevector=path)
    assert angular(table) == approx(wire_rate(np.abs(k), 1e-9, A), rel=5e-3)
    # The exchange hides the stray field in the shortest wave, so its share is held to the same bound alone.
    exchange = GAMMA * (0.05 + 2 * A * k**2 / MS)
    assert angular(table) - exchange == approx(wire_rate(np.abs(k), 1e-9, A) - exchange, rel=5e-3)


def test_waves_in_a_wire_meet_its_modes(comm):
    case = wire(10, 3, alpha=1e-3)
    mode = solved(comm, case, kind="modes", count=1, wavevector=[0, 0, -1e8])
    wave = solved(comm, case, kind="waves", frequency=mode["frequency"][0], direction=[0, 0, -1], near_speed=1200)
    assert wave["wavenumber"] == approx(1e8, rel=1e-4)
    assert wave["attenuation"] == approx(-20 / np.log(10) * mode["growth_rate"] / mode["group_velocity"], rel=2e-3)
