"""What acts on the elastic body from outside: prescribed displacements, tractions and body forces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.case import BoundaryCondition, Expression
from llg_dolfinx.case.harmonic import DrivenBoundary
from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms import elasticity
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective


@dataclass(frozen=True)
class Face[Entry: BoundaryCondition | DrivenBoundary]:
    """An entry of `boundaries` on the mesh."""

    entry: Entry
    selected: np.ndarray
    facets: np.ndarray
    """Those of the selected facets that no later entry takes."""

    def nodes_on(self, nodes: Space, facets: np.ndarray | None = None) -> np.ndarray:
        """The nodes on the face, ghosts included."""
        chosen = self.facets if facets is None else facets
        return fem.locate_dofs_topological(nodes.vector_space, nodes.dim - 1, chosen)

    def sides(self, nodes: Space) -> np.ndarray:
        """The facets as rows (cell, side of the cell)."""
        topology, dim = nodes.mesh.topology, nodes.dim
        topology.create_connectivity(dim, dim - 1)
        to_cells = topology.connectivity(dim - 1, dim)
        cells = to_cells.array[to_cells.offsets[self.facets]]
        facets_of_cells = topology.connectivity(dim, dim - 1).array.reshape(-1, dim + 1)[cells]
        return np.c_[cells, np.argmax(facets_of_cells == self.facets[:, None], axis=1)]


def faces[Entry: BoundaryCondition | DrivenBoundary](
    entries: Sequence[Entry], body: Body, key: str = "boundaries"
) -> list[Face[Entry]]:
    domain = body.domain
    if entries:
        domain.mesh.topology.create_connectivity(domain.dim - 1, domain.dim)
    found: list[Face[Entry]] = []
    taken = np.zeros(0, dtype=np.int32)
    for index, entry in reversed(list(enumerate(entries))):
        try:
            selected = domain.select_facets(entry.where, f"{key}.{index}.where")
        except InputError as error:
            if body.vertices is body.magnet.whole:
                raise
            why = "Only the surface of the elastic body counts, and a material with no stiffness is no part of it."
            raise InputError(f"{error} {why}") from None
        found.insert(0, Face(entry, selected, np.setdiff1d(selected, taken).astype(np.int32)))
        if entry.takes_facets:
            taken = np.union1d(taken, selected)
    return found


class Supports:
    """Prescribed components of the displacement."""

    def __init__(self, nodes: Space, faces: Sequence[Face[BoundaryCondition] | Face[DrivenBoundary]]) -> None:
        self.nodes = nodes
        self.fixed = np.zeros((nodes.owned, 3), dtype=bool)
        self._parts: list[tuple[np.ndarray, int, Expression]] = []
        self.drives: list[Drive] = []
        for face in faces:
            if face.entry.displacement is None:
                continue
            rows = face.nodes_on(nodes)
            rows = rows[rows < nodes.owned]
            for axis, value in enumerate(face.entry.displacement):
                if value is not None:
                    self.fixed[rows, axis] = True
                    self._parts.append((rows, axis, value))
                    self.drives.append(Drive(value, nodes.x[:, rows], "u", 1.0))
        self.moving = any(value.varies_in_time for _, _, value in self._parts)
        self.indices = np.flatnonzero(self.fixed)

    def values(self, t: float) -> np.ndarray:
        """The displacement of the fixed components, in the order of `indices`."""
        u = np.zeros(self.fixed.shape)
        with collective(self.nodes.comm):
            for rows, axis, value in self._parts:
                u[rows, axis] = value(self.nodes.x[:, rows], t)
        return u.reshape(-1)[self.indices]

    def impose(self, u: np.ndarray, t: float) -> None:
        u.reshape(-1)[self.indices] = self.values(t)


class _Force:
    """A traction or a body force, interpolated at the nodes."""

    def __init__(
        self, nodes: Space, components: tuple[Expression, ...], rows: np.ndarray, factor: Expr, measure: ufl.Measure
    ) -> None:
        self.nodes, self.components, self.rows, self.x = nodes, components, rows, nodes.x[:, rows]
        self.varies_in_time = any(component.varies_in_time for component in components)
        density, self._nodal = nodes.function()
        self._integral = elasticity.force(factor * density, ufl.TestFunction(nodes.vector_space), measure)

    @cached_property
    def _form(self) -> fem.Form:
        return compile_form(self._integral)

    def load(self, t: float) -> np.ndarray:
        with collective(self.nodes.comm):
            for axis, component in enumerate(self.components):
                self._nodal[self.rows, axis] = component(self.x, t)
        return self.nodes.assemble(self._form)


class Forces:
    """The sum of the tractions and the body forces."""

    def __init__(self, body: Body, faces: list[Face[BoundaryCondition]], cell_size: float) -> None:
        self.nodes = nodes = body.nodes
        self._forces: list[_Force] = []
        self.drives: list[Drive] = []
        compliance = body.weight / body.comm.allreduce(float(body.moduli.max(initial=0)), max)
        for face in faces:
            if face.entry.traction is not None:
                rows, ds = face.nodes_on(nodes), nodes.over_facets(face.sides(nodes))
                force = _Force(nodes, tuple(face.entry.traction), rows, nodes.constant(body.weight / nodes.metres), ds)
                self._add(force, compliance * cell_size)
        for zone in body.magnet.materials.zones:
            if zone.material.body_force is not None:
                cells, components = body.own_cells(zone.cells), tuple(zone.material.body_force.components)
                rows = np.unique(nodes.cells[cells])
                force = _Force(nodes, components, rows, nodes.constant(body.weight), nodes.over(cells))
                self._add(force, compliance * cell_size**2)

    def _add(self, force: _Force, displacement_per_unit: float) -> None:
        self._forces.append(force)
        self.drives += [Drive(component, force.x, "u", displacement_per_unit) for component in force.components]

    def __bool__(self) -> bool:
        return bool(self._forces)

    @cached_property
    def _steady(self) -> np.ndarray:
        steady = np.zeros((self.nodes.owned, 3))
        for force in self._forces:
            if not force.varies_in_time:
                steady += force.load(0.0)
        return steady

    def add_load(self, t: float, out: np.ndarray) -> None:
        if self._forces:
            out += self._steady
        for force in self._forces:
            if force.varies_in_time:
                out += force.load(t)
