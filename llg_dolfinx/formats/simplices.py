"""A mesh of intervals, triangles or tetrahedra as plain arrays, and linear interpolation on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from llg_dolfinx.formats.axes import Axes, widest_axes

_VTK_TYPE = {2: 3, 3: 5, 4: 10}  # by the number of corners


@dataclass(frozen=True)
class LocatedPoints:
    """Where some points lie in a mesh: each one's cell (-1 for none), and the weights of that cell's corners."""

    cells: np.ndarray
    weights: np.ndarray

    @property
    def found(self) -> np.ndarray:
        return self.cells >= 0


@dataclass(frozen=True)
class Simplices:
    """A mesh of intervals, triangles or tetrahedra, held as plain arrays in one process."""

    points: np.ndarray  # (nodes, 3), of which some may belong to no cell
    cells: np.ndarray  # (cells, corners)

    @property
    def dim(self) -> int:
        return self.cells.shape[1] - 1

    @cached_property
    def used(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.cells.ravel()))

    @cached_property
    def bounds(self) -> np.ndarray:
        points = self.points[self.used]
        return np.array([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def axes(self) -> Axes:
        """The axes of space that the mesh spans."""
        return widest_axes(np.ptp(self.bounds, axis=0), self.dim)

    @cached_property
    def cell_size(self) -> float:
        """The median of the cells' largest widths along an axis."""
        some = self.cells[:: len(self.cells) // 10_000 + 1]
        return float(np.median(np.ptp(self.points[some], axis=1).max(axis=1)))

    def to_pyvista(self) -> Any:
        import pyvista

        return pyvista.UnstructuredGrid({_VTK_TYPE[self.dim + 1]: self.cells}, np.array(self.points, np.float64))

    def gradients(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The gradients (n, 3, dim) of the linear shape functions of all corners but the first."""
        corners = self.points[self.cells[cells]]
        return np.linalg.pinv(corners[:, 1:] - corners[:, :1])

    def locate(self, x: np.ndarray, reach: float = 0.0) -> LocatedPoints:
        """Find the points x (n, 3). One that is outside by less than `reach` moves to the mesh's nearest point."""
        import pyvista

        # VTK has absolute tolerances, so it gets cells of size 1.
        grid = Simplices((self.points - self.bounds[0]) / self.cell_size, self.cells).to_pyvista()
        grid.cell_data["cell"] = np.arange(1, len(self.cells) + 1)
        scaled = (x - self.bounds[0]) / self.cell_size
        cells = np.array(pyvista.PolyData(scaled).sample(grid, tolerance=1e-9)["cell"]) - 1
        if reach > 0 and (missed := np.flatnonzero(cells < 0)).size:
            nearest, places = grid.find_closest_cell(scaled[missed], return_closest_point=True)
            nearest, places = np.atleast_1d(nearest), np.atleast_2d(places)
            close = np.linalg.norm(places - scaled[missed], axis=1) * self.cell_size <= reach
            cells[missed[close]], scaled[missed[close]] = nearest[close], places[close]
        return self.within(scaled * self.cell_size + self.bounds[0], cells)

    def within(self, x: np.ndarray, cells: np.ndarray) -> LocatedPoints:
        """Find the weights of the points x, whose cells are known already."""
        found = cells >= 0
        offset = x[found] - self.points[self.cells[cells[found], 0]]
        weights = np.zeros((len(x), self.dim + 1))
        weights[found, 1:] = np.einsum("ni,nij->nj", offset, self.gradients(cells[found]))
        weights[found, 0] = 1 - weights[found].sum(axis=1)
        return LocatedPoints(cells, weights)

    def interpolate(self, values: np.ndarray, at: LocatedPoints) -> np.ndarray:
        """Nodal values at the located points; 0 at those that were not found."""
        return np.einsum("nc,nc...->n...", at.weights, values[self.cells[at.cells]])


@dataclass(frozen=True)
class MeshField:
    """A vector field that is given at the nodes of a mesh."""

    mesh: Simplices
    values: np.ndarray  # (nodes, 3)
