"""How eddy currents step in time."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from llg_dolfinx.case.units import MU0
from llg_dolfinx.linalg.factors import Factor
from llg_dolfinx.linalg.gmres import Gmres
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.eddies.problem import STILL, EddyProblem
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.parallel import largest, total

FIRST_PART = 1 - np.sqrt(0.5)
"""Of a step of second order. With it, both parts solve with the same matrix, and what is stiff fades at once."""
GROWTH = 0.1
"""After a jump, a step is at most this share of the time since. That follows a decay of any speed."""
STRONG_DRAG = 0.05
"""A damping of m beyond which steps must be short, because it is taken at a predicted rate."""
REFACTORISE = 8.0
"""The factor by which the step may change before the preconditioner is made anew."""
ROUGHER = 100.0
"""Times `solver.rtol`: the tolerance of a solve. It must lie above that of the potential's solves within it."""
CURE = "Look for nearly flat cells in the conductor, or take a smaller step."


class EddySteps(Owner):
    """Steps for R T + L ∂T/∂t = −s, where s is the rate of the flux of m and of the applied field.

    Each solve is for R + L/h, with an implicit part h of the step. A factorisation in which the mass matrix stands for
    L preconditions it. The public methods implement the protocol `Induction`, which documents them.
    """

    def __init__(
        self, problem: EddyProblem, state: State, applied: Callable[[float], np.ndarray], duration: float, tally: Tally
    ) -> None:
        """`applied` gives the flux of the applied field at a time."""
        self._problem, self._applied, self._tally, self._shares = problem, applied, tally, problem.shares
        conductor, specimen, comm = problem.conductor, problem.specimen, problem.shares.comm
        self.name, self._T, self._stopwatch = conductor.name, state.fields[conductor.name], specimen.stopwatch
        self._free, best = ~conductor.fixed(wave=False), largest(comm, conductor.conductivity)
        self._first_step = max(MU0 * best * conductor.domain.cell_sizes()[0] ** 2 / 10, 1e-7 * duration)
        self._decay_time = MU0 * best * conductor.depth**2
        """About that of the slowest currents."""
        self._precession = largest(comm, specimen.magnet.gamma * MU0 * specimen.magnet.Ms)
        self._h = self._factorised_for = np.nan
        self._solvers: list[Owner] = []

    def longest_step(self, since_break: float) -> float:
        drags = self._precession * self._decay_time > STRONG_DRAG
        return min(max(self._first_step, GROWTH * since_break), 2 * STRONG_DRAG / self._precession if drags else np.inf)

    @cached_property
    def _resistance(self) -> sparse.csr_array:
        return self._problem.matrices.resistance(STILL)[0]

    def _prepare(self, h: float) -> None:
        """The inductance does not count in a step that is far longer than the decay."""
        self._h, shares, felt = h, self._shares, min(h, self._decay_time)
        if 1 / REFACTORISE <= felt / self._factorised_for <= REFACTORISE:
            return
        self.destroy()
        matrix = self._resistance + MU0 / h * self._problem.matrices.mass
        sizes = np.abs(matrix.diagonal(shares.mine.start))
        self._scales, self._factorised_for = self._free / np.sqrt(np.where(self._free, sizes, 1.0)), felt
        small = self._problem.conductor.vertices.dim == 1 or shares.comm.allreduce(matrix.nnz) <= 400_000
        factor = Factor(shares, shares.scaled(matrix, self._scales, ones_for_zeros=True), small=small, symmetric=True)
        rtol = min(ROUGHER * self._problem.specimen.case.solver.rtol, 1e-3)
        self._gmres = Gmres(shares, (self._product, factor.solve), float, "eddy_", self._tally, rtol)
        self._solvers = [factor, self._gmres]

    def _product(self, x: np.ndarray) -> np.ndarray:
        T = self._scales * x
        whole = self._shares.product(self._resistance, T) + self._problem.own_flux(T) / self._h
        return np.where(self._free, self._scales * whole, x)

    def _solved(self, start: np.ndarray, source: np.ndarray) -> np.ndarray:
        """The T for which R T + L (T − start)/h = −source."""
        load = -source - self._shares.product(self._resistance, start)
        return start + self._scales * self._gmres.solve(self._scales * load, CURE)

    def _dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return total(self._shares.comm, [a @ b])[0] * self._problem.specimen.volume_unit

    def first_order_step(self, t: float, k: float, v: np.ndarray, ledger: Ledger | None) -> None:
        """Backward Euler."""
        with self._stopwatch("eddy_currents"):
            self._prepare(k)
            of_m, of_field = self._problem.flux_of(v), (self._applied(t + k) - self._applied(t)) / k
            T = self._solved(self._T, of_m + of_field)
            if ledger is not None:
                change = T - self._T
                ledger.loss_eddy += k * self._problem.heat(T)
                ledger.work -= k * self._dot(T, of_field)
                # m has moved in the field of the earlier T.
                ledger.loss_scheme += self._dot(change, self._problem.own_flux(change) / 2 + k * of_m)
            self._T[:] = T

    def mean_over(self, t: float, k: float, v: np.ndarray, acceleration: np.ndarray) -> np.ndarray:
        """Alexander's diagonally implicit Runge-Kutta method of two stages, for a source that is linear in time."""
        with self._stopwatch("eddy_currents"):
            self._prepare(FIRST_PART * k)
            early, middle, late = (self._applied(t + share * k) for share in (0, 0.5, 1))
            of_m, its_rate = self._problem.flux_of(v), self._problem.flux_of(acceleration)
            offsets = ((FIRST_PART - 0.5) * k, k / 2)
            of_field = [(late - early) / k + 4 * offset * (late - 2 * middle + early) / k**2 for offset in offsets]
            first = self._solved(self._T, of_m + offsets[0] * its_rate + of_field[0])
            start = self._T + (1 / FIRST_PART - 1) * (first - self._T)
            last = self._solved(start, of_m + offsets[1] * its_rate + of_field[1])
        self._parts = [((1 - FIRST_PART) * k, first, of_field[0]), (FIRST_PART * k, last, of_field[1])]
        return (1 - FIRST_PART) * first + FIRST_PART * last

    def take_step(self, ledger: Ledger | None) -> None:
        for weight, T, of_field in self._parts if ledger is not None else ():
            assert ledger is not None
            ledger.loss_eddy += weight * self._problem.heat(T)
            ledger.work -= weight * self._dot(T, of_field)
        self._T[:] = self._parts[-1][1]
