"""Put a rendered image into matplotlib's axes, with lengths and their unit around it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from llg_dolfinx.post.figures import label
from llg_dolfinx.post.scene import CameraView


def show(axes: Axes, image: np.ndarray, view: CameraView, unit: str) -> None:
    (left, bottom), (right, top) = view.window
    axes.imshow(image, extent=(left, right, bottom, top))
    if view.name == "oblique":
        _oblique_axes(axes, view, unit)
    else:
        across, up = ("xyz"[row.argmax()] for row in view.basis[:2])
        axes.set(xlabel=label(f"${across}$", unit), ylabel=label(f"${up}$", unit))
        axes.spines[["top", "right"]].set_visible(False)
    axes.autoscale(False)


def _oblique_axes(axes: Axes, view: CameraView, unit: str) -> None:
    """Rulers along three edges of the bounding box that the body never hides."""
    lower, upper = view.bounds
    size = np.ptp(view.window, axis=0).max()
    starts = [lower, np.array([upper[0], *lower[1:]]), lower]
    outwards = [(-0.45, -0.89), (0.93, -0.36), (-1.0, 0.0)]
    for axis, (start, outward) in enumerate(zip(starts, np.array(outwards) * size, strict=True)):
        if upper[axis] == lower[axis]:
            continue
        step = np.eye(3)[axis]
        ends = view.project(np.array([start, start + step * (upper - lower)[axis]]))
        axes.plot(*(ends + 0.02 * outward).T, "k", linewidth=0.8, clip_on=False)
        share = np.linalg.norm(ends[1] - ends[0]) / size
        ticks = MaxNLocator(max(round(7 * share), 2), steps=[1, 2, 5, 10]).tick_values(lower[axis], upper[axis])
        inside = [tick for tick in ticks if abs(tick - view.bounds[:, axis].mean()) < 0.5001 * (upper - lower)[axis]]
        align = "center" if axis == 0 else "left" if axis == 1 else "right"
        for tick in inside if share > 0.08 else inside[-1:]:
            place = view.project(start + step * (tick - lower[axis]))
            axes.plot(*(place + np.outer([0.02, 0.03], outward)).T, "k", linewidth=0.8, clip_on=False)
            text = f"{tick + 0.0:.4g}".replace("-", "−")
            x, y = place + (0.055 if axis == 0 else 0.038) * outward
            axes.text(x, y, text, ha=align, va="center", fontsize=9)
        name = label(f"${'xyz'[axis]}$", unit)
        x, y = ends.mean(axis=0) + 0.125 * outward
        axes.text(x, y, name, ha=align, va="center")
    (left, bottom), (right, top) = view.window
    axes.set(xlim=(left - 0.22 * size, right + 0.16 * size), ylim=(bottom - 0.07 * size, top))
    axes.set_axis_off()


def flat_arrows(axes: Axes, places: np.ndarray, arrows: np.ndarray, spacing: float) -> None:
    """Draw white arrows with a dark edge, which show on every colour. Both arrays must be projected already."""
    seen = np.linalg.norm(arrows, axis=1) > 0.1 * spacing
    if seen.any():
        true_size: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "xy", "pivot": "middle"}
        shape: dict[str, Any] = {"width": 0.09 * spacing, "headwidth": 4, "headlength": 4, "headaxislength": 3.5}
        axes.quiver(*places[seen].T, *arrows[seen].T, color="w", edgecolor="k", linewidth=0.5, **true_size, **shape)
