"""The error that fixed steps have gathered in a field, as a share of its motion, whatever the size of that.

A step that turns a wave by ωk errs by (ωk)³/12 of it at second order, and by (ωk)²/2 at first. Damping makes the wave
forget older errors.
"""

import math

from mpi4py import MPI

import numpy as np

from llg_dolfinx.runtime.kernels import dot, kernel, plus, row, store
from llg_dolfinx.runtime.parallel import total
from llg_dolfinx.schemes.stillness import Noise

MEMORY = 0.98
"""Of the running sums that give the turn, from step to step."""
LEAST_DAMPING = 0.005
"""Even an undamped wave is judged over a limited time, about 30 periods."""
SHARP_TURN = 0.15
"""At second order, a smaller turn in a step is never too much: it lowers a frequency by less than 0.2 %."""
LARGEST_ERROR = {1: 0.1, 2: 0.05}
"""By order. The first errs in the amplitude, and the second in the phase."""


class StepError:
    """Follows one field from step to step, and says when its error has become `too_large`."""

    def __init__(self, comm: MPI.Comm, rate: np.ndarray, order: int, damping: float) -> None:
        """`rate` is the live rate of the field, and `damping` the share that a wave loses in a radian."""
        self._comm, self._rate, self._order, self._damping = comm, rate, order, damping
        self._last, self._seen = np.zeros_like(rate), False
        self._rows = max(comm.allreduce(len(rate)), 1)
        self._last_change = self._speeds = self._changes = self._latest_turn = self._turn = self._gathered = 0.0
        self.speed = self.top_speed = 0.0
        """The root mean square of the rate, and its envelope."""

    def see(self, noise: Noise, size: float, k: float, rtol: float) -> None:
        """Take in the step just made, in a field of this size."""
        speed, change = np.sqrt(total(self._comm, _squares(self._rate, self._last)) / self._rows).tolist()
        self.speed = speed
        if not 0 < speed < math.inf:
            return
        at_rest = noise.covers(speed, change, size, k)
        noise.follow(speed, change, k, rtol, self._damping)
        if at_rest or not self._seen:
            change, self._seen = 0.0, True
        # Mere growth, as when a drive sets in, is no wave.
        change = math.sqrt(max(change**2 - max(speed - self.top_speed, 0.0) ** 2, 0.0))
        # A drive's jump changes the rate in one step only, and is no fault of the step.
        change, self._last_change = min(change, self._last_change), change
        self._speeds, self._changes = MEMORY * self._speeds + speed**2, MEMORY * self._changes + change**2
        self._turn, self._latest_turn = math.sqrt(self._changes / self._speeds), change / speed

        decay = math.exp(-max(self._damping, LEAST_DAMPING) * self._turn)
        # Motion that is new has no error yet, and dilutes that of the old.
        self._gathered *= decay * min(1.0, self.top_speed / speed)
        self.top_speed = max(speed, self.top_speed * decay)
        # Half the top speed is about what a standing wave has on average. Much less is a motion that has ended.
        share = min(1.0, 2 * speed / self.top_speed)
        self._gathered += share * (self._turn**3 / 12 if self._order == 2 else self._turn**2 / 2)

    @property
    def too_large(self) -> bool:
        return self._gathered > LARGEST_ERROR[self._order] and (self._order == 1 or self._turn > SHARP_TURN)

    @property
    def shortening(self) -> float:
        """The factor on the step that would be enough, as far as a step that is too long can show it."""
        # An implicit step turns a wave by less than half a period, however long it is.
        turn = 2 * math.tan(math.asin(min(max(self._turn, self._latest_turn) / 2, 0.999)))
        return min(0.5, (SHARP_TURN / 3 if self._order == 2 else max(self._damping, 2 * LEAST_DAMPING) / 10) / turn)


# NumPy takes nearly twice as long.
@kernel
def _squares(rate: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The sums of the squared rate and of its squared change. `last` then takes the rate."""
    speed = change = 0.0
    for i in range(len(rate)):
        v = row(rate, i)
        gained = plus(v, -1.0, row(last, i))
        speed, change = speed + dot(v, v), change + dot(gained, gained)
        store(last, i, v)
    return np.array([speed, change])
