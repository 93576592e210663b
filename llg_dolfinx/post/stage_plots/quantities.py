"""The results in a stage's table that a picture can show."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from llg_dolfinx.post.figures import largest_finite, plain
from llg_dolfinx.post.stage_plots.grid import StageGrid

RESOLVED = 1e-7
"""An eigenvalue's imaginary part is noise below this share of its real part."""
_SYMBOLS = {
    "attenuation": "loss",
    "frequency": "$f$",
    "wavenumber": "$k$",
    "growth_rate": "growth rate",
    "group_velocity": "group velocity",
    "magnetic_share": "magnetic share",
    "m": r"$|\langle \delta m \rangle|$",
    **{f"m{axis}": rf"$|\langle \delta m_{axis} \rangle|$" for axis in "xyz"},
}


@dataclass(frozen=True)
class Quantity:
    """A number for each row of a stage's table, in SI."""

    symbol: str
    unit: str
    values: np.ndarray
    noise: float = 0.0
    """A change below this is drawn flat."""
    peaked: bool = False
    """Whether its resonances may span decades, and so call for a logarithmic scale."""


def _complex_names(grid: StageGrid) -> list[str]:
    return [name[:-3] for name in grid.table if name.endswith("_re") and f"{name[:-3]}_im" in grid.table]


def amplitudes(grid: StageGrid) -> dict[str, list[str]]:
    """Each complex vector or scalar, with its components: "m" has mx, my and mz, and "tip_u" has tip_ux, ..."""
    names, groups = _complex_names(grid), dict[str, list[str]]()
    for name in names:
        stem = re.sub("[xyz]$", "", name)
        groups.setdefault(stem if all(stem + axis in names for axis in "xyz") else name, []).append(name)
    return groups


def offered(grid: StageGrid) -> list[str]:
    """The names that `quantity` knows: the results' columns, and the sizes of complex amplitudes."""
    results = [name for name in grid.table if name not in grid.inputs]
    return list(dict.fromkeys([*results, *amplitudes(grid), *_complex_names(grid)]))


def quantity(grid: StageGrid, name: str) -> Quantity:
    table = grid.table
    if name in table:
        symbol, unit = _SYMBOLS.get(name, plain(name)), grid.units.get(name, "")
        return Quantity(symbol, unit, table[name], _noise(grid, name), peaked=name == "power")
    parts = amplitudes(grid).get(name, [name])
    size = np.linalg.norm([table[part + half] for part in parts for half in ("_re", "_im")], axis=0)
    return Quantity(_SYMBOLS.get(name, f"|{plain(name)}|"), grid.units.get(f"{parts[0]}_re", ""), size, peaked=True)


def _noise(grid: StageGrid, name: str) -> float:
    """Without damping these columns hold only the eigensolver's error."""
    real_part, factor = {
        "linewidth": ("frequency", 2),
        "growth_rate": ("frequency", 2 * np.pi),
        "attenuation": ("wavenumber", 20 / np.log(10)),
    }.get(name, ("", 0))
    return RESOLVED * factor * largest_finite(grid.table.get(real_part, 0.0))


def usual_names(grid: StageGrid, *, in_map: bool) -> Sequence[str]:
    """What a picture shows if the user names no column."""
    if "attenuation" in grid.table:
        return [name for name in ("attenuation", "speed")[: 1 if in_map else 2] if name in grid.table]
    names = [name for name in ("power", *amplitudes(grid)) if name in offered(grid)] or offered(grid)
    return [name for name in names if largest_finite(quantity(grid, name).values)] or names[:1]
