"""Which mode at one point of a stage is which at the next."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from llg_dolfinx.fem.space import Space
from llg_dolfinx.linear.linearisation import Linearisation
from llg_dolfinx.linear.shapes import SAME_MODE, Shape, overlaps


class Branches:
    """Numbers the modes so that a number stays with a shape, also where frequencies cross.

    A stage's points lie on a grid. Level 0 is a step of the wavevector or the frequency, level 1 one of the field, and
    level 2 one of its angle. The point before a step is the last at which a step of that level or a higher one ended,
    so the modes of one point are kept for each level.
    """

    def __init__(self, linear: Linearisation) -> None:
        self._linear, self._count = linear, 0
        self._numbers: list[list[int]] = [[], [], []]
        self._parts: list[list[dict[str, np.ndarray]]] = [[], [], []]
        """The shapes, with their real and imaginary parts apart, as a checkpoint needs them."""

    def number(self, shapes: list[Shape], level: int, levels: int) -> list[int]:
        """For weighted shapes. A mode that is like none before it begins a new branch. `levels` are in use."""
        before = [{name: part[0] + 1j * part[1] for name, part in shape.items()} for shape in self._parts[level]]
        alike, numbers = overlaps(self._linear, shapes, before), [-1] * len(shapes)
        for now, earlier in zip(*linear_sum_assignment(alike, maximize=True), strict=True):
            if alike[now, earlier] > SAME_MODE:
                numbers[now] = self._numbers[level][earlier]
        for index in (index for index, number in enumerate(numbers) if number < 0):
            numbers[index], self._count = self._count, self._count + 1
        parts = [{name: np.array([part.real, part.imag]) for name, part in shape.items()} for shape in shapes]
        for lower in range(min(level + 1, levels)):
            self._numbers[lower], self._parts[lower] = numbers, parts
        return numbers

    def saved(self) -> dict[str, Any]:
        return {"count": self._count, "numbers": self._numbers}

    def restore(self, saved: dict[str, Any]) -> None:
        self._count, self._numbers = saved["count"], saved["numbers"]
        fields = self._linear.fields
        self._parts = [
            [{name: np.zeros((2, field.nodes.owned, 3)) for name, field in fields.items()} for _ in numbers]
            for numbers in self._numbers
        ]

    def arrays(self) -> dict[str, tuple[Space, np.ndarray]]:
        return {
            f"branch_{level}_{index}_{name}_{half}": (self._linear.fields[name].nodes, values)
            for level, shapes in enumerate(self._parts)
            for index, shape in enumerate(shapes)
            for name, parts in shape.items()
            for half, values in zip(("re", "im"), parts, strict=True)
        }
