"""How the elastic body rests."""

from collections.abc import Sequence

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.added_forces import AddedForces
from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.elasticity.rigid import FreeMotions
from llg_dolfinx.physics.elasticity.system import ElasticSystem
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError, SolverError

SHIFT = 1e-7
"""Times C/L², the mass that makes a free body's matrix regular. Repeated solves remove its effect."""
LARGEST_IMBALANCE = 1e-2
"""The share of the forces on a free body that may fail to cancel, as they do on a mesh of a curved body."""
MOST_SWEEPS = 50
STALLED_BELOW = 1e-7
"""Relative to u: a correction that is this small and has stopped shrinking is round-off."""


def outside_forces(problem: ElasticProblem, t: float) -> np.ndarray:
    forces = np.zeros((problem.body.nodes.owned, 3))
    problem.forces.add_load(t, forces)
    return forces


def free_motions(problem: ElasticProblem, springs: np.ndarray | None = None) -> FreeMotions:
    nodes = problem.body.nodes
    return FreeMotions(nodes, problem.supports.fixed, nodes.mass(1.0), springs)


def balanced(
    nodes: Space, forces: np.ndarray, free: FreeMotions, terms: Sequence[Term] = (), round_off: float = 0.0
) -> np.ndarray:
    """The forces, less the little of them that would drive the free motions. More than a little is refused."""
    loose = free.of_load(forces)
    excess, whole = (nodes.comm.allreduce(float(np.abs(load).sum())) for load in (loose, forces))
    if excess > LARGEST_IMBALANCE * whole + nodes.count * round_off:
        others = "".join(f" and the force of the term {term.name!r}" for term in terms)
        raise InputError(
            f"boundaries: the tractions and body forces{others} do not cancel ({excess / whole:.0%} is left), and "
            "nothing holds the body against them, so it has no state of rest. Fix a `displacement`, or balance them."
        )
    return forces - loose


class Statics(Owner):
    """The solution of K u = F + S(m), for the stiffness K, the forces F and the force of magnetostriction S.

    A body that is free to move has no rigid motion afterwards: ∫ u and ∫ x × u are zero on each of its pieces.
    """

    def __init__(self, problem: ElasticProblem, t: float, terms: Sequence[Term], tally: Tally) -> None:
        self._problem, self._nodes, self._t = problem, problem.body.nodes, t
        self._stopwatch, self._rtol = problem.specimen.stopwatch, problem.specimen.case.solver.rtol
        self._added, self._forces = AddedForces(problem, terms), outside_forces(problem, t)
        self.depends_on_m = any(term.depends_on_m for term in (problem.energy, *self._added.terms))
        self._system = ElasticSystem(problem.body, problem.supports, self._rtol, tally)
        self._set_stiffness()
        if not self._added.terms:
            self._forces = balanced(self._nodes, self._forces, self._free)

    def _set_stiffness(self) -> None:
        body, nodes = self._problem.body, self._nodes
        self._stiffness, self._free = self._added.stiffness, free_motions(self._problem, self._added.springs)
        self._system.set(nodes.half.of(nodes.mass(SHIFT * body.moduli / body.diameter**2)), self._stiffness, 1.0)

    def settle(self, state: State) -> None:
        """The state's u is the first guess."""
        nodes, added, u = self._nodes, self._added, state.fields["u"][: self._nodes.owned]
        with self._stopwatch("elastic_solve"):
            striction = self._problem.energy.striction_load(state)
            self._problem.supports.impose(u, self._t)

            def solve(offset: np.ndarray) -> tuple[np.ndarray, float]:
                if self._stiffness is not added.stiffness:
                    self._set_stiffness()
                forces = balanced(nodes, self._forces + offset, self._free, added.terms, added.round_off(u))
                self._solve(load := striction + forces, u)
                return u, np.sqrt(nodes.dot(load, load))

            if added.terms:
                added.converge(state.having(u=nodes.with_ghosts(u)), solve)
            else:
                self._solve(striction + self._forces, u)
            state.fields["velocity"][:] = 0.0
            nodes.synchronise(state.fields["u"])

    def _solve(self, load: np.ndarray, u: np.ndarray) -> None:
        """Correct u until K u = load. It takes several sweeps, since the system's matrix is K plus the SHIFT."""
        nodes, free, last_size = self._nodes, self._free, np.nan
        for sweep in range(MOST_SWEEPS):
            residual, change = load.copy(), np.zeros_like(u)
            nodes.half.add_product(self._stiffness, u, residual, -1.0)
            if free.any:
                residual -= free.of_load(residual)
            self._system.solve(residual, change)
            if free.any:
                change -= free.of_displacement(change)
            u += change
            size = np.sqrt(nodes.dot(change, change))
            # Each sweep shrinks the error by a constant factor, which is at least SHIFT.
            factor = max(SHIFT, size / last_size) if sweep else 1.0
            # In a slender body, round-off may keep the corrections above a tight tolerance.
            stalled, last_size, whole = size >= last_size, size, np.sqrt(nodes.dot(u, u))
            enough = max(self._rtol, STALLED_BELOW) if stalled else self._rtol / factor
            if size <= max(enough * whole, 1e-18 * self._problem.body.diameter):
                break
        else:
            raise SolverError(
                "The static elastic problem has no solution that could be found: the body can deform without "
                "resistance. Check that the stiffness is positive definite, or add supports."
            )
        if free.any:
            u -= free.of_displacement(u)
