"""Orders of convergence on a manufactured solution of the coupled problem.

The sources come from the strong form, by central differences: they share nothing with the solver's weak forms.
"""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
import ufl
from dolfinx import fem

from setups import CLAMPED, box, gathered, simulate

pytestmark = pytest.mark.mpi

ALPHA, C_E, DENSITY = 0.7, 0.3, 1.3
C11, C12, C44 = 3.0, 1.2, 0.7
LAMBDA100, LAMBDA111 = 0.3, -0.4
DURATION = 0.25
DELTA = 1e-4  # second differences are then right to about 1e-7
IDENTITY = np.eye(3)[..., None]


class Solution:
    """On the unit square or cube. ∂_n m = 0 and u = 0 on its boundary. Arrays have the points last."""

    def __init__(self, dim):
        self.dim = dim

    def m(self, x, t):
        waves = np.cos(np.pi * x[: self.dim])
        polar = 1 + t + 0.4 * np.cos(2 * t) * (waves[0] + 0.5 * waves[-1])
        azimuth = 0.5 + 2 * t + 0.5 * waves.prod(axis=0)
        return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])

    def u(self, x, t):
        return np.outer(0.2 * np.cos([2 * t, 3 * t + 1, t + 2.5]), np.sin(np.pi * x[: self.dim]).prod(axis=0))

    def gradient(self, f, x, t):
        """The derivative's index comes first."""
        steps = DELTA * IDENTITY
        slopes = [(f(x + step, t) - f(x - step, t)) / (2 * DELTA) for step in steps[: self.dim]]
        return np.array(slopes + [0 * slopes[0]] * (3 - self.dim))

    def divergence(self, f, x, t):
        return np.trace(self.gradient(f, x, t))

    def stress(self, x, t):
        m, slopes = self.m(x, t), self.gradient(self.u, x, t)
        products = m[:, None] * m
        spontaneous = 1.5 * np.where(IDENTITY, LAMBDA100 * (products - 1 / 3), LAMBDA111 * products)
        strain = (slopes + slopes.swapaxes(0, 1)) / 2 - spontaneous
        return np.where(IDENTITY, (C11 - C12) * strain + C12 * np.trace(strain), 2 * C44 * strain)

    def field(self, x, t):
        """α m_t + m × m_t is the part of C_e Δm + h_m + H at right angles to m."""
        m, m_t = self.m(x, t), rate(self.m, x, t)
        h_m = 3 * (np.where(IDENTITY, LAMBDA100, LAMBDA111) * self.stress(x, t) * m).sum(axis=1)
        laplacian = self.divergence(partial(self.gradient, self.m), x, t)
        return ALPHA * m_t + np.cross(m, m_t, axis=0) - C_E * laplacian - h_m

    def body_force(self, x, t):
        return DENSITY * rate(partial(rate, self.u), x, t) - self.divergence(self.stress, x, t)


def rate(f, x, t):
    return (f(x, t + DELTA) - f(x, t - DELTA)) / (2 * DELTA)


def solve(comm, dim, cells, steps, scheme, **case):
    exact = Solution(dim)
    material = {
        "alpha": ALPHA,
        "C_e": C_E,
        "density": DENSITY,
        "stiffness": {"C11": C11, "C12": C12, "C44": C44},
        "magnetostriction": {"lambda100": LAMBDA100, "lambda111": LAMBDA111},
        "body_force": exact.body_force,
    }
    return simulate(
        comm,
        units="dimensionless",
        mesh=box([1] * dim, [cells] * dim),
        materials=[material],
        field={"H": exact.field},
        boundaries=CLAMPED,
        initial={"m": lambda x: exact.m(x, 0), "u": lambda x: exact.u(x, 0), "velocity": lambda x: rate(exact.u, x, 0)},
        stages=[{"duration": DURATION, "step": DURATION / steps, "scheme": scheme}],
        **case,
    )


def errors(run):
    """Of m and of u, each in L² and in H¹, against the cubic interpolant of the solution."""
    exact, norms = Solution(run.m.function_space.mesh.topology.dim), []
    for computed, solution in ((run.m, exact.m), (run.u, exact.u)):
        mesh = computed.function_space.mesh
        cubic = fem.Function(fem.functionspace(mesh, ("P", 3, (3,))))
        cubic.x.array[:] = solution(cubic.function_space.tabulate_dof_coordinates().T, DURATION).T.ravel()
        for error in (computed - cubic, ufl.grad(computed - cubic)):
            norms.append(mesh.comm.allreduce(fem.assemble_scalar(fem.form(ufl.inner(error, error) * ufl.dx))))
    return np.sqrt(norms)


@pytest.mark.parametrize(
    ("scheme", "dim", "cells", "steps"),
    [
        ("tangent-plane", 2, 8, 8),
        pytest.param("tangent-plane", 3, 8, 4, marks=pytest.mark.slow),
        ("midpoint", 2, 8, 40),
    ],
)
def test_second_order_in_l2_and_first_in_h1(comm, scheme, dim, cells, steps):
    """With k ∝ h², so that the step's error falls as fast as the mesh's."""
    coarse, fine = (errors(solve(comm, dim, n * cells, n**2 * steps, scheme)) for n in (1, 2))
    np.testing.assert_allclose(np.log2(coarse / fine), [2, 1, 2, 1], atol=0.15)


@pytest.mark.parametrize(("dim", "cells"), [(2, 6), (3, 3)])
@pytest.mark.parametrize("scheme", ["tangent-plane", "midpoint"])
def test_first_order_in_the_step(comm, dim, cells, scheme):
    """From differences on one mesh, whose own error then cancels. Backward Euler for u sets the midpoint rule's."""
    runs = [solve(comm, dim, cells, steps, scheme) for steps in (24, 48, 96)]
    for name in ("m", "u"):
        states = [gathered(getattr(run, name))[1] for run in runs]
        coarse, fine = (np.linalg.norm(a - b) for a, b in pairwise(states))
        assert np.log2(coarse / fine) == pytest.approx(1, abs=0.1)


def test_the_solution_tells_a_wrong_coupling(comm):
    right, wrong = (errors(solve(comm, 2, 16, 16, "tangent-plane", coupling_factor=c))[0] for c in (2, 1))
    assert wrong > 3 * right
