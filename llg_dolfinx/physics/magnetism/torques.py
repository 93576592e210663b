"""Spin torques from a conventional current density J."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from llg_dolfinx.forms import torques
from llg_dolfinx.physics.density import FormTerm
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective

# CODATA 2018.
ELEMENTARY_CHARGE = 1.602176634e-19
HBAR = 1.054571817e-34
BOHR_MAGNETON = 9.2740100783e-24


class SpinTorque(FormTerm):
    """The load ∫ Ms B · φ of a `field` B that has no energy. It depends on the `current`, and acts in `cells`."""

    is_spin_torque = True

    def __init__(self, magnet: Magnet, field: Expr, current: CellValues, cells: np.ndarray) -> None:
        phi = ufl.TestFunction(magnet.nodes.vector_space)
        load = torques.field_load(field, magnet.symbols.Ms, phi, magnet.nodes.over(cells))
        super().__init__(magnet.symbols, [load], [current])


def spin_torques(specimen: Specimen, stage: int) -> list[Term]:
    magnet, domain, settings = specimen.magnet, specimen.domain, specimen.case.torques_of(stage)

    def cells_of(name: str) -> np.ndarray:
        key = f"torques.{name}.region"
        cells = magnet.own_cells(domain.select_cells(getattr(settings, name).region, key))
        if not magnet.comm.allreduce(len(cells)):
            raise InputError(f"{key}: no magnetic cell lies there. Name a region of the magnet, or leave the key out.")
        return cells

    nodes, m = magnet.nodes, magnet.symbols.m
    terms: list[Term] = []
    if (flow := settings.zhang_li) is not None:
        cells = cells_of("zhang_li")
        J = magnet.cell_values(flow.current_density.components, cells)
        mobility = -flow.polarisation * BOHR_MAGNETON / (ELEMENTARY_CHARGE * magnet.Ms * (1 + flow.xi**2))
        drift = nodes.per_cell(mobility) * J.function
        field = torques.zhang_li(m, magnet.symbols.grad_m, drift, nodes.constant(flow.xi), nodes.per_cell(magnet.gamma))
        terms.append(SpinTorque(magnet, field, J, cells))
    if (layer := settings.slonczewski) is not None:
        cells = cells_of("slonczewski")
        J = magnet.cell_values([layer.current_density], cells)
        with collective(magnet.comm):
            p = layer.direction(magnet.materials.centres(magnet.cells[cells]))
            length = np.linalg.norm(p, axis=1, keepdims=True)
            if not length.all():
                place = magnet.materials.place(magnet.cells[cells[length.argmin()]])
                raise InputError(f"torques.slonczewski.direction is zero at {place}. Give it a direction everywhere.")
        efficiency = HBAR * layer.polarisation / (2 * ELEMENTARY_CHARGE * magnet.Ms * layer.thickness)
        b = nodes.per_cell(efficiency) * J.function[0]
        field = torques.slonczewski(m, nodes.per_cell(p / length, cells), b, nodes.constant(layer.field_like))
        terms.append(SpinTorque(magnet, field, J, cells))
    return terms
