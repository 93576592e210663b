"""Kernels of the tangent system. `frames[i]` holds node i's two tangent vectors, the columns of Q_i."""

import numpy as np

from llg_dolfinx.runtime.kernels import Vector, cross, dot, inlined, kernel, plus, row, scaled, store, unit


@inlined
def _pair(frames: np.ndarray, i: int) -> tuple[Vector, Vector]:
    return (frames[i, 0], frames[i, 1], frames[i, 2]), (frames[i, 3], frames[i, 4], frames[i, 5])


# NumPy takes 4 times as long.
@kernel
def make_frames(m: np.ndarray, frames: np.ndarray) -> None:
    """A right-handed orthonormal pair at right angles to each m, by a reflection that takes ±z to it."""
    for i in range(len(frames)):
        x, y, z = unit(row(m, i))
        sign = 1.0 if z >= 0 else -1.0
        a = -1.0 / (sign + z)
        frames[i, 0], frames[i, 1], frames[i, 2] = 1 + sign * a * x * x, sign * a * x * y, -sign * x
        frames[i, 3], frames[i, 4], frames[i, 5] = a * x * y, sign + a * y * y, -y


# NumPy's products of the blocks take nearly 40 times as long.
@kernel
def write_blocks(
    starts: np.ndarray,
    columns: np.ndarray,
    stiffness: np.ndarray,
    source: np.ndarray,
    theta_k: float,
    damping: np.ndarray,
    weights: np.ndarray,
    row_share: float,
    frames: np.ndarray,
    extra: np.ndarray,
    pivots: np.ndarray,
    own_part: bool,
    blocks: np.ndarray,
) -> None:
    """Write D_i⁻¹ Q_iᵀ (a_ij I + [w_ij]×) Q_j, where D_i makes the diagonal block the identity.

    a = damping + θk stiffness. The damping and the `weights` w lie on the upper half, to which `source` leads.
    D_i = [[a, −ω], [ω, a]]; `pivots` gets (a, ω).
    """
    for i in range(len(starts) - 1):
        start, end = starts[i], starts[i + 1]
        if start == end:
            continue
        (s, t), diagonal = _pair(frames, i), start
        if own_part:
            row_sum = (0.0, 0.0, 0.0)
            for e in range(start, end):
                row_sum = plus(row_sum, 1.0, row(weights, source[e]))
                if columns[e] == i:
                    diagonal = e
            pivots[i, 0] = damping[source[diagonal]] + theta_k * stiffness[diagonal] + extra[i]
            pivots[i, 1] = row_share * dot(row_sum, cross(s, t))
        a, omega = pivots[i, 0], pivots[i, 1]
        size = 1.0 / (a * a + omega * omega)
        left, right = plus(scaled(a * size, s), omega * size, t), plus(scaled(a * size, t), -omega * size, s)
        for e in range(start, end):
            w, (p, q) = row(weights, source[e]), _pair(frames, columns[e])
            scalar = damping[source[e]] + theta_k * stiffness[e]
            p, q = plus(cross(w, p), scalar, p), plus(cross(w, q), scalar, q)
            blocks[e, 0, 0], blocks[e, 0, 1] = dot(left, p), dot(right, p)
            blocks[e, 1, 0], blocks[e, 1, 1] = dot(left, q), dot(right, q)
        if own_part:
            blocks[diagonal, 0, 0] = blocks[diagonal, 1, 1] = 1.0
            blocks[diagonal, 0, 1] = blocks[diagonal, 1, 0] = 0.0


# NumPy takes about 8 times as long for this, and for each of the three kernels below.
@kernel
def to_tangent(frames: np.ndarray, field: np.ndarray, out: np.ndarray) -> None:
    """Qᵀ field."""
    for i in range(len(out)):
        s, t = _pair(frames, i)
        out[i, 0], out[i, 1] = dot(s, row(field, i)), dot(t, row(field, i))


@kernel
def to_rows(frames: np.ndarray, pivots: np.ndarray, load: np.ndarray, out: np.ndarray) -> None:
    """D⁻¹ Qᵀ load."""
    for i in range(len(out)):
        s, t = _pair(frames, i)
        a, omega, first, second = pivots[i, 0], pivots[i, 1], dot(s, row(load, i)), dot(t, row(load, i))
        size = 1.0 / (a * a + omega * omega)
        out[i, 0], out[i, 1] = size * (a * first + omega * second), size * (a * second - omega * first)


@kernel
def from_tangent(frames: np.ndarray, tangent: np.ndarray, out: np.ndarray) -> None:
    """Q tangent."""
    for i in range(len(tangent)):
        s, t = _pair(frames, i)
        store(out, i, plus(scaled(tangent[i, 0], s), tangent[i, 1], t))


@kernel
def from_rows(frames: np.ndarray, pivots: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Q D rows."""
    for i in range(len(rows)):
        s, t = _pair(frames, i)
        a, omega = pivots[i, 0], pivots[i, 1]
        store(out, i, plus(scaled(a * rows[i, 0] - omega * rows[i, 1], s), omega * rows[i, 0] + a * rows[i, 1], t))
