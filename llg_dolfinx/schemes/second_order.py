"""The default scheme: it is of second order, and takes one linear solve for m in each step."""

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.physics.drives import SAMPLE_FRACTIONS
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.runtime.kernels import dot, kernel, longest, move, plus, row, store, unit
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.gain import field_gain
from llg_dolfinx.schemes.scheme import Scheme

GAIN_MARGIN = 1.5
"""The factor on the gain in c (see `SecondOrder`). A linear analysis needs 1, but the gain is estimated from below."""


class SecondOrder(Scheme):
    """A step of length k is half a step of the subsystems, a step of the magnet, and the subsystems' other half.

    Each part holds the other fields still. The magnet's part is the implicit midpoint rule for the rate v of m:

    1. Extrapolate a prediction v̂ from the last three steps, and take m̂ = m + (k/2) v̂ as the midpoint.
    2. Find v, at right angles to m̂ at each node, that solves the weak form `forms.llg.second_order`. In it, exchange
       is implicit, and the lower-order terms are taken at m̂. λ is the Lagrange multiplier of |m| = 1.
    3. Take m ← (m + k v)/|m + k v|.

    Taking terms at a prediction would feed the shortest spin waves. So exchange also acts on c k (v − v⁻), where v⁻ is
    the last step's v and c is a small number. That damps those waves, and others only at third order in k.
    """

    order_in_m = order_in_followers = 2

    def __init__(self, model: Model, settings: Evolve, state: State, tallies: Tallies) -> None:
        super().__init__(model, settings, state, tallies)
        self.gain = 0.0
        """In rad/s: how strongly the lower-order field responds to m. See `field_gain`."""
        self._midpoint = self.magnet.nodes.zeros()
        self._predicted_v, self._direction, self._scratch = np.zeros((3, *self.v.shape))
        self._on_diagonal = np.zeros(len(self.v))
        followed = [field.name for follower in self.followers for field in (follower.field, follower.rate)]
        self.followers_before, self._followers_halfway = (
            {name: np.zeros_like(state.fields[name]) for name in followed} for _ in range(2)
        )
        """The followers' fields at the start of the last step, and in its middle."""
        self._followers_have_present_m = False
        self._induced_before: dict[str, np.ndarray] = {}

    def begin(self, t: float) -> None:
        times = t + self.settings.duration * np.array(SAMPLE_FRACTIONS)
        gain = field_gain(self.model, self.state, list(times))
        # Rounded, so that round-off in the estimate leaves no trace in the run.
        self.gain = float(2 ** (np.ceil(8 * np.log2(gain)) / 8)) if 0 < gain < np.inf else 0.0

    def step(self, t: float, k: float) -> None:
        self.attempt(t, k)
        self.accept(t, k)

    def attempt(self, t: float, k: float) -> None:
        """A step that `accept` or `reject` must follow."""
        self.m_before[:] = self.m
        self._keep_followers(self.followers_before)
        for follower in self.followers:
            if not self._followers_have_present_m:
                follower.follow_magnet()
            follower.second_order_step(t, k / 2, self.ledger, after_magnet=False)
        self._keep_followers(self._followers_halfway)

        self.history.predict(t + k / 2, self._predicted_v)
        if self.history.times:
            self._solve_for_v(t, k, self.history.values[0])
        else:
            # With no earlier steps to extrapolate from, a solve with v̂ = 0 gives the prediction.
            self._solve_for_v(t, k, self._predicted_v)
            self._predicted_v[:] = self.v
            self._solve_for_v(t, k, self._predicted_v)
        move(self.m_before, k, self.v, self.m, True)  # and scale to unit length
        self.magnet.nodes.synchronise(self.state.m)
        self.account_for_magnet(t, k)
        self._induced_before = {each.name: self.state.fields[each.name].copy() for each in self.induced}
        for induction in self.induced:
            induction.take_step(self.ledger)

        # The order is reversed, to keep the step symmetric.
        for follower in reversed(self.followers):
            follower.follow_magnet()
            follower.second_order_step(t + k / 2, k / 2, self.ledger, after_magnet=True)
        self._followers_have_present_m = True

    def _keep_followers(self, copies: dict[str, np.ndarray]) -> None:
        for name, copy in copies.items():
            copy[:] = self.state.fields[name]

    def damping_of_short_waves(self, k: float, predicted: np.ndarray) -> float:
        """c = k (gain + max |v̂|), but for the margin. Beyond ½ it would not help, and the step is too long."""
        return min(0.5, k * (GAIN_MARGIN * self.gain + self.speed(predicted)))

    def _solve_for_v(self, t: float, k: float, v_last: np.ndarray) -> None:
        predicted, midpoint, load, shift = self._predicted_v, self._midpoint, self.load, self._scratch
        c = self.damping_of_short_waves(k, predicted)
        move(self.m_before, k / 2, predicted, midpoint, False)
        self.magnet.nodes.synchronise(midpoint)
        self.model.load(self.state.at(t + k / 2, m=midpoint, **self._induced_means(t, k, v_last)), load)
        _linearise(midpoint, predicted, v_last, k, c, load, self._direction, self._on_diagonal, shift)
        # The load has exchange at m̂, and the right side needs it at m − c k v⁻. So that of the difference is added.
        self.model.exchange.add_load_of(shift, load)
        self.v[:] = predicted
        self.system.solve(self._direction, load, k, 0.5 + c, self.v, self._on_diagonal)

    def _induced_means(self, t: float, k: float, v_last: np.ndarray) -> dict[str, np.ndarray]:
        """What the rate of m drives, such as eddy currents, is taken at the predicted rate."""
        if not self.induced:
            return {}
        times, v = self.history.times, self._predicted_v
        acceleration = (v - v_last) / (t + k / 2 - times[0] if times else k)
        return {each.name: each.mean_over(t, k, v, acceleration) for each in self.induced}

    def misprediction(self, k: float) -> float:
        """How far the last step's midpoint lay from the one it was linearised about."""
        np.subtract(self.v, self._predicted_v, out=self._scratch)
        return k / 2 * largest(self.model.comm, longest(self._scratch))

    def accept(self, t: float, k: float) -> None:
        self.history.push(t + k / 2, self.v)

    def reject(self) -> None:
        """Put the fields back to where the attempt found them. The caller restores the ledger."""
        self.m[:] = self.m_before
        self.magnet.nodes.synchronise(self.state.m)
        for name, values in (self.followers_before | self._induced_before).items():
            self.state.fields[name][:] = values
        for follower in self.followers:
            follower.forget()
        self._followers_have_present_m = False

    def interpolated(self, k: float, fraction: float) -> dict[str, np.ndarray]:
        """New arrays of the fields at a fraction of the last accepted step, of length k. Each is on a parabola."""
        v, times, s, m = self.history.values, self.history.times, fraction, self.magnet.nodes.zeros()
        rate = v[0] + (s - 1) * k / 2 * (v[0] - v[1]) / (times[0] - times[1]) if len(times) > 1 else v[0]
        move(self.m_before, s * k, rate, m, True)
        self.magnet.nodes.synchronise(m)
        first, middle, last = (1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)
        induced = {name: (1 - s) * start + s * self.state.fields[name] for name, start in self._induced_before.items()}
        return (
            {"m": m}
            | induced
            | {
                name: first * start + middle * self._followers_halfway[name] + last * self.state.fields[name]
                for name, start in self.followers_before.items()
            }
        )


# NumPy takes 4 times as long.
@kernel
def _linearise(
    midpoint: np.ndarray,
    predicted: np.ndarray,
    v_last: np.ndarray,
    k: float,
    c: float,
    load: np.ndarray,
    direction: np.ndarray,
    on_diagonal: np.ndarray,
    shift: np.ndarray,
) -> None:
    """The nodewise parts of the weak form, in one pass.

    Let g be the component of a node's load along m̂; it equals λ times the node's volume. This writes `direction` =
    m̂/|m̂|, `on_diagonal` = (k/2) g and `shift` = (m − c k v⁻) − m̂, and adds (k/2) g v̂ to the load.
    """
    for i in range(len(load)):
        normal, v = unit(row(midpoint, i)), row(predicted, i)
        on_diagonal[i] = k / 2 * dot(row(load, i), normal)
        store(direction, i, normal)
        store(load, i, plus(row(load, i), on_diagonal[i], v))
        store(shift, i, plus((-k / 2 * v[0], -k / 2 * v[1], -k / 2 * v[2]), -c * k, row(v_last, i)))
