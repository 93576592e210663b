"""The applied field."""

from collections.abc import Hashable

import numpy as np

from llg_dolfinx.case import VectorExpression
from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.parallel import collective, total

SET_FIELD = ("Bx", "By", "Bz")
"""The names in `State.scalars` of a uniform field that the stage sets, in tesla."""


class Zeeman(DensityTerm):
    """w = −Ms B · m, for the applied field B. One that varies in space is interpolated at the nodes.

    B is `field` times `tesla_per_unit`. With no `field`, it is the uniform one in the state's scalars.
    """

    def __init__(self, magnet: Magnet, field: VectorExpression | None, tesla_per_unit: float = 1.0) -> None:
        function, self._B = magnet.nodes.function()
        super().__init__(magnet.symbols, "E_zeeman", energies.zeeman(magnet.symbols.m, magnet.symbols.Ms, function))
        self._magnet, self._field, self._tesla_per_unit, self.depends_on_m = magnet, field, tesla_per_unit, False
        self._load = np.zeros((self.nodes.owned, 3))
        self._computed_for: Hashable = None
        if field is not None:
            self.varies_in_time = field.varies_in_time
            self.drives = tuple(Drive(component, self.nodes.x) for component in field.components)

    def _compute(self, state: State) -> None:
        """Bring B and its load up to date. They are kept for as long as what they depend on stays the same."""
        field = self._field
        cause = (
            tuple(state.scalars.get(name, 0.0) for name in SET_FIELD)
            if field is None
            else state.t * self.varies_in_time
        )
        if cause == self._computed_for:
            return
        self._computed_for = None
        if field is not None and field.varies_in_space:
            with collective(self.nodes.comm):
                self._B[:] = self._tesla_per_unit * field(self.nodes.x, state.t)
            self._load[:] = 0.0
            self.nodes.graph.add_product(self._magnet.moment_mass, self._B, self._load)
        else:
            self._B[:] = B = cause if field is None else self._tesla_per_unit * field(np.zeros((3, 1)), state.t)[0]
            np.outer(self._magnet.moments, B, out=self._load)
        self._computed_for = cause

    def assign(self, state: State) -> None:
        super().assign(state)
        self._compute(state)

    def add_load(self, state: State, out: Arrays) -> None:
        if "m" in out:
            self._compute(state)
            np.add(out["m"], self._load, out=out["m"])

    def energy(self, state: State) -> float:
        self._compute(state)
        return -self.nodes.dot(self._load, state.m) * self.nodes.metres**self.nodes.dim

    def mean(self, state: State) -> np.ndarray:
        """B over the magnet, weighted by Ms."""
        self._compute(state)
        sums = total(self.nodes.comm, np.r_[self._load.sum(axis=0), self._magnet.moments.sum()])
        return sums[:3] / (sums[3] or 1)


def zeeman(specimen: Specimen, stage: int) -> list[Term]:
    case, magnet, field = specimen.case, specimen.magnet, specimen.case.field_of(stage)
    if case.stages[stage].sets_field:
        return [Zeeman(magnet, None)]
    if field.B is not None:
        return [Zeeman(magnet, field.B)]
    return [] if field.H is None else [Zeeman(magnet, field.H, case.mu0)]
