"""Eddy currents, as the rest of the program sees them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from llg_dolfinx.case import Case
from llg_dolfinx.case.harmonic import HarmonicDrive
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.eddies.problem import EddyProblem
from llg_dolfinx.physics.eddies.stepping import EddySteps
from llg_dolfinx.physics.eddies.vibration import DrivingField, VibratingCurrents
from llg_dolfinx.physics.small_motion import Companion
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Equilibrium, Induction, Subsystem, Tallies
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective


class NoCurrents:
    """An `Equilibrium`: at rest no current flows."""

    depends_on_m = False

    def __init__(self, name: str) -> None:
        self._name = name

    def settle(self, state: State) -> None:
        state.fields[self._name][:] = 0.0

    def confirm(self, state: State) -> None:
        """That is always stable."""


class EddySubsystem(Subsystem):
    """The field T of the `EddyProblem`. `Subsystem` explains each method."""

    def __init__(self, specimen: Specimen) -> None:
        self._case = case = specimen.case
        if specimen.domain.dim == 2 and any(case.field_of(i).demag_tensor is not None for i in range(len(case.stages))):
            raise InputError(
                "field.eddy_currents: on a 2D mesh they flow in a body that is infinite along the missing axis, and "
                "demag_tensor describes another shape. Use a 3D mesh, or field.stray = true in place of the tensor."
            )
        self.problem = problem = EddyProblem(specimen)
        self.memories, self.currents, self._vertices = [problem.conductor], [problem], problem.conductor.vertices

    @staticmethod
    def wanted(case: Case) -> bool:
        conducts = any(each.conductivity and each.conductivity.constant != 0 for each in case.materials)
        return case.field.eddy_currents and conducts

    def terms(self, stage: int) -> list[Term]:
        return [self.problem.energy]

    def stage_drives(self, stage: int) -> list[Drive]:
        field = self._case.field_of(stage)
        applied = field.B or field.H
        return [Drive(component, self._vertices.x) for component in applied.components] if applied else []

    def _applied(self, stage: int, t: float) -> np.ndarray:
        """B on the conductor's own vertices. Of a stage that sets the field, it is the last one."""
        case, x = self._case, self._vertices.x[:, : self._vertices.owned]
        if case.stages[stage].sets_field:
            return np.tile(case.stages[stage].applied_fields(case.mu0)[-1], (x.shape[1], 1))
        field = case.field_of(stage)
        with collective(self._vertices.comm):
            return field.B(x, t) if field.B else case.mu0 * field.H(x, t) if field.H else np.zeros(x.T.shape)

    def _applied_flux(self, start: State, t: float) -> np.ndarray:
        """A stage starts in the field of the one before, so a jump between the two drives currents."""
        stage = max(start.stage - 1, 0) if t <= start.t else start.stage
        return self.problem.matrices.applied.transposed_times(self._applied(stage, t).ravel())

    def at_rest(self, state: State, terms: Sequence[Term], tallies: Tallies) -> list[Equilibrium]:
        return [NoCurrents(self.problem.conductor.name)]

    def induced(self, state: State, duration: float, tallies: Tallies) -> list[Induction]:
        return [EddySteps(self.problem, state, partial(self._applied_flux, state), duration, tallies["eddy"])]

    def companions(self, drive: HarmonicDrive | None, *, waves: bool) -> list[Companion]:
        field = [DrivingField(self.problem, drive)] if drive and (drive.B or drive.H) else []
        return [VibratingCurrents(self.problem, waves=waves), *field]

    def describe(self) -> dict[str, str]:
        return {"eddy-current unknowns": f"{self.problem.shares.count}, of degree {self.problem.conductor.degree}"}
