"""Named magnetisation patterns. Positions are (n, 3) in metres; results are (n, 3), not yet normalised."""

from collections.abc import Sequence

import numpy as np

from llg_dolfinx.case import Bubble, DomainWall, InitialPreset, Random, Skyrmion, Vortex
from llg_dolfinx.formats.axes import Axes, axes_of_point, first_axes, name_of, plane_frame
from llg_dolfinx.runtime.errors import InputError


def bubble(position: np.ndarray, s: float) -> np.ndarray:
    """The blow-up experiments' state: +z at the origin, -z from r = 1/2 outwards."""
    r = np.linalg.norm(position, axis=1)
    a = (1 - 2 * r) ** 4 / s
    m = np.column_stack([2 * a[:, None] * position[:, :2], a**2 - r**2])
    m[r >= 0.5] = (0, 0, -1)
    m[~m.any(axis=1)] = (0, 0, 1)  # in 3D the formula vanishes where the z axis meets a = r
    return m


def _around_z(offset: np.ndarray, m_z: np.ndarray, in_plane: np.ndarray, helicity: float) -> np.ndarray:
    angle = np.arctan2(offset[:, 1], offset[:, 0]) + helicity
    return np.column_stack([in_plane * np.cos(angle), in_plane * np.sin(angle), m_z])


def vortex(offset: np.ndarray, core_radius: float, polarity: float, circulation: float) -> np.ndarray:
    m_z = np.exp(-((np.hypot(offset[:, 0], offset[:, 1]) / core_radius) ** 2))
    return _around_z(offset, polarity * m_z, np.sqrt(1 - m_z**2), circulation * np.pi / 2)


def _sech(s: np.ndarray) -> np.ndarray:
    decay = np.exp(-np.abs(s))
    return 2 * decay / (1 + decay**2)


def skyrmion(offset: np.ndarray, radius: float, wall_width: float, polarity: float, helicity: float) -> np.ndarray:
    """The 360-degree wall profile tan(θ/2) = sinh(r/w) / sinh(R/w), with θ measured from the core's direction."""
    r, big_r = np.hypot(offset[:, 0], offset[:, 1]) / wall_width, radius / wall_width
    with np.errstate(divide="ignore"):  # the logarithm of that ratio never overflows; it is -inf on the axis
        s = r - big_r + np.log(np.expm1(-2 * r) / np.expm1(-2 * big_r))
    return _around_z(offset, -polarity * np.tanh(s), _sech(s), helicity)


def _direction(vector: Sequence[float]) -> np.ndarray:
    return np.asarray(vector) / np.linalg.norm(vector)


def domain_wall(
    offset: np.ndarray, width: float, normal: Sequence[float], left: Sequence[float], middle: Sequence[float]
) -> np.ndarray:
    """A 180-degree wall: `left` far behind the normal, `middle` in the wall, the opposite of `left` far ahead."""
    s = offset @ _direction(normal) / width
    return np.outer(-np.tanh(s), _direction(left)) + np.outer(_sech(s), _direction(middle))


def _scramble(bits: np.ndarray) -> np.ndarray:
    """One round of SplitMix64."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def random(ids: np.ndarray, seed: int) -> np.ndarray:
    """Uniform on the sphere. A node's value is a hash of the seed and its number, so no rank needs the others'."""
    first = _scramble(_scramble(np.array([seed % 2**64], dtype=np.uint64)) + _scramble(ids.astype(np.uint64)))
    height, turn = ((bits >> np.uint64(11)) / 2.0**53 for bits in (first, _scramble(first)))
    m_z, angle = 2 * height - 1, 2 * np.pi * turn
    return np.column_stack([np.sqrt(1 - m_z**2) * np.cos(angle), np.sqrt(1 - m_z**2) * np.sin(angle), m_z])


def evaluate_preset(
    spec: InitialPreset, position: np.ndarray, ids: np.ndarray, bounds: np.ndarray, axes: Axes
) -> np.ndarray:
    """On a 2D mesh, the round patterns lie in its plane, and its missing axis takes the part of z."""
    if isinstance(spec, Random):
        return random(ids, spec.seed)
    _require_variation(spec, axes)
    centre = np.zeros(3) if isinstance(spec, Bubble) else bounds.mean(axis=0)
    if not isinstance(spec, Bubble) and spec.centre is not None:
        centre[list(axes_of_point(len(spec.centre), axes, "initial.m.centre"))] = spec.centre
    offset = position - centre
    if isinstance(spec, DomainWall):
        return domain_wall(offset, spec.width, spec.normal, spec.left, spec.middle)
    frame = list(plane_frame(axes))
    return _round_pattern(spec, offset[:, frame], bounds)[:, np.argsort(frame)]


def _round_pattern(spec: Bubble | Vortex | Skyrmion, offset: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    if isinstance(spec, Vortex):
        return vortex(offset, spec.core_radius, spec.polarity, spec.circulation)
    if isinstance(spec, Skyrmion):
        return skyrmion(offset, spec.radius, spec.wall_width or spec.radius / 4, spec.polarity, spec.helicity)
    if np.abs(bounds).max() < 1e-3:
        raise InputError(
            "initial.m: the bubble has the radius 1/2 of a dimensionless case, and this magnet lies within "
            f'{np.abs(bounds).max():.3g} of its centre. Use preset = "skyrmion", which takes a radius.'
        )
    return bubble(offset, spec.s)


def _require_variation(spec: InitialPreset, axes: Axes) -> None:
    """The presets' defaults suit the first axes. On others they could silently give a uniform m."""
    if axes == first_axes(len(axes)):
        return
    if isinstance(spec, DomainWall):
        if not any(spec.normal[axis] for axis in axes):
            raise InputError(
                f"initial.m.normal: {list(spec.normal)} has no part along {name_of(axes)}, which the mesh spans, so "
                f"there would be no wall. Give one such as {[int(axis == axes[0]) for axis in range(3)]}."
            )
    elif axes == (2,):
        raise InputError(
            f"initial.m: a {spec.preset} lies in the xy plane, and this mesh runs along z alone. "
            'Use a 2D mesh, or preset = "domain_wall" with normal = [0, 0, 1].'
        )
