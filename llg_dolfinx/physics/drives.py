"""What acts on a stage from outside, as expressions of position and time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from llg_dolfinx.case import Expression
from llg_dolfinx.fem.space import Space
from llg_dolfinx.runtime.parallel import collective

SAMPLE_FRACTIONS = (0, 0.13, 0.29, 0.47, 0.71, 0.89, 1)
"""Where in a stage the size of something that varies is estimated. They are uneven, so as to fit no period."""

type Wavenumbers = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""Of the wave in each of some cells, from the cells, its direction in each, and its angular frequency."""


@dataclass(frozen=True)
class Drive:
    """One component of an applied field, strain, current, force or displacement. Steps are chosen to follow it."""

    value: Expression
    x: np.ndarray
    """Where it acts on this rank, (3, n)."""
    moves: str = ""
    """The field of a subsystem that it acts on. Empty if it acts on m."""
    size_per_unit: float = 0.0
    """About how far a value of 1 moves that field within one cell."""


@dataclass(frozen=True)
class DrivePatch:
    """A drive with the cells or the facets on which it acts, for the check that the mesh resolves it."""

    value: Expression
    nodes: Space
    """The linear elements of the magnet or of the body."""
    cells: np.ndarray
    """Those that it acts on, or one for each of its facets."""
    simplices: np.ndarray
    """The nodes of those cells or facets."""
    degree: Literal[0, 1, 2]
    """Of the elements that hold it: 0 if it is taken at the cells' centres."""
    sound: Wavenumbers | None = None
    """The sound that it launches. None if it acts on the magnet, and launches spin waves."""
    normals: np.ndarray | None = None
    """Of its facets."""


def varying(values: Sequence[Expression | None]) -> list[tuple[int, Expression]]:
    """Those that are not constants, each with its index."""
    return [(axis, value) for axis, value in enumerate(values) if value is not None and value.constant is None]


class CellValues:
    """Expressions as one coefficient of forms. On each of `cells` it has their values at the cell's centre."""

    def __init__(self, nodes: Space, values: Sequence[Expression], cells: np.ndarray, centres: np.ndarray) -> None:
        self._comm, self._values, self._x, self._time = nodes.comm, values, centres, np.nan
        self.function = nodes.per_cell(np.zeros((len(cells), len(values))), cells)
        self._rows = self.function.function_space.dofmap.list[cells, 0]
        self.varies_in_time = any(value.varies_in_time for value in values)
        self.drives = tuple(Drive(value, centres) for value in values)

    def assign(self, t: float) -> None:
        """Give the coefficient the values at the time t."""
        first = np.isnan(self._time)
        if first or (self.varies_in_time and t != self._time):
            table = self.function.x.array.reshape(-1, len(self._values))
            with collective(self._comm):
                for column, value in enumerate(self._values):
                    if first or value.varies_in_time:
                        table[self._rows, column] = value(self._x, t)
            self._time = t
