"""The stage that relaxes at each field of a path."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from llg_dolfinx.case import Sweep
from llg_dolfinx.case.stages import Minimising
from llg_dolfinx.physics.magnetism.zeeman import SET_FIELD
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.schemes.stillness import Noise
from llg_dolfinx.stages.relax import MinimisingStage


class PathStage[Settings: Minimising](MinimisingStage[Settings]):
    """It relaxes at each of its settings' `applied_fields`, or once in the case's field if they have none.

    Each point starts from the state of the one before. The first state is not relaxed, so it is not recorded.
    """

    records_start = False

    def __init__(self, model: Model, start: State, tallies: Tallies) -> None:
        super().__init__(model, start, tallies)
        self._path, self._field = self.settings.applied_fields(model.case.mu0), dict[str, float]()
        self.points = max(len(self._path), 1)
        self._apply_field(0)

    def _apply_field(self, point: int) -> None:
        if len(self._path):
            self._field = dict(zip(SET_FIELD, self._path[point].tolist(), strict=True))
        self.landscape.state = self.state

    def scalars(self) -> Mapping[str, float]:
        return self._field

    def begin(self, noise: dict[str, Noise]) -> None:
        # One preconditioner serves all points, and is made for the strongest field.
        self._apply_field(int(np.linalg.norm(self._path, axis=1).argmax()) if len(self._path) else 0)
        super().begin(noise)
        self._apply_field(0)

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        self._apply_field(self.point)
        return super().advance(should_pause)

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self._apply_field(self.point if saved["iterations"] else max(self.point - 1, 0))


class SweepStage(PathStage[Sweep]):
    """Every point gives a row and a snapshot."""

    settings_type = Sweep

    def place(self) -> str:
        return f" at point {self.point} of the sweep, {self.settings.path.points()[self.point]}"
