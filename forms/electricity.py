"""The operators of the electric potential V, whose field is E = −∇V.

Piezoelectricity adds −E · e ε − ½ E · ε^S E to the elastic energy density. So the stress gains −eᵀ E, and the electric
displacement D = e ε + ε^S E has no divergence.
"""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr


def slopes(field: Expr, unit: Expr, axes: Sequence[int]) -> Expr:
    """The gradient of a scalar in space. Along a missing axis the field itself stands for its derivative."""
    return ufl.as_vector([field.dx(axes.index(j)) / unit if j in axes else field for j in range(3)])


def between_slopes(trial: Expr, test: Expr, tensor: Expr, unit: Expr, axes: Sequence[int], dx: ufl.Measure) -> ufl.Form:
    """Σ tensor_jl (∂_l trial, ∂_j test), for scalars.

    With ε^S as the tensor this is the potential's own operator, and with a slice of e it couples the potential to one
    component of u. Along a missing axis the tensor brings the factor ±ik, or zero.
    """
    return ufl.dot(tensor * slopes(trial, unit, axes), slopes(test, unit, axes)) * dx
