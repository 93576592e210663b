"""The wrapper of KSP, and the matrices that it is given."""

import numpy as np
import pytest
from petsc4py import PETSc

from llg_dolfinx.fem.space import Space
from llg_dolfinx.linalg.options import default_options
from llg_dolfinx.linalg.pair_matrix import PairMatrix
from llg_dolfinx.linalg.preconditioners import use_nothing
from llg_dolfinx.linalg.shell import symmetric_operator
from llg_dolfinx.linalg.solver import LinearSolver
from setups import irregular_mesh

pytestmark = pytest.mark.mpi

DIAGONAL = np.array([1.0, 2.0, 4.0])


def diagonal_solver(comm, multiply=lambda x, out: np.multiply(x, DIAGONAL, out=out)):
    """Two nodes, both on the first rank."""
    owned = 2 * (comm.rank == 0)
    solver = LinearSolver(symmetric_operator(comm, owned, multiply), "cg", "trial_", rtol=1e-12)
    solver.configure(use_nothing)
    return solver, np.ones((owned, 3))


def test_a_solution_is_the_callers_and_outlasts_the_next_solve(comm):
    solver, load = diagonal_solver(comm)
    first, second = np.zeros((2, *load.shape))
    assert solver.attempt(load, first) and solver.attempt(2 * load, second)
    np.testing.assert_allclose([first, second], [load / DIAGONAL, 2 * load / DIAGONAL])
    assert solver.attempt(load, first)
    assert (solver.iterations, solver.tally.solves, solver.tally.total) == (0, 3, 6)


def test_an_array_that_petsc_would_copy_is_refused(comm):
    solver, _ = diagonal_solver(comm)
    with pytest.raises(ValueError, match="contiguous"):
        solver.attempt(np.ones((2, 3)), np.zeros((3, 2)).T)


def test_an_error_in_a_product_comes_through_and_the_solver_still_works(comm):
    faults = [KeyError("in the product")]

    def multiply(x, out):
        if faults:
            raise faults.pop()
        out[:] = x * DIAGONAL

    solver, load = diagonal_solver(comm, multiply)
    with pytest.raises(KeyError, match="in the product"):
        solver.attempt(load, np.zeros_like(load))
    x = np.zeros_like(load)
    assert solver.attempt(load, x)
    np.testing.assert_allclose(x, load / DIAGONAL)


def test_defaults_give_way_to_the_user_and_leave_no_trace():
    options = PETSc.Options("trial_")
    with default_options("trial_", {"given": 1}):
        with default_options("trial_", {"given": 2, "missing": 3}):
            assert (options.getInt("given"), options.getInt("missing")) == (1, 3)
        assert (options.hasName("given"), options.hasName("missing")) == (True, False)


def test_the_assembled_copy_of_a_pair_matrix_follows_its_blocks(comm):
    matrix = PairMatrix(Space(irregular_mesh(comm, 2), 1.0).graph)
    shell, random = matrix.shell(), np.random.default_rng(comm.rank)
    x, y, product = (shell.createVecRight() for _ in range(3))
    x.array_w[:], y.array_w[:] = random.random((2, x.getLocalSize()))
    for _ in range(2):
        matrix.blocks[:] = random.random(matrix.blocks.shape)
        matrix.changed()
        shell.mult(x, product)
        expected = product.dot(y)
        matrix.assembled().mult(x, product)
        assert product.dot(y) == pytest.approx(expected, rel=1e-12)
        shell.multTranspose(y, product)
        assert product.dot(x) == pytest.approx(expected, rel=1e-12)
