"""Modes, waves and the response of an elastic body alone, closed or open, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import hankel1

from llg_dolfinx import EnergyTerm
from llg_dolfinx.linear import equations
from setups import box
from stacks import CLAMPED_BELOW, QUADRATIC, SILICA, along_x, amplitude, angular, solved, stack

pytestmark = pytest.mark.mpi
RHO, SHEAR = 2203, 72.6e9 / 2.34
SLOW, FAST = np.sqrt(SHEAR / RHO), np.sqrt(SHEAR * 1.66 / 0.66 / RHO)
GOLD = {"density": 19300, "stiffness": {"E": 79e9, "nu": 0.42}}


def plate(**material):
    return stack((SILICA | material, 1000, 20)) | {"solver": QUADRATIC}


def open_below(*layers):
    """Silica that goes on downward, under some layers."""
    case = stack((SILICA, 1500, 30), *layers)
    return case | {"boundaries": [{"where": "zmin", "pml": {"thickness": 5e-7}}], "solver": QUADRATIC}


def test_silica_has_its_surface_wave_speed(comm):
    case = stack((SILICA, 4000, 40, 50)) | {"boundaries": CLAMPED_BELOW, "solver": QUADRATIC}
    table = solved(comm, case, kind="waves", frequency=[4e9, 5e9], direction=[1, 1, 0], near_speed=3300)
    assert table["speed"] == approx(3399.2, rel=1e-4)
    assert not table["attenuation"].any() and not table["magnetic_share"].any()


def test_a_free_plate_lists_both_shear_modes_and_no_rigid_motion(comm):
    table = solved(comm, plate(), kind="modes", count=5)
    assert table["frequency"] == approx(np.array([SLOW, SLOW, FAST, 2 * SLOW, 2 * SLOW]) / 2e-6, rel=1e-4)


def test_modes_that_crowd_together_are_all_found(comm):
    """In a deep substrate the shear waves lie within a few parts in a thousand of one another."""
    k, depth = 1e7, 8e-6
    case = stack((SILICA, 8000, 60, 20)) | {"boundaries": CLAMPED_BELOW, "solver": QUADRATIC}
    found = angular(solved(comm, case, kind="modes", count=8, wavevector=[k, 0, 0])).real
    horizontal = SLOW * np.hypot(k, (np.arange(4) + 0.5) * np.pi / depth)
    assert found[0] == approx(3399.2 * k, rel=1e-3)
    assert found[1::2] == approx(horizontal, rel=1e-6)


def test_a_spring_turns_a_rigid_motion_into_a_mode(comm):
    spring = EnergyTerm("spring", lambda v: RHO * 1e8**2 * v.u[0] ** 2 / 2, over="body")
    assert angular(solved(comm, plate(), [spring], kind="modes", count=2)) == approx(
        [1e8, np.pi * SLOW / 1e-6], rel=1e-4
    )


def test_long_waves_in_a_plate_bend_shear_and_stretch_it(comm):
    k, modulus = 1e4, 72.6e9 / (1 - 0.17**2)
    table = solved(comm, plate(), kind="modes", count=3, wavevector=[0, k, 0])
    stretching = np.sqrt(modulus / RHO)
    speeds = np.array([stretching * k * 1e-6 / np.sqrt(12), SLOW, stretching])
    assert angular(table) == approx(k * speeds, rel=1e-3)
    assert table["group_velocity"] == approx(speeds * [2, 1, 1], rel=1e-3)


def test_modes_across_a_plate_stand_still_at_no_wavevector(comm):
    table = solved(comm, plate(), kind="modes", count=3, wavevector=along_x(0, 0.01))
    assert table["group_velocity"][:3] == approx(0, abs=1e-3 * SLOW)


def test_rayleigh_damping_acts_on_a_wave_along_the_plate(comm):
    on_mass, on_stiffness = 1e7, 1e-12
    arguments = {"kind": "modes", "count": 4, "wavevector": along_x(3)}
    undamped = angular(solved(comm, plate(), **arguments)).real
    table = solved(comm, plate(rayleigh={"mass": on_mass, "stiffness": on_stiffness}), **arguments)
    assert -2 * table["growth_rate"] == approx(on_mass + on_stiffness * undamped**2, rel=1e-6)


@pytest.mark.parametrize("below", [{"pml": {"thickness": 5e-7}}, {"absorbing": True}])
def test_a_traction_feels_the_impedance_of_an_open_body(comm, below):
    case = open_below() | {"boundaries": [{"where": "zmin"} | below]}
    case["output"] = {"probes": [{"name": "top", "point": [1.5e-6]}]}
    drive = {"boundaries": [{"where": "zmax", "traction": [1e3, 0, 2e3]}], "phase": 0.3}
    table = solved(comm, case, kind="response", frequency=[1e7, 1e9, 7e9], drive=drive)
    rate = 2 * np.pi * table["frequency"]
    assert amplitude(table, "top_ux") == approx(1e3j * np.exp(0.3j) / (rate * RHO * SLOW), rel=1e-3, abs=0)
    assert table["power"] == approx((1e6 / SLOW + 4e6 / FAST) / (2 * RHO), rel=1e-3)


def test_a_shaken_face_sends_an_oblique_wave_down_without_an_echo(comm):
    case, k, rate = open_below() | {"output": {"probes": [{"name": "deep", "point": [7e-7]}]}}, 5e6, 2 * np.pi * 4e9
    drive = {"boundaries": [{"where": "zmax", "displacement": ["free", 1e-12, "free"]}]}
    table = solved(comm, case, kind="response", frequency=4e9, drive=drive, wavevector=[k, 0, 0])
    down = np.sqrt((rate / SLOW) ** 2 - k**2)
    assert amplitude(table, "deep_uy") == approx(1e-12 * np.exp(1j * down * 8e-7), rel=2e-3, abs=0)
    assert table["power"] == approx(rate * SHEAR * down * 1e-24 / 2, rel=2e-3)


def test_a_film_rings_into_an_open_substrate_and_the_layer_adds_no_modes(comm):
    """Its modes have tan(ωd/c) = −i Z_substrate / Z_film."""
    shear, d = 79e9 / 2.84, 200e-9
    speeds = np.sqrt(np.array([shear, shear, shear * 1.16 / 0.16]) / 19300)
    damping = np.arctanh(RHO * np.array([SLOW, SLOW, FAST]) / (19300 * speeds))
    exact = (np.array([3, 3, 1]) * np.pi - 1j * damping) * speeds / d
    table = solved(comm, open_below((GOLD, 200, 12)), kind="modes", count=3, near=8.6e9)
    assert angular(table) == approx(exact[[2, 0, 1]], rel=1e-3)


@pytest.mark.filterwarnings("ignore:Only 1 of 2")
def test_a_half_space_has_one_surface_wave_and_no_wave_that_fills_its_layer(comm):
    table = solved(comm, open_below(), kind="waves", frequency=5e9, direction=[1, 0, 0], near_speed=3600, count=2)
    assert table["speed"][0] == approx(3399.2, rel=2e-4)
    assert (np.abs(table["speed"] / SLOW - 1) > 0.05).all()


def test_a_leaky_wave_loses_what_the_closed_form_says(comm):
    """A shear wave in a film, faster than the substrate's: μ′ q′ tan(q′ d) = −i μ q."""
    from scipy.optimize import newton

    shear, d, rate = 4e9 / 2.7, 2e-6, 2 * np.pi * 0.99e9

    def mismatch(k):
        inside, below = (np.sqrt(rate**2 * rho / mu - k**2 + 0j) for rho, mu in ((1200, shear), (RHO, SHEAR)))
        return (inside * np.sin(inside * d) + 1j * SHEAR / shear * below * np.cos(inside * d)) / 1e6

    k = newton(mismatch, 1e6 + 3e5j, tol=1e-3)
    assert 0 < k.real < rate / SLOW and k.imag > 0.1 * k.real
    case = open_below(({"density": 1200, "stiffness": {"E": 4e9, "nu": 0.35}}, 2000, 60))
    table = solved(comm, case, kind="waves", frequency=0.99e9, direction=[1, 0, 0], near_speed=rate / k.real, count=3)
    found = table["wavenumber"] + 1j * table["attenuation"] * np.log(10) / 20
    assert np.abs(found / k - 1).min() < 1e-3


@pytest.mark.parametrize("small", [equations.SMALL * 10, 0], ids=["whole", "shared"])
def test_a_line_source_radiates_into_an_open_half_space(comm, monkeypatch, small):
    monkeypatch.setattr(equations, "SMALL", small)
    width, k, r = 60e-9, 2 * np.pi * 4e9 / SLOW, 500e-9
    case = {
        "mesh": {"rectangle": {"lower": [-1000, -1000], "upper": [1000, 0], "cells": [32, 16]}, "unit": "nm"},
        "materials": [SILICA],
        "boundaries": [{"where": ["xmin", "xmax", "ymin"], "pml": {"thickness": 3.75e-7}}],
        "solver": QUADRATIC,
        "output": {"probes": [{"name": "side", "point": [r, 0]}]},
    }
    drive = {"boundaries": [{"where": "ymax", "traction": [0, 0, f"1e3 * exp(-(x / {width})^2 / 2)"]}]}
    table = solved(comm, case, kind="response", frequency=4e9, drive=drive)
    force = 1e3 * np.sqrt(2 * np.pi) * width
    angles = np.linspace(0, np.pi, 200, endpoint=False)
    radiated = 2 * np.pi * 4e9 * force**2 / (4 * SHEAR) * np.exp(-((k * width * np.cos(angles)) ** 2)).mean()
    assert table["power"] == approx(radiated, rel=5e-3)
    x = np.linspace(-5, 5, 401) * width
    spread = np.average(hankel1(0, k * (r - x)), weights=np.exp(-((x / width) ** 2) / 2))
    assert amplitude(table, "side_uz") == approx(0.5j * force / SHEAR * spread, rel=5e-3, abs=0)


@pytest.mark.parametrize("small", [equations.SMALL * 10, 0], ids=["whole", "shared"])
def test_a_free_cube_has_lames_mode_and_no_rigid_motion(comm, monkeypatch, small):
    """Lamé's mode, of f = c/(√2 L), is exact, and is twice degenerate. Torsion lies lowest, at 0.64 of that."""
    monkeypatch.setattr(equations, "SMALL", small)
    case = {"mesh": box([100] * 3, [4] * 3, "nm"), "materials": [SILICA], "solver": QUADRATIC}
    lame = SLOW / (np.sqrt(2) * 1e-7)
    assert solved(comm, case, kind="modes", count=2)["frequency"] == approx(0.642 * lame, rel=0.01)
    assert solved(comm, case, kind="modes", count=2, near=lame)["frequency"] == approx(lame, rel=3e-3)
