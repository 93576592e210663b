"""Derivatives of three-component fields on meshes of any dimension, and Mandel's notation.

Mandel's notation writes a symmetric tensor as (xx, yy, zz, √2 yz, √2 xz, √2 xy), so that a : b is a dot product
and a fourth-order tensor is a 6 × 6 matrix.
"""

from collections.abc import Sequence
from math import sqrt

import ufl
from ufl.core.expr import Expr

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
WEIGHTS = (1.0, 1.0, 1.0, sqrt(2), sqrt(2), sqrt(2))


def gradient(field: Expr, unit: Expr, axes: Sequence[int] = (0, 1, 2)) -> Expr:
    """The 3 × 3 matrix ∂_j field_i. Missing axes give zeros.

    The mesh's coordinates count in `unit`, and run along the `axes` of space.
    """
    along_mesh = ufl.grad(field) / unit
    spanned = axes[: along_mesh.ufl_shape[1]]
    return ufl.as_matrix([[along_mesh[i, spanned.index(j)] if j in spanned else 0 for j in range(3)] for i in range(3)])


def mandel(tensor: Expr) -> Expr:
    """The symmetric part of a 3 × 3 tensor."""
    return ufl.as_vector([w * (tensor[i, j] + tensor[j, i]) / 2 for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)])


def from_mandel(vector: Expr) -> Expr:
    """The symmetric 3 × 3 tensor of a Mandel vector."""
    entries = {pair: vector[index] / WEIGHTS[index] for index, pair in enumerate(PAIRS)}
    return ufl.as_matrix([[entries[min(i, j), max(i, j)] for j in range(3)] for i in range(3)])


def strain(u: Expr, unit: Expr, axes: Sequence[int] = (0, 1, 2)) -> Expr:
    """ε(u)."""
    return mandel(gradient(u, unit, axes))


def dyad(m: Expr) -> Expr:
    """m ⊗ m."""
    return ufl.as_vector([w * m[i] * m[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)])
