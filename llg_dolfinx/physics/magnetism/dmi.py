"""The Dzyaloshinskii-Moriya interaction. Its boundary condition is natural, so the energy alone imposes it."""

from operator import attrgetter

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.magnet import Magnet


def dmi(magnet: Magnet) -> list[Term]:
    terms: list[Term] = []
    for kind, density in (("bulk", energies.bulk_dmi), ("interfacial", energies.interfacial_dmi)):
        constant = attrgetter(f"dmi.{kind}")
        if any(material.dmi and constant(material) is not None for material in magnet.substances):
            D = magnet.nodes.per_cell(magnet.values(lambda material, of=constant: material.dmi and of(material)))  # type: ignore[misc]
            terms.append(DensityTerm(magnet, "E_dmi", density(magnet.function, magnet.gradient, D), quadratic=True))
    return terms
