"""The frequencies of the examples' modes, in Hz and without damping, from models that share no code with the solver."""

import numpy as np
from scipy.constants import mu_0
from scipy.special import j0, j1, jnp_zeros, jv, roots_legendre

from .theory import GAMMA, Magnet, Solid

HERTZ_PER_TESLA = GAMMA / (2 * np.pi)
LARGEST_WAVENUMBER = 1000
"""Where the Hankel transforms over a disc end, in radians for each radius. What lies beyond adds under 0.1 %."""


def _normal_factor(kd: np.ndarray | float) -> np.ndarray:
    """The demagnetising factor along a film's normal, for a wave that is uniform through its thickness d."""
    return -np.expm1(-kd) / kd


def _cosine_factors(kd: float, orders: int) -> tuple[np.ndarray, np.ndarray]:
    """The kernel k exp(−k |z − z′|) / 2 between the normalised cos(n π z/d), and the same times sign(z − z′)."""
    if not kd:
        return np.zeros((orders, orders)), np.zeros((orders, orders))
    n = np.arange(orders)
    norms, q = np.where(n, np.sqrt(2), 1), n * np.pi
    odd = np.add.outer(n, n) % 2 == 1
    with_sine = np.divide(2 * q**2, q**2 - q[:, None] ** 2, out=np.zeros(odd.shape), where=odd)
    with_decay = kd * (1 - (-1) ** n * np.exp(-kd)) / (kd**2 + q**2)
    # The part of the integral in which z′ < z. The other part is its transpose.
    below = (np.diag(kd / norms**2) + with_sine - kd * with_decay[:, None]) / (kd**2 + q**2)
    below *= kd / 2 * np.outer(norms, norms)
    return below + below.T, below - below.T


def film_modes(magnet: Magnet, thickness: float, B: float, k: np.ndarray, *, mixed: bool) -> np.ndarray:
    """Kalinikos and Slavin's modes of a film with free spins at its faces, which is saturated along x by B.

    Their formula takes each mode to be one cosine across the film. If `mixed`, the stray field couples twenty cosines.
    """
    orders, size = 20, np.hypot(k[0], k[1])
    across = k[1] / size if size else 0.0
    even, odd = (mu_0 * magnet.Ms * factors for factors in _cosine_factors(size * thickness, orders))
    if not mixed:
        even, odd = np.diag(even.diagonal()), 0 * odd
    held = np.diag(B + 2 * magnet.A / magnet.Ms * (size**2 + (np.arange(orders) * np.pi / thickness) ** 2))
    in_plane, normal = held + across**2 * even, held + mu_0 * magnet.Ms * np.eye(orders) - even
    motion = np.block([[across * odd, normal], [in_plane, -across * odd]])
    return HERTZ_PER_TESLA * np.sort(np.linalg.eigvals(motion).real)[orders:]


def membrane_polarons(solid: Solid, magnet: Magnet, thickness: float, B: float, k: float) -> np.ndarray:
    """The two waves into which a thin, free film mixes a spin wave along m and the shear wave in its plane."""
    in_plane = B + 2 * magnet.A / magnet.Ms * k**2
    coupling = magnet.b**2 / (magnet.Ms * solid.shear)
    # The free faces let the film thicken at rest, which holds m in its plane, and shear with m_z, which frees it.
    thickened = 2 * magnet.b**2 / (3 * magnet.Ms * (solid.lame + 2 * solid.shear))
    normal = in_plane + mu_0 * magnet.Ms * _normal_factor(k * thickness) + thickened - coupling
    spin, sound = GAMMA**2 * in_plane * normal, k**2 * solid.shear / solid.density
    squares = np.roots([1, -spin - sound, sound * (spin - GAMMA**2 * coupling * normal)])
    return np.sqrt(np.sort(squares)) / (2 * np.pi)


def disc_modes(magnet: Magnet, radius: float, thickness: float, B: float) -> list[tuple[float, int]]:
    """The low modes of a thin disc that B saturates along its axis: each frequency and winding number, lowest first.

    m_x + i m_y is a sum of Bessel functions with no slope at the rim, and is uniform through the thickness. The stray
    field is exact for these, by their Hankel transforms. Lengths are in radii here.
    """
    nodes, weights = roots_legendre(200)
    r, areas = (nodes + 1) / 2, weights * (nodes + 1) / 4
    nodes, weights = roots_legendre(1000)
    q, steps = LARGEST_WAVENUMBER * (nodes + 1) / 2, LARGEST_WAVENUMBER * weights / 2
    factor = _normal_factor(q * thickness / radius)
    inner_field = B - mu_0 * magnet.Ms * j0(np.outer(r, q)) @ (j1(q) * factor * steps)
    dipolar = mu_0 * magnet.Ms / 2 * (1 - factor) * q * steps

    def basis(winding: int) -> tuple[np.ndarray, np.ndarray]:
        """The field that holds eight shapes without the stray field of their own, and their transforms."""
        n = abs(winding)
        roots = np.r_[[0.0] * (n == 0), jnp_zeros(n, 8)][:8, None]
        shapes = jv(n, roots * r)
        norms = np.sqrt(shapes**2 @ areas)[:, None]
        transforms = q * jv(n, roots) * (jv(n - 1, q) - jv(n + 1, q)) / 2 / (roots**2 - q**2) / norms
        exchange = np.diag(2 * magnet.A / magnet.Ms * (roots[:, 0] / radius) ** 2)
        return exchange + (shapes / norms * inner_field * areas) @ (shapes / norms).T, transforms

    modes = []
    for winding in range(-3, 4):
        # The stray field makes the precession elliptical. The part that turns backward winds two times fewer.
        (forward, ahead), (backward, behind) = basis(winding), basis(winding - 2)
        transforms, zero = np.vstack([ahead, behind]), 0 * forward
        energy = np.block([[forward, zero], [zero, backward]]) + (transforms * dipolar) @ transforms.T
        rates = np.linalg.eigvals(np.repeat([1, -1], 8)[:, None] * energy).real
        modes += [(HERTZ_PER_TESLA * rate, winding) for rate in rates if rate > 0]
    return sorted(modes)
