"""What acts on a stage from outside."""

from dataclasses import dataclass

import numpy as np

from llg_dolfinx.case import Expression


@dataclass(frozen=True)
class Drive:
    """One component of an applied field, strain, current, force or displacement."""

    value: Expression
    x: np.ndarray
    """Where it acts on this rank, (3, n)."""
    displacement_per_unit: float = 0.0
    """About how far a value of 1 moves the body within one cell."""
