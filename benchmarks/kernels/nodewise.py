"""Kernels that pass once over the nodes or the cells."""

from collections.abc import Iterator

import numpy as np

from benchmarks.kernels.comparison import Comparison, summed, written
from benchmarks.kernels.sample import SampleMesh
from llg_dolfinx.fem import cells as cell_kernels
from llg_dolfinx.physics import history
from llg_dolfinx.resolution import textures
from llg_dolfinx.runtime import kernels
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.schemes import midpoint, motion, second_order, step_error
from llg_dolfinx.schemes.rate_systems import basis_kernels


def comparisons(sample: SampleMesh) -> Iterator[Comparison]:
    for group in (_frames, _updates, _measures, _cells):
        yield from group(sample)


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def _unit(field: np.ndarray) -> np.ndarray:
    return field / np.sqrt(_dots(field, field))[:, None]


def _frames(sample: SampleMesh) -> Iterator[Comparison]:
    m, frames, pivots, pairs = sample.m, sample.field(6), sample.field(2), sample.field(2)
    basis, v, two, three = frames.reshape(-1, 2, 3), sample.field(), sample.field(2), sample.field()
    # A pivot multiplies a tangent vector as one complex number does another.
    complex_pivots = pivots.view(complex)

    def make_frames() -> np.ndarray:
        x, y, z = _unit(m).T
        sign = np.where(z >= 0, 1.0, -1.0)
        a = -1 / (sign + z)
        return np.stack([1 + sign * a * x * x, sign * a * x * y, -sign * x, a * x * y, sign + a * y * y, -y], axis=1)

    def to_tangent() -> np.ndarray:
        return np.einsum("nai,ni->na", basis, v)

    def from_tangent(tangent: np.ndarray = pairs) -> np.ndarray:
        return np.einsum("nai,na->ni", basis, tangent)

    for name, arguments, plain in (
        ("make_frames", (m, frames), make_frames),
        ("to_tangent", (frames, v, two), to_tangent),
        ("to_rows", (frames, pivots, v, two), lambda: (to_tangent().view(complex) / complex_pivots).view(float)),
        ("from_tangent", (frames, pairs, three), from_tangent),
        (
            "from_rows",
            (frames, pivots, pairs, three),
            lambda: from_tangent((pairs.view(complex) * complex_pivots).view(float)),
        ),
    ):
        ours = written(arguments[-1], getattr(basis_kernels, name), *arguments)
        yield Comparison(f"`basis_kernels.{name}`", "NumPy", ours, plain)


def _updates(sample: SampleMesh) -> Iterator[Comparison]:
    m, v, last, out, k, c = sample.m, sample.field(), sample.field(), sample.field(), 1e-6, 0.3
    yield Comparison(
        "`kernels.move`", "NumPy", written(out, kernels.move, m, k, v, out, True), lambda: _unit(m + k * v)
    )

    weights, stacked = (3.0, -3.0, 1.0), np.stack([m.ravel(), v.ravel(), last.ravel()])
    combine = written(out, history._combine, weights, tuple(stacked), out.ravel())
    yield Comparison("`history._combine`", "NumPy, on one stacked array", combine, lambda: np.dot(weights, stacked))

    alpha, spins = 1 + sample.random.random((2, len(m)))
    eta, plain_eta = m.copy(), m.copy()

    def turn() -> tuple[float, np.ndarray]:
        b = alpha[:, None] * m + (c / spins)[:, None] * v
        new = (m + np.cross(b, m) + _dots(b, m)[:, None] * b) / (1 + _dots(b, b))[:, None]
        change, plain_eta[:] = new - plain_eta, new
        return np.sqrt(_dots(change, change).max()), plain_eta

    yield Comparison("`midpoint._turn`", "NumPy", lambda: (midpoint._turn(m, alpha, c, v, spins, eta), eta), turn)

    load = sample.field()
    plain_load, results = load.copy(), (load, sample.field(), np.empty(len(m)), sample.field())

    def linearise() -> tuple[np.ndarray, ...]:
        direction = _unit(m)
        turning = k / 2 * _dots(plain_load, direction)
        plain_load[:] += turning[:, None] * v
        return plain_load, direction, turning, -k / 2 * v - c * k * last

    ours = written(results, second_order._linearise, m, v, last, k, c, *results)
    yield Comparison("`second_order._linearise`", "NumPy", ours, linearise)


def _measures(sample: SampleMesh) -> Iterator[Comparison]:
    v, last, earlier = sample.field(), sample.field(), sample.field()
    yield Comparison("`kernels.longest`", "NumPy", lambda: kernels.longest(v), lambda: np.sqrt(_dots(v, v).max()))

    def norms() -> list[float]:
        gained = v - last
        bend = 3.0 * (gained - 0.5 * (last - earlier))
        squares = np.maximum(_dots(v, v), _dots(last, last)), 4.0 * _dots(gained, gained), _dots(bend, bend)
        return [*(part.max() for part in squares), *(part.sum() for part in squares), np.vdot(last, bend), len(v)]

    yield Comparison("`motion._norms`", "NumPy", lambda: motion._norms(v, last, earlier, 0.5, 2.0, 3.0), norms)

    kept, plain_kept = last.copy(), last.copy()

    def squares() -> tuple[float, float]:
        gained, plain_kept[:] = v - plain_kept, v
        return np.vdot(v, v), np.vdot(gained, gained)

    yield Comparison("`step_error._squares`", "NumPy", lambda: step_error._squares(v, kept), squares)


def _cells(sample: SampleMesh) -> Iterator[Comparison]:
    nodes, m, dim = sample.nodes, sample.m, sample.nodes.dim
    cells, volumes, gradients = np.array(nodes.cells, dtype=np.int32), nodes.shapes.volumes, nodes.shapes.gradients
    points, corners = np.array(nodes.mesh.geometry.x), np.array(geometry_cells(nodes.mesh), dtype=np.int32)

    def invert() -> tuple[np.ndarray, np.ndarray]:
        edges = (points[corners[:, 1:]] - points[corners[:, :1]])[:, :, :dim]
        return np.linalg.det(edges), np.linalg.inv(edges).swapaxes(1, 2)

    shapes = np.empty_like(volumes), np.empty_like(gradients)
    ours = written((shapes[0], shapes[1][:, :, :dim]), cell_kernels._invert_edges, points, corners, 1.0, *shapes)
    yield Comparison("`cells._invert_edges`", "NumPy", ours, invert)

    def steepest() -> float:
        slopes = gradients.swapaxes(1, 2) @ (m[cells[:, 1:]] - m[cells[:, :1]])
        return np.sqrt(np.einsum("nij,nij->n", slopes, slopes).max())

    yield Comparison("`cells.steepest`", "NumPy", lambda: cell_kernels.steepest(cells, gradients, m), steepest)

    mass, ours = sample.scipy_matrix(sample.mass), summed(3, cell_kernels.add_squares, cells, volumes, m)
    yield Comparison("`cells.add_squares`", "SciPy's CSR, on a stored mass", ours, lambda: _dots(m.T, (mass @ m).T))

    def longest_chords() -> np.ndarray:
        first, second = np.tril_indices(dim + 1, -1)
        chords = m[cells[:, first]] - m[cells[:, second]]
        return np.sqrt(_dots(chords, chords).max(axis=1))

    out = np.empty(len(cells))
    ours = written(out, textures._longest_chords, cells, m, out)
    yield Comparison("`textures._longest_chords`", "NumPy", ours, longest_chords)
