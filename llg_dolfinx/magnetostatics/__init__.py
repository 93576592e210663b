"""The stray field, by finite elements in the magnet and boundary elements on its surface."""

from llg_dolfinx.magnetostatics.field import StrayField

__all__ = ["StrayField"]
