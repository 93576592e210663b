"""Cubic anisotropy: w = K1 (a²b² + b²c² + c²a²) + K2 a²b²c², where (a, b, c) is m along the crystal's axes."""

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.specimen import Specimen, same_in_every_stage
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.parallel import largest


@same_in_every_stage
def cubic(specimen: Specimen) -> list[Term]:
    magnet = specimen.magnet
    if not any(material.cubic for material in magnet.substances):
        return []
    nodes = magnet.nodes
    K1 = nodes.per_cell(magnet.values(lambda material: material.cubic and material.cubic.K1))
    sixth_order = magnet.values(lambda material: material.cubic and material.cubic.K2)
    # Without K2 the integrand's degree is 4 and not 6, which takes fewer quadrature points.
    K2 = nodes.per_cell(sixth_order) if largest(magnet.comm, np.abs(sixth_order)) else 0
    densities = [
        (
            energies.cubic(magnet.symbols.m, nodes.constant(zone.material.axes), K1, K2),
            nodes.over(magnet.own_cells(zone.cells)),
        )
        for zone in magnet.materials.zones
        if zone.material.magnetic and zone.material.cubic
    ]
    return [DensityTerm(magnet.symbols, "E_anisotropy", densities)]
