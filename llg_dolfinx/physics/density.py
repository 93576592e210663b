"""Terms that take all they need from UFL: from an energy density, or from the form of a load."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from llg_dolfinx.fem.stand_in import assemble_block
from llg_dolfinx.forms import energies
from llg_dolfinx.linalg.blocks import Jacobian
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.jit import compile_form

type Densities = list[tuple[Expr, ufl.Measure]]
"""Energy densities, each with the cells on which it holds."""


class FormTerm(Term):
    """A term whose loads are linear forms in UFL. Its linearisation is their derivative. Forms compile on first use.

    `stated` are the forms that define it, written in `symbols`. `given` are its own coefficients that vary in time.
    """

    def __init__(self, symbols: Symbols, stated: Sequence[ufl.Form], given: Sequence[CellValues] = ()) -> None:
        self.symbols, self.nodes, self._stated, self._given = symbols, symbols.nodes, stated, given
        self.fields = symbols.fields_in(stated)
        self.depends_on_m = "m" in self.fields
        self._names_the_time = any(constant is symbols.t for form in stated for constant in form.constants())
        borrowed = [values for values in symbols.given if any(values.function in f.coefficients() for f in stated)]
        self.varies_in_time = self._names_the_time or any(values.varies_in_time for values in (*given, *borrowed))
        self.drives = tuple(drive for values in given for drive in values.drives)
        self._loads: dict[str, list[fem.Form]] = {}
        self._derivatives: dict[tuple[str, str], list[fem.Form]] = {}

    @property
    def hides_its_pace(self) -> bool:
        return self._names_the_time

    def load_forms(self, name: str) -> Sequence[ufl.Form]:
        """The forms whose sum is the load on one field."""
        return self._stated

    def hold(self, state: State) -> None:
        """Give the forms' coefficients the values of a state."""
        self.symbols.hold(state, self.fields)
        for values in self._given:
            values.hold(state.t)

    def add_load(self, state: State, out: Arrays) -> None:
        self.add_reference_load(state, out)

    def add_reference_load(self, state: State, out: Arrays) -> None:
        self.hold(state)
        for name, load in out.items():
            if name in self.fields:
                if name not in self._loads:
                    self._loads[name] = [compile_form(form) for form in self.load_forms(name)]
                stand_in = self.symbols.stand_ins[name]
                load += stand_in.summed_at_home(stand_in.nodes.parts(self._loads[name]))

    def linearise(self, state: State, fields: Collection[str] | None = None) -> Jacobian:
        self.hold(state)
        names, stand_ins = [name for name in self.fields if fields is None or name in fields], self.symbols.stand_ins
        return Jacobian(
            (row, column, assemble_block(form, stand_ins[row], stand_ins[column]))
            for row in names
            for column in names
            for form in self._derivative(row, column)
        )

    def _derivative(self, row: str, column: str) -> list[fem.Form]:
        if (row, column) not in self._derivatives:
            field = self.symbols.stand_ins[column].function
            forms = [expand_derivatives(ufl.derivative(load, field)) for load in self.load_forms(row)]
            self._derivatives[row, column] = [compile_form(form) for form in forms if not form.empty()]
        return self._derivatives[row, column]


class DensityTerm(FormTerm):
    """The energy E = ∫ w dx, for a density w that is written in `symbols`. Its loads are the derivatives of E.

    A single `density` holds on all cells of the symbols' mesh. If it is a `quadratic` form of m that does not vary in
    time, its load is a matrix that is assembled once. A subclass may have a faster way to the same numbers.
    """

    def __init__(
        self,
        symbols: Symbols,
        column: str,
        density: Expr | Densities,
        *,
        quadratic: bool = False,
        given: Sequence[CellValues] = (),
    ) -> None:
        self.densities: Densities = density if isinstance(density, list) else [(density, symbols.nodes.dx)]
        super().__init__(symbols, [density * dx for density, dx in self.densities], given)
        self.column, self.is_linear = column, quadratic

    def load_forms(self, name: str) -> Sequence[ufl.Form]:
        field = self.symbols.stand_ins[name].function
        return [energies.load(energy, field) for energy in self._stated if field in energy.coefficients()]

    def energy(self, state: State) -> float:
        self.hold(state)
        return sum(self.nodes.integrate(form) for form in self._energies)

    def add_load(self, state: State, out: Arrays) -> None:
        if not self.is_linear:
            self.add_reference_load(state, out)
        elif "m" in out:
            self.nodes.half.add_product(self._matrix, state.m, out["m"])

    def add_nodal_energy(self, state: State, out: np.ndarray) -> None:
        self.hold(state)
        out += self.symbols.part.spread(self.nodes.assemble(*self._nodal_energies))

    @cached_property
    def _energies(self) -> list[fem.Form]:
        return [compile_form(energy) for energy in self._stated]

    @cached_property
    def _nodal_energies(self) -> list[fem.Form]:
        hat = ufl.TestFunction(self.nodes.vector_space)[0]
        return [compile_form(density * hat * dx) for density, dx in self.densities]

    @cached_property
    def _matrix(self) -> np.ndarray:
        return self.nodes.blocks([ufl.derivative(load, self.symbols.m) for load in self.load_forms("m")])
