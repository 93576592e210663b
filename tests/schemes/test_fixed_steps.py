"""A fixed step that is too long draws a warning at any amplitude, and one that blows up stops the run."""

import re

import numpy as np
import pytest

from llg_dolfinx import CaseWarning, SolverError
from setups import GAMMA, simulate, sound_rod, spin

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error:.*step.*")]
OMEGA = GAMMA * 0.5


def ringing_rod(amplitude):
    case = sound_rod(8, [{"where": "xmin", "displacement": [0, 0, 0]}])
    return case | {"initial": {"u": [f"{amplitude} * sin(pi * x / 2e-6)", 0, 0]}}


@pytest.mark.parametrize("tilt", [1e-3, 1e-8])
@pytest.mark.parametrize(("scheme", "turn"), [("second-order", 0.5), ("second-order", 20), ("tangent-plane", 0.1)])
def test_a_step_too_long_for_m_is_warned_of_and_the_advice_is_enough(comm, tilt, scheme, turn):
    def run(step):
        stage = {"scheme": scheme, "step": step, "duration": 50 * step}
        return simulate(comm, **spin([0, 0, 0.5], [tilt, 0, 1], alpha=1e-4), stages=[stage]).table

    with pytest.warns(CaseWarning, match="too long to follow m") as caught:
        run(turn / OMEGA)
    table = run(float(re.search(r"`step` of (\S+) or less", str(caught[0].message))[1]))
    exact = tilt * np.exp(1j * OMEGA * table["t"][-1])
    assert abs(table["mx"][-1] + 1j * table["my"][-1] - exact) < 0.01 * tilt


@pytest.mark.parametrize("amplitude", [1e-10, 1e-20])
@pytest.mark.parametrize(("scheme", "step"), [("second-order", 6e-11), ("tangent-plane", 1e-11)])
def test_a_step_too_long_for_sound_is_warned_of(comm, amplitude, scheme, step):
    with pytest.warns(CaseWarning, match="too long to follow u"):
        simulate(comm, **ringing_rod(amplitude), stages=[{"scheme": scheme, "step": step, "duration": 100 * step}])


@pytest.mark.parametrize(
    "drive",
    [
        "1 nT * sin(2 * pi * 10 GHz * t)",
        "1 nT * sin(2 * pi * 100 GHz * t)",
        "where(203 ps < t < 204 ps, 1 nT, 0)",
        "1 nT * exp(-((t - 200 ps) / 1 ps)^2)",
        "where(abs(t - x / (50 m/s) - 1 ps) < 0.1 ps, 1 nT, 0)",
    ],
)
def test_a_step_too_long_for_a_drive_names_the_drive(comm, drive):
    with pytest.warns(CaseWarning, match=r"too long to follow .*field\.B\.0"):
        simulate(comm, **spin([drive, 0, 0], A=0), stages=[{"step": "10 ps", "duration": "0.3 ns"}])


@pytest.mark.parametrize(
    "drive", ["1 mT * exp(-((t - 100 ps) / 10 ps)^2)", "where(mod(t, 50 ps) < 5 ps, 1 mT, 0)", "1 mT * sin(t / 20 ps)"]
)
def test_a_step_that_is_short_enough_draws_no_warning(comm, drive):
    table = simulate(comm, **spin([drive, 0, 0.1], alpha=0.01), stages=[{"step": "1 ps", "duration": "0.2 ns"}]).table
    assert np.hypot(table["mx"][-1], table["my"][-1]) > 1e-4


def test_a_long_step_at_rest_draws_no_warning(comm):
    stages = [{"kind": "relax"}, {"step": "0.1 ns", "duration": "10 ns"}]
    assert simulate(comm, **spin([0.3, 0.4, 0.5], [1, 0, 0]), stages=stages).table["mz"][-1] == pytest.approx(0.5**0.5)


@pytest.mark.parametrize(("tilt", "B"), [(1e-6, 0.05), (0.3, 0.05), (1e-3, "50 mT + 1 mT * sin(t / 50 ps)")])
def test_a_step_that_blows_up_stops_the_run_with_the_cure(comm, tilt, B):
    """The demagnetising field is extrapolated, which is unstable at four times the step that it allows."""
    film = {"cells": 20, "length": 100, "field": {"demag_tensor": [0, 0, 1]}, "alpha": 0.01}
    case = spin([B, 0, 0], [1, f"{tilt} * cos(x / 20 nm)", 0], **film)
    with pytest.warns(CaseWarning, match="too long"), pytest.raises(SolverError, match=r"blown up.*smaller `step`"):
        simulate(comm, **case, stages=[{"step": "8 ps", "duration": "2 ns"}])
