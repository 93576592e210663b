"""The potential that charges on the straight edges of a cross-section make on those edges.

Its kernel is K₀(κ r) / 2π, or −ln r / 2π for κ = 0. The faces of a film carry opposite charges whose potentials nearly
cancel, so every integral is taken to about nine digits.
"""

from mpi4py import MPI

import numpy as np
from scipy.special import kv

from llg_dolfinx.runtime.kernels import inlined, kernel

type KernelTable = tuple[np.ndarray, float, float]
"""The kernel as cubics in ln r: their coefficients, the ln r at which they start, and how many there are in a unit."""

STRIP = 32
"""The edges whose rows are stored together. A strip is used twice in each product, and should stay in the cache."""
_MOST_POINTS = 8
_ROOM = 2048  # for the points of one graded rule, whose panels shrink geometrically
_FADED = 40.0  # the Re κ r beyond which the kernel is lost in round-off
_LOGARITHMIC = 1e-6  # the |κ| r below which the kernel is a logarithm to 12 digits


def _gauss_rules() -> np.ndarray:
    """Entry [n, i] holds point i of the rule with n points on [0, 1], and its weight."""
    rules = np.zeros((_MOST_POINTS + 1, _MOST_POINTS, 2))
    for count in range(1, _MOST_POINTS + 1):
        points, weights = np.polynomial.legendre.leggauss(count)
        rules[count, :count] = np.c_[points + 1, weights] / 2
    return rules


_GAUSS = _gauss_rules()


def _tabulated(kappa: complex, diameter: float) -> KernelTable:
    """The first piece is a straight line, which also serves all smaller r. The last serves all larger r."""
    if abs(kappa) * diameter <= _LOGARITHMIC:
        at_diameter = -np.log(kappa * diameter / 2) - np.euler_gamma if kappa else 0
        return np.array([[at_diameter, -1, 0, 0]], dtype=complex) / (2 * np.pi), float(np.log(diameter)), 1.0
    reach = diameter if kappa.real * diameter < _FADED else _FADED / kappa.real
    # A kernel that swings many times before it fades needs shorter pieces.
    step = 0.01 / float(np.clip(abs(kappa) * reach / _FADED, 1, 100))
    start = float(np.log(_LOGARITHMIC / abs(kappa)))
    z = kappa * np.exp(start + step * np.arange(int((np.log(reach) - start) / step) + 4))
    values, slopes = kv(0, z), -step * z * kv(1, z)
    rise, left, right = np.diff(values), slopes[:-1], slopes[1:]
    cubics = np.c_[values[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise]
    cubics[0, 1:], cubics[-1] = (-step, 0, 0), 0
    return cubics / (2 * np.pi), start, 1 / step


@inlined
def _kernel_at(table: KernelTable, r_squared: float) -> complex:
    cubics, start, density = table
    place = (0.5 * np.log(r_squared + 1e-300) - start) * density
    i = min(max(int(place), 0), len(cubics) - 1)
    t = place - i
    return cubics[i, 0] + t * (cubics[i, 1] + t * (cubics[i, 2] + t * cubics[i, 3]))


@kernel
def _graded(first: complex, second: complex, shortest: float, gauss: np.ndarray, rule: np.ndarray) -> int:
    """Write a rule on [0, 1] for a function that is singular at two points of the complex plane. Returns its size."""
    count, s = 0, 0.0
    while s < 1 and count < len(rule):
        step = 1 - s
        for point in (first, second):
            behind = s - point.real
            allowed = 3 * behind + 1.5 * abs(point.imag) if behind >= 0 else 0.75 * abs(point - s)
            step = min(step, max(allowed, shortest))
        for i in range(_MOST_POINTS):
            rule[count, 0], rule[count, 1] = s + step * gauss[-1, i, 0], step * gauss[-1, i, 1]
            count += 1
        s = 1.0 if step == 1 - s else s + step
    return count


@inlined
def _plain(gap: float, gauss: np.ndarray, rule: np.ndarray) -> int:
    """Write the Gauss rule for an edge that is `gap` times its length from the other. Returns its size."""
    count = 2 if gap > 99.9 else 3 if gap > 7.9 else 4 if gap > 2.9 else 6
    for i in range(count):
        rule[i, 0], rule[i, 1] = gauss[count, i, 0], gauss[count, i, 1]
    return count


# NumPy takes nearly 4 times as long on distant edges, and near ones each need a rule of their own.
@kernel
def _edge_integrals(edges: np.ndarray, table: KernelTable, gauss: np.ndarray, out: np.ndarray) -> None:
    """Write the 2 × 2 blocks, on and above the diagonal, between the first few edges and all of them."""
    outer, inner, root3 = np.empty((_ROOM, 2)), np.empty((_ROOM, 2)), np.sqrt(3.0)
    spans = edges[:, 1] - edges[:, 0]
    lengths = np.abs(spans)
    for a in range(len(out) // 2):
        # On one edge the double integral is a single one, over the distance between its two points.
        even = odd = 0j
        for i in range(_graded(0j, 0j, 1e-11, gauss, outer)):
            u = outer[i, 0]
            value = 2 * lengths[a] * outer[i, 1] * _kernel_at(table, (u * lengths[a]) ** 2)
            even, odd = even + (1 - u) * value, odd + (1 - 3 * u + 2 * u**3) * value
        out[2 * a, 2 * a], out[2 * a + 1, 2 * a + 1] = even, odd

        for b in range(a + 1, len(edges)):
            offset = edges[a, 0] - edges[b, 0]
            between = offset + (spans[a] - spans[b]) / 2
            gap = np.sqrt(between.real**2 + between.imag**2) - (lengths[a] + lengths[b]) / 2
            near = gap < 0.9 * max(lengths[a], lengths[b])
            if near:
                shortest = 1e-3 * min(1.0, lengths[b] / lengths[a])
                outer_count = _graded(-offset / spans[a], (spans[b] - offset) / spans[a], shortest, gauss, outer)
            else:
                outer_count = _plain(gap / lengths[a], gauss, outer)
            inner_count = _plain(gap / lengths[b], gauss, inner)
            v00 = v01 = v10 = v11 = 0j
            for i in range(outer_count):
                point = offset + outer[i, 0] * spans[a]
                if near:
                    inner_count = _graded(point / spans[b], point / spans[b], 1e-9, gauss, inner)
                even = odd = 0j
                for j in range(inner_count):
                    dx, dy = point.real - inner[j, 0] * spans[b].real, point.imag - inner[j, 0] * spans[b].imag
                    value = inner[j, 1] * _kernel_at(table, dx * dx + dy * dy)
                    even, odd = even + value, odd + (2 * inner[j, 0] - 1) * value
                weight, tilted = outer[i, 1], outer[i, 1] * (2 * outer[i, 0] - 1)
                v00, v01, v10, v11 = v00 + weight * even, v01 + weight * odd, v10 + tilted * even, v11 + tilted * odd
            scale = np.sqrt(lengths[a] * lengths[b])
            out[2 * a, 2 * b], out[2 * a, 2 * b + 1] = scale * v00, scale * root3 * v01
            out[2 * a + 1, 2 * b], out[2 * a + 1, 2 * b + 1] = scale * root3 * v10, scale * 3 * v11


class SingleLayer:
    """The Galerkin matrix of the kernel, for charges that are linear on each edge and may jump between edges.

    `edges` has each edge's two ends as x + iy, and is the same on every rank. An edge of length L has the orthonormal
    functions 1/√L and √(3/L) (2s − 1), where s runs from 0 to 1. The matrix is symmetric because only its upper half
    is stored. The ranks take its strips of rows in turn.
    """

    def __init__(self, comm: MPI.Comm, edges: np.ndarray, kappa: complex) -> None:
        self._comm, self._is_real = comm, not kappa.imag
        table = _tabulated(kappa, float(np.hypot(np.ptp(edges.real), np.ptp(edges.imag))))
        self._strips: list[tuple[int, np.ndarray]] = []
        for first in range(STRIP * comm.rank, len(edges), STRIP * comm.size):
            rest = edges[first:]
            rows = 2 * min(STRIP, len(rest))
            strip = np.zeros((rows, 2 * len(rest)), dtype=complex)
            _edge_integrals(rest, table, _GAUSS, strip)
            strip[:, :rows] += np.triu(strip[:, :rows], 1).T
            self._strips.append((2 * first, strip.real.copy() if self._is_real else strip))

    def potential(self, charges: np.ndarray) -> np.ndarray:
        """Collective. Both the charges and their potential are whole on every rank."""
        result = np.zeros_like(charges)
        given, sums = charges, result
        if self._is_real and np.iscomplexobj(charges):  # NumPy would make a complex copy of each strip
            given, sums = charges.view(float).reshape(-1, 2), result.view(float).reshape(-1, 2)
        for start, strip in self._strips:
            end = start + len(strip)
            sums[start:end] += strip @ given[start:]
            sums[end:] += strip[:, len(strip) :].T @ given[start:end]
        self._comm.Allreduce(MPI.IN_PLACE, result, MPI.SUM)
        return result
