"""The share of a term that is stated in UFL in the linearised equations."""

from collections.abc import Collection, Iterator

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from llg_dolfinx.fem.stand_in import BlockAssembler
from llg_dolfinx.physics.density import FormTerm
from llg_dolfinx.physics.small_motion import Coupling
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.jit import compile_form


class _Derivative:
    """One form: how the load on the field `row` changes with the field `column`, and with the slopes of both."""

    def __init__(self, term: FormTerm, row: str, column: str, form: ufl.Form, in_slope: tuple[bool, bool]) -> None:
        stand_ins = term.symbols.stand_ins
        self.row, self.column, self.in_slope = row, column, in_slope
        self.blocks = BlockAssembler(compile_form(form), stand_ins[row], stand_ins[column])
        # A term from outside may change its own coefficients with the state.
        reads_fields = any(stand_in.function in form.coefficients() for stand_in in stand_ins.values())
        self.follows_state = reads_fields or bool(term.name)


class TermDerivatives:
    """Minus the derivatives of a term's loads among some `fields`, by the power of κ.

    In a wave, the slope of the trial function along the missing axes is κ times its value, and that of the test
    function is −κ times its value. Four switches in the forms choose the value or the slope of each, so that one
    compiled form gives all three powers.
    """

    def __init__(self, term: FormTerm, fields: Collection[str], *, waves: bool) -> None:
        self._term, self._waves = term, waves
        self._switches = [term.nodes.constant(value) for value in (1.0, 0.0, 1.0, 0.0)]
        wanted = [name for name in term.symbols.stand_ins if name in fields]
        self._derivatives = [
            derivative for row in wanted if row in term.fields for derivative in self._of_load(row, wanted)
        ]

    def _of_load(self, row: str, columns: list[str]) -> Iterator[_Derivative]:
        term, stand_ins = self._term, self._term.symbols.stand_ins
        test_value, test_slope, trial_value, trial_slope = self._switches
        for load in term.wave_loads(row, test_value, test_slope) if self._waves else term.load_forms(row):
            load = expand_derivatives(load)
            for column in columns if not load.empty() else ():
                field, slope = stand_ins[column].function, stand_ins[column].slope
                trial = ufl.TrialFunction(stand_ins[column].nodes.vector_space)
                form = ufl.derivative(load, field, trial)
                if self._waves:
                    form = trial_value * form + trial_slope * ufl.derivative(load, slope, trial)
                if not (form := expand_derivatives(form)).empty():
                    used = form.constants()
                    in_slope = any(c is test_slope for c in used), any(c is trial_slope for c in used)
                    yield _Derivative(term, row, column, form, in_slope)

    def couplings(self, state: State, direction: np.ndarray, *, following_state: bool) -> Iterator[Coupling]:
        """Those that change with the state, or else those that do not. All ranks give the same number."""
        chosen = [each for each in self._derivatives if each.follows_state == following_state]
        if chosen:
            self._term.assign(state)
            for stand_in in self._term.symbols.stand_ins.values() if self._waves else ():
                stand_in.nodes.direction.value[:] = direction
        for each in chosen:
            by_power: dict[int, np.ndarray] = {}
            for test in range(1 + each.in_slope[0]):
                for trial in range(1 + each.in_slope[1]):
                    for switch, value in zip(self._switches, (1 - test, -test, 1 - trial, trial), strict=True):
                        switch.value = value
                    by_power[test + trial] = by_power.get(test + trial, 0.0) - each.blocks.values()
            for power, values in by_power.items():
                yield Coupling(each.row, each.column, (power, 0), each.blocks.i, each.blocks.j, values)
