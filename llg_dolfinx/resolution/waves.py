"""The wave that a drive launches at its frequency, against the cells that it first runs through."""

from typing import NamedTuple

import numpy as np

from llg_dolfinx.parallel import largest, total
from llg_dolfinx.physics.body import Body
from llg_dolfinx.physics.crystal import impedance
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import anisotropy_barrier, applied_fields
from llg_dolfinx.resolution.patches import Patch

FEWEST_CELLS = {1: 6.0, 2: 2.5}
"""In a wavelength, by the elements' degree. With fewer, the wave is more than about 10 % too stiff."""


class Wave(NamedTuple):
    length: float
    cell: float


class _Front(NamedTuple):
    """The cells where the wave sets out, and its direction in each."""

    cells: np.ndarray
    directions: np.ndarray
    rise: float
    """The most that the drive changes within one cell, as a share of its range."""


def _front(patch: Patch, swing: np.ndarray) -> _Front:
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


def _sound_wavenumbers(body: Body, front: _Front, component: int, rate: float) -> np.ndarray:
    density = body.density[front.cells]
    Z = impedance(body.stiffness_on(front.cells), density, front.directions)[:, component, component]
    return np.divide(rate * density, Z, out=np.zeros(len(Z)), where=Z > 0)


def _spin_wavenumbers(model: Model, cells: np.ndarray, stage: int, t: float, rate: float) -> np.ndarray:
    """Of exchange waves, by Kittel's formula with every field taken to stiffen m. The true ones are no smaller."""
    magnet, case = model.magnet, model.case
    demagnetises = case.wants_stray(stage, model.domain.dim) or case.field_of(stage).demag_tensor is not None
    Ms, A = magnet.Ms[cells], magnet.A[cells]
    shape = case.mu0 * Ms / 2 * demagnetises
    holding = applied_fields(model, stage, t)[0] + 2 * anisotropy_barrier(model)[cells] / Ms
    exchange = np.hypot(rate / magnet.gamma[cells], shape) - shape - holding
    return np.sqrt(np.divide(Ms * exchange.clip(min=0), 2 * A, out=np.zeros(len(A)), where=A > 0))


def unresolved_wave(model: Model, patch: Patch, swing: np.ndarray, period: float, stage: int, t: float) -> Wave | None:
    """Collective. `swing` is the drive's change in half a period, at each corner of the patch's simplices."""
    front, rate = _front(patch, swing), 2 * np.pi / period
    if model.elasticity is not None and patch.component is not None:
        wavenumbers = _sound_wavenumbers(model.elasticity.body, front, patch.component, rate)
    else:
        wavenumbers = _spin_wavenumbers(model, front.cells, stage, t, rate)
    corners = patch.nodes.x.T[patch.nodes.cells[front.cells]]
    depths = np.ptp(np.einsum("cai,ci->ca", corners, front.directions), axis=1)
    count, depth, phase = total(model.comm, [len(depths), depths.sum(), depths @ wavenumbers])
    if phase <= count * 2 * np.pi / FEWEST_CELLS[max(patch.degree, 1)]:
        return None
    # A drive that is smooth over a wavelength launches next to nothing.
    launches = front.rise > 0.9 or phase / count < 4 * front.rise
    return Wave(2 * np.pi * depth / phase, depth / count) if launches else None
