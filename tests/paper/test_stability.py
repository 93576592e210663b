"""What the paper's two schemes do to the energy, and what they say when a step is too long."""

import re
import warnings

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx.mesh import create_unit_square

from llg_dolfinx import CaseWarning, SolverError
from llg_dolfinx.mesh.quality import angle_condition
from setups import CLAMPED, box, irregular_mesh, simulate

pytestmark = pytest.mark.mpi

H = 1 / 8
ROUGH = {"preset": "random", "seed": 3}
SMOOTH = ["cos(0.8 * x)", "sin(0.8 * x) * cos(0.5 * y)", "0.3 + sin(0.5 * (y + z))"]
SOLID = {"density": 1, "stiffness": {"E": 4, "nu": 0.3}, "magnetostriction": {"lambda_s": 0.5}}
# The theta = 1/2 runs are far beyond the condition for convergence, though not for stability.
allow_long_steps = pytest.mark.filterwarnings("ignore:theta = 0.5 needs")


def evolve(comm, step, steps, *, dim=2, mesh=None, m=ROUGH, material=None, boundaries=(), **stage):
    """With a row for each step."""
    return simulate(
        comm,
        dolfinx_mesh=mesh,
        units="dimensionless",
        **({} if mesh else {"mesh": box([1] * dim, [round(1 / H)] * dim)}),
        materials=[{"alpha": 0.1, "C_e": 1} | (material or {})],
        boundaries=boundaries,
        initial={"m": m},
        stages=[{"scheme": "tangent-plane", "step": step, "duration": steps * step} | stage],
        solver={"rtol": 1e-12},
        output={"table_every": step, "columns": ["energy_balance", "unit_length"]},
    )


def assert_falls(energy):
    assert np.diff(energy).max() <= 1e-12 * energy[0]
    assert energy[-1] < 0.9999 * energy[0]


def sheared_square(comm):
    """Every triangle has an angle of 153° opposite its longest edge."""
    mesh = create_unit_square(comm, 8, 8)
    mesh.geometry.x[:, 0] += 2 * mesh.geometry.x[:, 1]
    return mesh


@allow_long_steps
@pytest.mark.parametrize("ratio", [0.01, 0.1, 1, 10, 100, 1000])
@pytest.mark.parametrize(
    ("dim", "theta", "mass"),
    [(2, 0.5, "consistent"), (2, 0.5, "lumped"), (2, 0.75, "lumped"), (2, 1, "consistent"), (3, 0.5, "consistent")],
)
def test_the_exchange_energy_never_rises(comm, ratio, dim, theta, mass):
    run = evolve(comm, ratio * H**2, 12, dim=dim, theta=theta, mass=mass)
    assert angle_condition(run.m.function_space.mesh).broken == 0
    assert len(run.table["t"]) == 13
    assert_falls(run.table["E_exchange"])


@pytest.mark.parametrize("dim", [2, 3])
def test_the_undamped_midpoint_rule_conserves_energy_and_length(comm, dim):
    table = evolve(comm, H**2 / 10, 100, dim=dim, scheme="midpoint", alpha=0).table
    np.testing.assert_allclose(table["E_exchange"], table["E_exchange"][0], rtol=1e-12)
    assert table["max_length_error"].max() < 1e-13
    assert np.ptp(table["max_grad_m"]) > 0.1  # m has moved


@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize("problem", ["regular", "irregular", "coupled"])
def test_the_midpoint_rule_names_a_step_that_works(comm, alpha, problem):
    settings = {"scheme": "midpoint", "alpha": alpha}
    if problem == "irregular":
        settings["mesh"] = irregular_mesh(comm, 3)
    if problem == "coupled":  # so strongly that the coupling limits the step, and not the exchange
        settings |= {"material": SOLID | {"magnetostriction": {"lambda_s": 20}}, "boundaries": CLAMPED}
    with pytest.raises(SolverError, match="does not contract") as failure:
        evolve(comm, 10, 1, **settings)
    step = float(re.search(r"at most (\S+),", str(failure.value))[1])
    assert evolve(comm, step, 50, **settings).table["step"][-1] == 50
    with pytest.raises(SolverError, match="does not contract"):  # and the advice is not needlessly timid
        evolve(comm, 20 * step, 50, **settings)


@pytest.mark.parametrize(("theta", "condition"), [(0, "k/h²"), (0.4, "k/h²"), (0.5, "k/h")])
def test_a_small_theta_is_warned_of_beyond_its_condition(comm, theta, condition):
    with pytest.warns(CaseWarning, match=f"needs a small {condition}:") as caught:
        evolve(comm, 1, 1, theta=theta)
    limit = float(re.search(r"at most (\S+),", str(caught[0].message))[1])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "theta = ")
        assert_falls(evolve(comm, 0.99 * limit, 50, theta=theta).table["E_exchange"])


@pytest.mark.filterwarnings("error:theta = ")
def test_a_theta_above_a_half_has_no_condition(comm):
    assert_falls(evolve(comm, 1000, 3, theta=0.51).table["E_exchange"])


@pytest.mark.filterwarnings("ignore:theta = 0 needs")
def test_the_warning_has_a_reason(comm):
    with pytest.raises(SolverError, match="has blown up"):
        evolve(comm, H**2, 20, theta=0, m=SMOOTH)


@allow_long_steps
@pytest.mark.parametrize("step", [1e-4, 1e-2, 1, 100])
@pytest.mark.parametrize("theta", [0.5, 1])
@pytest.mark.parametrize("dim", [2, 3])
def test_without_projection_the_energy_falls_on_any_mesh(comm, dim, theta, step):
    mesh = sheared_square(comm) if dim == 2 else irregular_mesh(comm, 3)
    assert angle_condition(mesh).broken > 0
    assert_falls(evolve(comm, step, 12, mesh=mesh, theta=theta, projection=False).table["E_exchange"])


def test_without_projection_the_length_error_is_reported_and_of_first_order(comm):
    mesh, reported = irregular_mesh(comm, 3), []
    for steps in (160, 320):
        run = evolve(comm, 0.2 / steps, steps, mesh=mesh, m=SMOOTH, alpha=1, projection=False)
        lengths = np.linalg.norm(run.m.x.array.reshape(-1, 3), axis=1)
        reported.append(run.table["max_length_error"][-1])
        assert reported[-1] == pytest.approx(comm.allreduce(lengths.max(initial=1), MPI.MAX) - 1, rel=1e-9)
    assert np.log2(reported[0] / reported[1]) == pytest.approx(1, abs=0.05)


@allow_long_steps
@pytest.mark.parametrize("ratio", [0.01, 100])
@pytest.mark.parametrize("stage", [{}, {"theta": 0.5}, {"mass": "lumped"}, {"projection": False}], ids=str)
def test_the_discrete_energy_balance_closes_at_any_step(comm, ratio, stage):
    table = evolve(comm, ratio * H**2, 10, **stage).table
    start, lost = table["E_exchange"][0], table["loss_damping"] + table["loss_scheme"]
    np.testing.assert_allclose(table["E_exchange"] + lost, start, rtol=1e-9)
    assert np.abs(table["balance_error"]).max() < 1e-9 * start
    assert min(table["loss_damping"][-1], table["loss_scheme"][-1]) > 1e-6 * start


def test_with_coupling_the_balance_closes_to_first_order(comm):
    """The paper's scheme takes h_m explicitly. What the scheme itself dissipates is of first order too."""
    settings = {"m": SMOOTH, "material": SOLID, "boundaries": CLAMPED, "alpha": 1}
    coarse, fine = (evolve(comm, 0.05 / steps, steps, **settings).table for steps in (100, 200))
    for column in ("balance_error", "loss_scheme"):
        assert np.log2(coarse[column][-1] / fine[column][-1]) == pytest.approx(1, abs=0.1)
    assert abs(fine["balance_error"][-1]) < 0.01 * fine["loss_damping"][-1]
