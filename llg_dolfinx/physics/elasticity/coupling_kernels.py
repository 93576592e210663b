"""The two coupling loads of a uniform material with P1 displacement, integrated exactly.

With q = m ⊗ m the energy density is ½ ε·Cε + ε·Bq + ½ q·Dq. Inside the kernels q is (xx, yy, zz, yz, xz, xy) and the
strain has engineering shears; B and D are scaled to match.
"""

import basix
import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms.kinematics import WEIGHTS
from llg_dolfinx.physics.elasticity.crystal import MaterialTensors
from llg_dolfinx.runtime.kernels import Vector, inlined, kernel, plus, row, store

type Symmetric = tuple[float, float, float, float, float, float]

# The quadrature runs over LANES cells at once. Its operands are rows of one flat array at fixed offsets, which
# lets the compiler see that they do not overlap, and use vector instructions.
LANES = 64
M, STRESS, LOAD, END = 0, 12 * LANES, 18 * LANES, 30 * LANES


class CouplingKernels:
    """The loads on m and on u from the energy density ½ ε·Cε + ε·Bq + ½ q·Dq, on some `cells` of one material.

    ε is the strain of the displacement u, and q = m ⊗ m. C is the stiffness, B couples ε to q, and D is the stiffness
    that q itself meets. Both loads are added to `out` on the rank's own nodes and on its ghosts.
    """

    def __init__(self, nodes: Space, cells: np.ndarray, tensors: MaterialTensors) -> None:
        self._cells = (
            np.asarray(cells, dtype=np.int32).view(np.uint32),
            nodes.cells.view(np.uint32),
            nodes.shapes.volumes,
            nodes.shapes.gradients,
        )
        weights = np.array(WEIGHTS)
        B = tensors.B / weights[:, None] * weights
        self._B, self._B_transposed = tuple(B.ravel()), tuple(B.T.ravel())
        self._D = tuple((tensors.D * weights[:, None] * weights).ravel())
        points, point_weights = basix.make_quadrature(nodes.mesh.basix_cell(), 4)
        self._hats = np.zeros((len(points), 4))
        self._hats[:, : nodes.dim + 1] = np.c_[1 - points.sum(axis=1), points]
        self._weights = point_weights / point_weights.sum()
        self._scratch = np.zeros(END)

    def add_field_load(self, m: np.ndarray, u: np.ndarray, out: np.ndarray) -> None:
        """Add −∂E/∂m, where E is the energy."""
        _field_load(*self._cells, self._B_transposed, self._D, self._hats, self._weights, self._scratch, m, u, out)

    def add_striction_load(self, m: np.ndarray, out: np.ndarray) -> None:
        """Add −∂E/∂u at u = 0."""
        _striction_load(*self._cells, self._B, m, out)


@inlined
def _row_times(matrix: tuple[float, ...], i: int, q: Symmetric) -> float:
    first = matrix[i] * q[0] + matrix[i + 1] * q[1] + matrix[i + 2] * q[2]
    return first + matrix[i + 3] * q[3] + matrix[i + 4] * q[4] + matrix[i + 5] * q[5]


@inlined
def _times(matrix: tuple[float, ...], q: Symmetric) -> Symmetric:
    return (
        _row_times(matrix, 0, q),
        _row_times(matrix, 6, q),
        _row_times(matrix, 12, q),
        _row_times(matrix, 18, q),
        _row_times(matrix, 24, q),
        _row_times(matrix, 30, q),
    )


@inlined
def _plus_dyad(q: Symmetric, m: Vector) -> Symmetric:
    x, y, z = m
    return q[0] + x * x, q[1] + y * y, q[2] + z * z, q[3] + y * z, q[4] + x * z, q[5] + x * y


@inlined
def _at_point(scratch: np.ndarray, at: int, hats: tuple[float, float, float, float]) -> float:
    first = hats[0] * scratch[at] + hats[1] * scratch[at + 3 * LANES]
    return first + hats[2] * scratch[at + 6 * LANES] + hats[3] * scratch[at + 9 * LANES]


@inlined
def _to_corners(scratch: np.ndarray, at: int, hats: tuple[float, float, float, float], value: float) -> None:
    scratch[at] += hats[0] * value
    scratch[at + 3 * LANES] += hats[1] * value
    scratch[at + 6 * LANES] += hats[2] * value
    scratch[at + 9 * LANES] += hats[3] * value


@kernel
def _integrate(D: tuple[float, ...], hats: np.ndarray, weights: np.ndarray, scratch: np.ndarray) -> None:
    """The mean over each cell of φ_a ∂(density)/∂m, from its corners' m and its Bᵀε."""
    for point in range(len(weights)):
        hat, w = (hats[point, 0], hats[point, 1], hats[point, 2], hats[point, 3]), weights[point]
        weighted = (w * hat[0], w * hat[1], w * hat[2], w * hat[3])
        for lane in range(LANES):
            x = _at_point(scratch, M + lane, hat)
            y = _at_point(scratch, M + LANES + lane, hat)
            z = _at_point(scratch, M + 2 * LANES + lane, hat)
            s = _times(D, (x * x, y * y, z * z, y * z, x * z, x * y))
            xx, yy = s[0] + scratch[STRESS + lane], s[1] + scratch[STRESS + LANES + lane]
            zz, yz = s[2] + scratch[STRESS + 2 * LANES + lane], s[3] + scratch[STRESS + 3 * LANES + lane]
            xz, xy = s[4] + scratch[STRESS + 4 * LANES + lane], s[5] + scratch[STRESS + 5 * LANES + lane]
            _to_corners(scratch, LOAD + lane, weighted, 2 * xx * x + xy * y + xz * z)
            _to_corners(scratch, LOAD + LANES + lane, weighted, xy * x + 2 * yy * y + yz * z)
            _to_corners(scratch, LOAD + 2 * LANES + lane, weighted, xz * x + yz * y + 2 * zz * z)


# DOLFINx's assembly takes 7 to 10 times as long as this and `_integrate` together.
@kernel
def _field_load(
    cells: np.ndarray,
    corners: np.ndarray,
    volumes: np.ndarray,
    gradients: np.ndarray,
    B_transposed: tuple[float, ...],
    D: tuple[float, ...],
    hats: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    m: np.ndarray,
    u: np.ndarray,
    out: np.ndarray,
) -> None:
    dim = gradients.shape[1]
    for first in range(0, len(cells), LANES):
        lanes = min(LANES, len(cells) - first)
        for lane in range(lanes):
            cell = cells[first + lane]
            origin = row(u, corners[cell, 0])
            x = y = z = (0.0, 0.0, 0.0)
            for a in range(dim):
                rise = plus(row(u, corners[cell, a + 1]), -1.0, origin)
                x = plus(x, gradients[cell, a, 0], rise)
                y = plus(y, gradients[cell, a, 1], rise)
                z = plus(z, gradients[cell, a, 2], rise)
            stress = _times(B_transposed, (x[0], y[1], z[2], y[2] + z[1], x[2] + z[0], x[1] + y[0]))
            for i in range(6):
                scratch[STRESS + i * LANES + lane] = stress[i]
            for a in range(dim + 1):
                for i in range(3):
                    scratch[M + (3 * a + i) * LANES + lane] = m[corners[cell, a], i]
        for i in range(LOAD, END):
            scratch[i] = 0.0
        _integrate(D, hats, weights, scratch)
        for lane in range(lanes):
            cell = cells[first + lane]
            for a in range(dim + 1):
                for i in range(3):
                    out[corners[cell, a], i] -= volumes[cell] * scratch[LOAD + (3 * a + i) * LANES + lane]


# DOLFINx's assembly takes 6 to 9 times as long.
@kernel
def _striction_load(
    cells: np.ndarray,
    corners: np.ndarray,
    volumes: np.ndarray,
    gradients: np.ndarray,
    B: tuple[float, ...],
    m: np.ndarray,
    out: np.ndarray,
) -> None:
    dim = gradients.shape[1]
    for cell in cells:
        # The mean of m ⊗ m over a simplex is (Σ m_a ⊗ m_a + Σ m_a ⊗ Σ m_a) / ((dim + 1) (dim + 2)).
        total, q = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for a in range(dim + 1):
            corner = row(m, corners[cell, a])
            total, q = plus(total, 1.0, corner), _plus_dyad(q, corner)
        xx, yy, zz, yz, xz, xy = _times(B, _plus_dyad(q, total))
        share = volumes[cell] / ((dim + 1) * (dim + 2))
        on_origin = row(out, corners[cell, 0])
        for a in range(dim):
            x, y, z = gradients[cell, a, 0], gradients[cell, a, 1], gradients[cell, a, 2]
            force = (xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z)
            store(out, corners[cell, a + 1], plus(row(out, corners[cell, a + 1]), -share, force))
            on_origin = plus(on_origin, share, force)
        store(out, corners[cell, 0], on_origin)
