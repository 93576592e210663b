"""How much too stiff the mesh is for a harmonic motion, from the shape of that motion alone."""

import numpy as np

from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.coarseness.roughness import roughness
from llg_dolfinx.runtime.parallel import total

LOCKED = 0.12
"""About half the share of that strain's energy which finer cells would release, at a Poisson's ratio of 0.35."""
CURES = {1: "Set `displacement_degree = 2` under [solver], or refine the body's mesh", 2: "Refine the body's mesh"}


def vibration_error(body: Body, u: np.ndarray, rate: float, wavenumber: float) -> tuple[float, str]:
    """Collective. The excess as a share of the energy, and its cure.

    `u` is complex, on the rank's own nodes. `wavenumber` is that of a free wave along the missing axes, and else zero.
    """
    nodes = body.nodes
    excess = _of_linear(body, u, rate, wavenumber) if nodes.degree == 1 else _of_quadratic(body, u)
    if wavenumber:
        # A surface wave fades within 1/k. On a cell that is deeper, its shape is too smooth to show the whole error.
        volumes = body.vertices.shapes.volumes
        sizes = nodes.with_ghosts(np.abs(u) ** 2)[nodes.cells].sum(axis=(1, 2))
        depth, whole = total(nodes.comm, [(sizes * volumes) @ volumes ** (1 / nodes.dim), sizes @ volumes])
        excess *= 1 + wavenumber * nodes.metres * depth / (2 * whole or 1.0)
    return excess, CURES[nodes.degree]


def _of_linear(body: Body, u: np.ndarray, rate: float, wavenumber: float) -> float:
    nodes, parts = body.nodes, [np.ascontiguousarray(part) for part in (u.real, u.imag)]
    strain = [nodes.half.squared_norm(body.stiffness, part) for part in parts]
    inertia = sum(nodes.half.squared_norm(body.mass, part) for part in parts)
    rough = sum(roughness(body, part)[0] * energy for part, energy in zip(parts, strain, strict=True))
    excess = rough / (max(sum(strain), rate**2 * inertia) or 1.0)
    if wavenumber and inertia:
        # The strain of the wave varies within a cell, and that across the mesh cannot follow it. The lumped mass
        # exceeds the consistent one by a measure of that variation.
        lumped = total(nodes.comm, [nodes.shares(body.density) @ (np.abs(u) ** 2).sum(axis=1)])[0]
        excess += LOCKED * (wavenumber * body.sound_speed / rate) ** 2 * (lumped / inertia - 1)
    return excess


def _of_quadratic(body: Body, u: np.ndarray) -> float:
    """In a wave, the middle of an edge lies 1 − cos(kh/2) off the line between its ends. The excess is (kh)⁴/720."""
    nodes = body.nodes
    values = nodes.with_ghosts(u.real) + 1j * nodes.with_ghosts(u.imag)
    ends = nodes.node_of_point[nodes.ends[: nodes.owned]]
    mass = body.mass[nodes.half.diagonal] * (ends[:, 0] != ends[:, 1])
    bulge, size = total(nodes.comm, [mass @ (np.abs(a) ** 2).sum(axis=1) for a in (u - values[ends].mean(axis=1), u)])
    return float(2 * np.arccos(max(1 - np.sqrt(bulge / (size or 1.0)), -1.0))) ** 4 / 720
