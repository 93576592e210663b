"""A drive that varies too fast for the cells, or launches too short a wave, is named before the first step."""

import numpy as np
import pytest
from pytest import approx

from setups import GAMMA, box

PERMALLOY = {"Ms": 8e5, "A": 1.3e-11, "alpha": 0.01, "magnetostriction": {"B1": 1e6, "B2": 1e6}}
GLASS = {"density": 2203, "stiffness": {"E": 72.6e9, "nu": 0.17}}
SHEAR_SPEED = np.sqrt(72.6e9 / 2.34 / 2203)


def line(cells, drive=0, bias=0, **changes):
    case = {"mesh": box([2000], [cells], "nm"), "materials": [PERMALLOY], "initial": {"m": [0, 0, 1]}}
    return (
        case | {"field": {"B": [drive, 0, bias]}, "stages": [{"duration": 1e-9, "step": 1e-12}], "run": False} | changes
    )


def rod(cells, traction, **changes):
    return (
        line(cells, materials=[GLASS], boundaries=[{"where": "xmin", "traction": traction}], field={}, initial={})
        | changes
    )


@pytest.mark.parametrize("wavelength", [80, 20, 3])
def test_a_short_wave_in_space_is_told_a_size_that_does(heard, wavelength):
    drive = f"100 mT + 1 uT * cos(2*pi * x / {wavelength} nm)"
    size = 1e9 * heard(**line(100, drive)).number(r"field.B.0 .* size of # m")
    assert wavelength / 40 < size < wavelength / 6
    assert not heard(**line(round(2000 / size), drive))


@pytest.mark.parametrize(("lower", "upper"), [(499, 501), (500, 540), (500, 620)])
def test_an_antenna_that_few_nodes_hold_is_told_a_size_that_does(heard, lower, upper):
    drive = f"where({lower} nm < x < {upper} nm, 1 mT, 0)"
    size = 1e9 * heard(**line(100, drive)).number("size of # m")
    assert size > (upper - lower) / 20 and not heard(**line(round(2000 / size), drive))


def test_a_weak_pulse_is_seen_beside_a_steep_bias(heard):
    assert len(heard(**line(100, "1 T * x / um + where(500 ps < t < 600 ps, 1 mT, 0) * cos(2*pi * x / 50 nm)"))) == 1


@pytest.mark.parametrize(
    "drive",
    [
        "where(abs(x - 503.3 nm) < 0.05 nm and 100 ps < t < 100.1 ps, 50 mT, 0)",
        "1 T - 1 uT * exp(-((x - 503.3 nm) / 0.06 nm)^2) * sin(2*pi * 5 GHz * t)",
    ],
)
@pytest.mark.mpi
@pytest.mark.parametrize("dim", [1, 3])
def test_a_drive_between_the_nodes_is_found(heard, drive, dim):
    case = line(100, drive, mesh=box([2000, 20, 20][:dim], [100, 1, 1][:dim], "nm"))
    case["field"]["stray"] = False
    found = heard(**case)
    assert found.number(r"wide at \(#") == approx(503.3e-9, rel=1e-3)
    assert found.number("only # m wide") == approx(1e-10, rel=0.1)


@pytest.mark.mpi
def test_a_strain_a_traction_and_a_callable_are_judged_too(heard):
    assert (
        "field.strain.xx"
        in heard(**line(100, field={"strain": {"xx": "1e-4 * sin(2*pi * (x / 50 nm - 5 GHz * t))"}}))[0]
    )
    assert len(heard(**line(100, field={"B": lambda x: [np.cos(x[0] / 5e-9), 0, 0]}))) == 1
    pressed = [{"where": "ymax", "traction": [0, "1 kPa * cos(2*pi * x / 300 nm)", 0]}]
    strip = rod(20, 0, mesh=box([2000, 100], [20, 1], "nm"), boundaries=pressed)
    assert (len(heard(**strip)), len(heard(**strip, solver={"displacement_degree": 2}))) == (1, 0)


@pytest.mark.mpi
def test_the_sound_of_a_drive_has_the_wavelength_of_its_polarisation(heard):
    drive = "1 kPa * tanh(t / 0.2 ns) * sin(2*pi * 40 GHz * t)"
    assert heard(**rod(100, [0, drive, drive])).number("sound with a wavelength of about # m") == approx(
        SHEAR_SPEED / 40e9, rel=0.05
    )
    assert not heard(**rod(100, [drive, 0, 0]))
    assert not heard(**rod(100, [0, drive, 0]), solver={"displacement_degree": 2})


@pytest.mark.mpi
def test_an_antenna_launches_spin_waves(heard):
    antenna = "where(abs(x - 1 um) < 110 nm, 1 mT, 0) * sin(2*pi * 20 GHz * t)"
    wavenumber = np.sqrt((2 * np.pi * 20e9 / GAMMA - 0.1) * 8e5 / 2.6e-11)
    found = heard(**line(100, antenna, 0.1))
    assert found.number("spin waves with a wavelength of about # m") == approx(2 * np.pi / wavenumber, rel=0.05)
    assert not heard(**line(100, antenna, 0.8)), "below the resonance no wave runs"


@pytest.mark.mpi
@pytest.mark.parametrize(
    "signal",
    [
        "sin(2*pi * 1 GHz * t) + 0.1 * sin(2*pi * 40 GHz * t)",
        "sin(2*pi * 20 GHz * t^2 / ns) * exp(-t / 2 ns)",
        "sin(2*pi * 1 GHz * t) + 0.1 * sin(2*pi * 40 GHz * t) * exp(-((t - 600 ps) / 30 ps)^2)",
    ],
)
def test_a_second_tone_or_a_chirp_is_judged_by_its_highest_frequency(heard, signal):
    assert heard(**rod(100, [0, f"1 kPa * ({signal})", 0])).number("about # Hz") == approx(40e9, rel=0.03)


@pytest.mark.mpi
@pytest.mark.parametrize("phase", ["100 GHz * t", "150 GHz * t^2 / ns"])
def test_a_smooth_antenna_launches_spin_waves_too(heard, phase):
    antenna = f"1 mT * exp(-((x - 1 um) / 12 nm)^2) * sin(2*pi * {phase})"
    size = 1e9 * heard(**line(250, antenna, 0.1)).number("spin waves .* size of # m")
    assert not heard(**line(round(2000 / size), antenna, 0.1))


SOUND = {
    "a faint second tone": rod(100, [0, "1 kPa * sin(2*pi * 1 GHz * t) + 10 Pa * sin(2*pi * 40 GHz * t)", 0]),
    "an antenna far wider than the wave": line(250, "1 mT * exp(-((x - 1 um) / 40 nm)^2) * sin(2*pi * 50 GHz * t)"),
    "a narrow antenna on fine cells": line(1000, "where(abs(x - 500 nm) < 5 nm and 100 ps < t < 120 ps, 50 mT, 0)"),
    "a uniform drive": line(2, "1 mT * sin(2*pi * 90 GHz * t)"),
    "a gradient": line(1, "1 mT * x / um"),
    "a step": line(50, "where(x < 1 um, 1 mT, 0)"),
    "a smooth wave above the resonance": line(100, "1 mT * sin(2*pi * (x / 200 nm - 5 GHz * t))"),
    "a bump that is resolved": line(100, "1 mT * exp(-((x - 510 nm) / 50 nm)^2)"),
    "a slow ramp": rod(2, ["1 kPa * t / ns", 0, 0]),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_drive_that_the_cells_hold_draws_no_warning(heard, name):
    assert heard(**SOUND[name]) == []
