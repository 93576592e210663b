"""The magnetic cells as a mesh of their own, with their constants and their constant scalar matrices."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx.mesh import create_submesh

from llg_dolfinx.case import Case, Expression, Material
from llg_dolfinx.fem.space import Space
from llg_dolfinx.fem.stand_in import StandIn
from llg_dolfinx.forms import llg
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.drives import CellValues
from llg_dolfinx.physics.materials import Materials, compact
from llg_dolfinx.physics.part import NodalField, Part, everywhere
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import largest


def _one(x: np.ndarray) -> float:
    return 1.0


class Magnet(Part):
    """The cells in which the unit magnetisation m obeys the Landau-Lifshitz-Gilbert equation,

        (Ms/γ) (α ∂m/∂t + m × ∂m/∂t) = the part of Ms B_eff at right angles to m.

    Ms is the saturation magnetisation, γ the gyromagnetic ratio, α the damping and B_eff the effective field. A is the
    exchange stiffness, and `spin` is Ms/γ. Each constant is in SI, and has one value for each cell. A dimensionless
    case has Ms = γ = μ0 = 1 and A = C_e/2. In the matrices below, φ_i is the hat function of node i.
    """

    name = "magnetic"

    def __init__(self, case: Case, domain: Domain, materials: Materials) -> None:
        self.materials = materials
        self.substances = [material for material in case.materials if material.magnetic]
        Ms = materials.values(lambda material: material.Ms if case.si else None if material.C_e is None else _one)
        whole = nodes = Space(domain.mesh, domain.unit, axes=domain.axes, point_ids=domain.node_ids)
        points = None
        if not everywhere(domain.comm, Ms > 0):
            submesh, _, _, points = create_submesh(domain.mesh, domain.dim, np.flatnonzero(Ms > 0).astype(np.int32))
            nodes = Space(submesh, domain.unit, axes=domain.axes, point_ids=domain.node_ids[points])
        super().__init__(whole, Ms > 0, nodes, points)
        self.nodes = nodes

        self.Ms = compact(Ms[self.cells])
        if case.si:
            self.A, self.gamma = self.values(lambda material: material.A), self.values(lambda material: material.gamma)
        else:
            self.A, self.gamma = compact(self.values(lambda material: material.C_e) / 2), self.Ms
        self.spin = compact(self.Ms / self.gamma)

        self.field = NodalField("m", self, nodes, weight=self.Ms)
        self.symbols = Symbols(self, {"m": StandIn(nodes, waves=case.has_wavevector)}, self.Ms)

    def values(self, pick: Callable[[Material], Any], shape: tuple[int, ...] = ()) -> np.ndarray:
        """As `Materials.values`, on the magnet's cells."""
        picked = self.materials.values(lambda material: pick(material) if material.magnetic else None, shape)
        return compact(picked[self.cells])

    def cell_values(self, values: Sequence[Expression], cells: np.ndarray | None = None) -> CellValues:
        """Expressions as a coefficient on some of the magnet's cells, by default on all."""
        cells = np.arange(len(self.cells)) if cells is None else cells
        return CellValues(self.nodes, values, cells, self.materials.centres(self.cells[cells]))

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
