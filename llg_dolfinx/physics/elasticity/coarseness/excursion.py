"""Which of a stage's states show the body's motion best."""

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.physics.state import State


def _kept(state: State) -> State:
    """A copy of all that the check needs."""
    return State(state.t, {name: state.fields[name].copy() for name in ("m", "u")}, state.stage)


class Excursion:
    """The first state, and the one that has been farthest from it. Any wave is ragged while it is just setting out."""

    def __init__(self, nodes: Space, state: State) -> None:
        self._nodes = nodes
        self.first = self.farthest = _kept(state)
        self._distance = self._milestone = 0.0
        self._doubled_at = state.t

    def follow(self, state: State) -> None:
        away = state.fields["u"] - self.first.fields["u"]
        distance = np.sqrt(self._nodes.dot(away, away))
        if distance > 1.05 * self._distance:
            self.farthest, self._distance = _kept(state), distance
        if distance > 2 * self._milestone:
            self._milestone, self._doubled_at = distance, state.t

    def has_settled(self, t: float) -> bool:
        """Whether the motion has kept its size for the last two thirds of the time."""
        return self._milestone > 0 and t - self.first.t > 3 * (self._doubled_at - self.first.t)
