"""The operators of ρ u_tt + (damping) u_t = div σ + f. The mass is `llg.mass`, weighted by ρ.

The load of magnetostriction, (λ^e ε^m(m), ε(ψ)), is the derivative of the elastic energy at u = 0.
"""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr

from .kinematics import strain


def stiffness(u: Expr, psi: Expr, C: Expr, unit: Expr, axes: Sequence[int], dx: ufl.Measure) -> ufl.Form:
    """(λ^e ε(u), ε(ψ))."""
    return ufl.dot(C * strain(u, unit, axes), strain(psi, unit, axes)) * dx


def absorbing(velocity: Expr, psi: Expr, impedance: Expr, unit: Expr, ds: ufl.Measure) -> ufl.Form:
    """Lysmer and Kuhlemeyer's dashpots: the traction is −Z u_t."""
    return ufl.dot(impedance * velocity, psi) / unit * ds


def force(density: Expr, psi: Expr, measure: ufl.Measure) -> ufl.Form:
    """A body force or a traction."""
    return ufl.dot(density, psi) * measure
