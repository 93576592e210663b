"""The magnetic cells as a mesh of their own, the magnetisation on it, and its constant scalar matrices."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import create_submesh

from llg_dolfinx.case import Case, Material
from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms import kinematics, llg
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.materials import Materials, compact
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import largest


def _one(x: np.ndarray) -> float:
    return 1.0


class Magnet:
    """Constants are SI, one a cell. A dimensionless case has Ms = γ = μ0 = 1 and A = C_e/2."""

    def __init__(self, case: Case, domain: Domain, materials: Materials, whole: Space) -> None:
        self.comm, self.materials, self.whole = domain.comm, materials, whole
        Ms = materials.values(lambda material: material.Ms if case.si else None if material.C_e is None else _one)
        self.substances = [material for material in case.materials if material.magnetic]
        self.is_magnetic = Ms > 0
        self.cells = np.flatnonzero(self.is_magnetic).astype(np.int32)
        if self.comm.allreduce(bool(self.is_magnetic.all()), MPI.LAND):
            self.nodes, parent_points = whole, np.arange(len(domain.mesh.geometry.x))
        else:
            submesh, _, _, parent_points = create_submesh(domain.mesh, domain.dim, self.cells)
            self.nodes = Space(submesh, domain.unit)
        nodes = self.nodes
        self.point_ids = domain.node_ids[parent_points]
        self.ids = self.point_ids[nodes.ends[: nodes.owned, 0]]
        self.in_whole = whole.node_of_point[np.asarray(parent_points)[nodes.ends[:, 0]]]

        self.Ms = compact(Ms[self.cells])
        if case.si:
            self.A, self.gamma = self.values(lambda material: material.A), self.values(lambda material: material.gamma)
        else:
            self.A, self.gamma = compact(self.values(lambda material: material.C_e) / 2), self.Ms
        self.spin = compact(self.Ms / self.gamma)

        self.function, self.m = nodes.function("m")
        self.gradient = kinematics.gradient(self.function, nodes.unit)

    def values(self, pick: Callable[[Material], Any], shape: tuple[int, ...] = ()) -> np.ndarray:
        """As `Materials.values`, on the magnet's cells."""
        picked = self.materials.values(lambda material: pick(material) if material.magnetic else None, shape)
        return compact(picked[self.cells])

    def own_cells(self, cells: np.ndarray) -> np.ndarray:
        """The magnetic ones among cells of the whole mesh, in the magnet's numbering."""
        return np.searchsorted(self.cells, cells[self.is_magnetic[cells]])

    def synchronise(self) -> None:
        """Bring m on the ghost nodes up to date."""
        if self.comm.size > 1:
            self.function.x.scatter_forward()

    def spread(self, nodal: np.ndarray) -> np.ndarray:
        """A field on the rank's own nodes of the whole mesh, zero outside the magnet."""
        return self.whole.spread(self.in_whole[: self.nodes.owned], nodal)

    @cached_property
    def Ms_coefficient(self) -> fem.Function:
        return self.nodes.per_cell(self.Ms)

    @cached_property
    def bounds(self) -> np.ndarray:
        x = self.nodes.x
        lower = [-largest(self.comm, -axis, -np.inf) for axis in x]
        return np.array([lower, [largest(self.comm, axis, -np.inf) for axis in x]])

    @cached_property
    def diameter(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def stiffness(self) -> np.ndarray:
        """2A (∇φ_i, ∇φ_j)."""
        nodes, space = self.nodes, self.nodes.scalar_space
        weight = nodes.per_cell(2 * self.A / nodes.metres**2)
        form = llg.laplacian(ufl.TrialFunction(space), ufl.TestFunction(space), weight, nodes.dx)
        return nodes.graph.assemble([compile_form(form)])

    @cached_property
    def moment_mass(self) -> np.ndarray:
        """(Ms φ_i, φ_j)."""
        return self.nodes.mass(self.Ms)

    @cached_property
    def moments(self) -> np.ndarray:
        """∫ Ms φ_i: a node's load divided by it is the field B there."""
        return self.nodes.shares(self.Ms)

    @cached_property
    def spins(self) -> np.ndarray:
        """∫ (Ms/γ) φ_i: a node's load divided by it is an angular frequency."""
        return self.nodes.shares(self.spin)

    @cached_property
    def exchange_rate(self) -> float:
        """A bound on the frequency of the shortest spin wave, with lumped mass (Gershgorin's)."""
        return largest(self.comm, self.nodes.graph.row_sums(np.abs(self.stiffness)) / self.spins)
