"""Spin torques from a conventional current density J."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.case import Torques
from llg_dolfinx.forms import torques
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.density import Term
from llg_dolfinx.physics.elasticity.prescribed import CellValues
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective

# CODATA 2018.
ELEMENTARY_CHARGE = 1.602176634e-19
HBAR = 1.054571817e-34
BOHR_MAGNETON = 9.2740100783e-24


class Torque(Term):
    def __init__(self, magnet: Magnet, field: Expr, current: CellValues, cells: np.ndarray) -> None:
        self._nodes, self._current = magnet.nodes, current
        self.varies_in_time, self.drives = current.varies_in_time, current.drives
        phi = ufl.TestFunction(magnet.nodes.vector_space)
        self._load = torques.field_load(field, magnet.Ms_coefficient, phi, magnet.nodes.over(cells))

    @cached_property
    def _form(self) -> fem.Form:
        return compile_form(self._load)

    def add_load(self, t: float, out: np.ndarray) -> None:
        self._current.update(t)
        out += self._nodes.assemble(self._form)


def spin_torques(magnet: Magnet, domain: Domain, settings: Torques | None) -> list[Term]:
    def cells_of(name: str) -> np.ndarray:
        key = f"torques.{name}.region"
        cells = magnet.own_cells(domain.select_cells(getattr(settings, name).region, key))
        if not magnet.comm.allreduce(len(cells)):
            raise InputError(f"{key}: no magnetic cell lies there. Name a region of the magnet, or leave the key out.")
        return cells

    nodes, m = magnet.nodes, magnet.function
    terms: list[Term] = []
    if settings is not None and (flow := settings.zhang_li) is not None:
        cells = cells_of("zhang_li")
        J = CellValues(magnet, flow.current_density.components, cells)
        mobility = -flow.polarisation * BOHR_MAGNETON / (ELEMENTARY_CHARGE * magnet.Ms * (1 + flow.xi**2))
        drift = nodes.per_cell(mobility) * J.function
        field = torques.zhang_li(m, magnet.gradient, drift, nodes.constant(flow.xi), nodes.per_cell(magnet.gamma))
        terms.append(Torque(magnet, field, J, cells))
    if settings is not None and (layer := settings.slonczewski) is not None:
        cells = cells_of("slonczewski")
        J = CellValues(magnet, [layer.current_density], cells)
        with collective(magnet.comm):
            p = layer.direction(magnet.materials.centres(magnet.cells[cells]))
            length = np.linalg.norm(p, axis=1, keepdims=True)
            if not length.all():
                place = magnet.materials.place(magnet.cells[cells[length.argmin()]])
                raise InputError(f"torques.slonczewski.direction is zero at {place}. Give it a direction everywhere.")
        efficiency = HBAR * layer.polarisation / (2 * ELEMENTARY_CHARGE * magnet.Ms * layer.thickness)
        b = nodes.per_cell(efficiency) * J.function[0]
        field = torques.slonczewski(m, nodes.per_cell(p / length, cells), b, nodes.constant(layer.field_like))
        terms.append(Torque(magnet, field, J, cells))
    return terms
