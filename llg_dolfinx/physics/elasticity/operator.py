"""The matrix M + b D + c K of the elastic body. Products take it from its parts, so that it is not stored twice."""

from collections.abc import Callable

import numpy as np

from llg_dolfinx.linalg.assembled import AssembledBlocks
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Supports
from llg_dolfinx.runtime.kernels import kernel
from llg_dolfinx.runtime.parallel import total


class ElasticOperator:
    """The matrix `scale` · (M + b D + c K), from the body's mass M, damping D and stiffness K.

    `scale` makes its diagonal about one. The row and the column of a fixed component keep only their diagonal entry.
    """

    def __init__(self, body: Body, supports: Supports) -> None:
        self._body, self._fixed = body, supports.indices
        self._graph, self._half = self._body.nodes.graph, self._body.nodes.half
        self._free = np.array(self._graph.halo((~supports.fixed).astype(np.float64)) > 0)
        self._held = np.zeros((self._graph.owned, 3))
        self.distant: Callable[[np.ndarray], np.ndarray] | None = None
        """The force of a further stiffness that is dense. Products count it beside K, and stored copies lack it."""
        self.scale = self.ratio = np.nan
        """`ratio` is the whole diagonal over that of M, on average. It says how stiff the system is."""

    def set(
        self,
        mass: np.ndarray,
        stiffness: np.ndarray,
        on_stiffness: float,
        damping: np.ndarray | None,
        on_damping: float,
    ) -> None:
        """Take M, K with its factor c, and D with its factor b. The matrices are upper halves."""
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
        if self.distant is not None:
            out -= scale * self._factor * self.distant(self._held)
        out.reshape(-1)[self._fixed] = self._fixed_diagonal * x.reshape(-1)[self._fixed]

    def write_diagonal(self, matrix: AssembledBlocks) -> None:
        """Write each node's own 3 × 3 block into a matrix that has only those."""
        self._write(self._mass[self._half.diagonal], self._blocks[self._half.diagonal], matrix)

    def coupled_components(self) -> np.ndarray:
        """Which components of u act on which, as 3 × 3 flags. On a 2D mesh, for example, u_z may act on no other."""
        mine = self._blocks.any(axis=0) | np.eye(3, dtype=bool)
        return total(self._body.comm, mine | mine.T) > 0

    def assembled(self, componentwise: bool) -> AssembledBlocks:
        """A stored copy. If `componentwise`, one in which multigrid can coarsen each component along its own axis.

        Then its mass is lumped and its round-off dropped: couplings across that axis would fill the coarse matrices.
        """
        graph = self._graph
        mass, blocks = self._half.whole(self._mass), self._half.whole(self._blocks)
        if componentwise:
            size = np.abs(blocks[graph.diagonal]).max(axis=(1, 2), initial=0)[graph.rows(), None, None]
            mass, blocks[np.abs(blocks) <= 1e-12 * size] = graph.lumped(mass), 0.0
        matrix = AssembledBlocks(graph, 3)
        self._write(mass, blocks, matrix)
        return matrix

    def _write(self, mass: np.ndarray, blocks: np.ndarray, matrix: AssembledBlocks) -> None:
        """`blocks` must be a copy, since they are overwritten on the way."""
        for part in matrix.graph.parts(mass, blocks):
            _finish_blocks(*part, self._factor, self.scale, self._free)
        matrix.set(blocks)


# NumPy takes 5 times as long, and this runs whenever the step changes.
@kernel
def _finish_blocks(
    starts: np.ndarray,
    columns: np.ndarray,
    mass: np.ndarray,
    blocks: np.ndarray,
    factor: float,
    scale: float,
    free: np.ndarray,
) -> None:
    """Turn each block into scale · (mass + factor · block), and clear the rows and columns of fixed components."""
    for i in range(len(starts) - 1):
        for e in range(starts[i], starts[i + 1]):
            j = columns[e]
            for p in range(3):
                for q in range(3):
                    kept = (free[i, p] and free[j, q]) or (i == j and p == q)
                    blocks[e, p, q] = scale * (factor * blocks[e, p, q] + (p == q) * mass[e]) if kept else 0.0
