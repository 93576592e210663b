"""The weights w_ij = ∫ (Ms/γ) m φ_i φ_j of the term (m × v, φ), which are linear in the nodal m.

On a simplex T of dimension d, ∫ φ_i φ_j φ_k = c (1 + δ_ij)(1 + δ_ik + δ_jk) with c = |T| d!/(d + 3)!. So an edge has
w_ij = Σ_{T ∋ i, j} c (m_i + m_j + Σ_{k ∈ T} m_k), and a node has
(d + 1)/2 w_ii = Σ_{j ≠ i} w_ij + m_i ∫ (Ms/γ) φ_i/(d + 2).
"""

from math import factorial

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.kernels import Vector, inlined, kernel, plus, row, scaled, store
from llg_dolfinx.runtime.parallel import send_rows


class PrecessionWeights:
    """Works out w_ij = ∫ (Ms/γ) m φ_i φ_j on the graph's upper half, by the formulas above.

    φ_i is node i's hat function, Ms the saturation magnetisation and γ the gyromagnetic ratio. The diagonal is left
    unfinished: w_ii is `row_share` times the sum of row i over the rank's own columns, which the kernel that writes
    the matrix takes as it goes. With lumped mass only w_ii = m_i ∫ (Ms/γ) φ_i is left.
    """

    def __init__(self, magnet: Magnet, lumped: bool) -> None:
        nodes, dim = magnet.nodes, magnet.nodes.dim
        self._half = half = nodes.half
        if lumped:
            self._own, self.row_share = magnet.spins, 1.0
            self.cells, self._shares = np.zeros((0, dim + 1), dtype=np.uint32), np.zeros(0)
        else:
            self._own, self.row_share = magnet.spins / (dim + 2), 2 / (dim + 1)
            shares = magnet.spin * nodes.shapes.volumes * factorial(dim) / factorial(dim + 3)
            self.cells, self._shares = _with_neighbours(nodes, shares)
        self.edges = np.full((len(self.cells), dim * (dim + 1) // 2), len(half.columns), dtype=np.uint32)
        for section, part in zip(half.sections, half.parts(), strict=True):
            _find_edges(*part, section.start, self.cells, self.edges)

    def new_values(self) -> np.ndarray:
        """An array for `write`. Its spare last row takes what belongs to edges between other ranks' nodes."""
        return np.zeros((len(self._half.columns) + 1, 3))

    def write(self, m_halo: np.ndarray, out: np.ndarray) -> None:
        half = self._half
        out.fill(0.0)
        _add_cells(self.cells, self.edges, self._shares, m_halo, out)
        remote_starts = half.starts[1] if len(half.starts) > 1 else None
        _fill_diagonal(half.diagonal, self._own, m_halo, remote_starts, half.sections[0].stop, out)


def _with_neighbours(nodes: Space, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rank's cells and those of other ranks that touch its own nodes, with corners numbered in the halo."""
    cells = nodes.cells.view(np.uint32)
    if nodes.comm.size == 1:
        return cells, shares
    index = nodes.graph.global_index
    touching, corner = np.nonzero(cells >= nodes.owned)
    owners = nodes.vector_space.dofmap.index_map.owners[cells[touching, corner] - nodes.owned]
    touching, owners = np.unique(np.c_[touching, owners], axis=0).T
    corners, their_shares = send_rows(nodes.comm, owners, index[cells[touching]], shares[touching])
    order = np.argsort(index)
    in_halo = order[np.searchsorted(index, corners, sorter=order)]
    return np.r_[cells, in_halo.astype(np.uint32)], np.r_[shares, their_shares]


# A search with NumPy takes 5 times as long.
@kernel
def _find_edges(starts: np.ndarray, columns: np.ndarray, offset: int, cells: np.ndarray, edges: np.ndarray) -> None:
    """The entry of each cell's edges, in the order 01, 02, 12, 03, 13, 23."""
    for cell in range(len(cells)):
        for b in range(cells.shape[1]):
            for a in range(b):
                i, j = min(cells[cell, a], cells[cell, b]), max(cells[cell, a], cells[cell, b])
                if i < len(starts) - 1:
                    for e in range(starts[i], starts[i + 1]):
                        if columns[e] == j:
                            edges[cell, b * (b - 1) // 2 + a] = offset + e


@inlined
def _add(values: np.ndarray, edge: int, one: Vector, other: Vector) -> None:
    store(values, edge, plus(row(values, edge), 1.0, plus(one, 1.0, other)))


# DOLFINx's assembly takes 40 times as long as this and `_fill_diagonal` together.
@kernel
def _add_cells(cells: np.ndarray, edges: np.ndarray, shares: np.ndarray, m: np.ndarray, values: np.ndarray) -> None:
    dim, zero = cells.shape[1] - 1, (0.0, 0.0, 0.0)
    for cell in range(len(cells)):
        a, b = row(m, cells[cell, 0]), row(m, cells[cell, 1])
        c, d = row(m, cells[cell, 2]) if dim > 1 else zero, row(m, cells[cell, 3]) if dim > 2 else zero
        share = shares[cell]
        common = scaled(share / 2, plus(plus(a, 1.0, b), 1.0, plus(c, 1.0, d)))
        a, b, c, d = plus(common, share, a), plus(common, share, b), plus(common, share, c), plus(common, share, d)
        _add(values, edges[cell, 0], a, b)
        if dim > 1:
            _add(values, edges[cell, 1], a, c)
            _add(values, edges[cell, 2], b, c)
        if dim > 2:
            _add(values, edges[cell, 3], a, d)
            _add(values, edges[cell, 4], b, d)
            _add(values, edges[cell, 5], c, d)


@kernel
def _fill_diagonal(
    diagonal: np.ndarray,
    own: np.ndarray,
    m: np.ndarray,
    remote_starts: np.ndarray | None,
    offset: int,
    values: np.ndarray,
) -> None:
    """Store on the diagonal the parts of w_ii that are not in the row's own columns: m_i's, and other ranks' edges."""
    for i in range(len(diagonal)):
        total = scaled(own[i], row(m, i))
        if remote_starts is not None:
            for e in range(remote_starts[i], remote_starts[i + 1]):
                total = plus(total, 1.0, row(values, offset + e))
        store(values, diagonal[i], total)
