"""The weak forms of a step of the Landau-Lifshitz-Gilbert equation, and the scalar forms that they are made of.

In each, v is the rate of m over a step of length k, and φ is a test function. Both are at right angles to a given
direction at every node.
"""

import ufl
from ufl.core.expr import Expr

from .kinematics import gradient


def precession(v: Expr, phi: Expr, m: Expr, alpha: Expr, spin: Expr, dx: ufl.Measure) -> ufl.Form:
    """α (v, φ) + (m × v, φ), weighted by `spin`, which is Ms/γ."""
    return spin * ufl.dot(alpha * v + ufl.cross(m, v), phi) * dx


def tangent_plane(
    v: Expr,
    phi: Expr,
    m: Expr,
    *,
    alpha: Expr,
    spin: Expr,
    C_e: Expr,
    theta_k: Expr,
    unit: Expr,
    dx: ufl.Measure,
    dx_mass: ufl.Measure,
) -> ufl.Form:
    """α (v, φ) + (m × v, φ) + θ k C_e (∇v, ∇φ).

    In SI, `spin` is Ms/γ and C_e is 2A. `dx_mass` is `dx`, or the vertex rule for lumped mass.
    """
    exchange = theta_k * C_e * ufl.inner(gradient(v, unit), gradient(phi, unit)) * dx
    return precession(v, phi, m, alpha, spin, dx_mass) + exchange


def second_order(
    v: Expr,
    phi: Expr,
    *,
    m: Expr,
    direction: Expr,
    predicted: Expr,
    previous: Expr,
    multiplier: Expr,
    lower_order: ufl.Form,
    k: Expr,
    c: Expr,
    alpha: Expr,
    spin: Expr,
    C_e: Expr,
    unit: Expr,
    dx: ufl.Measure,
    dx_mass: ufl.Measure,
) -> ufl.Form:
    """The residual of the default scheme: the implicit midpoint rule, linearised about m̂ = m + (k/2) v̂.

        α (v, φ) + (n × v, φ) + C_e (∇(m + (k/2) v), ∇φ) + (k/2) (λ (v − v̂), φ)_h + c k C_e (∇(v − v⁻), ∇φ) − h(φ)

    m is the magnetisation at the step's start, v̂ the `predicted` rate, and v⁻ the rate of the `previous` step. n is the
    `direction` of m̂ at each node. h is the load of the `lower_order` terms at m̂, as a linear form in φ.

    λ is the `multiplier` of |m| = 1: the whole load at m̂, along n, per unit of a node's volume. Its term lets the
    tangent plane turn with the solution, and (·, ·)_h is the vertex rule. The term with c is of third order, since c is
    of the size of k. It damps the shortest spin waves, which the extrapolation of h would feed when α is small.
    """
    constants = {"alpha": alpha, "spin": spin, "C_e": C_e, "unit": unit, "dx": dx, "dx_mass": dx_mass}
    implicit = tangent_plane(v, phi, direction, theta_k=(0.5 + c) * k, **constants)
    exchange = C_e * ufl.inner(gradient(m - c * k * previous, unit), gradient(phi, unit)) * dx
    turning = k / 2 * multiplier * ufl.dot(v - predicted, phi) * dx(scheme="vertex", degree=1)
    return implicit + exchange + turning - lower_order


def mass(trial: Expr, test: Expr, weight: Expr, dx: ufl.Measure) -> ufl.Form:
    return weight * ufl.inner(trial, test) * dx


def laplacian(trial: Expr, test: Expr, weight: Expr, dx: ufl.Measure) -> ufl.Form:
    return weight * ufl.inner(ufl.grad(trial), ufl.grad(test)) * dx
