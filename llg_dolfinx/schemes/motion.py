"""How well the steps follow a field, from its mean rates in the last three of them."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from llg_dolfinx.physics.history import History
from llg_dolfinx.runtime.kernels import dot, kernel, plus, row, scaled
from llg_dolfinx.runtime.parallel import total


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
    """How one field moved in one step."""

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


# NumPy takes 7 times as long.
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
