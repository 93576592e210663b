"""Terms that take all they need from UFL: from an energy density, or from the form of a load."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives, extract_coefficients, extract_type
from ufl.classes import Derivative
from ufl.core.expr import Expr

from llg_dolfinx.fem.stand_in import assemble_block
from llg_dolfinx.forms import energies
from llg_dolfinx.linalg.blocks import Jacobian
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form

type Densities = list[tuple[Expr, ufl.Measure]]
"""Energy densities, each with the cells that it covers."""


class FormTerm(Term):
    """A term that is stated as `forms` in UFL, whose sum is its load on m. Its linearisation is their derivative.

    The forms are written in `symbols`, which are DOLFINx coefficients. Before each assembly, `assign` copies a state
    into them, so their values mean nothing at other times. `expressions` are further coefficients that only this term
    has, such as a current density. Forms compile on first use.
    """

    _rank = 1
    """The number of test functions in each of its forms."""

    def __init__(self, symbols: Symbols, forms: Sequence[ufl.Form], expressions: Sequence[CellValues] = ()) -> None:
        if not isinstance(forms, Sequence) or any(
            not isinstance(f, ufl.Form) or len(f.arguments()) != self._rank for f in forms
        ):
            raise InputError(
                "A FormTerm takes a list of forms such as ufl.dot(field, phi) * dx, with phi a ufl.TestFunction of "
                "`symbols.nodes.vector_space` and dx = `symbols.nodes.dx`. A DensityTerm takes a density with neither."
            )
        self.symbols, self.nodes, self._forms, self._expressions = symbols, symbols.nodes, forms, expressions
        self._read_fields = symbols.fields_in(forms)
        self.depends_on_m = "m" in self._read_fields
        self._has_symbol_t = any(constant is symbols.t for form in forms for constant in form.constants())
        used = {coefficient for form in forms for coefficient in form.coefficients()}
        in_forms = [*expressions, *(values for values in symbols.expressions if values.function in used)]
        self.varies_in_time = self._has_symbol_t or any(values.varies_in_time for values in in_forms)
        self.drives = tuple(drive for values in expressions for drive in values.drives)
        self._loads: dict[str, list[fem.Form]] = {}
        self._derivatives: dict[tuple[str, str], list[fem.Form]] = {}

    @property
    def is_unforeseeable(self) -> bool:
        """The choice of steps can look ahead at the case's expressions, but not at a form with the symbol t."""
        return self._has_symbol_t

    def load_forms(self, name: str) -> Sequence[ufl.Form]:
        """The linear forms whose sum is the load on one of its `fields`."""
        return self._forms

    def wave_loads(self, name: str, on_value: Expr, on_slope: Expr) -> Sequence[ufl.Form]:
        """The `load_forms`, for a test function times `on_value` whose slope is the same function times `on_slope`."""
        return [on_value * form for form in self._forms]

    def assign(self, state: State) -> None:
        """Give the forms' coefficients the values of a state."""
        self.symbols.assign(state, self._read_fields)
        for values in self._expressions:
            values.assign(state.t)

    def add_load(self, state: State, out: Arrays) -> None:
        self.add_reference_load(state, out)

    def add_reference_load(self, state: State, out: Arrays) -> None:
        self.assign(state)
        for name, load in out.items():
            if name in self.fields:
                if name not in self._loads:
                    self._loads[name] = [compile_form(form) for form in self.load_forms(name)]
                # The forms may lie on another mesh than the field, so its stand-in carries their sum over.
                stand_in = self.symbols.stand_ins[name]
                parts = stand_in.nodes.parts(self._loads[name])
                load += stand_in.load_from(parts)

    def linearise(self, state: State, fields: Collection[str] | None = None) -> Jacobian:
        self.assign(state)
        stand_ins = self.symbols.stand_ins
        wanted = stand_ins.keys() if fields is None else fields
        return Jacobian(
            (row, column, assemble_block(form, stand_ins[row], stand_ins[column]))
            for row in self.fields
            for column in self._read_fields
            if row in wanted and column in wanted
            for form in self._derivative(row, column)
        )

    def _derivative(self, row: str, column: str) -> list[fem.Form]:
        if (row, column) not in self._derivatives:
            field = self.symbols.stand_ins[column].function
            forms = [expand_derivatives(ufl.derivative(load, field)) for load in self.load_forms(row)]
            self._derivatives[row, column] = [compile_form(form) for form in forms if not form.empty()]
        return self._derivatives[row, column]


class DensityTerm(FormTerm):
    """The energy E = ∫ w dx, for a density w in J/m³. Its load on each field x that w depends on is −∂E/∂x.

    `density` is one expression for all cells of the symbols' mesh, or a list of them with their cells. `quadratic`
    promises that w is of degree exactly 2 in m. The load is then linear in m, and is a product with a matrix that is
    assembled once. A subclass may have a faster way to the same numbers.
    """

    _rank = 0

    def __init__(
        self,
        symbols: Symbols,
        column: str,
        density: Expr | Densities,
        *,
        quadratic: bool = False,
        expressions: Sequence[CellValues] = (),
    ) -> None:
        self.densities: Densities = density if isinstance(density, list) else [(density, symbols.nodes.dx)]
        super().__init__(symbols, [density * dx for density, dx in self.densities], expressions)
        self.column, self.fields, self.is_linear = column, self._read_fields, quadratic
        if quadratic and (self.fields != ("m",) or self.varies_in_time or expressions):
            raise InputError(f"{column}: a `quadratic` density may depend on no field but m, and not on the time.")

    @cached_property
    def adds_stress(self) -> bool:  # type: ignore[override]
        """A user's term does if it depends on a prescribed strain, or on a derivative of a field other than m."""
        symbols, densities = self.symbols, [density for density, _ in self.densities if self.name]
        used = {field for density in densities for field in extract_coefficients(density)}
        derivatives = [node for density in densities for node in extract_type(density, Derivative)]
        differentiated = {field for node in derivatives for field in extract_coefficients(node)}
        others = {stand_in.function for name, stand_in in symbols.stand_ins.items() if name != "m"}
        return bool(differentiated & others) or any(values.function in used for values in symbols.expressions)

    def load_forms(self, name: str) -> Sequence[ufl.Form]:
        field = self.symbols.stand_ins[name].function
        return [energies.load(energy, field) for energy in self._forms if field in energy.coefficients()]

    def wave_loads(self, name: str, on_value: Expr, on_slope: Expr) -> Sequence[ufl.Form]:
        field, slope = self.symbols.stand_ins[name].function, self.symbols.stand_ins[name].slope
        return [on_value * energies.load(E, field) + on_slope * energies.load(E, slope) for E in self._forms]

    def energy(self, state: State) -> float:
        self.assign(state)
        return sum(self.nodes.integrate(form) for form in self._energies)

    def add_load(self, state: State, out: Arrays) -> None:
        if not self.is_linear:
            self.add_reference_load(state, out)
        elif "m" in out:
            self.nodes.half.add_product(self._half_matrix, state.m, out["m"])

    def add_nodal_energy(self, state: State, out: np.ndarray) -> None:
        self.assign(state)
        out += self.symbols.part.spread(self.nodes.assemble(*self._nodal_energies))

    @cached_property
    def _energies(self) -> list[fem.Form]:
        return [compile_form(energy) for energy in self._forms]

    @cached_property
    def _nodal_energies(self) -> list[fem.Form]:
        # One component of the vector space serves as the scalar hat function, so the sums land in the first column.
        hat = ufl.TestFunction(self.nodes.vector_space)[0]
        return [compile_form(density * hat * dx) for density, dx in self.densities]

    @cached_property
    def _half_matrix(self) -> np.ndarray:
        """The upper half of the symmetric matrix that takes m to the load."""
        return self.nodes.blocks([ufl.derivative(load, self.symbols.m) for load in self.load_forms("m")])
