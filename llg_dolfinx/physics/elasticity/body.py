"""The elastic body: its cells, its materials, and its constant matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from ufl.core.expr import Expr

from llg_dolfinx.case import Case, Material
from llg_dolfinx.fem.space import Space
from llg_dolfinx.fem.stand_in import StandIn
from llg_dolfinx.forms import elasticity, energies, kinematics
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.elasticity.crystal import MaterialTensors
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.materials import compact
from llg_dolfinx.physics.part import Part, mesh_of_part
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.runtime.parallel import collective, largest


@dataclass(frozen=True)
class Solid:
    """Cells of one material that are all magnetic, or none of them."""

    material: Material
    cells: np.ndarray
    tensors: MaterialTensors
    coupled: bool
    C: Expr
    coupling: Expr
    dx: ufl.Measure

    def energy_density(self, strain: Expr, m: Expr) -> Expr:
        if not self.coupled:
            return energies.elastic(strain, self.C)
        density = energies.magnetostrictive if self.tensors.stress_free else energies.magnetoelastic
        return density(strain, m, self.C, self.coupling)


def solids(magnet: Magnet, nodes: Space, within: np.ndarray, weight: float) -> list[Solid]:
    """The solids on the mesh of `nodes`, which consists of the cells `within` of the whole mesh."""
    found = []
    for zone in magnet.materials.zones:
        inside = np.flatnonzero(np.isin(within, zone.cells)).astype(np.int32)
        coupled = magnet.holds[within[inside]] & (zone.material.magnetostriction is not None)
        for cells, is_coupled in ((inside[coupled], True), (inside[~coupled], False)):
            if nodes.comm.allreduce(len(cells) > 0, MPI.LOR):
                with collective(nodes.comm):
                    tensors = MaterialTensors.of(zone.material, magnet.materials.centres(within[cells]), weight)
                C, coupling = (nodes.tensor(values, cells) for values in (tensors.C, tensors.coupling))
                found.append(Solid(zone.material, cells, tensors, is_coupled, C, coupling, nodes.over(cells)))
    return found


class Body(Part):
    """The cells that have a stiffness, in which the displacement u obeys ρ ∂²u/∂t² = div σ + f.

    ρ is the `density`, σ the stress and f a body force. `nodes` are the elements of u, of degree 1 or 2. The paper's
    coupling factor c = 1 is the usual model with stiffness, density and forces halved, so all carry the `weight` c/2.
    """

    name = "elastic"

    def __init__(self, case: Case, domain: Domain, magnet: Magnet, degree: int) -> None:
        self.magnet, self.weight = magnet, case.coupling_factor / 2
        holds, whole = magnet.materials.in_body(), magnet.whole
        self.meshes = mesh_of_part(domain, whole, holds, degree)
        self.domain, vertices, self.nodes, points = self.meshes
        super().__init__(whole, holds, vertices, points)
        self.diameter = float(np.linalg.norm(np.diff(self.domain.bounds(), axis=0)))
        self.density = compact(self.weight * self.values(lambda material: material.density))
        self.solids = solids(magnet, self.nodes, self.cells, self.weight)

        u = StandIn(self.nodes, waves=case.has_wavevector)
        grad_u = u.gradient
        self.strain = kinematics.mandel(grad_u)
        """As a Mandel vector."""
        Ms = np.zeros(len(holds))
        Ms[magnet.cells] = magnet.Ms
        more = {"u": u.function, "grad_u": grad_u, "strain": kinematics.from_mandel(self.strain)}
        self.symbols = Symbols(self, {"m": self._stand_in_for_m(case), "u": u}, compact(Ms[self.cells]), more)

    def _stand_in_for_m(self, case: Case) -> StandIn:
        magnet = self.magnet
        if magnet.nodes is self.vertices:
            return magnet.symbols.stand_ins["m"]
        _, here, there = np.intersect1d(self.in_whole, magnet.in_whole, return_indices=True)
        return StandIn(magnet.nodes, self.vertices, (here, there), waves=case.has_wavevector)

    def values(self, pick: Callable[[Material], Any]) -> np.ndarray:
        """As `Materials.values`, on the body's cells."""
        return compact(self.magnet.materials.values(pick)[self.cells])

    @cached_property
    def mass(self) -> np.ndarray:
        """On `nodes.half`, as is the stiffness."""
        return self.nodes.half.of(self.nodes.mass(self.density))

    @cached_property
    def stiffness(self) -> np.ndarray:
        return self.nodes.blocks([self.stiffness_form(solid) for solid in self.solids])

    def stiffness_form(self, solid: Solid, factor: Expr | float = 1.0) -> ufl.Form:
        space = self.nodes.vector_space
        u, psi = ufl.TrialFunction(space), ufl.TestFunction(space)
        return elasticity.stiffness(u, psi, factor * solid.C, self.nodes.unit, self.nodes.axes, solid.dx)

    def stiffness_on(self, cells: np.ndarray) -> np.ndarray:
        """(cells, 6, 6)."""
        C = np.zeros((len(cells), 6, 6))
        for solid in self.solids:
            here = np.isin(cells, solid.cells)
            tensors = solid.tensors
            C[here] = tensors.C if tensors.uniform else tensors.C[np.searchsorted(solid.cells, cells[here])]
        return C

    @cached_property
    def moduli(self) -> np.ndarray:
        """The largest diagonal entry of the stiffness on each cell."""
        moduli = np.zeros(self.nodes.cell_count)
        for solid in self.solids:
            moduli[solid.cells] = np.diagonal(solid.tensors.C, axis1=-2, axis2=-1).max(axis=-1)
        return compact(moduli)

    @cached_property
    def sound_speed(self) -> float:
        """About the speed of the fastest wave."""
        return largest(self.comm, np.sqrt(self.moduli / self.density))

    @cached_property
    def squared_rates(self) -> np.ndarray:
        """Stiffness over mass at each node: about the squared frequency of the shortest wave there."""
        diagonal = self.nodes.half.diagonal
        return np.diagonal(self.stiffness[diagonal], axis1=1, axis2=2).max(axis=1, initial=0) / self.mass[diagonal]
