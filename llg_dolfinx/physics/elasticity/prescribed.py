"""One-way coupling: a given strain or stress acts on the magnet, and no elastic problem is solved."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from llg_dolfinx.case import Case
from llg_dolfinx.forms import energies, kinematics
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.elasticity.body import solids
from llg_dolfinx.physics.elasticity.strain_and_stress import COMPONENTS, PrescribedTensors
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.subsystem import Subsystem
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.physics.term import Term


class PrescribedSubsystem(Subsystem):
    """It has no field of its own. Its term is the elastic energy at the given strain, or the enthalpy at the stress."""

    def __init__(self, specimen: Specimen) -> None:
        self._case, self._magnet = specimen.case, specimen.magnet
        self.tensors = [PrescribedTensors(specimen.case, specimen.magnet)]

    @staticmethod
    def wanted(case: Case) -> bool:
        return bool(case.prescribed)

    def _given(self, stage: int) -> tuple[CellValues, Expr] | None:
        """The stage's strain or stress as a coefficient, and as a Mandel vector. None if it prescribes neither."""
        field = self._case.field_of(stage)
        if (tensor := field.strain or field.stress) is None:
            return None
        values = self._magnet.cell_values([getattr(tensor, component) for component in COMPONENTS])
        return values, ufl.as_vector([weight * values.function[i] for i, weight in enumerate(kinematics.WEIGHTS)])

    def terms(self, stage: int) -> list[Term]:
        if (given := self._given(stage)) is None:
            return []
        (values, tensor), magnet, weight = given, self._magnet, self._case.coupling_factor / 2
        nodes, m, densities = magnet.nodes, magnet.symbols.m, []
        for solid in (solid for solid in solids(magnet, nodes, magnet.cells, weight) if solid.coupled):
            if self._case.field_of(stage).strain is not None:
                densities.append((solid.energy_density(tensor, m), solid.dx))
                continue
            striction = solid.tensors.striction
            shift = -solid.tensors.B.swapaxes(-1, -2) @ striction - solid.tensors.D
            striction, shift = (nodes.tensor(matrix, solid.cells) for matrix in (weight * striction, shift))
            densities.append((energies.under_stress(tensor, m, striction, shift), solid.dx))
        return [DensityTerm(magnet.symbols, "E_elastic", densities, expressions=[values])]

    def symbols(self, stage: int) -> list[Symbols]:
        """The magnet's, with the strain. Under a stress it would depend on m, and is not offered."""
        if self._case.prescribed != ["strain"]:
            return []
        magnet, given = self._magnet, self._given(stage)
        strain = magnet.nodes.constant(np.zeros(6)) if given is None else given[1]
        more = {"strain": kinematics.from_mandel(strain)}
        return [Symbols(magnet, magnet.symbols.stand_ins, magnet.Ms, more, given[:1] if given else ())]
