"""What the examples should give, in SI, from models that share no code with the solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.constants import mu_0, physical_constants
from scipy.integrate import quad, solve_ivp
from scipy.optimize import newton
from scipy.sparse.linalg import spsolve
from scipy.special import elliprd, j1

GAMMA = physical_constants["electron gyromag. ratio"][0]
LAYERS = 20
"""Of the film under which a Rayleigh wave runs."""


@dataclass(frozen=True)
class Solid:
    """An isotropic material."""

    E: float
    nu: float
    density: float

    @property
    def shear(self) -> float:
        return self.E / (2 * (1 + self.nu))

    @property
    def lame(self) -> float:
        return 2 * self.shear * self.nu / (1 - 2 * self.nu)

    @property
    def tensor(self) -> np.ndarray:
        one = np.eye(3)
        swaps = np.einsum("ip,jq->ijpq", one, one) + np.einsum("iq,jp->ijpq", one, one)
        return self.lame * np.einsum("ij,pq->ijpq", one, one) + self.shear * swaps


@dataclass(frozen=True)
class Magnet:
    Ms: float
    A: float
    alpha: float
    b: float
    """The coupling's energy density is b m·ε·m."""


def _spin_stiffness(magnet: Magnet, thickness: float, B: np.ndarray, omega: float, k: complex) -> np.ndarray:
    """The small field that holds a wave of m in a film with the normal y, saturated by the field B in its plane.

    Both are given on LAYERS equal layers, with three components each. The stray field is the exact one between layers.
    """
    along, h, one = B / np.linalg.norm(B), thickness / LAYERS, np.eye(LAYERS)
    steps, offsets = np.diff(one, axis=0), np.subtract.outer(np.arange(LAYERS), np.arange(LAYERS))
    # The mean over one layer of k exp(−k |y − y′|) / 2, integrated over another.
    reach = np.exp(-k * h * np.abs(offsets)) * (np.cosh(k * h) - 1) / (k * h)
    np.fill_diagonal(reach, 1 + np.expm1(-k * h) / (k * h))
    dipolar = np.kron(one, np.diag([0, 1, 0])) + np.kron(reach, np.diag([1, -1, 0]))
    dipolar = dipolar + np.kron(1j * np.sign(offsets) * reach, [[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    restoring = np.linalg.norm(B) * one + 2 * magnet.A / magnet.Ms * (k**2 * one + steps.T @ steps / h**2)
    turning = np.kron(one, magnet.alpha * np.eye(3) + np.cross(np.eye(3), along))
    return np.kron(restoring, np.eye(3)) + mu_0 * magnet.Ms * dipolar - 1j * omega / GAMMA * turning


def film_susceptibility(magnet: Magnet, thickness: float, B: np.ndarray, omega: float, k: complex) -> np.ndarray:
    """m's response on each layer to a small field on each. m moves only at right angles to B."""
    normal = np.array([0.0, 1, 0])
    basis = np.kron(np.eye(LAYERS), [normal, np.cross(B / np.linalg.norm(B), normal)])
    return basis.T @ np.linalg.inv(basis @ _spin_stiffness(magnet, thickness, B, omega, k) @ basis.T) @ basis


def rayleigh_wave(
    substrate: Solid, film: Solid, thickness: float, magnet: Magnet, B: np.ndarray, omega: float
) -> tuple[complex, complex]:
    """k, and the mean m_y over the surface's u_y, of the wave exp(i (k x − ω t)) under an infinite magnetic film.

    k is the pole of the surface's response to a pressure, with u(y) piecewise linear on a fine grid.
    """
    guess = omega / (0.88 * np.sqrt(substrate.shear / substrate.density))
    y = np.r_[-40 / guess * np.linspace(1, 0, 600)[:-1] ** 2, np.linspace(0, thickness, LAYERS + 1)]
    h, in_film = np.diff(y), y[1:] > 0
    ends = sparse.eye_array(len(h), len(y), k=1), sparse.eye_array(len(h), len(y))
    mean, slope = (ends[0] + ends[1]) / 2, sparse.diags_array(1 / h) @ (ends[0] - ends[1])
    over_film = sparse.eye_array(LAYERS, len(h), k=len(h) - LAYERS)

    def response(k: complex) -> tuple[complex, complex]:
        trial, test = (1j * k * mean, slope), (-1j * k * mean, slope)
        matrix = 0
        for solid, cells in ((film, in_film), (substrate, ~in_film)):
            weights = sparse.diags_array(h * cells)
            matrix -= omega**2 * solid.density * sparse.kron(mean.T @ weights @ mean, np.eye(3))
            for j, q in np.ndindex(2, 2):
                matrix += sparse.kron(test[j].T @ weights @ trial[q], solid.tensor[:, j, :, q])
        # The field of each layer's strain is −2 b ε·m/Ms.
        m = B / np.linalg.norm(B)
        pull = [m[j] * np.eye(3) + np.outer(np.eye(3)[j], m) for j in range(2)]
        left, right = (
            sum(sparse.kron(over_film @ gradient[j], pull[j]) for j in range(2)) for gradient in (test, trial)
        )
        tilt = -magnet.b / magnet.Ms * sparse.csr_array(film_susceptibility(magnet, thickness, B, omega, k)) @ right
        matrix += magnet.b * thickness / LAYERS * left.T @ tilt
        u = spsolve(sparse.csc_array(matrix), np.eye(1, 3 * len(y), 3 * len(y) - 2)[0])
        return u[-2], (tilt @ u)[1::3].mean()

    start = max(guess * np.linspace(0.95, 1.4, 10), key=lambda k: abs(response(k)[0]))
    k = complex(newton(lambda k: 1 / response(k)[0], start + 0j, x1=start * (1.001 + 0.001j), rtol=1e-8))
    u_y, m_y = response(k)
    return k, m_y / u_y


def ellipsoid_factors(semi_axes: np.ndarray) -> np.ndarray:
    """The demagnetising factors."""
    squares = semi_axes**2
    return semi_axes.prod() / 3 * elliprd(np.roll(squares, 1), np.roll(squares, 2), squares)


def cylinder_factor(radius: float, height: float) -> float:
    """The mean demagnetising factor along the axis."""
    ratio = height / radius
    return 2 / ratio * quad(lambda q: (j1(q) / q) ** 2 * -np.expm1(-q * ratio), 0, 300, limit=500)[0]


def macrospin(magnet: Magnet, factors: np.ndarray, strain: Callable[[float], np.ndarray], t: np.ndarray) -> np.ndarray:
    """m (times, 3) of a uniformly magnetised ellipsoid that starts along x."""

    def rate(now: float, m: np.ndarray) -> np.ndarray:
        torque = np.cross(m, -mu_0 * magnet.Ms * factors * m - 2 * magnet.b / magnet.Ms * strain(now) @ m)
        return -GAMMA / (1 + magnet.alpha**2) * (torque + magnet.alpha * np.cross(m, torque))

    return solve_ivp(rate, (0, t[-1]), [1.0, 0, 0], t_eval=t, max_step=t[-1] / 200, rtol=1e-8, atol=1e-10).y.T


def stoner_wohlfarth(fields: np.ndarray, easy_angle: float) -> np.ndarray:
    """m's angle from a field that takes these values in turn, in units of 2 K/Ms, from positive saturation."""
    angles = np.linspace(0, 2 * np.pi, 36_000, endpoint=False)
    at, path = 0, []
    for field in fields:
        energy = np.sin(angles - easy_angle) ** 2 / 2 - field * np.cos(angles)
        for step in (1, -1):
            while energy[(at + step) % len(angles)] < energy[at]:
                at = (at + step) % len(angles)
        path.append(angles[at])
    return np.array(path)


def bilayer_curvature(
    substrate: Solid, depth: float, film: Solid, thickness: float, along: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """u_y'' of a wide strip whose film, on top, would stretch by these strains if it were free (Timoshenko's)."""
    lower, upper = (solid.E / (1 - solid.nu**2) * h for solid, h in ((substrate, depth), (film, thickness)))
    lever = (depth + thickness) / 2
    bending = (lower * depth**2 + upper * thickness**2) / 12
    return -(along + film.nu * across) * lever / (lever**2 + bending * (1 / lower + 1 / upper))


def polaron_branches(magnet: Magnet, C44: float, density: float, B: float, q: float) -> np.ndarray:
    """The two angular frequencies of the shear wave and spin wave along m that turn the way that m precesses."""
    spin = GAMMA * (B + 2 * magnet.A / magnet.Ms * q**2)
    cubic = np.polymul([1, -spin], [1, 0, -(q**2) * C44 / density])
    cubic[-1] -= GAMMA * (magnet.b * q) ** 2 / (density * magnet.Ms)
    return np.sort(np.roots(cubic).real)[1:]


def _sampled(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, sparse.sparray, sparse.sparray]:
    """Two Gauss points a cell, their weights, and the value and the slope there of a piecewise linear function."""
    h = np.diff(nodes)
    left, right = sparse.eye_array(len(h), len(nodes)), sparse.eye_array(len(h), len(nodes), k=1)
    value = sparse.vstack([(1 - s) * left + s * right for s in 0.5 + np.array([-1, 1]) / np.sqrt(12)])
    slope = sparse.vstack(2 * [sparse.diags_array(1 / h) @ (right - left)])
    return value @ nodes, np.tile(h / 2, 2), value, slope


def pillar_compliance(substrate: Solid, pillar: Solid, radius: float, height: float, omega: complex) -> complex:
    """The mean of 2 ε_xz in a cylinder on a half-space, for a unit stress σ_xz exp(−i ω t) within the cylinder.

    u_r, −u_θ and u_z are functions of r and z times cos θ, sin θ and cos θ. Far away the coordinates turn complex,
    which absorbs outgoing waves.
    """
    crowded = np.sin(np.linspace(0, np.pi / 2, 17))
    wavelength = 2 * np.pi * np.sqrt(substrate.shear / substrate.density) / abs(omega)
    away = 2 * wavelength * np.linspace(0, 1, 41)[1:] ** 3
    away = away + 1j * (away - wavelength / 4).clip(min=0)
    r, r_weights, r_value, r_slope = _sampled(np.r_[radius * crowded, radius + away])
    z, z_weights, z_value, z_slope = _sampled(np.r_[-away[::-1], height * (1 - crowded[::-1])])

    value, over_r = sparse.kron(r_value, z_value), sparse.kron(sparse.diags_array(1 / r) @ r_value, z_value)
    d_r, d_z, zero = sparse.kron(r_slope, z_value), sparse.kron(r_value, z_slope), 0 * value
    rr, tt, zz = map(sparse.hstack, ([d_r, zero, zero], [over_r, -over_r, zero], [zero, zero, d_z]))
    rz, rt, tz = map(sparse.hstack, ([d_z, zero, d_r], [over_r, d_r - over_r, zero], [zero, d_z, over_r]))
    weights = np.pi * np.outer(r * r_weights, z_weights)
    inside, below = (weights * np.outer(r.real < radius, z.real > 0)).ravel(), (weights * (z.real < 0)).ravel()
    matrix = 0
    for solid, part in ((pillar, inside), (substrate, below)):
        w, mu = sparse.diags_array(part), solid.shear
        terms = [(solid.lame, rr + tt + zz), (2 * mu, rr), (2 * mu, tt), (2 * mu, zz), (mu, rz), (mu, rt), (mu, tz)]
        matrix += sum(modulus * strain.T @ w @ strain for modulus, strain in terms)
        matrix -= omega**2 * solid.density * sparse.block_diag(3 * [value.T @ w @ value])
    used = np.flatnonzero(matrix.diagonal())
    load = ((rz + tz).T @ inside)[used]
    return load @ spsolve(sparse.csc_array(matrix)[used][:, used], load) / (np.pi * radius**2 * height)


def pillar_precession(
    substrate: Solid, pillar: Solid, radius: float, height: float, magnet: Magnet, B: float
) -> complex:
    """The complex ω of a uniform m that precesses about a field along the pillar, as exp(−i ω t)."""
    rigid = B + mu_0 * magnet.Ms * (1 - 3 * cylinder_factor(radius, height)) / 2

    def mismatch(omega: complex) -> complex:
        softening = magnet.b**2 / magnet.Ms * pillar_compliance(substrate, pillar, radius, height, omega)
        return GAMMA * (rigid - softening) / (1 + 1j * magnet.alpha) - omega

    start = GAMMA * rigid + 0j
    return complex(newton(mismatch, start, x1=start + mismatch(start), tol=1e-5 * abs(start)))
