"""Uniaxial anisotropy: w = −K1 (e · m)² − K2 (e · m)⁴, for the unit vector e along the axis."""

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.specimen import Specimen, same_in_every_stage
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective, largest


@same_in_every_stage
def uniaxial(specimen: Specimen) -> list[Term]:
    magnet = specimen.magnet
    if not any(material.uniaxial for material in magnet.substances):
        return []
    K1 = magnet.values(lambda material: material.uniaxial and material.uniaxial.K1)
    K2 = magnet.values(lambda material: material.uniaxial and material.uniaxial.K2)
    axis = magnet.values(lambda material: material.uniaxial and material.uniaxial.axis, (3,))
    length = np.linalg.norm(axis, axis=1)
    with collective(magnet.comm):
        if len(lost := np.flatnonzero((length == 0) & ((K1 != 0) | (K2 != 0)))):
            place = magnet.materials.place(magnet.cells[lost[0]])
            raise InputError(f"materials: uniaxial.axis is zero at {place}. Give it a direction everywhere.")
    axis = axis / np.where(length > 0, length, 1.0)[:, None]

    per_cell = magnet.nodes.per_cell
    quadratic = largest(magnet.comm, np.abs(K2)) == 0
    density = energies.uniaxial(magnet.symbols.m, per_cell(axis), per_cell(K1), 0 if quadratic else per_cell(K2))
    return [DensityTerm(magnet.symbols, "E_anisotropy", density, quadratic=quadratic)]
