"""When the gradient of m blows up, from max |∇m| after every step."""

from typing import Any

from llg_dolfinx.observables.magnetisation import largest_gradient
from llg_dolfinx.observables.observable import Tracker
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State


class BlowUp(Tracker):
    """T_B is the time of the largest max |∇m|. T_c is when it first reaches 2/h, with h the mesh's shortest edge."""

    name = "blow_up"

    def __init__(self, model: Model) -> None:
        self._model, self._threshold = model, 2 / model.domain.cell_sizes()[0]

    def begin(self, initial: State) -> None:
        first_gradient = largest_gradient(self._model, initial)
        self._last = self._peak = (0.0, first_gradient)
        self._crossing = 0.0 if first_gradient >= self._threshold else None

    def see(self, state: State) -> None:
        t, gradient = state.t, largest_gradient(self._model, state)
        if self._crossing is None and gradient >= self._threshold:
            earlier, lower = self._last
            self._crossing = earlier + (t - earlier) * max(self._threshold - lower, 0) / (gradient - lower or 1)
        if gradient > self._peak[1]:
            self._peak = (t, gradient)
        self._last = (t, gradient)

    def summary(self) -> dict[str, Any]:
        """None stands for a time beyond the end of the run."""
        peaked = self._peak[0] < self._last[0]
        return {"T_B": self._peak[0] if peaked else None, "T_c": self._crossing, "peak_grad_m": self._peak[1]}

    def saved(self) -> list[Any]:
        return [self._last, self._peak, self._crossing]

    def restore(self, saved: list[Any]) -> None:
        self._last, self._peak, self._crossing = tuple(saved[0]), tuple(saved[1]), saved[2]


def blow_up(model: Model) -> list[Tracker]:
    return [BlowUp(model)]
