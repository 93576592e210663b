"""The lumped implicit midpoint rule, solved by fixed-point iteration.

With η = (m + m⁺)/2 and the nodal field H, the rule is η + η × (α m + k H(η)/2) = m. Each iteration freezes H.
"""

from functools import cached_property

import numpy as np

from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import cross, dot, kernel, longest, move, plus, row, scaled, store
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.scheme import Scheme

MOST_ITERATIONS = 1000
PATIENCE = 20
"""Iterations that may pass without a new smallest change."""


class Midpoint(Scheme):
    @cached_property
    def _nodal_alpha(self) -> np.ndarray:
        return self.damping[self.graph.diagonal] / self.magnet.spins

    @cached_property
    def _lower_order(self) -> np.ndarray:
        return np.zeros_like(self.load)

    def step(self, t: float, k: float) -> None:
        m, before, v = self.m, self.m_before, self.v
        before[:] = m
        move(before, k / 2, self.history.predict(t + k / 2, v), m, False)
        with self.model.stopwatch("llg_solve"):
            self._find_midpoint(t, k)
        np.subtract(m, before, out=v)
        v *= 2 / k
        self.history.push(t + k / 2, v)
        move(before, k, v, m, False)
        self.magnet.synchronise()
        self.account_for_magnet(t, k)
        if self.elastic is not None:
            self.elastic.follow_magnet()
            self.elastic.backward_euler(t, k, self.ledger)

    def _find_midpoint(self, t: float, k: float) -> None:
        """Iterate on m. Exchange is cheap and stiff, so the other terms are refreshed only when it has settled."""
        model, terms = self.model, self.model.lower_order
        refresh_below, smallest, best_iteration, change = np.inf, np.inf, 0, 0.0
        nonlinear = any(term.depends_on_m for term in terms)
        for iteration in range(MOST_ITERATIONS):
            fresh = iteration == 0 or (nonlinear and change <= refresh_below)
            if fresh and terms:
                self.magnet.synchronise()
                model.load(t + k / 2, self._lower_order, terms)
            self.load[:] = self._lower_order
            model.exchange.add_load_of(self.m, self.load)
            change = _turn(self.m_before, self._nodal_alpha, k / 2, self.load, self.magnet.spins, self.m)
            change = largest(model.comm, change)
            if iteration == 0:
                # Relative to the step's own movement where that is small, so that a weak wave is as right as any.
                movement = largest(model.comm, longest(self.m - self.m_before))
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
        self.m[:] = self.m_before
        self.magnet.synchronise()
        raise SolverError(
            f"The midpoint rule's fixed-point iteration does not contract with a step of {k:.3g}. Take a step of at "
            f'most {self._safe_step(t):.3g}, or the scheme "second-order" or "tangent-plane", which have no such limit.'
        )

    def _safe_step(self, t: float) -> float:
        """The step at which each iteration at least halves the error."""
        return 1 / (self.magnet.exchange_rate + self.model.field_gain([t] * 6))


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
