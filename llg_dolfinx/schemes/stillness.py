"""Motion that means nothing, and that no step need follow: round-off, and what relaxations and solves leave over."""

import math
from dataclasses import dataclass

import numpy as np

from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import largest

ROUND_OFF = 2e-13
"""Of a field's size: the third difference that round-off builds up in undamped waves over a long run."""
SOLVER_ERROR = 10.0
"""Times `rtol` and a step's movement: the amplitude of the waves that inexact solves leave behind."""
LOOSEST_SOLVE = 1e-6
"""The `rtol` beyond which that amplitude could hide the motion itself."""
DIED_AWAY = 100.0
"""When the motion is this much slower than what a relaxation left, that is gone, and weaker signals count again."""


@dataclass
class Noise:
    """What does not count as motion in one field. It passes from each stage to the next."""

    speed: float = 0.0
    """Left by the last relaxation."""
    amplitude: float = 0.0
    """Left by the linear solves of earlier steps."""

    def floor(self, size: float, k: float) -> float:
        """The least difference between the rates of two steps that means anything, in a field of this size."""
        return max(ROUND_OFF * size / k, 3 * self.speed)

    def covers(self, speed: float, change: float, size: float, k: float) -> bool:
        """Whether the field is at rest, given its speed and the change of that in a step."""
        return speed <= self.floor(size, k) or k * speed**2 <= self.amplitude * change

    def follow(self, speed: float, change: float, k: float, rtol: float, damping: float) -> None:
        """Take in a step. The errors of its solves add to the earlier ones, which decay as the motion does."""
        self.speed = min(self.speed, DIED_AWAY * max(speed, change))
        decay = math.exp(-damping * min(change / speed, 1.0)) if speed else 1.0
        self.amplitude = math.hypot(decay * self.amplitude, SOLVER_ERROR * min(rtol, LOOSEST_SOLVE) * k * speed)


def noise_after_relaxing(model: Model, t: float) -> dict[str, Noise]:
    """Of m and u: the torque that is left turns m, and m strains the body."""
    magnet = model.magnet
    load = model.load(t, np.zeros((magnet.nodes.owned, 3)))
    speed = largest(model.comm, longest(np.cross(magnet.m[: len(load)], load) / magnet.spins[:, None]))
    return {"m": Noise(speed), "u": Noise(speed * _striction_length(model))}


def _striction_length(model: Model) -> float:
    """About how far a turn of m by one radian moves the body within one cell."""
    if model.elasticity is None:
        return 0.0
    strictions = [np.abs(solid.tensors.striction).max(initial=0) for solid in model.elasticity.body.solids]
    return largest(model.comm, np.array(strictions)) * model.elasticity.cell_size


def size_of_u(model: Model) -> float:
    """The largest |u|, and at least what magnetostriction and the present velocity will soon give."""
    if (elasticity := model.elasticity) is None:
        return 0.0
    body = elasticity.body
    coasting = largest(model.comm, longest(body.w)) * elasticity.cell_size / (body.sound_speed or np.inf)
    return max(_striction_length(model), coasting, largest(model.comm, longest(body.u)))
