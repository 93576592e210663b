"""The sparse matrices of a whole cross-section, with quadratic elements for the potential."""

import basix
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

SMALLEST_JUMP = 0.02
"""A smaller jump of Ms between two cells, as a share of the larger value, is left to the finite elements."""
_SIDES = np.array([[1, 2], [0, 2], [0, 1]])  # side i of a triangle lies opposite corner i, as in Basix
# On an edge of length 1, for the quadratic functions of its start, end and middle: their mass matrix, and their
# products with the two functions of `SingleLayer`. Then those products for the linear functions of its start and end.
_EDGE_MASS = np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30
_QUADRATIC_MOMENTS = np.array([[1, 1, 4], [-np.sqrt(3), np.sqrt(3), 0]]) / 6
_LINEAR_MOMENTS = np.array([[3, 3], [-np.sqrt(3), np.sqrt(3)]]) / 6


def _summed(blocks: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """The sum of small dense blocks, each with its own rows and columns."""
    rows, columns = (np.broadcast_to(index, blocks.shape).ravel() for index in (rows[:, :, None], columns[:, None, :]))
    return sparse.coo_array((blocks.ravel(), (rows.astype(np.int32), columns.astype(np.int32))), shape=shape).tocsr()


class Factors:
    """The LU factors of a symmetric matrix, which may have no rows. Real factors serve complex vectors too."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._is_real = not np.iscomplexobj(matrix)
        # The real matrices are positive definite, and need no pivoting.
        options = {"SymmetricMode": True, "DiagPivotThresh": 0.0 if self._is_real else 0.01}
        self._lu = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", options=options) if matrix.shape[0] else None

    def solve(self, vector: np.ndarray) -> np.ndarray:
        if self._lu is None:
            return vector
        if self._is_real and np.iscomplexobj(vector):
            return self._lu.solve(np.c_[vector.real, vector.imag]) @ np.array([1, 1j])
        return self._lu.solve(vector)


def _outline(side_edges: np.ndarray, Ms: np.ndarray) -> np.ndarray:
    """The edges that bound the magnet, and those across which Ms jumps. `side_edges` has each cell's three edges.

    An Ms that varies from cell to cell could make every edge an interface. So interfaces may have at most four times
    as many edges as the surface, or a thousand, and the largest jumps come first.
    """
    cell_counts, larger = np.bincount(side_edges.ravel()), np.zeros(side_edges.max() + 1)
    np.maximum.at(larger, side_edges, Ms[:, None])
    jumps = np.round(2 - np.bincount(side_edges.ravel(), np.repeat(Ms, 3)) / larger, 9)
    on_surface = cell_counts == 1
    inner, most = np.sort(jumps[~on_surface])[::-1], max(4 * int(on_surface.sum()), 1000)
    return np.flatnonzero(on_surface | (jumps > max(SMALLEST_JUMP, inner[most] if len(inner) > most else 0)))


class SectionMatrices:
    """All that does not depend on the wavenumber, from `points` (nodes, 2), `cells` (cells, 3) and each cell's `Ms`.

    The potential's first `outer` unknowns lie on the outline: the magnet's surface, and the interfaces at which Ms
    jumps. m is a flat array with three components a node: two in the mesh's plane, and then the one along the missing
    axis. Charges on the outline are in the functions of `SingleLayer`. Below, w is a function of the potential.
    """

    def __init__(self, points: np.ndarray, cells: np.ndarray, Ms: np.ndarray) -> None:
        # With sorted corners, the two cells at an edge run along it in the same direction.
        cells, nodes = np.sort(cells, axis=1).astype(np.int64), len(points)
        codes, side_edges = np.unique((cells[:, _SIDES] @ [nodes, 1]).ravel(), return_inverse=True)
        side_edges = side_edges.reshape(-1, 3)
        outline = _outline(side_edges, Ms)
        ends = np.stack(np.divmod(codes[outline], nodes), axis=1)
        self.edges = np.ascontiguousarray(points[ends] @ np.array([1, 1j]))
        lengths = np.abs(self.edges[:, 1] - self.edges[:, 0])

        size, edge_unknowns = nodes + len(codes), np.c_[ends, nodes + outline]
        is_inner = np.ones(size, dtype=bool)
        is_inner[edge_unknowns] = False
        number = np.argsort(np.argsort(is_inner, kind="stable"))
        self._number, self._codes, self._nodes = number, codes, nodes
        self.outer = outer = size - int(is_inner.sum())
        unknowns, edge_unknowns = number[np.c_[cells, nodes + side_edges]], number[edge_unknowns]

        jacobians = (points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1)
        inverses, scales = np.linalg.inv(jacobians), np.abs(np.linalg.det(jacobians))
        where, weights = basix.make_quadrature(basix.CellType.triangle, 4)
        element = basix.create_element(basix.ElementFamily.P, basix.CellType.triangle, 2)
        table, hats = np.asarray(element.tabulate(1, where))[..., 0], np.c_[1 - np.sum(where, axis=1), where]
        values, slopes = table[0], table[1:]

        metrics = scales[:, None, None] * inverses @ inverses.transpose(0, 2, 1)
        blocks = np.tensordot(metrics, np.einsum("q,aqi,bqj->abij", weights, slopes, slopes))
        self.laplace = _summed(blocks, unknowns, unknowns, (size, size))
        blocks = scales[:, None, None] * np.einsum("q,qi,qj->ij", weights, values, values)
        self.mass = _summed(blocks, unknowns, unknowns, (size, size))

        moments = (Ms * scales)[:, None, None]
        blocks = np.einsum("cax,aij->cijx", moments * inverses, np.einsum("q,aqi,qj->aij", weights, slopes, hats))
        in_plane = (3 * cells[:, :, None] + np.arange(2)).reshape(-1, 6)
        self.across = _summed(blocks.reshape(-1, 6, 6), unknowns, in_plane, (size, 3 * nodes))
        """∫ Ms m · ∇w, in the plane."""
        blocks = moments * np.einsum("q,qi,qj->ij", weights, values, hats)
        self.along = _summed(blocks, unknowns, 3 * cells + 2, (size, 3 * nodes))
        """∫ Ms m w, for the component along the missing axis."""

        pairs, roots = np.arange(2 * len(outline)).reshape(-1, 2), np.sqrt(lengths)[:, None, None]
        self.trace = _summed(roots * _QUADRATIC_MOMENTS, pairs, edge_unknowns, (pairs.size, outer))
        """The linear part, on each edge, of a potential on the outline."""
        self.outline_mass = Factors(_summed(roots**2 * _EDGE_MASS, edge_unknowns, edge_unknowns, (outer, outer)))

        cell, side = np.nonzero(np.isin(side_edges, outline))
        edge = np.searchsorted(outline, side_edges[cell, side])
        # The hat function of the opposite corner rises straight inward from a side.
        inward = np.einsum("ca,cax->cx", np.array([[-1, -1], [1, 0], [0, 1]])[side], inverses[cell])
        depths = 1 / np.linalg.norm(inward, axis=1)
        outward_Ms = -(Ms[cell] * depths)[:, None] * inward
        blocks = np.einsum("cij,cx->cijx", roots[edge] * _LINEAR_MOMENTS, outward_Ms).reshape(-1, 2, 4)
        in_plane = (3 * ends[edge][:, :, None] + np.arange(2)).reshape(-1, 4)
        self.surface_charge = _summed(blocks, pairs[edge], in_plane, (pairs.size, 3 * nodes))
        """Ms m · n, summed over the cells on both sides of an edge."""
        self.depth = float(np.average(depths, weights=lengths[edge]))
        """How far the cells on the outline reach inward, on average."""

    def unknowns_between(self, ends: np.ndarray) -> np.ndarray:
        """The potential's unknown midway between each pair of nodes. That of a node lies between it and itself."""
        low, high = np.sort(ends, axis=1).astype(np.int64).T
        on_edge = self._nodes + np.searchsorted(self._codes, low * self._nodes + high)
        return self._number[np.where(low == high, low, on_edge)]
