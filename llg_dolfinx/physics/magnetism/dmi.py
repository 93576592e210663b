"""The Dzyaloshinskii-Moriya interaction. Its boundary condition is natural, so the energy alone imposes it."""

from operator import attrgetter

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.specimen import Specimen, same_in_every_stage
from llg_dolfinx.physics.term import Term


@same_in_every_stage
def dmi(specimen: Specimen) -> list[Term]:
    magnet = specimen.magnet
    terms: list[Term] = []
    for kind, density in (("bulk", energies.bulk_dmi), ("interfacial", energies.interfacial_dmi)):
        constant = attrgetter(f"dmi.{kind}")
        if any(material.dmi and constant(material) is not None for material in magnet.substances):
            D = magnet.nodes.per_cell(magnet.values(lambda material, of=constant: material.dmi and of(material)))  # type: ignore[misc]
            terms.append(
                DensityTerm(
                    magnet.symbols, "E_dmi", density(magnet.symbols.m, magnet.symbols.grad_m, D), quadratic=True
                )
            )
    return terms
