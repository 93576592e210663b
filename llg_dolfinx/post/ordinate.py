"""The vertical axis of a curve, kept readable where the curve changes little beside its size."""

import math

import numpy as np
from matplotlib.axes import Axes

from llg_dolfinx.post.figures import label, largest_finite, prefixed

WEAK, ROUND_OFF = 1e-3, 1e-13
"""Shares of a curve's size. A change below the first is drawn from a baseline, and one below the second flat."""


class Ordinate:
    """The vertical axis of a curve: its unit, its limits, and a baseline if the curve changes very little.

    A curve that changes by less than `noise` is drawn flat. The unit's prefix is chosen to suit the values `alike`, or
    the change itself if there is a baseline. With `keep_unit` it gets none.
    """

    def __init__(
        self,
        values: np.ndarray,
        noise: float,
        unit: str = "",
        alike: np.ndarray | float = 0.0,
        *,
        keep_unit: bool = False,
    ) -> None:
        finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        size, change = largest_finite(values), float(np.ptp(finite))
        self.flat = change <= max(noise, ROUND_OFF * size)
        self._middle, self._margin = float(finite.min()) + change / 2, max(0.05 * size, noise)
        weak = not self.flat and change < WEAK * size
        self._baseline = round(self._middle, -math.ceil(math.log10(change))) if weak else 0.0
        self._base_unit = prefixed(1.0, unit)[1]
        self._scale, self._unit = prefixed(finite - self._baseline if weak else alike, unit)
        if keep_unit:
            self._scale, self._unit, self._base_unit = 1.0, unit, unit

    def heights(self, values: np.ndarray) -> np.ndarray:
        return (values - self._baseline) / self._scale

    def mark(self, axes: Axes, symbol: str) -> None:
        if self._baseline:
            title = f"change from {_in_full(self._baseline)} {self._base_unit}"
            axes.set_title(title.strip(), loc="right", fontsize="medium")
        if self.flat and self._margin:
            axes.set_ylim(*self.heights(self._middle + np.array([-self._margin, self._margin])))
        axes.set_ylabel(label(f"Δ{symbol}" if self._baseline else symbol, self._unit))
        axes.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True, useOffset=False)


def _in_full(number: float) -> str:
    digits, _, power = f"{number:.15g}".partition("e")
    return digits.replace("-", "−") + (f" × $10^{{{int(power)}}}$" if power else "")
