"""How the elastic body vibrates in a linear stage: its mass, its losses and its drives."""

from functools import cached_property

import numpy as np
import ufl

from llg_dolfinx.case.harmonic import HarmonicDrive
from llg_dolfinx.fem.stand_in import BlockAssembler
from llg_dolfinx.forms import elasticity
from llg_dolfinx.physics.elasticity.boundaries import Supports, faces
from llg_dolfinx.physics.elasticity.coarseness.vibrating import vibration_error
from llg_dolfinx.physics.elasticity.damping import damping_forms
from llg_dolfinx.physics.elasticity.matched_layers import slabs, stretches_at, wave_weights
from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.elasticity.rigid import FreeMotions
from llg_dolfinx.physics.small_motion import Coupling, Powers, real_parts
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective, largest

FAR_SIDE, STRONG = 0.85, 0.5
"""A depth in a perfectly matched layer, and the share of a wave's largest amplitude that no true one has beyond it."""


class Vibration:
    """A `SmallMotion`, which explains each method. Making one compiles nothing."""

    def __init__(self, problem: ElasticProblem, drive: HarmonicDrive | None) -> None:
        self._problem, self._body, self._nodes, self.field = problem, problem.body, problem.body.nodes, problem.u
        body = problem.body
        if largest(body.comm, (body.density <= 0).astype(float)):
            raise InputError("materials: the density is zero in a part of the elastic body. Give it one everywhere.")
        self._driven = faces(drive.boundaries if drive else (), body, "drive.boundaries")
        self._shaken = Supports(body.nodes, self._driven)
        self.fixed = problem.supports.fixed | self._shaken.fixed
        self._slabs = slabs(body, problem.faces)
        self._damping = damping_forms(body, problem.faces, problem.electric, in_time=False)
        self.is_open = bool(self._slabs)
        self.loses_energy = self.is_open or bool(self._damping)

    @cached_property
    def weights(self) -> np.ndarray:
        # Quadratic elements have rows that sum to zero, so their masses are the diagonal, scaled to the same sum.
        diagonal = self._body.mass[self._nodes.half.diagonal]
        whole = self._body.density @ self._body.vertices.shapes.volumes
        return diagonal * self._nodes.comm.allreduce(float(whole)) / self._nodes.comm.allreduce(float(diagonal.sum()))

    def slow_rate(self, wavenumber: float) -> float:
        return self._body.sound_speed * float(np.hypot(1 / self._body.diameter, wavenumber))

    def rigid_motions(self) -> list[np.ndarray]:
        return self._rigid_motions

    @cached_property
    def _rigid_motions(self) -> list[np.ndarray]:
        return FreeMotions(self._nodes, self.fixed, self._nodes.mass(1.0)).each()

    def couplings(self, direction: np.ndarray) -> list[Coupling]:
        found = self._mass(self._body.density) + [self._assembled(form, (0, 1)) for form in self._damping]
        viscous = self._body.values(lambda material: material.rayleigh and material.rayleigh.stiffness)
        if direction.any() and largest(self._nodes.comm, viscous):
            plain = wave_weights(np.ones((len(viscous), 3)), self._nodes.axes, direction)
            for power in (1, 2):
                found += self._stiffness(viscous[:, None, None] * plain[power], (power, 1))
        return found

    def matched_layers(self, direction: np.ndarray, rate: float) -> list[Coupling]:
        if not self._slabs:
            return []
        s = stretches_at(self._slabs, rate, self._body.vertices)
        stretched, plain = (wave_weights(each, self._nodes.axes, direction) for each in (s, np.ones(s.shape)))
        found = self._mass(self._body.density * (s.prod(axis=1) - 1))
        for power in range(3 if direction.any() else 1):
            found += self._stiffness(stretched[power] - plain[power], (power, 0))
        return found

    def reaches_through(self, amplitude: np.ndarray) -> bool:
        sizes, far = np.linalg.norm(amplitude, axis=1), np.zeros(self._nodes.local, dtype=bool)
        for slab in self._slabs:
            far[self._nodes.cells[slab.depths > FAR_SIDE]] = True
        return largest(self._nodes.comm, sizes[far[: len(sizes)]]) > STRONG * largest(self._nodes.comm, sizes)

    def _mass(self, density: np.ndarray) -> list[Coupling]:
        nodes = self._nodes
        return [
            self._assembled(nodes.mass_form(nodes.per_cell(part), nodes.vector_space), (0, 2), factor)
            for factor, part in real_parts(density)
        ]

    def _stiffness(self, weights: np.ndarray, powers: Powers) -> list[Coupling]:
        nodes, found = self._nodes, []
        u, psi = ufl.TrialFunction(nodes.vector_space), ufl.TestFunction(nodes.vector_space)
        for solid in self._body.solids:
            cells = solid.cells[weights[solid.cells].any(axis=(1, 2))]
            for factor, part in real_parts(weights) if nodes.comm.allreduce(len(cells)) else ():
                on_cells, dx = nodes.per_cell(part), nodes.over(cells)
                form = elasticity.weighted_stiffness(u, psi, solid.C, on_cells, nodes.unit, nodes.axes, dx)
                found.append(self._assembled(form, powers, factor))
        return found

    def _assembled(self, form: ufl.Form, powers: Powers, factor: complex = 1.0) -> Coupling:
        u = self._body.symbols.stand_ins["u"]
        blocks = BlockAssembler(compile_form(form), u, u)
        return Coupling("u", "u", powers, blocks.i, blocks.j, factor * blocks.values())

    def driven(self, drive: HarmonicDrive) -> tuple[np.ndarray, np.ndarray]:
        nodes, comm = self._nodes, self._nodes.comm
        with collective(comm):
            turn = np.exp(1j * drive.phase(nodes.x))[:, None]
        load, given = np.zeros((nodes.owned, 3), dtype=complex), np.zeros((nodes.owned, 3))
        self._shaken.impose(given, 0.0)
        for face in (face for face in self._driven if face.entry.traction is not None):
            rows, (density, nodal) = face.nodes_on(nodes), nodes.function()
            with collective(comm):
                traction = np.stack([part(nodes.x[:, rows]) for part in face.entry.traction or ()], axis=1) * turn[rows]
            scaled = nodes.constant(self._body.weight / nodes.metres) * density
            psi, ds = ufl.TestFunction(nodes.vector_space), nodes.over_facets(face.sides(nodes))
            form = compile_form(elasticity.force(scaled, psi, ds))
            for factor, nodal[rows] in real_parts(traction):
                load += factor * nodes.assemble(form)
        return load, given * turn[: nodes.owned]

    def mesh_error(self, amplitude: np.ndarray, rate: float, wavenumber: float) -> tuple[float, str]:
        return vibration_error(self._body, amplitude, rate, wavenumber)
