"""Figures of frequencies: a spectrum with its peaks, and a dispersion map. Each is None where it does not apply."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from llg_dolfinx.formats.axes import Axes, axes_of_point
from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.post import spectra
from llg_dolfinx.post.curves import MEAN_M, column, finish, run_names, unit_of
from llg_dolfinx.post.fields import RunFields
from llg_dolfinx.post.figures import label, new_figure, plain, prefixed
from llg_dolfinx.post.run import Position, Run
from llg_dolfinx.post.stage_traits import stages_that
from llg_dolfinx.runtime.errors import InputError

Line = tuple[Position, Position]
_DECADES = 4  # of amplitude in a spectrum; a map shows one less


def _last_long_stage(run: Run, stages: np.ndarray, only: int | None, fewest: int) -> int | None:
    """The last evolving stage that has enough samples."""
    long = [n for n in stages_that(run.info, "timed", only) if np.count_nonzero(stages == n) >= fewest]
    return long[-1] if long else None


def _frequency_unit(run: Run, highest: float) -> tuple[float, str]:
    return prefixed(highest / 3, "Hz" if unit_of(run, "t") else "")


def spectrum(
    runs: Sequence[Run], names: Sequence[str] = (), stage: int | None = None
) -> tuple[Figure | None, list[str]]:
    """Draw the spectrum of the named columns, or of the mean m. Also return a line of text on each run's peaks."""
    found = {}
    for n, run in enumerate(runs):
        chosen = _last_long_stage(run, run.table["stage"], stage, spectra.FEWEST_SAMPLES)
        if chosen is not None and (names or "mx" in run.table):
            rows = np.flatnonzero(run.table["stage"] == chosen)
            t, first = np.unique(run.table["t"][rows], return_index=True)
            values = np.column_stack([column(run, name)[rows[first]] for name in names or MEAN_M])
            if np.isfinite(values).all() and np.ptp(values, axis=0).max() > 1e-12 * np.abs(values).max():
                found[n] = spectra.spectrum(t, values)
    if not found:
        return None, []
    tops = [s.amplitude.max() for s in found.values()]
    highest = max(
        min(1.5 * s.frequency[s.amplitude > 0.005 * s.amplitude.max()].max(), s.frequency[-1]) for s in found.values()
    )
    scale, unit = _frequency_unit(runs[0], highest)
    figure, lines, marks = new_figure(7, 4.4), [], []
    axes = figure.add_subplot()
    for order, (n, (frequency, amplitude, peaks)) in enumerate(found.items()):
        colour, places = f"C{n % 10}", [(peak / scale, height) for peak, height in peaks]
        curve = sorted([*zip(frequency / scale, amplitude, strict=True), *places])
        axes.semilogy(*np.transpose(curve), colour, linewidth=1.2, label=run_names(runs)[n])
        for place in places[: 6 if len(found) == 1 else 3]:
            axes.plot(*place, colour + "o", markersize=4)
            shift: dict[str, Any] = {"xytext": (0, 5 + 10 * (order % 3)), "textcoords": "offset points"}
            marks.append(axes.annotate(f"{place[0]:.4g}", place, ha="center", color=colour, fontsize=9, **shift))
        if places:
            listed = ", ".join(f"{place[0]:.4g}" for place in places)
            lines.append(f"{runs[n].directory}: peaks at {listed} {unit}".rstrip())
    subject = plain(", ".join(names)) if names else r"$\langle m \rangle$"
    units = {unit_of(runs[0], name) for name in names} - {"1"}
    bottom = min(tops) / 10**_DECADES
    headroom = (max(tops) / bottom) ** 0.15
    axes.set(xlim=(0, highest / scale), ylim=(bottom, max(tops) * headroom), xlabel=label("$f$", unit))
    axes.set_ylabel(label(f"amplitude of {subject}", units.pop() if len(units) == 1 else ""))
    _keep_inside(finish(figure, runs, "Spectrum"), marks)
    return figure, lines


def _keep_inside(figure: Figure, marks: Sequence[Annotation]) -> None:
    """Shift the labels that would cross the frame. Their offsets are in points."""
    for mark in marks:
        mark.set_in_layout(False)
    figure.draw_without_rendering()
    frame = figure.axes[0].get_window_extent().padded(-3)
    for mark in marks:
        box = mark.get_window_extent()
        shift = np.clip(0, np.subtract(frame.min, box.min), np.subtract(frame.max, box.max))
        mark.xyann = tuple(mark.xyann + shift * 72 / figure.dpi)


def _dispersion_of(run: Run, field: str, line: Line | None, stage: int) -> spectra.DispersionMap:
    folder = RunFolder(run.directory)
    mesh = RunFields(folder).support(field)
    if line is None:  # through the middle, along the longest side
        ends = np.tile(mesh.bounds.mean(axis=0), (2, 1))
        longest = np.ptp(mesh.bounds, axis=0).argmax()
        ends[:, longest] = mesh.bounds[:, longest]
        if not mesh.locate(np.linspace(ends[0], ends[1], 16), 0.05 * mesh.cell_size).found.any():
            centre = mesh.points[mesh.cells[0]].mean(axis=0)
            ends = np.where(np.arange(3) == longest, ends, centre)
        line = ends[0] * folder.length_unit, ends[1] * folder.length_unit
    span = _span(line, mesh.axes)
    length = float(np.linalg.norm(span))
    width = np.median(np.ptp(mesh.points[mesh.cells] @ span, axis=1)) * folder.length_unit / (length or 1)
    points = int(np.clip(round(length / (width or 1)), 15, 4095)) + 1  # one a cell: finer ones only show its kinks
    t, _, values = run.line(*line, field, points=points, stage=stage)
    t, first = np.unique(t, return_index=True)
    return spectra.dispersion(t, length, values[first].reshape(len(t), points, -1))


def _span(line: Line, axes: Axes) -> np.ndarray:
    ends = np.zeros((2, 3))
    for row, point in zip(ends, line, strict=True):
        given = np.asarray(point, np.float64)[:3]
        row[list(axes_of_point(len(given), axes, "An end of the line"))] = given
    start, end = ends * np.isin(range(3), axes)
    if not (end - start).any():
        raise InputError("The line's two ends are the same point. Give --from and --to different ones.")
    return end - start


def dispersion(
    runs: Sequence[Run],
    field: str | None = None,
    line: Line | None = None,
    stage: int | None = None,
    fewest: int = spectra.FEWEST_SAMPLES,
) -> Figure | None:
    """Draw each run's dispersion map. Maps cannot be overlaid, so they stand side by side on the same axes."""
    stages = {n: _last_long_stage(run, run.stages, stage, fewest) for n, run in enumerate(runs)}
    if all(chosen is None for chosen in stages.values()):
        return None
    field = field or ("m" if RunFolder(runs[0].directory).magnetic.any() else "u")
    maps = {n: _dispersion_of(runs[n], field, line, chosen) for n, chosen in stages.items() if chosen is not None}
    if not (maps := {n: found for n, found in maps.items() if found.amplitude.any()}):
        return None
    strong = [(found, found.amplitude > 10.0 ** (1.5 - _DECADES) * found.amplitude.max()) for found in maps.values()]
    highest = max(min(1.2 * d.frequency[seen.any(axis=1)].max(), d.frequency[-1]) for d, seen in strong)
    widest = max(min(1.2 * np.abs(d.wavenumber[seen.any(axis=0)]).max(), d.wavenumber[-1]) for d, seen in strong)
    f_scale, f_unit = _frequency_unit(runs[0], highest)
    k_scale, k_unit = prefixed(999 / widest, "m" if unit_of(runs[0], "t") else "")
    figure = new_figure(2.5 + 4.5 * len(maps), 5)
    panels = figure.subplots(1, len(maps), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (n, (wavenumber, frequency, amplitude)) in zip(panels, maps.items(), strict=True):
        decibels = 20 * np.log10(np.maximum(amplitude / amplitude.max(), 1e-10))
        image = axes.pcolorfast(
            _edges(wavenumber * k_scale), _edges(frequency / f_scale), decibels, cmap="magma", vmin=20 - 20 * _DECADES
        )
        axes.set(xlim=(-widest * k_scale, widest * k_scale), ylim=(0, highest / f_scale))
        axes.set(xlabel=label("$k$", k_unit and f"rad/{k_unit}"), title=run_names(runs)[n] if len(runs) > 1 else "")
    panels[0].set_ylabel(label("$f$", f_unit))
    figure.colorbar(image, ax=panels, label=f"amplitude of {plain(field)} (dB)")
    return finish(figure, runs, "Dispersion")


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half
