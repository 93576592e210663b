"""A term from outside the package: the anisotropy K cos 6φ in the plane of a hexagonal crystal."""

from llg_dolfinx.physics.catalogue import add_term
from llg_dolfinx.physics.density import DensityTerm

K = 2e3


def hexagonal(specimen, stage):
    symbols = specimen.magnet.symbols
    x, y = symbols.m[0], symbols.m[1]
    return [DensityTerm(symbols, "E_hexagonal", K * (x**6 - 15 * x**4 * y**2 + 15 * x**2 * y**4 - y**6))]


add_term("hexagonal", hexagonal)
