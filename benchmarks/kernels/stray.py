"""The stray field's kernels, on the arguments that they get while a film's boundary operator is built."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import deepcopy
from itertools import pairwise
from typing import Any
from unittest.mock import patch

from mpi4py import MPI

import numpy as np
from dolfinx import fem, mesh
from scipy import sparse

from benchmarks.kernels.comparison import Comparison
from llg_dolfinx.linalg.compressed import CompressedOperator
from llg_dolfinx.magnetostatics import bases, double_layer
from llg_dolfinx.magnetostatics.compression import compress
from llg_dolfinx.magnetostatics.galerkin import GalerkinRows, Panels
from llg_dolfinx.magnetostatics.surface import gather_surface

TOLERANCE = 1e-4
RECORDED = {"_spread": bases, "_dipole_potentials": double_layer, "_add_potentials": double_layer}

type Calls = list[tuple[Any, ...]]


def _film(cells: tuple[int, int]) -> double_layer.DoubleLayer:
    """One layer of 5 × 5 × 3 cells. Its nodes are shifted within its plane, so that no two choices of a point tie."""
    film = mesh.create_box(MPI.COMM_SELF, [[0, 0, 0], [5 * cells[0], 5 * cells[1], 3]], [*cells, 1])
    film.geometry.x[:, :2] += np.random.default_rng(0).uniform(-0.3, 0.3, (len(film.geometry.x), 2))
    Ms = fem.Function(fem.functionspace(film, ("DG", 0)))
    Ms.x.array[:] = 1.0
    surface = gather_surface(fem.functionspace(film, ("P", 1)), Ms)
    panels = Panels.of(surface.points, surface.triangles)
    return double_layer.DoubleLayer(surface.points, panels, GalerkinRows(panels, surface.Ms), TOLERANCE)


def _build(layer: double_layer.DoubleLayer, most_calls: int) -> tuple[CompressedOperator, dict[str, Calls]]:
    """The operator, and for each kernel the arguments of a random sample of its calls."""
    calls: dict[str, Calls] = {name: [] for name in RECORDED}
    seen, random = dict.fromkeys(RECORDED, 0), np.random.default_rng(0)

    def recorder(name: str, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def record(*arguments: Any) -> Any:
            if all(np.size(argument) for argument in arguments):
                seen[name] += 1
                place = seen[name] - 1 if seen[name] <= most_calls else random.integers(seen[name])
                if place < most_calls:
                    calls[name][place : place + 1] = [deepcopy(arguments)]
            return kernel(*arguments)

        return record

    with ExitStack() as stack:
        for name, module in RECORDED.items():
            stack.enter_context(patch.object(module, name, recorder(name, getattr(module, name))))
        return compress(MPI.COMM_SELF, layer, TOLERANCE), calls


def comparisons(cells: tuple[int, int], most_calls: int) -> Iterator[Comparison]:
    layer = _film(cells)
    operator, calls = _build(layer, most_calls)

    def replay(name: str, function: Callable[..., Any]) -> Callable[[], list[Any]]:
        return lambda: [function(*arguments) for arguments in calls[name]]

    def filling(kernel: Callable[..., None]) -> Callable[..., np.ndarray]:
        def run(*arguments: Any) -> np.ndarray:
            arguments[-1].fill(0.0)
            kernel(*arguments)
            return arguments[-1]

        return run

    for name, ours, plain in (
        ("_spread", bases._spread, _spread),
        ("_dipole_potentials", filling(double_layer._dipole_potentials), _dipole_potentials),
        ("_add_potentials", filling(double_layer._add_potentials), _potentials),
    ):
        label = f"`{RECORDED[name].__name__.rpartition('.')[2]}.{name}`" + ", `_closed_form`" * (plain is _potentials)
        yield Comparison(label, "NumPy", replay(name, ours), replay(name, plain))

    x, stages = np.random.default_rng(0).standard_normal(layer.shape[1]), _sparse_stages(operator)

    def multiply() -> np.ndarray:
        work = np.r_[x, np.zeros(operator.bounds[-1] - len(x))]
        for (start, end), stage in zip(pairwise(operator.bounds), stages, strict=True):
            work[start:end] = stage @ work
        return work[operator.bounds[-2] :]

    yield Comparison("`compressed._add_products`", "SciPy's CSR, in double precision", lambda: operator @ x, multiply)

    y, transposes = np.random.default_rng(1).standard_normal(layer.shape[0]), [stage.T for stage in stages]

    def multiply_both_ways() -> np.ndarray:
        work = np.r_[np.zeros(operator.bounds[-2]), y]
        for (start, end), transpose in zip(list(pairwise(operator.bounds))[::-1], transposes[::-1], strict=True):
            work += transpose @ work[start:end]
        return np.r_[multiply(), work[: len(x)]]

    yield Comparison(
        "`compressed._add_transposed_products`",
        "The same, for A x and Aᵀ y",
        lambda: np.concatenate(operator.both_products(x, y)),
        multiply_both_ways,
    )


def _spread(features: np.ndarray, count: int) -> np.ndarray:
    chosen, gaps = np.zeros(min(count, features.shape[1]), dtype=np.int64), np.full(features.shape[1], np.inf)
    for k in range(1, len(chosen)):
        offsets = features - features[:, chosen[k - 1], None]
        chosen[k] = np.minimum(gaps, np.einsum("ij,ij->j", offsets, offsets), out=gaps).argmax()
    return chosen


def _dipole_potentials(targets: np.ndarray, sources: np.ndarray, _: np.ndarray) -> np.ndarray:
    offsets = targets[:, :3, None] - sources[:3]
    squares = np.einsum("tis,tis->ts", offsets, offsets)
    return np.einsum("tis,is->ts", offsets, sources[3:]) / (4 * np.pi * squares * np.sqrt(squares))


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def _potentials(*arguments: Any) -> np.ndarray:
    points, corners, centres, normals, areas, radii, reach, sources, hats, columns, out = arguments
    offsets = points[:, None, :3] - centres
    heights = _dots(offsets, normals)
    decay = np.empty((len(hats), *heights.shape))
    with np.errstate(divide="ignore", invalid="ignore"):  # where the closed form takes over
        for place, source in zip(decay, sources, strict=True):
            apart = points[:, :3, None] - source
            squares = np.einsum("pit,pit->pt", apart, apart)
            np.divide(1.0, squares * np.sqrt(squares), out=place)
        values = np.tensordot(decay, hats, (0, 0)) * (heights * areas)[:, :, None]
        p, t = np.nonzero(_dots(offsets, offsets) <= (reach * radii) ** 2)
        ends, thin = corners[t] - points[p, None, :3], double_layer.IN_PLANE * radii[t]
        values[p, t] = _closed_form(ends, normals[t], areas[t], heights[p, t], points[p, 3:], thin)
    places = np.arange(columns.size), columns.ravel()
    return values.reshape(len(points), -1) @ sparse.csr_array(
        (np.ones(columns.size), places), (columns.size, out.shape[1])
    )


def _closed_form(
    ends: np.ndarray, normal: np.ndarray, area: np.ndarray, height: np.ndarray, facing: np.ndarray, thin: np.ndarray
) -> np.ndarray:
    following, last = np.roll(ends, -1, axis=1), np.roll(ends, -2, axis=1)
    opposite = last - following
    slopes = np.cross(normal[:, None], opposite) / (2 * area[:, None, None])
    hats = -_dots(slopes, following)
    inside = (hats + thin[:, None] * (slopes @ (0.5377, 0.7193, 0.4399))).min(axis=1) > 0
    in_plane = (-2 * np.pi * _dots(facing, normal) * inside)[:, None] * hats
    r, lengths = np.sqrt(_dots(ends, ends)), np.sqrt(_dots(opposite, opposite))
    solid_angle = 2 * np.arctan2(2 * area * height, r.prod(axis=1) + _dots(r, _dots(following, last)))
    distances = r.sum(axis=1, keepdims=True) - r
    moment = np.einsum("na,nai->ni", np.log((distances + lengths) / (distances - lengths)) / lengths, slopes)
    off_plane = solid_angle[:, None] * hats + (2 * area * height)[:, None] * _dots(slopes, moment[:, None])
    return np.where((np.abs(height) < thin)[:, None], in_plane, off_plane)


def _sparse_stages(operator: CompressedOperator) -> list[sparse.csr_array]:
    """Each stage as one matrix. SciPy would sum entries of single precision in that precision, or convert them all."""
    stages = []
    for (start, end), bundles in zip(pairwise(operator.bounds), operator.stages, strict=True):
        rows, columns = [np.zeros(0, dtype=np.int32)], [np.zeros(0, dtype=np.int32)]
        for bundle in bundles:
            parts = np.split(bundle.indices.astype(np.int32), np.cumsum(bundle.shapes)[:-1])
            for block_rows, block_columns in zip(parts[::2], parts[1::2], strict=True):
                rows.append(np.repeat(block_rows - int(start), len(block_columns)))
                columns.append(np.tile(block_columns, len(block_rows)))
        values = np.concatenate([np.zeros(0), *(bundle.values for bundle in bundles)])
        places = np.concatenate(rows), np.concatenate(columns)
        stages.append(sparse.csr_array((values, places), shape=(end - start, operator.bounds[-1])))
    return stages
