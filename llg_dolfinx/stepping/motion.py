"""How well the steps follow a field, from its mean rates in the last three of them."""

from dataclasses import dataclass
from typing import ClassVar

from mpi4py import MPI

import numpy as np

from llg_dolfinx.parallel import total
from llg_dolfinx.physics.kernels import dot, kernel, plus, row, scaled, store
from llg_dolfinx.stepping.history import History
from llg_dolfinx.stepping.stillness import Noise


@dataclass(frozen=True)
class Differences:
    """Norms of a rate v and of its differences over a step k. In a wave of frequency ω, each is ωk times the last."""

    speed: float
    """Of v."""
    change: float
    """Of k ∂v/∂t."""
    bend: float
    """Of k² ∂²v/∂t². The step's error is k/12 times this."""


@dataclass(frozen=True)
class Motion:
    size: float
    """Of the field itself."""
    peak: Differences
    """The largest at any node."""
    mean: Differences
    """The root mean square over the nodes."""
    restoring: float
    """The mean of |k² v · ∂²v/∂t²|. Over the squared mean speed, it is (ωk)² of the waves that carry the motion."""


def measure_motion(comm: MPI.Comm, history: History, rate: np.ndarray, size: float, t: float, k: float) -> Motion:
    """For the step from t to t + k, with the mean `rate`. `history` holds those of the two steps before it."""
    near, far = (t + k / 2 - time for time in history.times[:2])
    # A sudden change would look mild against steps that were far longer.
    spans = min(near, 2 * k) * min(far, 5 * k)
    found = _norms(rate, history.values[0], history.values[1], near / (far - near), k / near, 2 * k**2 / spans)
    peaks, sums = found[:3], total(comm, found[3:])
    comm.Allreduce(MPI.IN_PLACE, peaks, MPI.MAX)
    means = sums[:4] / max(sums[4], 1)
    if not np.isfinite(means).all():
        peaks[:] = means[:] = np.inf
    peak, mean = (Differences(*np.sqrt(squares).tolist()) for squares in (peaks, means[:3]))
    return Motion(size, peak, mean, abs(float(means[3])))


@kernel
def _norms(
    rate: np.ndarray, last: np.ndarray, earlier: np.ndarray, reach: float, per_change: float, per_miss: float
) -> np.ndarray:
    """The largest squares of the three differences, their sums, the sum of v times the bend, and the row count."""
    found = np.zeros(8)
    for i in range(len(rate)):
        v, before = row(rate, i), row(last, i)
        gained = plus(v, -1.0, before)
        change = scaled(per_change, gained)
        bend = scaled(per_miss, plus(gained, -reach, plus(before, -1.0, row(earlier, i))))
        for j, square in enumerate((max(dot(v, v), dot(before, before)), dot(change, change), dot(bend, bend))):
            found[j] = max(found[j], square)
            found[3 + j] += square
        found[6] += dot(before, bend)
    found[7] = len(rate)
    return found


class StepError:
    """The error that fixed steps have gathered in a field, as a share of its motion, whatever the size of that.

    A step that turns a wave by ωk errs by (ωk)³/12 of it at second order, and by (ωk)²/2 at first. Damping makes the
    wave forget older errors.
    """

    MEMORY = 0.98
    """Of the running sums, from step to step."""
    LIMITS: ClassVar = {1: (0.004, 0.2), 2: (0.11, 0.05)}
    """By order: the turn in a step and the gathered error, which must both be exceeded."""

    def __init__(self, comm: MPI.Comm, rate: np.ndarray, order: int, damping: float) -> None:
        """`rate` is the live rate of the field."""
        self._comm, self._rate, self._order, self._damping = comm, rate, order, damping
        self._last, self._seen = np.zeros_like(rate), False
        self._rows = max(comm.allreduce(len(rate)), 1)
        self._last_change = self._speeds = self._changes = 0.0
        self.speed = self.top_speed = self.turn = self.gathered = 0.0

    def see(self, noise: Noise, size: float, k: float, rtol: float) -> None:
        """Take in the step just made, in a field of this size."""
        speed, change = total(self._comm, _squares(self._rate, self._last)) / self._rows
        self.speed = float(np.sqrt(speed))
        at_rest = noise.covers(self.speed, np.sqrt(change), size, k)
        noise.follow(self.speed, float(np.sqrt(change)), k, rtol, self._damping)
        if at_rest or not self._seen:
            change, self._seen = 0.0, True
        # A drive's jump changes the rate in one step only, and is no fault of the step.
        change, self._last_change = min(change, self._last_change), change
        if not 0 < speed < np.inf:
            return
        self._speeds, self._changes = self.MEMORY * self._speeds + speed, self.MEMORY * self._changes + change
        self.turn = float(np.sqrt(self._changes / self._speeds))
        dilution = min(1.0, self.top_speed / self.speed)
        self.top_speed = max(self.speed, np.sqrt(self.MEMORY) * self.top_speed)
        self.gathered *= dilution * np.exp(-self._damping * self.turn)
        self.gathered += change / self.top_speed**2 * (self.turn / 12 if self._order == 2 else 1 / 2)

    @property
    def too_large(self) -> bool:
        turn, gathered = self.LIMITS[self._order]
        return self.turn > turn and self.gathered > gathered

    @property
    def shortening(self) -> float:
        """The factor on the step that would be enough, as far as a step that is too long can show it."""
        return self.LIMITS[self._order][0] / 2 / self.turn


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
