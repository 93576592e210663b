"""The load of a harmonic drive."""

import numpy as np
import ufl

from llg_dolfinx.case.harmonic import HarmonicDrive
from llg_dolfinx.forms import energies, kinematics
from llg_dolfinx.linear.linearisation import Linearisation
from llg_dolfinx.physics.elasticity.body import solids
from llg_dolfinx.physics.elasticity.strain_and_stress import COMPONENTS
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective


class DriveLoads:
    """The complex amplitudes of a drive on the unknowns. All calls are collective."""

    def __init__(self, linear: Linearisation, drive: HarmonicDrive) -> None:
        self._linear, self._magnet = linear, linear.model.magnet
        self._loads, self._given = {"m": self._field_load(drive)}, {}
        for motion in linear.motions:
            self._loads[motion.field.name], self._given[motion.field.name] = motion.driven(drive)
        for companion in linear.companions:
            self._loads[companion.name], self._given[companion.name] = companion.driven()
        self._strain_forms = self._strain_loads(drive) if drive.strain else []

    def at_rest(self) -> tuple[np.ndarray, np.ndarray]:
        """The load, and the values of the unknowns that are given, about the present state of rest."""
        unknowns, on_m = self._linear.unknowns, self._loads["m"]
        for factor, form in self._strain_forms:
            self._magnet.symbols.assign(self._linear.state, ["m"])
            on_m = on_m + factor * self._magnet.nodes.assemble(form)
        return unknowns.vector(self._loads | {"m": on_m}), unknowns.vector(self._given).astype(complex)

    def _field_load(self, drive: HarmonicDrive) -> np.ndarray:
        nodes, field = self._magnet.nodes, drive.B or drive.H
        if field is None:
            return np.zeros((nodes.owned, 3), dtype=complex)
        x, tesla_per_unit = nodes.x[:, : nodes.owned], 1.0 if drive.B else self._linear.model.case.mu0
        with collective(nodes.comm):
            B = tesla_per_unit * field(x) * np.exp(1j * drive.phase(x))[:, None]
        real, imaginary = (nodes.graph.product(self._magnet.moment_mass, np.array(b)) for b in (B.real, B.imag))
        return real + 1j * imaginary

    def _strain_loads(self, drive: HarmonicDrive) -> list[tuple[complex, object]]:
        """The load of the energy ε · B (m ⊗ m), for the strain's real and imaginary part."""
        magnet, nodes, m = self._magnet, self._magnet.nodes, self._magnet.symbols.m
        centres = magnet.materials.centres(magnet.cells)
        with collective(nodes.comm):
            strain = np.stack([getattr(drive.strain, name)(centres) for name in COMPONENTS], axis=1)
            strain = strain * kinematics.WEIGHTS * np.exp(1j * drive.phase(centres))[:, None]
        forms: list[tuple[complex, object]] = []
        for solid in solids(magnet, nodes, magnet.cells, self._linear.model.case.coupling_factor / 2):
            for factor, part in ((1.0, strain.real), (1j, strain.imag)) if solid.coupled else ():
                stress = nodes.tensor(solid.tensors.B, solid.cells) * kinematics.dyad(m)
                forms.append((factor, compile_form(energies.load(ufl.dot(nodes.per_cell(part), stress) * solid.dx, m))))
        return forms
