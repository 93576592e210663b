"""The stray field, by finite elements in the magnet and boundary elements on its surface."""

from llg_dolfinx.magnetostatics.field import StrayField
from llg_dolfinx.magnetostatics.section import SectionField

__all__ = ["SectionField", "StrayField"]
