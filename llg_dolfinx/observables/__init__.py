"""What is measured on a state: the table's columns and the snapshots' fields."""

from llg_dolfinx.runtime.stack import need_dolfinx

need_dolfinx()
