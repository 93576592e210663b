"""The matrix M + b D + c K of the elastic body. Products take it from its parts, so that it is not stored twice."""

import numpy as np

from llg_dolfinx.linalg.petsc import BlockMatrix
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Supports
from llg_dolfinx.runtime.kernels import kernel
from llg_dolfinx.runtime.parallel import total


class ElasticOperator:
    """It is multiplied by `scale`, for a diagonal of about one. A fixed component keeps only its diagonal entry."""

    def __init__(self, body: Body, supports: Supports) -> None:
        self._body, self._fixed = body, supports.indices
        self._graph, self._half = self._body.nodes.graph, self._body.nodes.half
        self._free = np.array(self._graph.halo((~supports.fixed).astype(np.float64)) > 0)
        self._held = np.zeros((self._graph.owned, 3))
        self.scale = self.ratio = np.nan
        """`ratio` is that of the whole diagonal to the mass's."""

    def set(
        self,
        mass: np.ndarray,
        stiffness: np.ndarray,
        on_stiffness: float,
        damping: np.ndarray | None,
        on_damping: float,
    ) -> None:
        """The matrices are upper halves."""
        self._mass, self._blocks, self._factor = mass, stiffness, on_stiffness
        if damping is not None:
            self._blocks = damping * (on_damping / on_stiffness)
            self._blocks += stiffness
        masses = mass[self._half.diagonal]
        diagonal = masses[:, None] + on_stiffness * np.einsum("nii->ni", self._blocks)[self._half.diagonal]
        greatest = diagonal.max(axis=1)
        self.scale, self.ratio = 1 / self._graph.mean(greatest), self._graph.mean(greatest / masses)
        self._fixed_diagonal = self.scale * diagonal.reshape(-1)[self._fixed]

    def multiply(self, x: np.ndarray, out: np.ndarray) -> None:
        self._held[:] = x
        self._held.reshape(-1)[self._fixed] = 0.0
        out[:] = 0.0
        scale = self.scale
        self._half.add_combined_product(self._mass, scale, self._blocks, scale * self._factor, self._held, out)
        out.reshape(-1)[self._fixed] = self._fixed_diagonal * x.reshape(-1)[self._fixed]

    def write_diagonal(self, matrix: BlockMatrix) -> None:
        self._write(self._mass[self._half.diagonal], self._blocks[self._half.diagonal], matrix)

    def coupled_components(self) -> np.ndarray:
        """3 × 3. On a 2D mesh u_z may stand alone. With the paper's stiffness every component does."""
        mine = self._blocks.any(axis=0) | np.eye(3, dtype=bool)
        return total(self._body.comm, mine | mine.T) > 0

    def assembled(self, componentwise: bool) -> BlockMatrix:
        """A stored copy. If `componentwise`, one in which multigrid can coarsen each component along its own axis.

        Then its mass is lumped and its round-off dropped: couplings across that axis would fill the coarse matrices.
        """
        graph = self._graph
        mass, blocks = self._half.whole(self._mass), self._half.whole(self._blocks)
        if componentwise:
            size = np.abs(blocks[graph.diagonal]).max(axis=(1, 2), initial=0)[graph.rows(), None, None]
            mass, blocks[np.abs(blocks) <= 1e-12 * size] = graph.lumped(mass), 0.0
        matrix = BlockMatrix(graph, 3)
        self._write(mass, blocks, matrix)
        return matrix

    def _write(self, mass: np.ndarray, blocks: np.ndarray, matrix: BlockMatrix) -> None:
        for part, stored in zip(matrix.graph.parts(mass, blocks), matrix.blocks, strict=True):
            _write_blocks(*part, self._factor, self.scale, self._free, stored)
        matrix.changed()


@kernel
def _write_blocks(
    starts: np.ndarray,
    columns: np.ndarray,
    mass: np.ndarray,
    blocks: np.ndarray,
    factor: float,
    scale: float,
    free: np.ndarray,
    stored: np.ndarray,
) -> None:
    for i in range(len(starts) - 1):
        for e in range(starts[i], starts[i + 1]):
            j = columns[e]
            for p in range(3):
                for q in range(3):
                    kept = (free[i, p] and free[j, q]) or (i == j and p == q)
                    stored[e, q, p] = scale * (factor * blocks[e, p, q] + (p == q) * mass[e]) if kept else 0.0
