"""Pictures of eigenfrequencies: branches along a path, and the spectrum at one point."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from llg_dolfinx.post.figures import label, new_figure
from llg_dolfinx.post.ordinate import Ordinate
from llg_dolfinx.post.stage_plots import words
from llg_dolfinx.post.stage_plots.grid import StageGrid
from llg_dolfinx.post.stage_plots.lines import (
    FEW_POINTS,
    Trace,
    add_legend,
    dotted_at,
    picked,
    shared_scale,
    tick_angles,
)
from llg_dolfinx.post.stage_plots.quantities import RESOLVED, Quantity, quantity

ONE_KIND = 1e-3
"""Modes count as purely magnetic, or purely elastic, if no more of their energy is of the other kind."""
# The middle is dark, so that a mixed mode shows on white paper.
_SHARE_COLOURS = LinearSegmentedColormap.from_list("share", ["#1f8fd6", "#5b2a86", "#e8431f"])
_GROWING: dict[str, Any] = {"marker": "^", "linestyle": "", "color": "k", "fillstyle": "none", "label": "grows"}


def growing(grid: StageGrid) -> np.ndarray:
    """Whether each row's mode grows by more than the eigensolver's error."""
    rate = grid.table.get("growth_rate", np.zeros(len(grid)))
    return rate > quantity(grid, "linewidth").noise * np.pi


def _shares(grid: StageGrid) -> ScalarMappable | None:
    """The colours of the magnetic share, or None if all modes are of one kind."""
    share = grid.table.get("magnetic_share", np.ones(1))
    if not ((share > ONE_KIND).any() and (share < 1 - ONE_KIND).any()):
        return None
    return ScalarMappable(Normalize(0, 1), _SHARE_COLOURS)


def _share_bar(figure: Figure, shares: ScalarMappable, panels: Sequence[Axes]) -> None:
    figure.colorbar(shares, ax=panels, label="magnetic share of the energy", aspect=28)


def draw_branches(panels: Mapping[str, Sequence[Trace]]) -> Figure:
    """The frequencies against x, in a panel for each title. Traces that have no colour take that of their share."""
    traces = [trace for panel in panels.values() for trace in panel]
    x, scale, grid = traces[0].x, shared_scale(traces), traces[0].grid
    frequencies = np.concatenate([trace.grid.table["frequency"][trace.rows] for trace in traces])
    divisor, unit = words.customary(frequencies, grid.units.get("frequency", ""))
    shares = _shares(grid) if traces[0].colour is None else None
    across = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    down = math.ceil(len(panels) / across)
    figure = new_figure(3.6 + 3 * across + 0.6 * bool(shares), 1.8 + 3 * down)
    drawn: list[Axes] = []
    for number, (title, panel) in enumerate(panels.items()):
        first = drawn[0] if drawn else None
        drawn.append(axes := figure.add_subplot(down, across, number + 1, sharex=first, sharey=first))
        for trace in panel:
            _draw_strands(axes, trace, trace.x.values / scale[0], trace.grid.table["frequency"] / divisor, shares)
        axes.set_title(title, fontsize="medium")
        axes.grid(alpha=0.25)
        axes.margins(x=0.02 if len(x) < FEW_POINTS else 0)
        axes.ticklabel_format(axis="y", useOffset=False)
        x.mark_corners(axes, scale, named=number < across)
        tick_angles(axes.xaxis, x)
        is_lowest, is_left = number + across >= len(panels), number % across == 0
        axes.tick_params(labelbottom=is_lowest, labelleft=is_left)
        axes.set(xlabel=x.label(scale[1]) if is_lowest else "", ylabel=label("$f$", unit) if is_left else "")
    if (ordinate := Ordinate(frequencies / divisor, RESOLVED * frequencies.max() / divisor)).flat:
        ordinate.mark(drawn[0], label("$f$", unit))  # so that the eigensolver's error does not look like a dispersion
    if shares:
        _share_bar(figure, shares, drawn)
    add_legend(figure)
    return figure


def _draw_strands(axes: Axes, trace: Trace, x: np.ndarray, y: np.ndarray, shares: ScalarMappable | None) -> None:
    steps, table = np.arange(len(x)), trace.grid.table
    few = len(np.unique(trace.x.step[trace.rows])) < FEW_POINTS
    for _, rows in trace.strands(steps):
        heights = picked(y, rows)
        dots = dotted_at(heights, few)
        if shares is None:
            style: dict[str, Any] = {"marker": "o" if dots.any() else "", "markevery": dots, "markersize": 4}
            axes.plot(x, heights, color=trace.colour or "C0", label=trace.name, **style)
            continue
        ends, share = np.c_[x, heights], picked(table["magnetic_share"], rows)
        joined = np.isfinite(heights[:-1] + heights[1:])
        segments = np.stack([ends[:-1], ends[1:]], axis=1)[joined]
        colours = shares.to_rgba(((share[:-1] + share[1:]) / 2)[joined])
        axes.add_collection(LineCollection(list(segments), colors=colours, linewidths=2.2, capstyle="round"))
        axes.scatter(x[dots], heights[dots], s=16, c=shares.to_rgba(share[dots]), zorder=3)
    if (grows := trace.rows & growing(trace.grid)).any():
        axes.plot(x[trace.x.step[grows]], y[grows], zorder=4, **_GROWING)
    axes.autoscale_view()


def draw_spectrum(grids: Mapping[str, StageGrid], below: Mapping[str, Sequence[Quantity]]) -> Figure:
    """The modes of one point of each named run, as lines of their own widths. Panels `below` give values for each."""
    first = next(iter(grids.values()))
    frequencies = np.concatenate([grid.table["frequency"] for grid in grids.values()])
    widths = np.concatenate([grid.table["linewidth"] for grid in grids.values()])
    divisor, unit = words.customary(frequencies, first.units.get("frequency", ""))
    margin = 0.06 * (np.ptp(frequencies) or frequencies.max())
    limits = np.array([max((frequencies - 2 * widths).min() - margin, 0), (frequencies + 2 * widths).max() + margin])
    limits = np.minimum(limits, 2 * frequencies.max()) / divisor  # an overdamped mode must not squeeze the others
    shares = _shares(first) if len(grids) == 1 else None
    lower = next(iter(below.values()))
    figure = new_figure(7.4, 3.4 + 1.7 * len(lower))
    top, *panels = figure.subplots(1 + len(lower), sharex=True, squeeze=False)[:, 0]
    ordinates = []
    for number, shown in enumerate(lower):
        values = np.concatenate([each[number].values for each in below.values()])
        size, name = words.customary(values, shown.unit)
        ordinates.append((size, Ordinate(values / size, shown.noise / size, name, keep_unit=True)))
    for order, (name, grid) in enumerate(grids.items()):
        centres = grid.table["frequency"] / divisor
        colours: Any = shares.to_rgba(grid.table["magnetic_share"]) if shares else [f"C{order % 10}"] * len(grid)
        for centre, width, colour in zip(centres, grid.table["linewidth"] / divisor, colours, strict=True):
            _draw_line_shape(top, centre, width, limits, colour)
        top.plot([], [], color=colours[0], label=name if len(grids) > 1 else "")
        if (grows := growing(grid)).any():
            top.plot(centres[grows], np.ones(grows.sum()), zorder=4, **_GROWING)
        for axes, shown, (size, ordinate) in zip(panels, below[name], ordinates, strict=True):
            axes.scatter(centres, ordinate.heights(shown.values / size), s=22, c=colours, zorder=3)
    for axes, shown, (_, ordinate) in zip(panels, lower, ordinates, strict=True):
        ordinate.mark(axes, shown.symbol)
        axes.grid(alpha=0.25)
    if len(grids) == 1:
        _number_modes(top, first.table["frequency"] / divisor, first.modes, float(np.ptp(limits)))
    top.set(xlim=limits, ylim=(0, 1.16), yticks=[0, 0.5, 1], ylabel="line shape, scaled to 1")
    [top, *panels][-1].set_xlabel(label("$f$", unit))
    figure.align_ylabels()
    if shares:
        _share_bar(figure, shares, [top, *panels])
    add_legend(figure)
    return figure


def _draw_line_shape(axes: Axes, centre: float, width: float, limits: np.ndarray, colour: Any) -> None:
    """A Lorentzian, with points that crowd about its top. One too narrow to see is a stroke."""
    half = max(width, 1e-6 * np.ptp(limits)) / 2
    offsets = np.sinh(np.linspace(-1, 1, 401) * np.arcsinh(np.ptp(limits) / half))
    x, y = centre + half * offsets, 1 / (1 + offsets**2)
    axes.fill_between(x, y, color=colour, alpha=0.12, linewidth=0)
    axes.plot(x, y, color=colour, linewidth=1.2)


def _number_modes(axes: Axes, centres: np.ndarray, numbers: np.ndarray, span: float) -> None:
    """Modes that lie too close for a label each share one, such as "3-5"."""
    order = np.argsort(centres, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(centres[order]) > 0.028 * span) + 1):
        text = "\N{EN DASH}".join(str(number) for number in dict.fromkeys(numbers[group[[0, -1]]]))
        axes.text(centres[group].mean(), 1.05, text, ha="center", fontsize="small")
