"""The lumped implicit midpoint rule, solved by fixed-point iteration."""

from functools import cached_property

import numpy as np

from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import cross, dot, kernel, longest, move, plus, row, scaled, store
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.gain import field_gain
from llg_dolfinx.schemes.scheme import Scheme

MOST_ITERATIONS = 1000
PATIENCE = 20
"""Iterations that may pass without a new smallest change."""


class Midpoint(Scheme):
    """At each node, the midpoint η = (m + m⁺)/2 of a step from m to m⁺ solves η + η × (α m + k H(η)/2) = m.

    H is the effective field as an angular frequency, and each iteration takes it from the η before.
    """

    order_in_m, order_in_followers = 2, 1

    @cached_property
    def _nodal_alpha(self) -> np.ndarray:
        return self.damping[self.graph.diagonal] / self.magnet.spins

    @cached_property
    def _lower_order(self) -> np.ndarray:
        return np.zeros_like(self.load)

    @cached_property
    def _midpoint(self) -> np.ndarray:
        return self.magnet.nodes.zeros()

    def step(self, t: float, k: float) -> None:
        before, midpoint, v = self.m_before, self._midpoint[: len(self.m)], self.v
        before[:] = self.m
        move(before, k / 2, self.history.predict(t + k / 2, v), midpoint, False)
        with self.model.stopwatch("llg_solve"):
            self._find_midpoint(t, k)
        np.subtract(midpoint, before, out=v)
        v *= 2 / k
        self.history.push(t + k / 2, v)
        move(before, k, v, self.m, False)
        self.magnet.nodes.synchronise(self.state.m)
        self.account_for_magnet(t, k)
        self.follow_at_first_order(t, k)

    def _find_midpoint(self, t: float, k: float) -> None:
        """Exchange is cheap and stiff, so the other terms are refreshed only when it has settled."""
        model, terms, state = self.model, self.lower_order, self.state.at(t + k / 2, m=self._midpoint)
        midpoint = state.m[: len(self.m)]
        refresh_below, smallest, best_iteration, change = np.inf, np.inf, 0, 0.0
        nonlinear = any(term.depends_on_m for term in terms)
        for iteration in range(MOST_ITERATIONS):
            fresh = iteration == 0 or (nonlinear and change <= refresh_below)
            if fresh and terms:
                self.magnet.nodes.synchronise(state.m)
                model.load(state, self._lower_order, terms)
            self.load[:] = self._lower_order
            model.exchange.add_load_of(midpoint, self.load)
            change = _turn(self.m_before, self._nodal_alpha, k / 2, self.load, self.magnet.spins, midpoint)
            change = largest(model.comm, change)
            if iteration == 0:
                # Relative to the step's own movement where that is small, so that a weak wave is as right as any.
                movement = largest(model.comm, longest(midpoint - self.m_before))
                tolerance = max(model.case.solver.rtol / 100 * min(1.0, 1e4 * movement), 1e-15)
            if change <= tolerance and (fresh or not nonlinear):
                self.tallies["llg"].count(iteration + 1)
                return
            if fresh:
                refresh_below = max(change / 100, tolerance)
            if change < smallest:
                smallest, best_iteration = change, iteration
            elif iteration - best_iteration > PATIENCE or not np.isfinite(change):
                break
        raise SolverError(
            f"The midpoint rule's fixed-point iteration does not contract with a step of {k:.3g}. Take a step of at "
            f'most {self._safe_step(t):.3g}, or the scheme "second-order" or "tangent-plane", which have no such limit.'
        )

    def _safe_step(self, t: float) -> float:
        """The step at which each iteration at least halves the error."""
        return 1 / (self.magnet.exchange_rate + field_gain(self.model, self.state, [t] * 6))


# NumPy takes 8 times as long.
@kernel
def _turn(
    m: np.ndarray, alpha: np.ndarray, half_k: float, load: np.ndarray, spins: np.ndarray, eta: np.ndarray
) -> float:
    """Solve η + η × b = m at each node, and return the largest change of η."""
    greatest = total = 0.0
    for i in range(len(m)):
        start = row(m, i)
        b = plus(scaled(alpha[i], start), half_k / spins[i], row(load, i))
        new = scaled(1 / (1 + dot(b, b)), plus(plus(start, 1.0, cross(b, start)), dot(b, start), b))
        change = plus(new, -1.0, row(eta, i))
        greatest, total = max(greatest, dot(change, change)), total + dot(change, change)
        store(eta, i, new)
    return np.sqrt(greatest) if np.isfinite(total) else np.inf
