"""The forces of terms that depend on u, beside the elastic and the electric energy. A user's own may be one."""

from collections.abc import Callable, Sequence

import numpy as np

from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import largest

MOST_ITERATIONS = 50
SLOW = 0.1
"""An iteration that leaves more than this share of the error shows that the linearisation is out of date."""
DIVERGED = 1e9
"""Times the body's size. So far out, a force may overflow to zero and pass for balanced."""
ROUND_OFF = 1e-13
"""Of the force of the springs, which cancels in the offset."""
OBLIQUE = np.array([2, 3, 6]) / 7
"""A direction of m at which no usual coupling vanishes."""

type LinearSolve = Callable[[np.ndarray], tuple[np.ndarray, float]]
"""From an offset: the u at which the forces act, and the size of the whole load that gave it."""


def added_terms(problem: ElasticProblem, terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if "u" in term.fields and term not in problem.own_terms]


class AddedForces:
    """Their sum f(u), which may be stiff or nonlinear, and so is taken implicitly by Newton's method.

    It is split as f(u) = offset − Q u, where the `springs` Q are −∂f/∂u at some recent state. The body's linear
    solvers work with `stiffness`, which is K + Q, and the offset is iterated until it no longer changes.
    """

    def __init__(self, problem: ElasticProblem, terms: Sequence[Term]) -> None:
        self.terms = added_terms(problem, terms)
        self._body, self._nodes, self._rtol = problem.body, problem.body.nodes, problem.specimen.case.solver.rtol
        self.springs: np.ndarray | None = None
        self.stiffness = problem.body.stiffness
        """A new array whenever it changes."""

    @property
    def names(self) -> str:
        return " and ".join(repr(term.name) for term in self.terms)

    def force(self, state: State) -> np.ndarray:
        force = np.zeros((self._nodes.owned, 3))
        for term in self.terms:
            term.add_load(state, {"u": force})
        return force

    def displacement(self, state: State, times: Sequence[float]) -> float:
        """About how far they move the body within one cell, for the present m or another, at any of some times."""
        if not self.terms:
            return 0.0
        states = [state.at(t, m=m) for t in times for m in (state.m, np.tile(OBLIQUE, (len(state.m), 1)))]
        stiffest = np.diagonal(self._body.stiffness[self._nodes.half.diagonal], axis1=1, axis2=2).max(axis=1, initial=0)
        compliance = np.divide(1, stiffest, out=np.zeros(len(stiffest)), where=stiffest > 0)[:, None]
        return max(largest(self._nodes.comm, longest(compliance * self.force(each))) for each in states)

    def round_off(self, u: np.ndarray) -> float:
        """The error of the offset at one node."""
        if self.springs is None:
            return 0.0
        return ROUND_OFF * largest(self._nodes.comm, np.abs(self.springs)) * largest(self._nodes.comm, np.abs(u))

    def converge(self, guess: State, solve: LinearSolve) -> None:
        """Repeat a linear solve, starting from the forces at a guess, until they fit the u that it gives."""
        try:
            if self._iterate(guess, solve):
                return
            cause = ""
        except SolverError as error:
            cause = f" ({str(error).partition('. ')[0]})"
        raise SolverError(
            f"Newton's method found no displacement that balances the force of the term {self.names}{cause}. Check "
            "that its energy is smooth and has a minimum in u. Start nearer to that, by `initial.u` or by evolving "
            "with damping first; in a stage that evolves, try a smaller step."
        )

    def _iterate(self, state: State, solve: LinearSolve) -> bool:
        nodes, last_error = self._nodes, np.inf
        farthest = DIVERGED * (self._body.diameter + largest(nodes.comm, np.abs(state.fields["u"])))
        if self.springs is None:
            self.linearise(state)
        offset = self._offset(state)
        for _ in range(MOST_ITERATIONS):
            u, scale = solve(offset)
            if largest(nodes.comm, np.abs(u)) > farthest:
                break
            state, used = state.having(u=nodes.with_ghosts(u)), offset
            offset = self._offset(state)
            error = np.sqrt(nodes.dot(offset - used, offset - used))
            if error <= self._rtol * scale + np.sqrt(nodes.count) * self.round_off(u):
                return True
            if error > SLOW * last_error:
                self.linearise(state)
                offset = self._offset(state)
            last_error = error
        return False

    def _offset(self, state: State) -> np.ndarray:
        assert self.springs is not None
        offset = self.force(state)
        self._nodes.half.add_product(self.springs, state.fields["u"], offset)
        if not np.isfinite(largest(self._nodes.comm, np.abs(offset))):
            raise SolverError("That force or its derivative is not finite")
        return offset

    def linearise(self, state: State) -> None:
        """Take the springs anew, at a state."""
        nodes = self._nodes
        self.springs = np.zeros_like(self._body.stiffness)
        for term in self.terms:
            jacobian = term.linearise(state, ["u"])
            self.springs -= nodes.half.of(jacobian.entries("u", nodes.graph))
            jacobian.destroy()
        self.stiffness = self._body.stiffness + self.springs
