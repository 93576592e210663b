"""A stage from outside the package: it turns m rigidly about z, and records each point on the way."""

from typing import Annotated

import numpy as np

from llg_dolfinx.case import StageSettings
from llg_dolfinx.case.keys import Number, Whole
from llg_dolfinx.stages.catalogue import add_stage
from llg_dolfinx.stages.stage import Stage


class Turn(StageSettings):
    """Turn m about z."""

    kind: str = "turn"
    angle: Annotated[float, Number("The whole turn.", "rad")]
    points: Annotated[int, Whole("The number of equal steps.")] = 10


class TurnStage(Stage[Turn]):
    settings_type = Turn

    def __init__(self, model, start, tallies):
        super().__init__(model, start, tallies)
        self._first_m = start.m.copy()

    @property
    def fraction(self):
        return self.steps / self.settings.points

    def advance(self, should_pause):
        self.steps += 1
        cos, sin = np.cos(self.fraction * self.settings.angle), np.sin(self.fraction * self.settings.angle)
        self.fields["m"][:] = self._first_m @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return True

    def arrays(self):
        return {"first_m": (self.model.magnet.nodes, self._first_m)}


add_stage(TurnStage)
