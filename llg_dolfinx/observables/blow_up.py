"""When the gradient of m blows up, from max |∇m| after every step."""

from typing import Any

from llg_dolfinx.physics.model import Model


class BlowUp:
    """T_B is the time of the largest max |∇m|. T_c is when it first reaches 2/h, with h the mesh's shortest edge."""

    def __init__(self, model: Model, first_gradient: float) -> None:
        self._threshold = 2 / model.domain.cell_sizes()[0]
        self._last = self._peak = (0.0, first_gradient)
        self._crossing = 0.0 if first_gradient >= self._threshold else None

    def see(self, t: float, gradient: float) -> None:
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

    def state(self) -> list[Any]:
        return [self._last, self._peak, self._crossing]

    def restore(self, state: list[Any]) -> None:
        self._last, self._peak, self._crossing = tuple(state[0]), tuple(state[1]), state[2]
