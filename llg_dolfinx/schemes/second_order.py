"""The default scheme: second order, linearly implicit, and free of numerical damping in the waves it resolves.

A step is split symmetrically: half a trapezoidal step of the body, a step of the magnet, and the other half. Each
part holds the other field still, and so conserves the same total energy.

The magnet's part is the implicit midpoint rule, linearised about a midpoint m̂ = m + (k/2) v̂ that is extrapolated
from the last three steps. With v at right angles to m̂,

    α (v, φ) + (m̂ × v, φ) + C_e (∇(m + (k/2) v), ∇φ) + (k/2) μ (v − v̂) + c k C_e (∇(v − v⁻), ∇φ) = (h(m̂), φ).

h holds the lower-order fields. μ is the load along m̂ at each node: its term lets the tangent plane turn with the
solution. The last term is of third order, as c is of the size of k. It damps the shortest spin waves just enough to
outweigh the extrapolation of h, which would feed them when α is small.
"""

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.kernels import dot, kernel, longest, move, plus, row, store, unit
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.scheme import Scheme

GAIN_MARGIN = 1.5
"""c = k · gain is what a linear analysis needs, and the gain is an estimate from below."""


class SecondOrder(Scheme):
    def __init__(self, model: Model, stage: Evolve, tallies: dict[str, Tally]) -> None:
        super().__init__(model, stage, tallies)
        self.gain = 0.0
        """See `Model.field_gain`."""
        self._predicted, self._direction, self._work = np.zeros((3, *self.v.shape))
        self._turning = np.zeros(len(self.v))
        if self.elastic is not None:
            self.before, self.halfway = np.zeros((2, 2, *self.elastic.u.shape))
            """u and its velocity."""
        self._force_is_current = False

    def begin(self, t: float) -> None:
        gain = self.model.field_gain(list(t + self.stage.duration * np.array([0, 0.13, 0.29, 0.47, 0.71, 0.89, 1])))
        # Rounded, so that round-off in the estimate leaves no trace in the run.
        self.gain = float(2 ** (np.ceil(8 * np.log2(gain)) / 8)) if 0 < gain < np.inf else 0.0

    def step(self, t: float, k: float) -> None:
        self.attempt(t, k)
        self.accept(t, k)

    def attempt(self, t: float, k: float) -> None:
        """A step that `accept` or `reject` must follow."""
        elastic = self.elastic
        self.m_before[:] = self.m
        if elastic is not None:
            if not self._force_is_current:
                elastic.follow_magnet()
            self.before[0], self.before[1] = elastic.u, elastic.w
            elastic.trapezoid(t, k / 2, 0, self.ledger)
            self.halfway[0], self.halfway[1] = elastic.u, elastic.w

        self.history.predict(t + k / 2, self._predicted)
        if self.history.times:
            self._solve_for_v(t, k, self.history.values[0])
        else:
            # With nothing to extrapolate, a first-order solve predicts.
            self._solve_for_v(t, k, self._predicted)
            self._predicted[:] = self.v
            self._solve_for_v(t, k, self._predicted)
        move(self.m_before, k, self.v, self.m, True)
        self.magnet.synchronise()
        self.account_for_magnet(t, k)

        if elastic is not None:
            elastic.follow_magnet()
            self._force_is_current = True
            elastic.trapezoid(t + k / 2, k / 2, 1, self.ledger)

    def _solve_for_v(self, t: float, k: float, v_last: np.ndarray) -> None:
        model, predicted, load, work = self.model, self._predicted, self.load, self._work
        c = min(0.5, k * (GAIN_MARGIN * self.gain + self.speed(predicted)))
        move(self.m_before, k / 2, predicted, self.m, False)
        self.magnet.synchronise()
        model.load(t + k / 2, load)
        _linearise(self.m, predicted, v_last, k, c, load, self._direction, self._turning, work)
        model.exchange.add_load_of(work, load)
        self.v[:] = predicted
        self.system.solve(self._direction, load, k, 0.5 + c, self.v, self._turning)

    def misprediction(self, k: float) -> float:
        """How far the last step's midpoint lay from the one it was linearised about."""
        np.subtract(self.v, self._predicted, out=self._work)
        return k / 2 * largest(self.model.comm, longest(self._work))

    def accept(self, t: float, k: float) -> None:
        self.history.push(t + k / 2, self.v)

    def reject(self) -> None:
        self.m[:] = self.m_before
        self.magnet.synchronise()
        if self.elastic is not None:
            self.elastic.u[:], self.elastic.w[:] = self.before
            self.elastic.body.synchronise()
            self.elastic.forget()
            self._force_is_current = False

    def interpolate(self, k: float, fraction: float) -> None:
        """Replace the state at the end of the last step, of length k, by the parabola's value within it."""
        v, times, s = self.history.values, self.history.times, fraction
        rate = v[0] + (s - 1) * k / 2 * (v[0] - v[1]) / (times[0] - times[1]) if len(times) > 1 else v[0]
        move(self.m_before, s * k, rate, self.m, True)
        if self.elastic is not None:
            for field, start, middle in zip((self.elastic.u, self.elastic.w), self.before, self.halfway, strict=True):
                field[:] = (1 - s) * (1 - 2 * s) * start + 4 * s * (1 - s) * middle + s * (2 * s - 1) * field


@kernel
def _linearise(
    midpoint: np.ndarray,
    predicted: np.ndarray,
    v_last: np.ndarray,
    k: float,
    c: float,
    load: np.ndarray,
    direction: np.ndarray,
    turning: np.ndarray,
    shift: np.ndarray,
) -> None:
    """From the load at m̂: write m̂/|m̂|, (k/2) μ and the shift from m̂ to m − c k v⁻; add (k/2) μ v̂ to the load."""
    for i in range(len(load)):
        normal, v = unit(row(midpoint, i)), row(predicted, i)
        turning[i] = k / 2 * dot(row(load, i), normal)
        store(direction, i, normal)
        store(load, i, plus(row(load, i), turning[i], v))
        store(shift, i, plus((-k / 2 * v[0], -k / 2 * v[1], -k / 2 * v[2]), -c * k, row(v_last, i)))
