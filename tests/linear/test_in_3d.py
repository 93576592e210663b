"""The linear stages in 3D, against published modes and against runs in time."""

import tomllib

import numpy as np
import pytest
from pytest import approx
from stacks import amplitude, angular, solved

from llg_dolfinx import Case, Simulation
from setups import box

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


def nickel_dot(public, *stages):
    case = tomllib.loads((public / "cases" / "nickel_dot.toml").read_text())
    return Case(**case | {"stages": list(stages)})


def own_values(run):
    """m and u on the rank's own nodes."""
    return [f.x.array.reshape(-1, 3)[: f.function_space.dofmap.index_map.size_local].copy() for f in (run.m, run.u)]


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_coupled_dot_rings_down_as_its_modes_say(comm, public):
    """It starts from a sum of its modes. The time stepper knows nothing of them, and each must keep to itself."""
    count, duration = 10, 1e-10
    run = Simulation(nickel_dot(public, {"kind": "modes", "count": count}, {"duration": duration}), comm=comm)
    run.step()
    rates, shapes = angular(run.stage_table()), [each.profile for each in run._stages.active.findings]
    rest, size = own_values(run), 2e-3
    for rate, shape in zip(rates, shapes, strict=True):
        for function, change in ((run.m, shape["m"]), (run.u, shape["u"]), (run.velocity, -1j * rate * shape["u"])):
            function.x.array[:] += size * change.real.ravel()
    m = run.m.x.array.reshape(-1, 3)
    m /= np.linalg.norm(m, axis=1, keepdims=True)
    run.run()

    def stacked(m, u, velocity):
        """In units in which the three have like sizes."""
        parts = m[: len(rest[0])], u[: len(rest[1])] / 2e-12, velocity[: len(rest[1])] / 0.1
        return np.concatenate(comm.allgather(np.concatenate([part.ravel() for part in parts])))

    modes = np.array([stacked(x["m"], x["u"], -1j * rate * x["u"]) for rate, x in zip(rates, shapes, strict=True)])
    moved = stacked(
        *(now - before for now, before in zip(own_values(run), rest, strict=True)), run.velocity.x.array.reshape(-1, 3)
    )
    parts, left, *_ = np.linalg.lstsq(np.r_[modes.real, -modes.imag].T, moved)
    assert np.sqrt(left) < 0.01 * np.linalg.norm(moved)
    found = rates + 1j * np.log((parts[:count] + 1j * parts[count:]) / size * np.exp(1j * rates * duration)) / duration
    print(found.real / rates.real - 1, found.imag / rates.imag - 1)
    assert found.real == approx(rates.real, rel=2e-3)
    assert found.imag == approx(rates.imag, rel=0.03)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_weak_drive_settles_on_the_response_of_a_coupled_dot(comm, public):
    """The drive rises slowly, so that it leaves the modes alone: those of the glass would ring for long."""
    f, b = 4e9, 1e-4
    field = {"B": [f"{b} * (1 + tanh((t - 0.4 ns) / 0.12 ns)) / 2 * cos(2 * pi * {f} * t)", 0, 0]}
    response = {"kind": "response", "frequency": f, "drive": {"B": [b, 0, 0]}}
    run = Simulation(nickel_dot(public, response, {"duration": 1e-9, "field": field}), comm=comm).run()
    table, steady = run.table, run.stage_table()
    late = table["t"] > 0.75e-9
    phase = 2 * np.pi * f * table["t"][late]
    basis = np.c_[np.cos(phase), np.sin(phase), np.ones(len(phase))]
    for names in (("mx", "my"), ("rim_mx", "rim_my", "rim_mz"), ("rim_ux", "rim_uy", "rim_uz")):
        fitted = np.linalg.lstsq(basis, np.array([table[name][late] for name in names]).T)[0]
        expected = np.array([amplitude(steady, name)[0] for name in names])
        print(names, np.linalg.norm(fitted[0] + 1j * fitted[1] - expected) / np.linalg.norm(expected))
        assert np.linalg.norm(fitted[0] + 1j * fitted[1] - expected) < 0.03 * np.linalg.norm(expected)
