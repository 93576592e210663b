"""Motion that means nothing, and that no step need follow: round-off, and what relaxations and solves leave over."""

import math
from dataclasses import dataclass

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
