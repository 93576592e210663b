"""Which of a stage's states show the body's motion best."""

import numpy as np

from llg_dolfinx.physics.elasticity.coarseness.excess import State
from llg_dolfinx.physics.model import Elasticity, Model


class Excursion:
    """The first state, and the one that has been farthest from it. Any wave is ragged while it is just setting out."""

    def __init__(self, model: Model, elasticity: Elasticity, t: float) -> None:
        self._model, self._elasticity = model, elasticity
        self.first = self.farthest = State.of(model, elasticity, t)
        self._distance = self._milestone = 0.0
        self._doubled_at = t

    def follow(self, t: float) -> None:
        nodes = self._elasticity.body.nodes
        away = self._elasticity.body.u[: nodes.owned] - self.first.u
        distance = np.sqrt(nodes.dot(away, away))
        if distance > 1.05 * self._distance:
            self.farthest, self._distance = State.of(self._model, self._elasticity, t), distance
        if distance > 2 * self._milestone:
            self._milestone, self._doubled_at = distance, t

    def has_settled(self, t: float) -> bool:
        """Whether the motion has kept its size for the last two thirds of the time."""
        return self._milestone > 0 and t - self.first.t > 3 * (self._doubled_at - self.first.t)
