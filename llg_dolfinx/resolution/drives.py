"""Drives against the cells: their shape in space, and the waves that they launch. All calls are collective."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import basix
import numpy as np

from llg_dolfinx.case.formula import Formula
from llg_dolfinx.mesh.simplices import batches, edge_lengths
from llg_dolfinx.physics.drives import DrivePatch
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.specimen import metres
from llg_dolfinx.resolution.patches import patches
from llg_dolfinx.resolution.peaks import Peak, find_peak, peak_width, sine_periods, values_at
from llg_dolfinx.resolution.waves import FEWEST_CELLS, Change, unresolved_wave
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.runtime.parallel import collective, largest, total

LARGEST_MISFIT = 0.1
"""Of a drive's means over the cells, relative to its variation. A sine has this with six cells in its wavelength."""
CELLS_IN_PEAK = 12
"""The elements may make a strip a whole cell too wide or too narrow."""
SCATTERED = (np.arange(1, 65) * 0.6180339887) % 1
"""Fractions of a stage that keep in step with no period."""


def warn_about_drives(model: Model, starts: Sequence[float]) -> None:
    """`starts` are the times of the stages, and that of the end."""
    settled: set[str] = set()  # drives that need no second look, and vectors of which one component has been named
    for stage in range(len(model.case.stages)):
        for patch in patches(model, stage):
            key, vector = patch.value.key, patch.value.key.rpartition(".")[0]
            if key in settled or vector in settled:
                continue
            if fault := _fault(model, patch, stage, *starts[stage : stage + 2]):
                warn(f"The mesh is too coarse for {key} in stages.{stage}: {fault}")
                settled.add(vector)
            elif not patch.value.varies_in_time:
                settled.add(key)


def _fault(model: Model, patch: DrivePatch, stage: int, start: float, end: float) -> str | None:
    has_shape = patch.value.varies_in_space and patch.simplices.shape[1] > 1
    if (formula := patch.value.formula) is None:
        # A Python function may keep a state, or know only the nodes.
        with suppress(Exception):
            return misfit(model, patch, start) if has_shape else None
        return None
    has_period = patch.value.varies_in_time and end > start and (has_shape or patch.normals is not None)
    if not (has_shape or has_period):
        return None
    points = patch.nodes.x.T
    found = [model.comm.allgather(find_peak(formula, sign, points, patch.simplices, start, end)) for sign in (1, -1)]
    crest, trough = map(max, found)
    if not (crest.corners and trough.corners):
        return None
    fault, level, reach = None, (crest.height - trough.height) / 2, 4 * model.domain.cell_sizes()[1]
    narrowest = min(peak_width(formula, peak, axis, level, reach) for peak in (crest, trough) for axis in range(3))
    if has_shape:
        fault = _hidden_peak(model, patch, formula, crest) or _hidden_peak(model, patch, formula, trough)
        fault = fault or misfit(model, patch, crest.t, narrowest=narrowest)
    if has_period:
        move, peak, calm, period = max(_rhythm(formula, peak, start, end) for peak in (crest, trough))
        fault = fault or (misfit(model, patch, peak.t, calm, narrowest) if has_shape else None)
        if not fault and move > 0:
            periods = {
                period,
                *(p for top in (crest, trough) for p in sine_periods(formula, top, move / 2, start, end)),
            }

            def change(x: np.ndarray) -> np.ndarray:
                return values_at(formula, x, peak.t) - values_at(formula, x, calm)

            fault = _short_wave(model, patch, change, sorted(periods - {np.inf}), stage, start)
    return fault


def _rhythm(formula: Formula, peak: Peak, start: float, end: float) -> tuple[float, Peak, float, float]:
    """How far the drive moves at a peak, the peak, a time when it is most unlike that, and twice the peak's length."""
    x, times = np.array(peak.x)[:, None], start + SCATTERED * (end - start)
    top = values_at(formula, x, peak.t)[0]
    moves = np.nan_to_num(values_at(formula, np.repeat(x, len(times), axis=1), times) - top)
    i = np.abs(moves).argmax()
    return abs(moves[i]), peak, times[i], 2 * peak_width(formula, peak, 3, top + moves[i] / 2, end - start)


def _rule(degree: int, corners: int) -> tuple[np.ndarray, np.ndarray]:
    """The barycentric points and the weights that give the mean of a drive as the elements hold it."""
    vertices = np.eye(corners)
    if degree < 2:
        points = vertices if degree else vertices.mean(axis=0, keepdims=True)
        return points, np.full(len(points), 1 / len(points))
    middles = [(a + b) / 2 for a, b in combinations(vertices, 2)]
    weights = np.array([3.0 - corners] * corners + [4.0] * len(middles))
    return np.array([*vertices, *middles]), weights / weights.sum()


def _quadratics(barycentric: np.ndarray) -> np.ndarray:
    """The quadratic functions at some points, a row for each, in the order of `_rule`."""
    return np.array(
        [*(a * (2 * a - 1) for a in barycentric.T), *(4 * a * b for a, b in combinations(barycentric.T, 2))]
    )


def _hidden_peak(model: Model, patch: DrivePatch, formula: Formula, peak: Peak) -> str | None:
    """A peak that rises far above all that the elements see of the drive."""
    x, corners = np.array(peak.x)[:, None], np.array(peak.corners)
    top = values_at(formula, x, peak.t)[0]
    around = values_at(formula, (_rule(patch.degree, len(corners))[0] @ corners).T, peak.t)
    nearest = around[np.abs(np.nan_to_num(around - top, nan=np.inf)).argmin()]
    at_nodes = values_at(formula, patch.nodes.x, peak.t)[patch.simplices]
    at_nodes = at_nodes[np.isfinite(at_nodes)]
    spread = largest(model.comm, at_nodes, -np.inf) + largest(model.comm, -at_nodes, -np.inf)
    if not abs(top - nearest) > spread + 1e-12 * abs(top):
        return None
    cell = float(edge_lengths(corners[None]).max())
    width = min(peak_width(formula, peak, axis, (top + nearest) / 2, cell) for axis in range(3))
    if width > cell:
        return None
    place = ", ".join(f"{peak.x[axis]:.3g}" for axis in model.domain.axes)
    return (
        f"it has a peak only {metres(model, width, 2)} wide at ({place}), which falls between the nodes. The cells "
        f"there are {metres(model, cell, 2)} long. Refine the mesh to a size of "
        f"{metres(model, width / CELLS_IN_PEAK, 2)} or less."
    )


def misfit(
    model: Model,
    patch: DrivePatch,
    t: float,
    since: float | None = None,
    narrowest: float = np.inf,
    pointwise: bool = False,
) -> str | None:
    """Of the drive at a time, or of its change since another. `narrowest` is the width of its peaks.

    A load acts by its means over the cells. A state of quadratic elements must fit `pointwise`.
    """
    points, count = patch.nodes.x.T, patch.simplices.shape[1]
    kind = (basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron)[count - 2]
    inner, weights = basix.make_quadrature(kind, 9 - count)
    exact, held = (np.c_[1 - inner.sum(axis=1), inner], weights / weights.sum()), _rule(patch.degree, count)
    anchor = SCATTERED[:count] / SCATTERED[:count].sum()

    def samples(corners: np.ndarray, barycentric: np.ndarray) -> np.ndarray:
        x, formula = (barycentric @ corners).reshape(-1, 3).T, patch.value.formula
        if formula is None:
            return patch.value(x, t).reshape(len(corners), len(barycentric))
        values = values_at(formula, x, t) - (0.0 if since is None else values_at(formula, x, since))
        return np.nan_to_num(values).reshape(len(corners), len(barycentric))

    def sums(scale: float, level: float) -> np.ndarray:
        """Over cells shrunk by `scale`: their number, means, distances from a level, errors, sizes and net error."""
        found = np.zeros(6)
        with collective(model.comm):
            for rows in batches(len(patch.simplices)):
                corners = points[patch.simplices[rows]]
                corners += (scale - 1) * (corners - (anchor @ corners)[:, None])
                values = samples(corners, exact[0]) - level
                means = values @ exact[1]
                nodal = samples(corners, held[0]) - level
                signed = means - nodal @ held[1]
                errors = np.abs(values - nodal @ _quadratics(exact[0])) @ exact[1] if pointwise else np.abs(signed)
                sized = errors @ edge_lengths(corners).max(axis=1)
                found += [len(means), means.sum(), (np.abs(values) @ exact[1]).sum(), errors.sum(), sized, signed.sum()]
        return total(model.comm, found)

    cells, whole, size, *_ = sums(1.0, 0.0)
    *_, variation, error, sized, net = sums(1.0, whole / (cells or 1))
    with collective(model.comm):
        at_nodes = samples(points[:, None], np.ones((1, 1)))[patch.simplices]
    # What a strip holds above its background. Its two edges may err the same way.
    extremes = [sign * largest(model.comm, sign * at_nodes, -np.inf) for sign in (1, -1)]
    content = np.clip(min(abs(whole - cells * extreme) for extreme in extremes), variation / 2, variation)
    if max(error - LARGEST_MISFIT * variation, abs(net) - LARGEST_MISFIT * content) <= 1e-12 * size:
        return None
    missed = max(error / max(variation, error), abs(net) / max(content, error))
    # With many waves in a cell the error says little of the size that would do, so smaller cells are tried.
    scale = np.sqrt(LARGEST_MISFIT / 4 * variation / max(error, variation / 10)) if variation else 0.5
    while scale > 1e-6 and sums(scale, 0.0)[3] > LARGEST_MISFIT / 3 * (variation or error):
        scale /= 2
    return (
        f"it varies too fast in space for cells of {metres(model, sized / error, 2)}, which miss "
        f"{missed:.0%} of its shape. Refine the mesh to a size of "
        f"{metres(model, min(scale * sized / error, narrowest / CELLS_IN_PEAK), 2)} or less."
    )


def _short_wave(
    model: Model, patch: DrivePatch, change: Change, periods: list[float], stage: int, t: float
) -> str | None:
    if (wave := unresolved_wave(model, patch, change, periods, stage, t)) is None:
        return None
    is_sound, size = patch.sound is not None, wave.length / (2.5 * FEWEST_CELLS[max(patch.degree, 1)])
    return (
        f"at its frequency of about {1 / wave.period:.2g}{' Hz' * model.case.si} it launches "
        f"{'sound' if is_sound else 'spin waves'} with a wavelength of about {metres(model, wave.length, 2)}, and the "
        f"cells are {metres(model, wave.cell, 2)} long. Refine the mesh to a size of {metres(model, size, 2)} or less"
        + ", or to twice that with `displacement_degree = 2`" * (is_sound and patch.degree == 1)
        + "."
    )
