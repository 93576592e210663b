"""The displacement at which the body is at rest, for the present m."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.rigid import FreeMotions
from llg_dolfinx.physics.elasticity.system import ElasticSystem
from llg_dolfinx.physics.model import Elasticity, Model
from llg_dolfinx.runtime.errors import InputError, SolverError

SHIFT = 1e-7
"""Times C/L², the mass that makes a free body's matrix regular. Repeated solves remove its effect."""
LARGEST_IMBALANCE = 1e-2
"""The share of the forces on a free body that may fail to cancel, as they do on a mesh of a curved body."""


def balanced_forces(elasticity: Elasticity, t: float) -> tuple[np.ndarray, FreeMotions]:
    """The load from outside, less the little that would drive the motions that are free; and those motions."""
    nodes = elasticity.body.nodes
    free, external = FreeMotions(nodes, elasticity.supports.fixed, nodes.mass(1.0)), np.zeros((nodes.owned, 3))
    elasticity.forces.add_load(t, external)
    loose = free.of_load(external)
    excess, whole = (nodes.comm.allreduce(float(np.abs(load).sum())) for load in (loose, external))
    if excess > LARGEST_IMBALANCE * whole:
        raise InputError(
            f"boundaries: the tractions and body forces do not cancel ({excess / whole:.0%} is left), and nothing "
            "holds the body against them, so it has no state of rest. Fix a `displacement`, or balance them."
        )
    return external - loose, free


class Statics(Owner):
    """A free body has no rigid motion afterwards: ∫ u and ∫ x × u are zero on each piece."""

    def __init__(self, model: Model, elasticity: Elasticity, t: float, tally: Tally) -> None:
        self._elasticity, self._t, self._stopwatch = elasticity, t, model.stopwatch
        self._rtol, self.depends_on_m = model.case.solver.rtol, elasticity.term.depends_on_m
        body, nodes = elasticity.body, elasticity.body.nodes
        self._external, self._free = balanced_forces(elasticity, t)
        self._load, self._change = np.zeros((2, nodes.owned, 3))
        self._system = ElasticSystem(body, elasticity.supports, self._rtol, tally)
        self._system.set(nodes.half.of(nodes.mass(SHIFT * body.moduli / body.diameter**2)), body.stiffness, 1.0)

    @contextmanager
    def for_a_moment(self) -> Iterator[None]:
        """Solve, and afterwards put the displacement back."""
        u = self._elasticity.body.u
        saved = u.copy()
        self.solve()
        yield
        u[:] = saved

    def solve(self) -> None:
        elasticity, load, change = self._elasticity, self._load, self._change
        body, nodes = elasticity.body, elasticity.body.nodes
        u = body.u[: nodes.owned]
        with self._stopwatch("elastic_solve"):
            elasticity.term.striction_load(load)
            load += self._external
            elasticity.supports.impose(u, self._t)
            last_size = np.nan
            for sweep in range(50):
                residual = load.copy()
                nodes.half.add_product(body.stiffness, u, residual, -1.0)
                change[:] = 0.0
                if self._free.any:
                    residual -= self._free.of_load(residual)
                self._system.solve(residual, change)
                if self._free.any:
                    change -= self._free.of_displacement(change)
                u += change
                size = np.sqrt(nodes.dot(change, change))
                # Each sweep shrinks the error by a constant factor, which is at least SHIFT.
                factor = max(SHIFT, size / last_size) if sweep else 1.0
                last_size = size
                if factor * size <= self._rtol * np.sqrt(nodes.dot(u, u)) or size <= 1e-18 * body.diameter:
                    break
            else:
                raise SolverError(
                    "The static elastic problem has no solution that could be found: the body can deform without "
                    "resistance. Check that the stiffness is positive definite, or add supports."
                )
            if self._free.any:
                u -= self._free.of_displacement(u)
            body.w[:] = 0.0
            body.synchronise()
