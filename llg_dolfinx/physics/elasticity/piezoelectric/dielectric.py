"""The cells that have a permittivity, their constants, and the matrices of the electric potential."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from llg_dolfinx.case import Material
from llg_dolfinx.case.mistakes import sentence, unpack
from llg_dolfinx.fem.stand_in import CellSums
from llg_dolfinx.forms import electricity
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.crystal import BASIS, mandel_turn
from llg_dolfinx.physics.part import Part, everywhere, mesh_of_part
from llg_dolfinx.physics.places import gradient_at
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective

type Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The global numbers of pairs of nodes, and a small matrix for each pair."""


@dataclass(frozen=True)
class Insulator:
    """The dielectric's cells of one material. Its tensors, along x, y and z, are one for all or one for each."""

    cells: np.ndarray
    e: np.ndarray
    """(n, 3, 6). It acts on a Mandel vector."""
    permittivity: np.ndarray
    """(n, 3, 3), in F/m at constant strain."""


def _insulator(material: Material, index: int, cells: np.ndarray, centres: np.ndarray) -> Insulator:
    varies = material.piezoelectric and material.stiffness and material.stiffness.varies_in_space
    try:
        e, permittivity = material.electric_tensors(centres if varies else np.zeros((3, 1)))
    except InputError:
        raise
    except ValueError as error:
        key, message = unpack(error, ("materials", index))[0]
        raise InputError(sentence(key, "", message)) from None
    axes = material.axes
    return Insulator(cells, axes.T @ e @ mandel_turn(axes), axes.T @ permittivity @ axes)


class Dielectric(Part):
    """The cells that hold an electric field. `nodes` are the elements of the potential, which has the degree of u.

    It may reach beyond the elastic body, as air does, and may lack parts of it, such as a metal.
    """

    name = "dielectric"

    def __init__(self, specimen: Specimen, body: Body) -> None:
        materials, self._body = specimen.magnet.materials, body
        zones = [(index, zone) for index, zone in enumerate(materials.zones) if zone.material.dielectric]
        holds = np.zeros_like(body.holds)
        for _, zone in zones:
            holds[zone.cells] = True
        is_the_body = everywhere(body.comm, holds == body.holds)
        meshes = body.meshes if is_the_body else mesh_of_part(specimen.domain, body.whole, holds, body.nodes.degree)
        self.domain, vertices, self.nodes, points = meshes
        super().__init__(body.whole, holds, vertices, points)
        with collective(self.comm):
            self.insulators = [
                _insulator(zone.material, index, self.own_cells(zone.cells), materials.centres(zone.cells))
                for index, zone in zones
            ]
        self.solid_cells = np.flatnonzero(body.holds[self.cells])
        """Those of its cells that the body has too."""
        self.in_body = body.own_cells(self.cells)
        """The same cells, as the body numbers them."""

    def tensors_on(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """e and the permittivity on each of some cells."""
        e, permittivity = np.zeros((len(cells), 3, 6)), np.zeros((len(cells), 3, 3))
        for insulator in self.insulators:
            here = np.isin(cells, insulator.cells)
            rows = np.searchsorted(insulator.cells, cells[here]) if len(insulator.e) > 1 else slice(None)
            e[here], permittivity[here] = insulator.e[rows], insulator.permittivity[rows]
        return e, permittivity

    def field_at(self, potential: np.ndarray, cells: np.ndarray, hats: np.ndarray) -> np.ndarray:
        """E at the same place in each of some cells, from the potential with its ghosts. Missing axes give zeros."""
        return -gradient_at(self.vertices, self.nodes, potential, cells, hats)

    def nodal_field(self, potential: np.ndarray) -> np.ndarray:
        """E on the rank's own nodes of the whole mesh: the mean of the values that the cells around a node have."""
        cells, corners = np.arange(len(self.cells)), np.eye(self.vertices.dim + 1)
        return self.averaged(np.stack([self.field_at(potential, cells, hats) for hats in corners], axis=1))

    def at_points(self, potential: np.ndarray) -> np.ndarray:
        """The potential on the rank's own nodes of the whole mesh, from its values with ghosts."""
        return self.spread(potential[self.nodes.node_of_point[self.vertices.ends[:, 0]], None])[:, 0]

    def with_ghosts(self, potential: np.ndarray) -> np.ndarray:
        return self.nodes.with_ghosts(potential[:, None])[:, 0]

    @cached_property
    def numbers(self) -> np.ndarray:
        """The global number of each of the rank's nodes."""
        return self.nodes.graph.global_index[: self.nodes.local]

    @cached_property
    def numbers_in_body(self) -> np.ndarray:
        """The global number of each of them as a node of u, or −1 if none of the rank's solid cells has it."""
        numbers, solid = np.full(self.nodes.local, -1), self._body.nodes
        numbers[self.nodes.cells[self.solid_cells]] = solid.graph.global_index[solid.cells[self.in_body]]
        return numbers


class ElectricMatrices:
    """Assembles C = (ε^S ∇V, ∇w) and P = (eᵀ ∇V, ε(ψ)), for the test functions w of V and ψ of u.

    `weights` multiply the product of the test function's slope along j and the trial function's along l, as in
    `forms.elasticity.weighted_stiffness`. They are real, and (1, 3, 3) or one for each cell.
    """

    def __init__(self, dielectric: Dielectric) -> None:
        self._dielectric, nodes = dielectric, dielectric.nodes
        self._tensor: fem.Function = nodes.per_cell(np.zeros((nodes.cell_count, 3, 3)))
        trial, test = ufl.TrialFunction(nodes.scalar_space), ufl.TestFunction(nodes.scalar_space)
        self.form = compile_form(
            electricity.between_slopes(trial, test, self._tensor, nodes.unit, nodes.axes, nodes.dx)
        )
        self._sums = CellSums(self.form, nodes.local)

    def _assembled(self, tensors: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
        rows = self._tensor.function_space.dofmap.list[:, 0]
        values = self._tensor.x.array.reshape(-1, 3, 3)
        for insulator, tensor in zip(self._dielectric.insulators, tensors, strict=True):
            values[rows[insulator.cells]] = tensor * (weights if len(weights) == 1 else weights[insulator.cells])
        return self._sums.values()

    def capacity(self, weights: np.ndarray) -> Entries:
        """C."""
        numbers, insulators = self._dielectric.numbers, self._dielectric.insulators
        values = self._assembled([insulator.permittivity for insulator in insulators], weights)
        return numbers[self._sums.i], numbers[self._sums.j], values

    def coupling(self, weights: np.ndarray) -> Entries:
        """P, with a row for u and a column for V."""
        dielectric = self._dielectric
        full = [np.einsum("clm,maj->acjl", insulator.e, BASIS) for insulator in dielectric.insulators]
        values = np.concatenate([self._assembled([e[axis] for e in full], weights) for axis in range(3)], axis=1)
        i, j = dielectric.numbers_in_body[self._sums.i], dielectric.numbers[self._sums.j]
        kept = (i >= 0) & values.any(axis=(1, 2))
        return i[kept], j[kept], values[kept]
