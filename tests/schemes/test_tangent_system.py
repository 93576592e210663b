"""The tuned step against the paper's multiplier form, and the solvers' choices."""

import numpy as np
import pytest
from dolfinx import mesh as dolfinx_mesh
from petsc4py import PETSc

from llg_dolfinx import Case, InputError, SolverError
from llg_dolfinx.linalg import preconditioners
from llg_dolfinx.mesh import build_domain
from llg_dolfinx.physics.model import Model
from llg_dolfinx.stages.sequence import StageSequence
from setups import CLAMPED, GAMMA, NICKEL, TWISTED, anisotropic_solid, box, gathered, irregular_mesh, mean_m, simulate

pytestmark = pytest.mark.mpi


def coupled(comm, mesh, stage, constraint="basis"):
    materials = [
        anisotropic_solid(0) | {"region": "x < 3*nm", "Ms": 8e5, "A": 1e-11, "alpha": "0.01 + 0.1 * abs(x) / nm"},
        anisotropic_solid(1) | {"region": "x >= 3*nm", "Ms": 3e5, "A": 2e-11, "alpha": 0.02, "gamma": 2e11},
    ]
    run = simulate(
        comm,
        dolfinx_mesh=mesh,
        mesh={"unit": "nm"},
        materials=materials,
        field={"B": [0.1, "0.05 * y / nm", 0.3], "stray": False},
        boundaries=[{"where": "x < 0.5*nm", "displacement": [0, 0, 0]}],
        initial={"m": TWISTED, "velocity": [0, "x / nm", 0]},
        stages=[{"scheme": "tangent-plane", "step": 2e-14, "duration": 4e-13} | stage],
        solver={"rtol": 1e-12, "constraint": constraint},
    )
    return gathered(run.m)[1], gathered(run.u)[1]


def assert_same(state, reference):
    np.testing.assert_allclose(state[0], reference[0], rtol=0, atol=1e-9)
    np.testing.assert_allclose(state[1], reference[1], rtol=0, atol=1e-9 * np.abs(reference[1]).max())


@pytest.mark.parametrize(
    ("dim", "stage"),
    [
        (3, {}),
        (3, {"theta": 0.6, "mass": "lumped"}),
        (3, {"step": 5e-12, "duration": 2e-11}),
        (3, {"scheme": "second-order", "step": 2e-15, "duration": 4e-14}),
        (2, {"theta": 0, "step": 1e-16, "duration": 2e-15}),
        (1, {"projection": False}),
    ],
)
def test_the_tuned_step_equals_the_multiplier_form(comm, dim, stage):
    mesh = irregular_mesh(comm, dim)
    assert_same(coupled(comm, mesh, stage), coupled(comm, mesh, stage, "multiplier"))


def test_a_mesh_with_ghost_cells_gives_the_same(comm):
    states = []
    for mode in (dolfinx_mesh.GhostMode.none, dolfinx_mesh.GhostMode.shared_facet):
        mesh = dolfinx_mesh.create_box(comm, [[0, 0, 0], [8, 4, 4]], [4, 2, 2], ghost_mode=mode)
        run = simulate(
            comm,
            dolfinx_mesh=mesh,
            mesh={"unit": "nm"},
            materials=[NICKEL | {"region": "z > 2*nm"}, NICKEL | {"region": "z < 2*nm", "Ms": 0}],
            boundaries=[{"where": "z <= 0", "absorbing": True}, {"where": "x <= 0", "traction": [1e6, 0, 0]}],
            initial={"m": TWISTED},
            stages=[{"step": 1e-14, "duration": 1e-13}],
            solver={"rtol": 1e-12},
        )
        states.append((gathered(run.m)[1], gathered(run.u)[1]))
    assert_same(*states)


@pytest.mark.parametrize(("scheme", "order"), [("tangent-plane", 1), ("midpoint", 2), ("second-order", 2)])
def test_a_macrospin_converges_to_its_closed_form(comm, scheme, order):
    alpha, B, t = 0.3, 0.5, 4e-11
    phase = GAMMA * B * t / (1 + alpha**2)
    exact = np.array([np.cos(phase), np.sin(phase), np.sinh(alpha * phase)]) / np.cosh(alpha * phase)
    errors = []
    for steps in (200, 400):
        run = simulate(
            comm,
            mesh=box([20], [2], "nm"),
            materials=[{"Ms": 2e5, "A": 1e-11, "alpha": alpha}],
            field={"B": [0, 0, B]},
            initial={"m": [1, 0, 0]},
            stages=[{"scheme": scheme, "step": t / steps, "duration": t}],
        )
        errors.append(np.linalg.norm(mean_m(run)[-1] - exact))
    assert errors[1] < (phase / 400) ** order
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)


ISOTROPIC, SEMI_DEFINITE = {"E": 1, "nu": 0.3}, {"components": {"1111": 1, "2222": 1}}


def bubble_solver(comm, dim, n, k, alpha, stiffness=ISOTROPIC, steps=3):
    solid = {"density": 1e-4, "stiffness": stiffness, "magnetostriction": {"lambda_s": 0.5}}
    case = Case(
        units="dimensionless",
        mesh=box([1] * dim, [n] * dim),
        materials=[{"alpha": alpha, "C_e": 1} | solid],
        boundaries=CLAMPED,
        initial={"m": [2, "sin(3 * x + y)", "cos(3 * x - 2 * z)"]},
        stages=[{"scheme": "tangent-plane", "step": k, "duration": steps * k}],
    )
    solver = StageSequence(Model(case, build_domain(case.mesh, comm)))
    solver.begin_stage(0)
    while not solver.stage_done:
        solver.advance()
    return solver


@pytest.mark.parametrize("alpha", [1e-4, 1])
@pytest.mark.parametrize("ratio", [0.01, 1, 1000])
def test_iteration_counts_stay_low_at_any_step(comm, ratio, alpha):
    iterations = bubble_solver(comm, 2, 32, ratio / 32**2, alpha).iterations
    assert max(iterations["llg"]["most"], iterations["elastic"]["most"]) <= 60


@pytest.mark.parametrize("stiffness", [ISOTROPIC, SEMI_DEFINITE], ids=["isotropic", "semi-definite"])
def test_multigrid_gives_what_a_factorisation_does(comm, monkeypatch, stiffness):
    factorised = bubble_solver(comm, 3, 8, 1.0, 0.1, stiffness)
    monkeypatch.setitem(preconditioners.LARGEST_FACTORISATION, 3, 0)
    multigrid = bubble_solver(comm, 3, 8, 1.0, 0.1, stiffness)
    assert factorised.iterations["elastic"]["most"] < 3 < multigrid.iterations["elastic"]["most"] <= 60
    np.testing.assert_allclose(gathered(multigrid.functions["m"])[1], gathered(factorised.functions["m"])[1], atol=1e-6)


@pytest.fixture
def petsc_options():
    options = PETSc.Options()
    before = set(options.getAll())
    yield options
    for name in set(options.getAll()) - before:
        del options[name]


@pytest.mark.parametrize("prefix", ["llg", "elastic"])
def test_petsc_options_reach_each_solver(comm, petsc_options, prefix):
    reference = bubble_solver(comm, 2, 8, 1e-3, 0.1)
    petsc_options[f"{prefix}_ksp_type"], petsc_options[f"{prefix}_pc_type"] = "preonly", "lu"
    direct = bubble_solver(comm, 2, 8, 1e-3, 0.1)
    assert direct.iterations[prefix]["most"] == 1
    np.testing.assert_allclose(gathered(direct.functions["m"])[1], gathered(reference.functions["m"])[1], atol=1e-7)

    petsc_options[f"{prefix}_ksp_type"], petsc_options[f"{prefix}_pc_type"] = "gmres", "jacobi"
    petsc_options[f"{prefix}_ksp_max_it"] = 1
    with pytest.raises(SolverError, match=f"At t = 0: The {prefix} solve did not converge"):
        bubble_solver(comm, 2, 8, 1e-3, 0.1)

    petsc_options[f"{prefix}_ksp_type"] = "nonsense"
    with pytest.raises(InputError, match=r"PETSC_OPTIONS.*nonsense"):
        bubble_solver(comm, 2, 8, 1e-3, 0.1)


@pytest.mark.parametrize(("method", "preconditioner"), [("bicg", "none"), ("bcgs", "bjacobi"), ("gmres", "asm")])
def test_a_method_that_also_reads_the_blocks_or_their_transpose_agrees(comm, petsc_options, method, preconditioner):
    reference = bubble_solver(comm, 2, 8, 1e-3, 0.1)
    petsc_options["llg_ksp_type"], petsc_options["llg_pc_type"] = method, preconditioner
    np.testing.assert_allclose(
        gathered(bubble_solver(comm, 2, 8, 1e-3, 0.1).functions["m"])[1],
        gathered(reference.functions["m"])[1],
        atol=1e-7,
    )


@pytest.mark.parametrize(("prefix", "preconditioner"), [("elastic", "lu"), ("elastic", "jacobi"), ("llg", "jacobi")])
def test_preonly_does_not_pass_off_an_inexact_answer(comm, petsc_options, prefix, preconditioner):
    """The last step is shorter than the others, so that their factor is not its inverse."""
    reference = bubble_solver(comm, 2, 8, 1e-3, 0.1, steps=2.8)
    petsc_options[f"{prefix}_ksp_type"], petsc_options[f"{prefix}_pc_type"] = "preonly", preconditioner
    direct = bubble_solver(comm, 2, 8, 1e-3, 0.1, steps=2.8)
    for field, expected in ((direct.functions[name], reference.functions[name]) for name in "mu"):
        values = gathered(expected)[1]
        np.testing.assert_allclose(gathered(field)[1], values, rtol=0, atol=1e-6 * np.abs(values).max())


def test_both_factorisations_give_the_same(comm, monkeypatch):
    own = bubble_solver(comm, 3, 4, 1.0, 0.1)
    monkeypatch.setitem(preconditioners.WIDEST_OWN_FACTORISATION, 3, 0)
    mumps = bubble_solver(comm, 3, 4, 1.0, 0.1)
    assert mumps.iterations["elastic"]["most"] < 3
    np.testing.assert_allclose(gathered(mumps.functions["m"])[1], gathered(own.functions["m"])[1], atol=1e-7)
