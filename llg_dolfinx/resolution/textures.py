"""Walls, skyrmions and vortices against the cells. A cell counts with its length along the direction where m turns."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from llg_dolfinx.mesh.simplices import batches
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import Length, applied_fields, magnetic_lengths
from llg_dolfinx.runtime.kernels import dot, kernel, plus, row
from llg_dolfinx.runtime.parallel import largest, total

WINDING = 0.3
"""In radians across a cell. A wall that is too narrow for the cells turns by more, even one of 90°."""


class Shortfall(NamedTuple):
    """A length of the magnet, its value, and the length of the cells that fail to resolve it."""

    length: Length
    value: float
    cell: float


# NumPy takes 20 times as long.
@kernel
def _longest_chords(cells: np.ndarray, m: np.ndarray, out: np.ndarray) -> None:
    for cell in range(len(cells)):
        squared = 0.0
        for a in range(1, cells.shape[1]):
            for b in range(a):
                chord = plus(row(m, cells[cell, a]), -1.0, row(m, cells[cell, b]))
                squared = max(squared, dot(chord, chord))
        out[cell] = np.sqrt(squared)


class Texture:
    """The shape of one field m against the cells. All calls are collective."""

    def __init__(self, model: Model, m: np.ndarray) -> None:
        self._m = m
        self._model, self._magnet, self._nodes = model, model.magnet, model.magnet.nodes
        self._cells = np.array(self._nodes.cells, dtype=np.int32)

    def _chords(self) -> np.ndarray:
        """The largest |Δm| in each cell. With no exchange the spins owe each other nothing."""
        chords = np.empty(len(self._cells))
        _longest_chords(self._cells, self._m, chords)
        chords *= self._magnet.A > 0
        return chords

    def largest_angle(self) -> float:
        """Between two neighbouring nodes, in radians."""
        return 2 * float(np.arcsin(min(1.0, largest(self._model.comm, self._chords()) / 2)))

    def sharpest_cell(self) -> tuple[float, list[float]]:
        """The length and the place of the cell in which m turns most."""
        chords, found = self._chords(), (0.0, 0.0, [0.0] * 3)
        if chords.any():
            cell = chords.argmax(keepdims=True)
            centre = self._nodes.x[:, self._cells[cell[0]]].mean(axis=1)
            found = (float(chords.max()), float(chords.max() / self._slopes(cell)[0]), centre.tolist())
        return max(self._model.comm.allgather(found))[1:]

    def _slopes(self, cells: np.ndarray) -> np.ndarray:
        """How fast m turns in each cell, along the direction where it turns fastest."""
        slopes = np.empty(len(cells))
        for rows in batches(len(cells)):
            m = self._m[self._cells[cells[rows]]]
            gradient = (m[:, 1:] - m[:, :1]).swapaxes(1, 2) @ self._nodes.shapes.gradients[cells[rows]]
            slopes[rows] = np.linalg.norm(gradient, ord=2, axis=(1, 2))
        return slopes

    def has_domains(self) -> bool:
        """Whether m is so far from uniform that walls will form, however smooth it is now."""
        m = self._m[: self._nodes.owned]
        mean = total(self._model.comm, self._magnet.moments @ m)
        return largest(self._model.comm, -m @ mean, -np.inf) >= -0.7 * np.linalg.norm(mean)

    def shortfall(self, stage: int, least_angle: float = WINDING) -> Shortfall | None:
        """The length that is resolved worst, if one is not, in the cells where m turns by more than an angle."""
        chords = self._chords()
        cells = np.flatnonzero((chords > least_angle) & np.isfinite(chords))
        if not self._model.comm.allreduce(len(cells)):
            return None
        slopes = self._slopes(cells)
        weights = slopes**2 * self._nodes.shapes.volumes[cells]
        return self._worst(magnetic_lengths(self._model, stage), cells, chords[cells] / slopes, weights)

    def spiral_shortfall(self, stage: int, t: float) -> Shortfall | None:
        """The same where the DMI beats the anisotropy and the field, and so winds up even a uniform m."""
        magnet, lengths = self._magnet, magnetic_lengths(self._model, stage)
        if Length.DMI not in lengths:
            return None
        weakest_field = applied_fields(self._model, stage, t)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            holding = lengths.get(Length.WALL, np.inf) ** -2 + magnet.Ms * weakest_field / (2 * magnet.A)
            cells = np.flatnonzero(lengths[Length.DMI] ** -2 > (2 / np.pi) ** 2 * holding)
        corners, x = self._cells[cells].T, self._nodes.x
        edges = [np.linalg.norm(x[:, a] - x[:, b], axis=0) for a, b in combinations(corners, 2)]
        return self._worst({Length.DMI: lengths[Length.DMI]}, cells, np.median(edges, axis=0), np.ones(len(cells)))

    def _worst(
        self, lengths: dict[Length, np.ndarray], cells: np.ndarray, sizes: np.ndarray, weights: np.ndarray
    ) -> Shortfall | None:
        worst, most = None, 1.0
        for length, values in lengths.items():
            counted = weights * np.isfinite(values[cells])
            weight, size, ratio = total(
                self._model.comm, [counted.sum(), counted @ sizes, counted @ (sizes / values[cells])]
            )
            if weight and (excess := ratio / weight / length.longest_cell) > most:
                worst, most = Shortfall(length, size / ratio, size / weight), excess
        return worst
