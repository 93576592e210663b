"""The linear stages in 3D, against published modes and against runs in time."""

import tomllib

import numpy as np
import pytest
from pytest import approx

from llg_dolfinx import Case, Simulation
from setups import box
from stacks import amplitude, angular, solved

pytestmark = [pytest.mark.mpi, pytest.mark.slow]


def test_a_square_has_the_modes_of_the_standard_problem(comm):
    """Baker et al., J. Magn. Magn. Mater. 421, 428 (2017), by their eigenvalue method."""
    published = [8.270, 9.402, 10.839, 11.233, 11.992, 13.045, 13.816, 14.276, 15.316]
    case = {
        "mesh": box([120, 120, 10], [24, 24, 2], "nm"),
        "materials": [{"Ms": 8e5, "A": 1.3e-11, "alpha": 0.008, "gamma": 1.7595e11}],
        "field": {"H": (8e4 * np.array([1, 0.7, 0]) / np.hypot(1, 0.7)).tolist()},
        "initial": {"m": [1, 0.7, 0]},
    }
    table = solved(comm, case, kind="modes", count=9)
    assert table["frequency"] == approx(1e9 * np.array(published), rel=0.015)
    assert -1 / table["growth_rate"][0] == approx(1.549e-9, rel=0.015, abs=0)


@pytest.mark.filterwarnings("error::llg_dolfinx.CaseWarning")
@pytest.mark.parametrize(("name", "row", "GHz"), [("resonance_modes", 0, 8.25), ("film_dispersion", 180, 10.509)])
def test_the_reference_cases_run_as_they_are(comm, public, folder, name, row, GHz):
    run = Simulation(Case.load(public / "cases" / "next" / f"{name}.toml"), folder / name, comm=comm).run()
    assert run.stage_table()["frequency"][row] == approx(1e9 * GHz, rel=1e-3)


def nickel_dot(public, *stages, **changes):
    case = tomllib.loads((public / "cases" / "nickel_dot.toml").read_text())
    return Case(**case | {"stages": list(stages)} | changes)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
@pytest.mark.parametrize(
    ("field", "durations"),
    [({}, {range(3): 2e-10}), ({"stray_symmetric": True}, {range(8): 4e-11, range(8, 10): 4e-11})],
    ids=["plain", "all"],
)
def test_a_coupled_dot_rings_down_as_its_modes_say(comm, public, monkeypatch, field, durations):
    """It starts from a sum of its modes. The time stepper knows nothing of them, and each must keep to itself.

    The last two are sound, whose slow decay shows only without the others. On this coarse mesh, the time stepper's
    default stray operator changes the decay of the eighth by 5 %.
    """
    stages = [{"kind": "modes", "count": max(group.stop for group in durations)}] * (1 + bool(field))
    stages += [{"duration": duration, "step": 4e-13} for duration in durations.values()]
    run = Simulation(nickel_dot(public, *stages, field=field), comm=comm)
    run.step()
    if field:  # The listed decay of sound is right on the defaults, but to measure it takes shapes with more digits.
        monkeypatch.setattr("llg_dolfinx.linear.modes.COUPLED", 1e-6)
        run.step()
    stage, all_rates = run._stages.active, angular(run.stage_table(0))
    fields = [function.x.array.reshape(-1, 3) for function in (run.m, run.u, run.velocity)]
    rest, masses = [x.copy() for x in fields], stage.linear.motions[0].weights
    weights = np.sqrt(5e10 * stage.model.magnet.spins), 5e10 * np.sqrt(masses), np.sqrt(masses)

    def stacked(fields):
        """With weights that make the square of its length about the energy."""
        parts = [weight[:, None] * x[: len(weight)] for weight, x in zip(weights, fields, strict=True)]
        return np.concatenate(comm.allgather(np.concatenate(parts).ravel()))

    for group, duration in durations.items():
        rates, profiles = all_rates[group], [stage.findings[mode].profile for mode in group]
        shapes = [(x["m"], x["u"], -1j * rate * x["u"]) for rate, x in zip(rates, profiles, strict=True)]
        modes = np.array([stacked(shape) for shape in shapes])
        lengths = np.linalg.norm(modes, axis=1)
        amounts = 2e-3 * lengths.min() / lengths
        for index, x in enumerate(fields):
            x[:] = rest[index] + sum(amount * shape[index].real for amount, shape in zip(amounts, shapes, strict=True))
        fields[0] /= np.linalg.norm(fields[0], axis=1, keepdims=True)
        while run.step() and not run._stages.stage_done:
            pass
        moved = stacked(fields) - stacked(rest)
        parts, left, *_ = np.linalg.lstsq(np.r_[modes.real, -modes.imag].T, moved)
        assert np.sqrt(left) < 0.01 * np.linalg.norm(moved)
        beyond = (parts[: len(group)] + 1j * parts[len(group) :]) / amounts * np.exp(1j * rates * duration)
        found = rates + 1j * np.log(beyond) / duration
        assert found.real == approx(rates.real, rel=2e-3)
        assert found.imag == approx(rates.imag, rel=0.03)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_weak_drive_settles_on_the_response_of_a_coupled_dot(comm, public):
    """Near the resonance of the radial mode, with a damping at which it settles soon."""
    f, b, damped = 8e9, 1e-4, {"alpha": 0.3}
    field = {"B": [0, 0, f"{b} * tanh(t / 0.08 ns)^2 * cos(2 * pi * {f} Hz * t)"]}
    response = damped | {"kind": "response", "frequency": f, "drive": {"B": [0, 0, b]}}
    driven = damped | {"duration": 5e-10, "step": 1e-12, "field": field}
    run = Simulation(nickel_dot(public, response, driven), comm=comm).run()
    table, steady = run.table, run.stage_table()
    late = table["t"] > 3.75e-10
    phase = 2 * np.pi * f * table["t"][late]
    basis = np.c_[np.cos(phase), np.sin(phase), np.ones(len(phase))]
    for names in (("mz",), ("rim_mx", "rim_my", "rim_mz"), ("rim_ux", "rim_uy", "rim_uz")):
        fitted = np.linalg.lstsq(basis, np.array([table[name][late] for name in names]).T)[0]
        expected = np.array([amplitude(steady, name)[0] for name in names])
        assert np.linalg.norm(fitted[0] + 1j * fitted[1] - expected) < 0.03 * np.linalg.norm(expected)
