"""The elastic energy, which couples m and u, and the kinetic energy of the body."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives

from llg_dolfinx.fem.stand_in import StandIn
from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.elasticity.body import Body, Solid
from llg_dolfinx.physics.elasticity.coupling_kernels import CouplingKernels
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.runtime.jit import compile_form


class ElasticEnergy(DensityTerm):
    """w = ½ ε · C ε + ε · B q + ½ q · D q, for the strain ε of u and q = m ⊗ m.

    C is the stiffness, and B and D follow from the magnetostriction (see `MaterialTensors`). The load on u is the
    force of magnetostriction less K u, where K is the body's stiffness matrix. If `tuned`, kernels take the place of
    the forms wherever the material is uniform and u is of degree 1.
    """

    def __init__(self, body: Body, tuned: bool) -> None:
        self._body, self._m = body, body.symbols.stand_ins["m"]
        super().__init__(body.symbols, "E_elastic", [(self._density(solid), solid.dx) for solid in body.solids])
        coupled = [solid for solid in body.solids if solid.coupled]
        self._fast = fast = tuned and body.nodes.degree == 1
        self._kernels = [CouplingKernels(self.nodes, s.cells, s.tensors) for s in coupled if fast and s.tensors.uniform]
        self._assembled = [solid for solid in coupled if not (fast and solid.tensors.uniform)]

    def _density(self, solid: Solid) -> ufl.core.expr.Expr:
        return solid.energy_density(self._body.strain, self._m.function)

    def energy(self, state: State) -> float:
        if not self._fast or self._assembled:
            return super().energy(state)
        # The three parts of w have the degrees (2, 0), (1, 2) and (0, 4) in u and m, so by Euler's theorem for
        # homogeneous functions the loads give the energy.
        nodes, magnet, u = self._body.nodes, self._body.magnet, state.fields["u"]
        field = np.zeros((magnet.nodes.owned, 3))
        self.add_load(state, {"m": field})
        doubled = nodes.half.squared_norm(self._body.stiffness, u) - nodes.dot(self.striction_load(state), u)
        return (doubled / 2 - magnet.nodes.dot(field, state.m) / 4) * nodes.metres**nodes.dim

    def add_load(self, state: State, out: Arrays) -> None:
        if "m" in out and self.depends_on_m:
            np.add(out["m"], self._load_on_m(state), out=out["m"])
        if "u" in out:
            np.add(out["u"], self.striction_load(state), out=out["u"])
            self._body.nodes.half.add_product(self._body.stiffness, state.fields["u"], out["u"], -1.0)

    def _load_on_m(self, state: State) -> np.ndarray:
        if self._assembled:
            self.assign(state)
        parts, m = self.nodes.parts(self._forms_on_m), self._m.brought_here(state.m)
        for solid in self._kernels:
            solid.add_field_load(m, state.fields["u"], parts)
        return self._m.load_from(parts)

    def striction_load(self, state: State) -> np.ndarray:
        """The force of magnetostriction, which is the load on u at u = 0. It depends on m alone."""
        if self._assembled:
            self._m.assign(state.m)
        parts, m = self._body.nodes.parts(self._striction_forms), self._m.brought_here(state.m)
        for solid in self._kernels:
            solid.add_striction_load(m, parts)
        return self._body.nodes.summed(parts)

    def _assembled_loads(self, field: fem.Function) -> list[ufl.Form]:
        return [energies.load(self._density(solid) * solid.dx, field) for solid in self._assembled]

    @cached_property
    def _forms_on_m(self) -> list[fem.Form]:
        return [compile_form(load) for load in self._assembled_loads(self._m.function)]

    @cached_property
    def _striction_forms(self) -> list[fem.Form]:
        u = self.symbols.stand_ins["u"].function
        return [compile_form(ufl.replace(expand_derivatives(f), {u: ufl.zero(3)})) for f in self._assembled_loads(u)]


class KineticEnergy(DensityTerm):
    """w = ½ ρ |∂u/∂t|², for the density ρ. Its load on the velocity is minus the momentum, and no equation uses it."""

    def __init__(self, body: Body) -> None:
        self._body, velocity = body, StandIn(body.nodes)
        symbols = Symbols(body, {**body.symbols.stand_ins, "velocity": velocity}, body.symbols.Ms_on_cells)
        super().__init__(
            symbols, "E_kinetic", energies.kinetic(velocity.function, body.vertices.per_cell(body.density))
        )

    def energy(self, state: State) -> float:
        nodes = self._body.nodes
        return nodes.half.squared_norm(self._body.mass, state.fields["velocity"]) / 2 * nodes.metres**nodes.dim
