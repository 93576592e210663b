"""Initial states: expressions, presets and files, evaluated at this rank's nodes."""

from llg_dolfinx.physics.initial.values import initial_m, initial_vector

__all__ = ["initial_m", "initial_vector"]
