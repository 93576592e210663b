"""The wave that a drive launches at its frequency, against the cells that it first runs through."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from llg_dolfinx.physics.drives import DrivePatch
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import anisotropy_barrier, applied_fields
from llg_dolfinx.runtime.parallel import largest, total

FEWEST_CELLS = {1: 6.0, 2: 2.5}
"""In a wavelength, by the elements' degree. With fewer, the wave is more than about 10 % too stiff."""
FAINT = 0.02
"""A wave is left out if it is weaker than this, beside the motion under the drive itself."""

type Change = Callable[[np.ndarray], np.ndarray]
"""How much a drive changes between its peak and its calm, at points of shape (3, n)."""


class Wave(NamedTuple):
    """A wavelength, the length of the cells along the wave, and its period."""

    length: float
    cell: float
    period: float


class _Front(NamedTuple):
    """The cells where the wave sets out, and its direction in each."""

    cells: np.ndarray
    directions: np.ndarray
    rise: float
    """The most that the drive changes within one cell, as a share of its range."""


def _front(patch: DrivePatch, swing: np.ndarray) -> _Front:
    """A face is an edge of the drive. Within the volume, waves set out where the drive is steepest."""
    if patch.normals is not None:
        return _Front(patch.cells, patch.normals, 1.0)
    comm, rises = patch.nodes.comm, np.ptp(swing, axis=1)
    steep = np.flatnonzero(rises > (most := largest(comm, rises)) / 2)
    slopes = np.einsum(
        "ca,cai->ci", swing[steep, 1:] - swing[steep, :1], patch.nodes.shapes.gradients[patch.cells[steep]]
    )
    directions = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    spread = largest(comm, swing, -np.inf) + largest(comm, -swing, -np.inf)
    return _Front(patch.cells[steep], directions, most / (spread or 1))


def _spin_wavenumbers(model: Model, cells: np.ndarray, stage: int, t: float, rate: float) -> np.ndarray:
    """Of exchange waves, by Kittel's formula with every field taken to stiffen m. The true ones are no smaller."""
    magnet, case = model.magnet, model.case
    demagnetises = case.wants_stray(stage, model.domain.dim) or case.field_of(stage).demag_tensor is not None
    Ms, A = magnet.Ms[cells], magnet.A[cells]
    shape = case.mu0 * Ms / 2 * demagnetises
    holding = applied_fields(model, stage, t)[0] + 2 * anisotropy_barrier(model)[cells] / Ms
    exchange = np.hypot(rate / magnet.gamma[cells], shape) - shape - holding
    return np.sqrt(np.divide(Ms * exchange.clip(min=0), 2 * A, out=np.zeros(len(A)), where=A > 0))


def _strength(patch: DrivePatch, front: _Front, change: Change, wavenumber: float) -> float:
    """Of the wave, from the Fourier transform of the drive along lines across the front. A step has ½."""
    phases, strongest = np.linspace(-60, 60, 601), 0.0
    window = np.exp(-((phases / 12) ** 2) / 2)
    for i in range(0, len(front.cells), len(front.cells) // 16 + 1):
        centre = patch.nodes.x[:, patch.nodes.cells[front.cells[i]]].mean(axis=1, keepdims=True)
        profile = window * change(centre + np.outer(front.directions[i], phases / wavenumber))
        if (height := np.abs(profile).max()) > 0:
            strongest = max(strongest, abs(np.trapezoid(profile * np.exp(1j * phases), phases)) / (2 * height))
    return largest(patch.nodes.comm, strongest)


def unresolved_wave(
    model: Model, patch: DrivePatch, change: Change, periods: list[float], stage: int, t: float
) -> Wave | None:
    """Collective. The shortest one that is launched at any of the periods, which ascend."""
    front = _front(patch, np.nan_to_num(change(patch.nodes.x))[patch.simplices])
    corners = patch.nodes.x.T[patch.nodes.cells[front.cells]]
    depths = np.ptp(np.einsum("cai,ci->ca", corners, front.directions), axis=1)
    for period in periods:
        if patch.sound is not None:
            wavenumbers = patch.sound(front.cells, front.directions, 2 * np.pi / period)
        else:
            wavenumbers = _spin_wavenumbers(model, front.cells, stage, t, 2 * np.pi / period)
        count, depth, phase = total(model.comm, [len(depths), depths.sum(), depths @ wavenumbers])
        if phase <= count * 2 * np.pi / FEWEST_CELLS[max(patch.degree, 1)]:
            break
        # A drive that is smooth over a wavelength launches next to nothing.
        smoothness = phase / count / front.rise
        sharp = front.rise > 0.9 or smoothness < 4
        if sharp or (smoothness < 8 and _strength(patch, front, change, phase / depth) > FAINT):
            return Wave(2 * np.pi * depth / phase, depth / count, period)
    return None
