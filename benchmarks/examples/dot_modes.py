"""The shapes of a disc's modes and its spectrum, beside a sum of Bessel functions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from llg_dolfinx.post.run import Run

from .inputs import THEORY, Comparisons, magnet
from .mode_theory import disc_modes


def _draw_shape(axes: Axes, run: Run, mode: int) -> None:
    """δm_x on the top face, at the moment when it is largest."""
    profile = run.profile(stage=0, mode=mode)
    top = np.isclose(profile.x[:, 2], profile.x[:, 2].max(), atol=0)
    amplitude = profile.m[top, 0]
    shape = (amplitude / amplitude[np.abs(amplitude).argmax()]).real
    axes.tripcolor(*1e9 * profile.x[top, :2].T, shape, shading="gouraud", cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_title(f"{mode}: {profile.values['frequency'] / 1e9:.2f} GHz", size="medium")
    axes.set(aspect="equal")
    axes.set_axis_off()


def study(run: Run, figure: Figure) -> Comparisons:
    case, computed, response = run.info["case"], run.stage_table(0)["frequency"] / 1e9, run.stage_table(1)
    radius, thickness = (case["mesh"]["disc"][key] * case["mesh"]["unit"] for key in ("radius", "thickness"))
    modes = disc_modes(magnet(run), radius, thickness, case["field"]["B"][2])[: len(computed)]
    exact, windings = np.array(modes).T / [[1e9], [1]]
    f, power = response["frequency"] / 1e9, response["power"]

    panels = figure.subplot_mosaic([list(range(len(computed))), ["spectrum"] * len(computed)], height_ratios=[2, 3])
    for mode in range(len(computed)):
        _draw_shape(panels[mode], run, mode)
    spectrum = panels["spectrum"]
    spectrum.semilogy(f, 1e15 * power, label="response")
    spectrum.plot(computed, 1e15 * np.interp(computed, f, power), "C1o", markersize=4, label="modes")
    spectrum.vlines(exact, 0, 1, transform=spectrum.get_xaxis_transform(), **THEORY, label="theory")
    spectrum.set(xlabel="$f$ (GHz)", ylabel="power (fW)", xlim=f[[0, -1]])
    spectrum.legend(loc="upper left")

    comparisons = {f"mode {n}, winding {windings[n]:.0f} (GHz)": (computed[n], exact[n]) for n in range(len(computed))}
    peaks = find_peaks(power, height=power.max() / 100)[0]
    for number, (peak, expected) in enumerate(zip(f[peaks], exact[windings == 0], strict=True)):
        comparisons[f"peak {number} of the power (GHz)"] = (peak, expected)
    return comparisons
