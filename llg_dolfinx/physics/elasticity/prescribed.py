"""One-way coupling: a given strain or stress acts on the magnet, and no elastic problem is solved."""

from collections.abc import Sequence

import numpy as np
import ufl

from llg_dolfinx.case import Expression, Field
from llg_dolfinx.forms import energies
from llg_dolfinx.forms.kinematics import WEIGHTS
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.elasticity.body import solids
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.parallel import collective

COMPONENTS = ("xx", "yy", "zz", "yz", "xz", "xy")


class CellValues:
    """Expressions of position and time as one coefficient, with their values at the centres of the magnet's cells."""

    def __init__(self, magnet: Magnet, values: Sequence[Expression], cells: np.ndarray | None = None) -> None:
        self._comm, self._values, self._time = magnet.comm, values, np.nan
        cells = np.arange(len(magnet.cells)) if cells is None else cells
        self._x = magnet.materials.centres(magnet.cells[cells])
        self.function = magnet.nodes.per_cell(np.zeros((len(cells), len(values))), cells)
        self._rows = self.function.function_space.dofmap.list[cells, 0]
        self.varies_in_time = any(value.varies_in_time for value in values)
        self.drives = tuple(Drive(value, self._x) for value in values)

    def update(self, t: float) -> None:
        first = np.isnan(self._time)
        if first or (self.varies_in_time and t != self._time):
            table = self.function.x.array.reshape(-1, len(self._values))
            with collective(self._comm):
                for column, value in enumerate(self._values):
                    if first or value.varies_in_time:
                        table[self._rows, column] = value(self._x, t)
            self._time = t


class Prescribed(DensityTerm):
    def __init__(self, magnet: Magnet, field: Field, weight: float) -> None:
        tensor = field.strain or field.stress
        self._given = CellValues(magnet, [getattr(tensor, component) for component in COMPONENTS])
        self.varies_in_time, self.drives = self._given.varies_in_time, self._given.drives
        given = ufl.as_vector([w * self._given.function[i] for i, w in enumerate(WEIGHTS)])
        nodes, m = magnet.nodes, magnet.function
        densities = []
        for solid in (solid for solid in solids(magnet, nodes, magnet.cells, weight) if solid.coupled):
            if field.strain is not None:
                densities.append((solid.energy_density(given, m), solid.dx))
                continue
            striction = solid.tensors.striction
            shift = -solid.tensors.B.swapaxes(-1, -2) @ striction - solid.tensors.D
            striction, shift = (nodes.tensor(values, solid.cells) for values in (weight * striction, shift))
            densities.append((energies.under_stress(given, m, striction, shift), solid.dx))
        super().__init__(magnet, "E_elastic", densities)

    def prepare(self, t: float) -> None:
        self._given.update(t)
