"""The boundary-element step: from φ₁ on the surface to φ₂ there, and the crease term of the load."""

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from llg_dolfinx.linalg.compressed import CompressedOperator
from llg_dolfinx.linalg.compressed_cache import cached
from llg_dolfinx.linalg.potential_system import CHOLESKY, PotentialSystem
from llg_dolfinx.magnetostatics.compression import ReportProgress, compress
from llg_dolfinx.magnetostatics.double_layer import DoubleLayer
from llg_dolfinx.magnetostatics.galerkin import GalerkinRows, Panels
from llg_dolfinx.magnetostatics.surface import Surface

SMALLEST_TOLERANCE = 1e-10  # below this, the bases would fit round-off
SMALLEST_CACHED = 1000  # surface nodes


class SurfacePotential:
    """φ₂ = (K − ½) φ₁ on the surface, projected onto P1 functions. K is the double-layer operator.

    Its vectors have one entry for each node of the whole surface, on every rank.
    """

    def __init__(
        self, comm: MPI.Comm, surface: Surface, tolerance: float, rtol: float, progress: ReportProgress | None
    ) -> None:
        tolerance = max(tolerance, SMALLEST_TOLERANCE)
        panels = Panels.of(surface.points, surface.triangles)
        Ms_scale = np.abs(surface.Ms).max() or 1.0
        Ms = np.round(surface.Ms / Ms_scale, 12)
        rows = GalerkinRows(panels, Ms)
        self.layer = DoubleLayer(surface.points, panels, rows, tolerance)
        self._rows, self._count = rows, len(surface.points)

        def build() -> CompressedOperator:
            return compress(comm, self.layer, tolerance, progress)

        # The directions of the crease rows are eigenvectors, whose signs may differ between machines.
        inputs = [surface.points, surface.triangles, Ms, np.round(rows.directions, 9)]
        self.use(build() if self._count < SMALLEST_CACHED else cached(comm, "stray", inputs, tolerance, build))

        mass = sparse.csr_array(sparse.diags_array(rows.areas) @ rows.mass[: self._count]).sorted_indices()
        arrays = mass.indptr.astype(PETSc.IntType), mass.indices.astype(PETSc.IntType), mass.data
        matrix = PETSc.Mat().createAIJ(mass.shape, csr=arrays, comm=MPI.COMM_SELF)
        self.projection = PotentialSystem(matrix, "stray_surface_", CHOLESKY, rtol)
        self._crease_mass = rows.mass[self._count :]
        self._crease_mass_transposed = self._crease_mass.T
        self.crease_nodes = rows.crease_nodes
        self.crease_loads = -Ms_scale * surface.length**2 * rows.crease_loads
        self._pieces = surface.pieces
        self._shares = rows.areas / np.bincount(surface.pieces, rows.areas)[surface.pieces]

    def use(self, operator: CompressedOperator | np.ndarray) -> None:
        """Take this form of the operator, corrected so that (K − ½) 1 = −1 holds exactly.

        In a film φ₂ cancels all but a small part of φ₁. With the correction, the error of compression scales with
        the differences of φ₁ instead of its size.
        """
        self.operator = operator
        self._correction = -self._rows.weights.sum(axis=1) - operator @ np.ones(self._count)

    def solve(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """φ₂, up to a constant on each piece, and the multiples of `crease_loads` to add at `crease_nodes`."""
        first = self._without_means(first)
        return self._projected(first, self.operator @ first)

    def solve_with_transpose(
        self, first: np.ndarray, on_nodes: np.ndarray, on_creases: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two results of `solve(first)`, and the transpose of that linear map at (`on_nodes`, `on_creases`)."""
        projected = np.zeros(self._count)
        self.projection.solve(on_nodes - self._crease_mass_transposed @ on_creases, out=projected)
        on_rows = np.concatenate([self._rows.areas * projected, on_creases])
        first = self._without_means(first)
        if isinstance(self.operator, CompressedOperator):
            product, transposed = self.operator.both_products(first, on_rows)
        else:
            product, transposed = self.operator @ first, on_rows @ self.operator
        transposed += np.bincount(self._rows.nodes, self._correction * on_rows)
        transposed -= self._shares * np.bincount(self._pieces, transposed)[self._pieces]
        return *self._projected(first, product), transposed

    def _without_means(self, first: np.ndarray) -> np.ndarray:
        return first - np.bincount(self._pieces, self._shares * first)[self._pieces]

    def _projected(self, first: np.ndarray, product: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The results of `solve`, from the operator's `product` with φ₁."""
        means = product + self._correction * first[self._rows.nodes]
        second = np.zeros(self._count)
        self.projection.solve(self._rows.areas * means[: self._count], out=second)
        return second, means[self._count :] - self._crease_mass @ second
