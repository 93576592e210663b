"""The UFL symbols in which terms and observables are written."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.fem.stand_in import StandIn
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.part import Part
from llg_dolfinx.physics.state import State


class Symbols:
    """m, its gradient, the position, the time and Ms on the mesh of one part, and what `more` a subsystem offers.

    `Ms` has a value for each cell. `expressions` are the coefficients of the case's own that `more` needs.
    """

    def __init__(
        self,
        part: Part,
        stand_ins: Mapping[str, StandIn],
        Ms: np.ndarray,
        more: Mapping[str, Expr] | None = None,
        expressions: Sequence[CellValues] = (),
    ) -> None:
        self.part, self.nodes, self.stand_ins, self.more, self.expressions = (
            part,
            part.vertices,
            stand_ins,
            more or {},
            expressions,
        )
        self.Ms_on_cells = Ms
        self.m: fem.Function = stand_ins["m"].function
        self.t = self.nodes.constant(0.0)

    @property
    def grad_m(self) -> Expr:
        return self.stand_ins["m"].gradient

    @cached_property
    def x(self) -> Expr:
        """Three coordinates, in metres."""
        position, axes = ufl.SpatialCoordinate(self.nodes.mesh) * self.nodes.unit, self.nodes.axes
        return ufl.as_vector([position[axes.index(i)] if i in axes else 0 for i in range(3)])

    @cached_property
    def Ms(self) -> fem.Function:
        return self.nodes.per_cell(self.Ms_on_cells)

    def fields_in(self, forms: Iterable[ufl.Form]) -> tuple[str, ...]:
        """The names of the fields on which some forms depend."""
        used = {coefficient for form in forms for coefficient in form.coefficients()}
        return tuple(name for name, stand_in in self.stand_ins.items() if used & {stand_in.function, stand_in.slope})

    def assign(self, state: State, fields: Iterable[str]) -> None:
        """Give the symbols the values of a state, for the forms that are assembled next."""
        self.t.value = state.t
        for name in fields:
            self.stand_ins[name].assign(state.fields[name])
        for values in self.expressions:
            values.assign(state.t)
