"""Cubic anisotropy, along each material's crystal axes."""

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.parallel import largest


def cubic(magnet: Magnet) -> list[Term]:
    if not any(material.cubic for material in magnet.substances):
        return []
    nodes = magnet.nodes
    K1 = nodes.per_cell(magnet.values(lambda material: material.cubic and material.cubic.K1))
    sixth_order = magnet.values(lambda material: material.cubic and material.cubic.K2)
    # Without K2 the integrand's degree is 4 and not 6, which takes fewer quadrature points.
    K2 = nodes.per_cell(sixth_order) if largest(magnet.comm, np.abs(sixth_order)) else 0
    densities = [
        (
            energies.cubic(magnet.function, nodes.constant(np.array(zone.material.crystal_axes)), K1, K2),
            nodes.over(magnet.own_cells(zone.cells)),
        )
        for zone in magnet.materials.zones
        if zone.material.magnetic and zone.material.cubic
    ]
    return [DensityTerm(magnet, "E_anisotropy", densities)]
