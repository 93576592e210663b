"""Limited-memory BFGS on the nodes' unit spheres.

It uses loads only. The discrete stray field is its energy's derivative just to the mesh's accuracy, so a line search
on the energy would stall; the loads at both ends of a step tell whether it went downhill.
"""

from dataclasses import dataclass

import numpy as np

from llg_dolfinx.runtime.parallel import largest, total
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.seeds import OBLIQUE, scatter
from llg_dolfinx.schemes.minimising.stiffness_guess import StiffnessGuess

MEMORY = 12
LARGEST_TURN = 0.2
"""In radians. Short steps stay in the valley that they started in, as hysteresis needs."""
BIAS = 1e-8
"""The share of each step that follows a fixed pattern. A saddle on the way amplifies that, and not round-off."""


@dataclass(frozen=True)
class Trial:
    """A step that was tried, with the energy's fall along it at its start and the change of that by its end."""

    start: np.ndarray
    step: np.ndarray
    slope: float
    curvature: float


class Minimiser:
    """Takes single steps downhill, and learns the energy's curvature from them. `Descent` decides when to stop."""

    def __init__(self, landscape: Landscape, guess: StiffnessGuess, *, biased: bool) -> None:
        self._landscape, self._guess, self._biased, self._dot = landscape, guess, biased, landscape.dot
        self.pairs: list[tuple[np.ndarray, np.ndarray]] = []
        """Recent changes of m and of the energy's gradient, oldest first."""
        self.scale, self.reach = 1.0, LARGEST_TURN
        self.downhill, self.along = np.zeros_like(landscape.m), np.zeros((len(landscape.m), 1))
        """The load's part at right angles to m, and its component along m."""
        self.round_off = 0.0
        """A torque, as B, that the rounding of m alone may cause."""
        magnet = landscape.magnet
        self._stiffest = largest(magnet.comm, magnet.stiffness[magnet.nodes.graph.diagonal] / magnet.moments)

    @property
    def noise(self) -> float:
        """A torque, as B, whose sign may depend on the number of ranks."""
        return 100 * self.round_off + self._landscape.solver_error * self._guess.fields.strongest / 10

    def forget(self) -> None:
        self.pairs, self.scale, self.reach = [], 1.0, LARGEST_TURN

    def learn(self, step: np.ndarray, change: np.ndarray) -> None:
        if self._dot(step, change) > 0:
            self.pairs = [*self.pairs, (step, change)][-MEMORY:]

    def evaluate(self) -> None:
        landscape = self._landscape
        load = landscape.load()
        self.downhill, self.along = landscape.tangent(load), np.einsum("ni,ni->n", load, landscape.m)[:, None]
        self.round_off = 2e-15 * (self._stiffest + self._guess.fields.strongest + landscape.as_field(load))

    def proposal(self) -> np.ndarray:
        """The way to the minimum, by the curvatures met so far."""
        direction, remembered = self.downhill.copy(), []
        for step, change in reversed(self.pairs):
            curvature = self._dot(step, change)
            remembered.append((curvature, amount := self._dot(step, direction) / curvature))
            direction -= amount * change
        direction = self.scale * self._guess.solve(direction)
        for (step, change), (curvature, amount) in zip(self.pairs, reversed(remembered), strict=True):
            direction += (amount - self._dot(change, direction) / curvature) * step
        return self._landscape.tangent(direction)

    def iterate(self, proposal: np.ndarray) -> Trial:
        landscape = self._landscape
        start, before = landscape.m.copy(), (self.downhill, self.along, self.round_off)
        length = landscape.longest(proposal)
        turn = min(length, self.reach)
        share = turn / length if length else 1.0
        landscape.turn(share * proposal + (BIAS * turn * self._pattern(proposal) if self._biased else 0.0))
        self.evaluate()

        step, change = landscape.m - start, before[0] - self.downhill
        slope, curvature = self._dot(step, before[0]), self._dot(step, change)
        if curvature > 0:
            self.learn(step, change)
            self.scale = curvature / self._dot(change, self._guess.solve(change))
        else:
            # Near a saddle the quadratic model is of no use, and long steps leave it soonest.
            self.pairs, self.scale = [], 4 * self.scale
        if 2 * slope < curvature:
            landscape.place(start)
            (self.downhill, self.along, self.round_off), self.reach = before, turn / 2
        else:
            self.reach = min(2 * self.reach, LARGEST_TURN)
        return Trial(start, step, slope, curvature)

    def _pattern(self, proposal: np.ndarray) -> np.ndarray:
        """It keeps the symmetries that round-off keeps: a uniform m, and components that are zero."""
        landscape, magnet = self._landscape, self._landscape.magnet
        moving = total(magnet.comm, np.abs(proposal).sum(axis=0)) > 0
        mean = total(magnet.comm, landscape.m.sum(axis=0)) / magnet.nodes.count
        uniform = landscape.longest(landscape.m - mean) < 1e-10
        return moving * (OBLIQUE if uniform else OBLIQUE + scatter(magnet.nodes.keys))
