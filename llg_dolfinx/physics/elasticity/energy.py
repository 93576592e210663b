"""The elastic energy, which couples m and u: its derivatives load both."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.elasticity.body import Body, Solid
from llg_dolfinx.physics.elasticity.coupling_kernels import CouplingKernels
from llg_dolfinx.runtime.jit import compile_form


class Elastic(DensityTerm):
    """Its forms live on the body's mesh. Uniform materials with P1 displacement have kernels in their place."""

    def __init__(self, body: Body, tuned: bool) -> None:
        densities = [(solid.energy_density(body.strain, body.m_function), solid.dx) for solid in body.solids]
        super().__init__(body.magnet, "E_elastic", densities)
        self.body, self.nodes = body, body.vertices
        self._coupled = [solid for solid in body.solids if solid.coupled]
        self.depends_on_m = bool(self._coupled)
        self._fast = fast = tuned and body.nodes.degree == 1
        self._kernels = [
            CouplingKernels(self.nodes, s.cells, s.tensors) for s in self._coupled if fast and s.tensors.uniform
        ]
        self._assembled = [solid for solid in self._coupled if not (fast and solid.tensors.uniform)]

    def prepare(self, t: float) -> None:
        self.body.follow_magnet()

    def energy(self, t: float) -> float:
        """From the loads, by Euler's theorem: its parts are of degrees (2, 0), (1, 2) and (0, 4) in u and m."""
        if not self._fast or self._assembled:
            return super().energy(t)
        body, magnet = self.body, self.magnet
        force, field = np.zeros((body.nodes.owned, 3)), np.zeros((magnet.nodes.owned, 3))
        self.striction_load(force)
        self.add_load(t, field)
        doubled = body.nodes.half.squared_norm(body.stiffness, body.u) - body.nodes.dot(force, body.u)
        return (doubled / 2 - magnet.nodes.dot(field, magnet.m) / 4) * self.nodes.metres**self.nodes.dim

    def add_load(self, t: float, out: np.ndarray) -> None:
        self._add_load(self._kernels, self._field_forms, out)

    def add_form_load(self, t: float, out: np.ndarray) -> None:
        self._add_load([], self._every_field_form, out)

    def _add_load(self, kernels: list[CouplingKernels], forms: list[fem.Form], out: np.ndarray) -> None:
        if not self._coupled:
            return
        body = self.body
        body.follow_magnet()
        parts = self.nodes.begin_sum()
        for solid in kernels:
            solid.add_field_load(body.m, body.u, parts)
        for form in forms:
            fem.assemble_vector(parts.reshape(-1), form)
        out += body.finish_sum_on_magnet(parts)

    def striction_load(self, out: np.ndarray) -> None:
        """Write (λ^e ε^m(m), ε(ψ)), the load on the body at u = 0."""
        self.body.follow_magnet()
        parts = self.body.nodes.begin_sum()
        for solid in self._kernels:
            solid.add_striction_load(self.body.m, parts)
        for form in self._striction_forms:
            fem.assemble_vector(parts.reshape(-1), form)
        out[:] = self.body.nodes.finish_sum()

    def add_nodal_energy(self, t: float, out: np.ndarray) -> None:
        self.prepare(t)
        out += self.body.spread(self.nodes.assemble(*self._nodal_energies))

    def _energy(self, solid: Solid) -> ufl.Form:
        return solid.energy_density(self.body.strain, self.body.m_function) * solid.dx

    @cached_property
    def _field_forms(self) -> list[fem.Form]:
        return [compile_form(energies.load(self._energy(solid), self.body.m_function)) for solid in self._assembled]

    @cached_property
    def _every_field_form(self) -> list[fem.Form]:
        return [compile_form(energies.load(self._energy(solid), self.body.m_function)) for solid in self._coupled]

    @cached_property
    def _striction_forms(self) -> list[fem.Form]:
        u = self.body.displacement
        loads = [ufl.algorithms.expand_derivatives(energies.load(self._energy(solid), u)) for solid in self._assembled]
        return [compile_form(ufl.replace(load, {u: ufl.zero(3)})) for load in loads]
