"""Magnet and sound together, and the response of a magnet, against closed forms and spectral elements."""

import numpy as np
import pytest
from pytest import approx

from llg_dolfinx.linear import equations
from setups import GAMMA, MU0, NICKEL, box, simulate
from stacks import PERMALLOY, QUADRATIC, amplitude, angular, film, nickel_on_glass, solved, stack

pytestmark = pytest.mark.mpi
GARNET = {
    "Ms": 1.4e5,
    "A": 3.7e-12,
    "alpha": 0,
    "density": 5170,
    "stiffness": {"C11": 269e9, "C12": 108e9, "C44": 76.4e9},
    "magnetostriction": {"B1": 0, "B2": 7e5},
}


@pytest.mark.parametrize(
    ("field", "forward", "backward"),
    [
        ({}, [1.15, 8.71, 125.6, 738.7, 119.5], [1.63, 12.40, 175.4, 1102.1, 171.2]),
        ({"demag_tensor": [0, 0, 1]}, [3.06, 702.4, 14.79, 8.86, 5.84], [4.03, 941.1, 19.66, 11.76, 7.73]),
    ],
)
def test_nickel_on_glass_takes_from_a_surface_wave_what_spectral_elements_say(comm, field, forward, backward):
    path = {"B": [[B / 2**0.5, B / 2**0.5, 0] for B in (0.1, 0.044, 0.02, 0.0126, 0.005)], "steps": 1}
    wave = {"kind": "waves", "frequency": 5e9, "near_speed": 2970, "path": path}
    stages = [wave | {"direction": [sign, 0, 0]} for sign in (1, -1)]
    run = simulate(comm, **nickel_on_glass(), field=field, stages=stages)
    for stage, losses in enumerate((forward, backward)):
        assert run.stage_table(stage)["attenuation"] / 1e3 == approx(losses, rel=0.01)
    assert len(run.table["t"]) == 10


def test_a_magnon_and_a_phonon_repel_each_other(comm):
    """A standing wave along m: (ω² − c²k²)(ω − ω_m) = γ B2² k² / (ρ Ms) for the wave that turns with the spins."""
    k, Ms, speed = 3 * np.pi / 1e-6, GARNET["Ms"], np.sqrt(76.4e9 / 5170)
    exchange = 2 * GARNET["A"] * k**2 / Ms
    crossing = speed * k / GAMMA - exchange + MU0 * Ms
    path = {"B": [[0, 0, crossing - 2e-3], [0, 0, crossing + 2e-3]], "steps": 2}
    clamped = [{"where": "all", "displacement": [0, 0, 0]}]
    case = stack((GARNET, 1000, 400)) | {"boundaries": clamped, "initial": {"m": [0, 0, 1]}, "solver": QUADRATIC}
    table = solved(comm, case, kind="modes", count=9, near=speed * k / (2 * np.pi), path=path)
    for point, B in enumerate(crossing + np.array([-2e-3, 0, 2e-3])):
        magnon, coupling = GAMMA * (B - MU0 * Ms + exchange), GAMMA * 7e5**2 * k**2 / (5170 * Ms)
        exact = np.sort(np.roots(np.polysub(np.polymul([1, 0, -((speed * k) ** 2)], [1, -magnon]), [coupling])))[1:]
        found = angular(table)[table["point"] == point]
        nearest = np.abs(found - exact[:, None]).argmin(axis=1)
        assert found[nearest] == approx(exact, rel=1e-4)
        assert np.diff(found[nearest]) == approx(np.diff(exact), rel=5e-3)
        if point == 1:
            assert table["magnetic_share"][table["point"] == 1][nearest] == approx(0.5, abs=0.01)


def test_polders_susceptibility_and_the_power_that_it_takes(comm):
    alpha, B, b, Ms = 0.02, 1.2, 1e-4, PERMALLOY["Ms"]
    frequencies = {"from": 1e9, "to": 9e9, "steps": 16}
    table = solved(comm, film([0, 0, B], alpha=alpha), kind="response", frequency=frequencies, drive={"B": [b, 0, 0]})
    rate = 2 * np.pi * np.linspace(1e9, 9e9, 17)
    held = GAMMA * (B - MU0 * Ms) - 1j * alpha * rate
    along, across = GAMMA * b * held / (held**2 - rate**2), 1j * GAMMA * b * rate / (held**2 - rate**2)
    assert amplitude(table, "mx") == approx(along, rel=1e-6)
    assert amplitude(table, "my") == approx(across, rel=1e-6)
    assert table["power"] == approx(rate / 2 * Ms * 20e-9 * b * along.imag, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*magnetostriction")
def test_a_strain_drives_m_as_the_field_that_it_stands_for(comm):
    case = film([0, 0, 1.2], alpha=0.02, magnetostriction={"B1": 3e6, "B2": 7e6})
    drives = [{"strain": {"xz": 1e-5}}, {"H": [-2 * 7e6 * 1e-5 / (MU0 * PERMALLOY["Ms"]), 0, 0]}]
    phase = {"phase": "z / 100 nm"}
    by_strain, by_field = (solved(comm, case, kind="response", frequency=5e9, drive=d | phase) for d in drives)
    assert amplitude(by_strain, "mx") == approx(amplitude(by_field, "mx"), rel=1e-4)
    assert by_strain["power"] == approx(by_field["power"], rel=1e-4)


@pytest.mark.parametrize("GHz", [4, 8])
def test_phonon_pumping_broadens_the_resonance(comm, GHz):
    """Streib, Keshtgar and Bauer, Phys. Rev. Lett. 121, 027202 (2018)."""
    substrate = {"density": 7070, "stiffness": {"C11": 286e9, "C12": 115e9, "C44": 90e9}}
    d, Ms, rate = 200e-9, GARNET["Ms"], 2e9 * np.pi * GHz
    # Strong exchange keeps the precession uniform, as the formula takes it to be.
    case = stack((substrate, 1000, 20), (GARNET | {"A": 1e-9}, 200, 10)) | {
        "boundaries": [{"where": "zmin", "pml": {"thickness": 6e-7}}],
        "field": {"B": [0, 0, rate / GAMMA + MU0 * Ms]},
        "initial": {"m": [0, 0, 1]},
        "solver": QUADRATIC,
    }
    mode = angular(solved(comm, case, kind="modes", count=1, near=GHz * 1e9))[0]
    q, Z, below = mode.real / np.sqrt(76.4e9 / 5170), np.sqrt(76.4e9 * 5170), np.sqrt(90e9 * 7070)
    shape = 4 * np.sin(q * d / 2) ** 4 / (np.sin(q * d) ** 2 + (below / Z * np.cos(q * d)) ** 2)
    alpha = GAMMA * 7e5**2 / (Ms * d * mode.real**2) * below / Z**2 * shape
    assert -mode.imag / mode.real == approx(alpha, rel=0.02)
    table = solved(comm, case, kind="response", frequency=mode.real / (2 * np.pi), drive={"B": [1e-6, 0, 0]})
    assert np.abs(amplitude(table, "mx")) == approx(GAMMA * 1e-6 / (2 * alpha * mode.real), rel=0.02)


BLOCK = {
    "mesh": box([40, 24, 12], [5, 3, 2], "nm"),
    "materials": [NICKEL | {"alpha": 0.01}],
    "boundaries": [{"where": "zmin", "displacement": [0, 0, 0]}],
    "field": {"B": [0.2, 0.05, 0]},
    "initial": {"m": [1, 0, 0]},
}


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_factorisation_for_each_field_gives_the_same_modes_and_response(comm, monkeypatch):
    stages = [{"kind": "modes", "count": 3}, {"kind": "modes", "count": 2, "near": 3e10}]
    stages += [{"kind": "response", "frequency": 1.2e10, "drive": {"B": [0, 0, 1e-4]}}]
    together = simulate(comm, **BLOCK, stages=stages)
    monkeypatch.setattr(equations, "SMALL", 0)
    apart = simulate(comm, **BLOCK, stages=stages)
    for stage in (0, 1):
        assert angular(apart.stage_table(stage)) == approx(angular(together.stage_table(stage)), rel=1e-6)
    assert amplitude(apart.stage_table(2), "mz") == approx(amplitude(together.stage_table(2), "mz"), rel=1e-4)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_spectrum_in_3d_needs_few_solves_and_agrees_with_single_ones(comm):
    response = {"kind": "response", "drive": {"B": [0, 0, 1e-4]}}
    frequencies = np.linspace(5e9, 3e10, 101)
    whole = simulate(comm, **BLOCK, stages=[response | {"frequency": frequencies}])
    assert whole._stages.tallies["linear"].solves < 20
    singles = simulate(comm, **BLOCK, stages=[response | {"frequency": f} for f in frequencies[23::25]])
    for stage, row in enumerate(range(23, 101, 25)):
        table, single = whole.stage_table(), singles.stage_table(stage)
        assert amplitude(table, "mz")[row] == approx(amplitude(single, "mz")[0], rel=1e-3)
        assert table["power"][row] == approx(single["power"][0], rel=1e-3, abs=0)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_the_linewidth_in_3d_follows_a_very_small_damping(comm):
    """The cheap stray operator is only nearly symmetric, and alone it would damp more than this α does."""
    case = BLOCK | {"materials": [PERMALLOY], "boundaries": []}
    run = simulate(comm, **case, stages=[{"kind": "modes", "count": 4, "alpha": alpha} for alpha in (1e-3, 1e-5)])
    assert run.stage_table(1)["growth_rate"] == approx(run.stage_table(0)["growth_rate"] / 100, rel=0.01)
