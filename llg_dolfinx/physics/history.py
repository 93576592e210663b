"""The last few values of a field, and the polynomial through them."""

from math import prod

import numpy as np

from llg_dolfinx.runtime.kernels import kernel


class History:
    """The last `depth` values of a vector field, with their times."""

    def __init__(self, rows: int, depth: int = 3) -> None:
        self.times: list[float] = []
        """Newest first, as are `values`."""
        self.values = [np.zeros((rows, 3)) for _ in range(depth)]

    def push(self, t: float, value: np.ndarray) -> None:
        self.values.insert(0, self.values.pop())
        self.values[0][:] = value
        self.times = [t, *self.times][: len(self.values)]

    def predict(self, t: float, out: np.ndarray, depth: int | None = None) -> np.ndarray:
        """Write the value at t of the polynomial through the newest `depth` values; zero if there are none."""
        times = self.times[:depth]
        weights = [prod((t - s) / (own - s) for s in times if s != own) for own in times]
        weights += [0.0] * (len(self.values) - len(times))
        _combine(tuple(map(float, weights)), tuple(value.reshape(-1) for value in self.values), out.reshape(-1))
        return out


# NumPy takes nearly twice as long, even on one stacked array.
@kernel
def _combine(weights: tuple[float, ...], values: tuple[np.ndarray, ...], out: np.ndarray) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(weights)):
            total += weights[j] * values[j][i]
        out[i] = total
