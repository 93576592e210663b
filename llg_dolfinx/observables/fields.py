"""The state's own fields in a snapshot."""

from collections.abc import Iterator

import numpy as np

from llg_dolfinx.observables.observable import SnapshotField
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State


def _of_state(model: Model, name: str, unit: float = 1.0) -> SnapshotField:
    """It is zero where the field does not reach, and everywhere if the model has no such field."""

    def measure(state: State) -> np.ndarray:
        if name not in model.fields:
            return np.zeros((model.magnet.whole.owned, 3))
        return model.fields[name].at_points(state.fields[name]) / unit

    return SnapshotField(name, 3, measure)


def m_and_u(model: Model) -> Iterator[SnapshotField]:
    """Every snapshot has both. u is in the mesh's unit, so that ParaView can warp the mesh by it."""
    yield _of_state(model, "m")
    yield _of_state(model, "u", model.domain.unit)


def velocity(model: Model) -> Iterator[SnapshotField]:
    yield _of_state(model, "velocity")
