"""Derivatives of three-component fields on meshes of any dimension, and Mandel's notation.

Mandel's notation writes a symmetric tensor as (xx, yy, zz, √2 yz, √2 xz, √2 xy), so that a : b is a dot product
and a fourth-order tensor is a 6 × 6 matrix.
"""

from math import sqrt

import ufl
from ufl.core.expr import Expr

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
WEIGHTS = (1.0, 1.0, 1.0, sqrt(2), sqrt(2), sqrt(2))


def gradient(field: Expr, unit: Expr) -> Expr:
    """The 3 × 3 matrix ∂_j field_i, on a mesh whose coordinates count in `unit`. Missing axes give zeros."""
    along_mesh = ufl.grad(field) / unit
    dim = along_mesh.ufl_shape[1]
    return ufl.as_matrix([[along_mesh[i, j] if j < dim else 0 for j in range(3)] for i in range(3)])


def mandel(tensor: Expr) -> Expr:
    """The symmetric part of a 3 × 3 tensor."""
    return ufl.as_vector([w * (tensor[i, j] + tensor[j, i]) / 2 for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)])


def from_mandel(vector: Expr) -> Expr:
    """The symmetric 3 × 3 tensor of a Mandel vector."""
    entries = {pair: vector[index] / WEIGHTS[index] for index, pair in enumerate(PAIRS)}
    return ufl.as_matrix([[entries[min(i, j), max(i, j)] for j in range(3)] for i in range(3)])


def strain(u: Expr, unit: Expr) -> Expr:
    """ε(u)."""
    return mandel(gradient(u, unit))


def dyad(m: Expr) -> Expr:
    """m ⊗ m."""
    return ufl.as_vector([w * m[i] * m[j] for (i, j), w in zip(PAIRS, WEIGHTS, strict=True)])
