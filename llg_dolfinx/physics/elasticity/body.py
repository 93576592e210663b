"""The elastic body: its displacement and velocity, its energy, and its constant matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.case import Case, Material
from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms import elasticity, energies, kinematics
from llg_dolfinx.mesh import Domain
from llg_dolfinx.mesh.part import part_of
from llg_dolfinx.physics.elasticity.crystal import Tensors
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.materials import compact
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective, largest


@dataclass(frozen=True)
class Solid:
    """Cells of one material that are all magnetic, or none of them."""

    material: Material
    cells: np.ndarray
    tensors: Tensors
    coupled: bool
    C: Expr
    coupling: Expr
    dx: ufl.Measure

    def energy_density(self, strain: Expr, m: Expr) -> Expr:
        if not self.coupled:
            return energies.elastic(strain, self.C)
        density = energies.magnetostrictive if self.tensors.stress_free else energies.magnetoelastic
        return density(strain, m, self.C, self.coupling)

    def stress(self, strain: Expr, m: Expr) -> Expr:
        variable = ufl.variable(strain)
        return ufl.diff(self.energy_density(variable, m), variable)


def solids(magnet: Magnet, nodes: Space, within: np.ndarray, weight: float) -> list[Solid]:
    """The solids on the mesh of `nodes`, which consists of the cells `within` of the whole mesh."""
    found = []
    for zone in magnet.materials.zones:
        inside = np.flatnonzero(np.isin(within, zone.cells)).astype(np.int32)
        coupled = magnet.is_magnetic[within[inside]] & (zone.material.magnetostriction is not None)
        for cells, is_coupled in ((inside[coupled], True), (inside[~coupled], False)):
            if nodes.comm.allreduce(len(cells) > 0, MPI.LOR):
                with collective(nodes.comm):
                    tensors = Tensors.of(zone.material, magnet.materials.centres(within[cells]), weight)
                C, coupling = (nodes.tensor(values, cells) for values in (tensors.C, tensors.coupling))
                found.append(Solid(zone.material, cells, tensors, is_coupled, C, coupling, nodes.over(cells)))
    return found


class Body:
    """The cells that have a stiffness, as a `domain` of their own. Arrays over cells and nodes count in it.

    `vertices` are its linear elements, and `nodes` those of u.
    The paper's c = 1 is the usual model with stiffness, density and forces halved: `weight` is c/2.
    """

    def __init__(self, case: Case, domain: Domain, magnet: Magnet) -> None:
        self.comm, self.magnet, self.weight = domain.comm, magnet, case.coupling_factor / 2
        self.is_elastic = magnet.materials.in_body()
        self.cells = np.flatnonzero(self.is_elastic).astype(np.int32)
        if self.comm.allreduce(bool(self.is_elastic.all()), MPI.LAND):
            self.vertices, points = magnet.whole, np.arange(len(domain.mesh.geometry.x))
        else:
            domain, points = part_of(domain, self.cells)
            self.vertices = Space(domain.mesh, domain.unit)
        self.domain, degree = domain, case.solver.displacement_degree
        self._in_whole = magnet.whole.node_of_point[points[self.vertices.ends[:, 0]]]
        self.nodes = nodes = self.vertices if degree == 1 else Space(domain.mesh, domain.unit, degree)
        first, second = np.sort(domain.node_ids[nodes.ends[: nodes.owned]], axis=1).T
        self.ids = first + (second - first) * magnet.whole.count
        self.diameter = float(np.linalg.norm(np.diff(domain.bounds(), axis=0)))

        self.displacement, self.u = nodes.function("u")
        self.velocity, self.w = nodes.function("velocity")
        self.strain = kinematics.strain(self.displacement, nodes.unit)
        self.m_function, self.m = (magnet.function, magnet.m) if self._all_magnetic else self.vertices.function("m")
        self.density = compact(self.weight * self.values(lambda material: material.density))
        self.solids = solids(magnet, nodes, self.cells, self.weight)

    def values(self, pick: Callable[[Material], Any]) -> np.ndarray:
        """As `Materials.values`, on the body's cells."""
        return compact(self.magnet.materials.values(pick)[self.cells])

    def own_cells(self, cells: np.ndarray) -> np.ndarray:
        """The elastic ones among cells of the whole mesh, in the body's numbering."""
        return np.searchsorted(self.cells, cells[self.is_elastic[cells]])

    def spread(self, at_vertices: np.ndarray) -> np.ndarray:
        """A field on the rank's own nodes of the whole mesh, zero outside the body."""
        return self.magnet.whole.spread(self._in_whole[: self.vertices.owned], at_vertices)

    @cached_property
    def _shared(self) -> tuple[np.ndarray, np.ndarray]:
        """The rank's nodes that the body and the magnet both have: their numbers in the one, and in the other."""
        _, here, there = np.intersect1d(self._in_whole, self.magnet.in_whole, return_indices=True)
        return here, there

    @property
    def _all_magnetic(self) -> bool:
        return self.magnet.nodes is self.vertices

    def follow_magnet(self) -> None:
        """Copy m to the body's mesh, on which the coupled forms live."""
        if not self._all_magnetic:
            here, there = self._shared
            self.m[here] = self.magnet.m[there]

    def finish_sum_on_magnet(self, parts: np.ndarray) -> np.ndarray:
        """As `finish_sum` of the magnet's nodes, for a sum over magnetic cells that was begun on `vertices`."""
        if not self._all_magnetic:
            here, there = self._shared
            self.magnet.nodes.begin_sum()[there] = parts[here]
        return self.magnet.nodes.finish_sum()

    def synchronise(self) -> None:
        """Bring u and its velocity on the ghost nodes up to date."""
        if self.comm.size > 1:
            self.displacement.x.scatter_forward()
            self.velocity.x.scatter_forward()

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
        return elasticity.stiffness(u, psi, factor * solid.C, self.nodes.unit, solid.dx)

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

    def kinetic_energy(self) -> float:
        nodes = self.nodes
        return nodes.half.squared_norm(self.mass, self.w) / 2 * nodes.metres**nodes.dim

    def nodal_kinetic_energy(self) -> np.ndarray:
        """As `Term.add_nodal_energy`."""
        return self.spread(self.vertices.assemble(self._nodal_kinetic_form))

    @cached_property
    def _nodal_kinetic_form(self) -> fem.Form:
        vertices = self.vertices
        density = energies.kinetic(self.velocity, vertices.per_cell(self.density))
        return compile_form(density * ufl.TestFunction(vertices.vector_space)[0] * vertices.dx)
