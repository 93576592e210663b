"""What is measured on a state: the table's columns and the snapshots' fields."""

from llg_dolfinx.observables.measurements import Measurements

__all__ = ["Measurements"]
