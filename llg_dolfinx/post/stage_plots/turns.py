"""The picture of a sweep whose path turns: m against the angle, or its loops at several angles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from llg_dolfinx.formats.unit_names import MU0
from llg_dolfinx.post.curves import line_through
from llg_dolfinx.post.run import Run
from llg_dolfinx.post.stage_plots import words
from llg_dolfinx.post.stage_plots.grid import StageGrid
from llg_dolfinx.post.stage_plots.lines import Trace, draw_curves
from llg_dolfinx.post.stage_plots.quantities import Quantity
from llg_dolfinx.post.stage_traits import turning_path

MOST_LOOPS = 7
_NOISE = 1e-6  # of m: a relaxation stops within about 1e-7 rad of its minimum


def states_of(run: Run, stage: int) -> StageGrid | None:
    """The rows of table.csv at the points of a path that turns, or None if there are fewer than two or no magnet."""
    path, table = turning_path(run.info, stage), run.table
    key = "B" if run.info["units"]["system"] == "SI" else "H"
    names = [vector + axis for vector in (key, "m") for axis in "xyz"]
    rows = np.flatnonzero(table["stage"] == stage)
    if path is None or len(rows) < 2 or not all(name in table for name in names):
        return None
    columns = {name: table[name][rows] for name in names}
    if len(rows) > len(angles := path.angles()) or not any(columns[f"m{axis}"].any() for axis in "xyz"):
        return None
    # A row's angle is known only by its place, so the rows must be the path's own points.
    fields = np.column_stack([columns[key + axis] for axis in "xyz"])
    points = path.points()[: len(rows)] * (MU0 if key == "B" and path.B is None else 1.0)
    if np.abs(fields - points).max() > 1e-6 * np.abs(points).max():
        return None
    columns |= {"point": np.arange(len(rows)), "angle": angles[: len(rows)]}
    return StageGrid(columns, {"Bx": "T"}, path.turn.axis)


def are_alike(grids: Sequence[StageGrid]) -> bool:
    """Whether they can share a picture."""
    traces = [_whole(grid) for grid in grids]
    return len({(trace.x.label(""), len(trace.quantities)) for trace in traces}) == 1 and not traces[0].x.corners


def draw_turn(grids: Mapping[str, StageGrid]) -> Figure:
    """Several named runs are overlaid if their fields rotate, and otherwise stand side by side."""
    traces = {name: _whole(grid) for name, grid in grids.items()}
    first = next(iter(traces.values()))
    if first.x.name == "angle":
        named = [replace(trace, name=name, colour=f"C{n % 10}") for n, (name, trace) in enumerate(traces.items())]
        return draw_curves({"": named if len(named) > 1 else [first]})
    angles = sorted({angle for grid in grids.values() for angle in _picked_angles(grid)})
    colours = dict(zip(angles, colormaps["viridis"](np.linspace(0, 0.88, len(angles))), strict=True))
    return draw_curves({name * (len(traces) > 1): _loops(trace, colours) for name, trace in traces.items()})


def _whole(grid: StageGrid) -> Trace:
    m = np.column_stack([grid.table[f"m{axis}"] for axis in "xyz"])
    parts = [Quantity(rf"$\langle m_{axis} \rangle$", "", m[:, n], _NOISE) for n, axis in enumerate("xyz")]
    x, line = list(grid.varied.values())[-1], grid.field_line()
    if "angle" not in grid.varied:  # the run has not left its first angle, so x counts along the field as it is
        line = line_through(np.column_stack([grid.table[grid.field_key + axis] for axis in "xyz"]))
    elif line is not None:
        line = grid.turned(np.tile(line, (len(grid), 1)))
    if line is not None:
        symbol = rf"$\langle m \rangle$ along {'the sweep' if x.name == 'field' else f'${grid.field_key}$'}"
        along = Quantity(symbol, "", (m * line).sum(axis=1), _NOISE)
        parts = [along] if x.name == "field" else [*parts, along]
    return Trace(grid, x, np.ones(len(grid), bool), parts)


def _picked_angles(grid: StageGrid) -> list[float]:
    angles = np.unique(grid.table["angle"])
    return angles[words.evenly_picked(len(angles), MOST_LOOPS)].tolist()


def _loops(whole: Trace, colours: Mapping[float, Any]) -> list[Trace]:
    return [
        replace(
            whole,
            rows=whole.grid.table["angle"] == angle,
            name=rf"$\varphi$ = {words.number(np.degrees(angle))}°",
            colour=colours[angle],
        )
        for angle in _picked_angles(whole.grid)
    ]
