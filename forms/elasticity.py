"""The operators of ρ u_tt + (damping) u_t = div σ + f. The mass is `llg.mass`, weighted by ρ.

The load of magnetostriction, (λ^e ε^m(m), ε(ψ)), is the derivative of the elastic energy at u = 0.
"""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr

from .kinematics import gradient, mandel, strain


def stiffness(u: Expr, psi: Expr, C: Expr, unit: Expr, axes: Sequence[int], dx: ufl.Measure) -> ufl.Form:
    """(λ^e ε(u), ε(ψ))."""
    return ufl.dot(C * strain(u, unit, axes), strain(psi, unit, axes)) * dx


def weighted_stiffness(
    u: Expr, psi: Expr, C: Expr, weights: Expr, unit: Expr, axes: Sequence[int], dx: ufl.Measure
) -> ufl.Form:
    """Σ weights_jl (λ^e ε_l(u), ε_j(ψ)), where ε_j is the strain that the derivative along the axis j makes.

    Along a missing axis the field itself stands for its derivative, and the weights bring the factor ±ik. With them
    this one form states a wave along those axes, and the stretched coordinates of a perfectly matched layer.
    """

    def strains(field: Expr) -> list[Expr]:
        slopes = [gradient(field, unit, axes)[:, j] if j in axes else field for j in range(3)]
        return [mandel(ufl.outer(slope, ufl.unit_vector(j, 3))) for j, slope in enumerate(slopes)]

    stresses = [C * sum(weights[j, i] * part for i, part in enumerate(strains(u))) for j in range(3)]
    return sum(ufl.dot(stress, part) for stress, part in zip(stresses, strains(psi), strict=True)) * dx


def given_stress(stress: Expr, psi: Expr, unit: Expr, axes: Sequence[int], dx: ufl.Measure) -> ufl.Form:
    """−(σ, ε(ψ)): the load of a stress that is known, as a Mandel vector."""
    return -ufl.dot(stress, strain(psi, unit, axes)) * dx


def absorbing(velocity: Expr, psi: Expr, impedance: Expr, unit: Expr, ds: ufl.Measure) -> ufl.Form:
    """Lysmer and Kuhlemeyer's dashpots: the traction is −Z u_t."""
    return ufl.dot(impedance * velocity, psi) / unit * ds


def force(density: Expr, psi: Expr, measure: ufl.Measure) -> ufl.Form:
    """A body force or a traction."""
    return ufl.dot(density, psi) * measure
