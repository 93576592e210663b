"""No drive is stepped over, however short, narrow or weak it is."""

import re

import numpy as np
import pytest
import ufl

from llg_dolfinx import CaseWarning, EnergyTerm
from setups import GAMMA, mean_m, simulate, sound_rod, spin

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error:.*step.*")]

# In terms of s, the time from the pulse's centre over its width, each with its integral over s.
PULSES = {
    "where(0 < s < 1, 1, 0)": 1,
    "heaviside(s) * heaviside(1 - s)": 1,
    "max(0, 1 - abs(s))": 1,
    "max(0, 1 - s^2)^2": 16 / 15,
    "exp(-s * s)": np.sqrt(np.pi),
    "tanh(s + 1) - tanh(s - 1)": 4,
    "1 / (1 + s^2)^2": np.pi / 2,
    "cos(3 * s) * exp(-s^2)": np.sqrt(np.pi) * np.exp(-9 / 4),
}


def pulse(shape, centre, width=1e-13):
    return re.sub(r"\bs\b", f"((t - {centre}) / {width})", shape)


@pytest.mark.parametrize(("index", "shape"), list(enumerate(PULSES)))
def test_a_pulse_of_a_hundred_thousandth_of_the_stage_turns_m_by_its_area(comm, index, shape):
    rng = np.random.default_rng(index)
    centre, height = rng.uniform(1e-10, 9.9e-9), 10 ** rng.uniform(-6, 0)
    run = simulate(comm, **spin([f"{height} * ({pulse(shape, centre)})", 0, 0]), stages=[{"duration": 1e-8}])
    assert np.arcsin(-run.table["my"][-1]) == pytest.approx(GAMMA * height * 1e-13 * PULSES[shape], rel=2e-3)


@pytest.mark.parametrize("start", [0, 2, 9.999])
def test_a_short_pulse_acts_wherever_it_lies(comm, start):
    case = spin([f"where({start} ns <= t <= {start} ns + 1 ps, 1 T, 0)", 0, 0])
    table = simulate(comm, **case, stages=[{"duration": "10 ns"}]).table
    assert table["my"][-1] == pytest.approx(-0.1752, abs=1e-4)
    assert table["step"][-1] < 200


def test_every_pulse_of_a_train_acts_in_a_later_stage(comm):
    case = spin(["where(t > 1 ns and mod(t, 1 ns) < 0.1 ps, 1 T, 0)", 0, 0])
    table = simulate(comm, **case, stages=[{"duration": "1 ns"}, {"duration": "3 ns"}]).table
    assert np.arcsin(-table["my"][-1]) == pytest.approx(3 * GAMMA * 1e-13, rel=1e-4)


def test_a_weak_short_pulse_acts_beside_a_strong_field_in_the_same_expression(comm):
    """The pulse turns m by 4e-5 of what the slow field does."""

    def angle(height):
        B = f"1e-3 * sin(1e8 * t) + {height} * {pulse('exp(-s^2)', 3.3e-9)}"
        m = mean_m(simulate(comm, **spin([B, 0, 0]), stages=[{"duration": 1e-8}]))[-1]
        return np.arctan2(-m[1], m[2])

    assert angle(1e-3) - angle(-1e-3) == pytest.approx(2e-3 * GAMMA * 1e-13 * np.sqrt(np.pi), rel=0.02)


def test_a_short_pulse_under_a_narrow_antenna_acts(comm):
    """Exchange only passes the spin on, so the mean is that of five nodes in a thousand, each turned by γBt."""
    case = spin(["where(abs(x - 500 nm) < 5 nm and 100 ps < t < 120 ps, 50 mT, 0)", 0, 0], cells=1000, length=2000)
    table = simulate(comm, **case, stages=[{"duration": "121 ps"}]).table
    assert table["my"][-1] == pytest.approx(-8.8e-4, rel=5e-3)


def test_a_short_pulse_that_reaches_each_node_at_its_own_time_acts(comm):
    case = spin(["where(abs(t - 1 ns - x / (1 m/s)) < 0.05 ps, 1 mT, 0)", 0, 0], cells=3, A=0)
    table = simulate(comm, **case, stages=[{"duration": "12 ns"}]).table
    assert table["my"][-1] == pytest.approx(-GAMMA * 1e-16, rel=1e-3)


def test_a_short_blow_gives_a_free_body_its_momentum(comm):
    blow = {"where": "xmax", "traction": ["where(abs(t - 0.99 ns) < 5 fs, 1 Pa, 0)", 0, 0]}
    run = simulate(comm, **sound_rod(1, [blow]), stages=[{"duration": "1 ns"}])
    owned = run.velocity.function_space.dofmap.index_map.size_local
    assert comm.allreduce(run.velocity.x.array[: 3 * owned : 3].sum()) / 2 == pytest.approx(1e-14 / 8e-3, rel=1e-4)


@pytest.mark.parametrize("motion", ["1 pm * clip(t / 20 ps - 1, 0, 1)", "where(t > 20 ps, 1 pm, 0)"])
def test_a_support_that_stops_or_jumps_keeps_no_speed_and_its_work_is_counted(comm, motion):
    case = sound_rod(4, [{"where": "xmin", "displacement": [motion, 0, 0]}])
    run = simulate(comm, **case, stages=[{"duration": "60 ps"}], output={"columns": ["energy_balance"]})
    at_support = run.velocity.function_space.tabulate_dof_coordinates()[:, 0] == 0
    assert np.abs(run.velocity.x.array[::3][at_support]).max(initial=0) < 1e-9
    assert abs(run.table["balance_error"][-1]) < 1e-6 * run.table["E_total"][-1]


def python_pulse(x, t):
    return 1e-6 * (1e-10 < t < 2e-10) + 0 * x[0]


@pytest.mark.parametrize(
    ("B", "terms", "named"),
    [
        ([python_pulse, 0, 0], [], r"field\.B"),
        ([0, 0, 0], [EnergyTerm("mine", lambda v: ufl.sin(1e9 * v.t) * v.m[2])], "the term 'mine'"),
        (["1e-6 * max(sin(1e9 * t), sin(1e9 * t))", 0, 0], [], "too close to tell apart"),
    ],
)
def test_a_drive_that_cannot_be_known_is_named_with_its_cure(comm, B, terms, named):
    with pytest.warns(CaseWarning, match=f"{named}.*`max_step`"):
        simulate(comm, **spin(B), terms=terms, stages=[{"duration": 1e-10}])


def test_with_max_step_a_python_drive_is_followed_and_draws_no_warning(comm):
    table = simulate(comm, **spin([python_pulse, 0, 0]), stages=[{"duration": 1e-9, "max_step": 1e-11}]).table
    assert table["my"][-1] == pytest.approx(-GAMMA * 1e-16, rel=0.01)
