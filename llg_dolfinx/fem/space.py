"""Finite-element spaces and measures, and the one place where arrays become DOLFINx coefficients."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh
from ufl.core.expr import Expr

from llg_dolfinx.fem.cells import CellShapes
from llg_dolfinx.formats.axes import Axes, first_axes, in_space
from llg_dolfinx.forms import kinematics, llg
from llg_dolfinx.linalg.graph import NodeGraph, sparsity
from llg_dolfinx.linalg.symmetric import UpperHalf
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import total


class Space:
    """The unknowns of a vector field: Lagrange elements on one mesh.

    An array of a field has one row for each node. The rank's own nodes come first, and then its ghosts, which are
    nodes of its cells that another rank owns. A load has rows for the own nodes only.

    Forms hold SI quantities, but the mesh keeps its own unit, so loads and matrices lack the factor unit^dim.
    `point_ids` number the points of the mesh alike on any number of ranks, and all lie below `id_limit`.
    """

    def __init__(
        self,
        mesh: Mesh,
        unit: float,
        degree: int = 1,
        *,
        axes: Axes | None = None,
        point_ids: np.ndarray | None = None,
        id_limit: int = 0,
    ) -> None:
        self.mesh, self.comm, self.degree = mesh, mesh.comm, degree
        self.dim: int = mesh.topology.dim
        self.axes = axes or first_axes(self.dim)
        """The axis of space that each coordinate of the mesh runs along: 0 for x, 1 for y and 2 for z."""
        self.metres = unit
        self.unit = self.constant(unit)
        self.vector_space = fem.functionspace(mesh, ("Lagrange", degree, (3,)))
        index_map = self.vector_space.dofmap.index_map
        self.owned: int = index_map.size_local
        self.local: int = self.owned + index_map.num_ghosts
        self.count: int = index_map.size_global
        self.cell_count: int = mesh.topology.index_map(self.dim).size_local
        self.cells: np.ndarray = self.vector_space.dofmap.list[: self.cell_count]
        self.dx = ufl.Measure("dx", domain=mesh)
        self.point_ids = np.asarray(mesh.geometry.input_global_indices) if point_ids is None else point_ids
        self._id_limit = id_limit or mesh.geometry.index_map().size_global
        self._exchange = la.vector(index_map, 3) if self.comm.size > 1 else None
        self._cell_spaces: dict[tuple[int, ...], fem.FunctionSpace] = {}

    @cached_property
    def scalar_space(self) -> fem.FunctionSpace:
        space = fem.functionspace(self.mesh, ("Lagrange", self.degree))
        assert np.array_equal(space.dofmap.list, self.vector_space.dofmap.list)
        return space

    @cached_property
    def node_of_point(self) -> np.ndarray:
        """The node at each point of the mesh's geometry."""
        node = np.zeros(len(self.mesh.geometry.x), dtype=np.int32)
        node[geometry_cells(self.mesh)] = self.vector_space.dofmap.list[:, : self.dim + 1]
        return node

    @cached_property
    def ends(self) -> np.ndarray:
        """The two points of the geometry that each node lies midway between; for a vertex, the same one twice."""
        corners, nodes = geometry_cells(self.mesh), self.vector_space.dofmap.list
        ends = np.zeros((self.local, 2), dtype=np.int32)
        weights = self.vector_space.element.basix_element.points
        for column, point in enumerate(weights):
            touched = np.flatnonzero(np.r_[1 - point.sum(), point] > 0.25)
            ends[nodes[:, column]] = corners[:, touched[[0, -1]]]
        return ends

    @cached_property
    def keys(self) -> np.ndarray:
        """A number for each of the rank's own nodes that is the same on any number of ranks. Checkpoints use it."""
        first, second = np.sort(self.point_ids[self.ends[: self.owned]], axis=1).T
        return first + (second - first) * self._id_limit

    @cached_property
    def x(self) -> np.ndarray:
        """The nodes' positions in space, in metres: (3, local)."""
        return in_space(self.mesh.geometry.x[self.ends].mean(axis=1), self.axes).T * self.metres

    @cached_property
    def shapes(self) -> CellShapes:
        return CellShapes.of(self.mesh.geometry.x, geometry_cells(self.mesh)[: self.cell_count], self.metres, self.axes)

    @cached_property
    def graph(self) -> NodeGraph:
        return NodeGraph(compile_form(self.mass_form(self.per_cell(1.0), self.scalar_space)), self.comm)

    @cached_property
    def half(self) -> UpperHalf:
        return UpperHalf(self.graph)

    @cached_property
    def direction(self) -> fem.Constant:
        """The unit vector of a wave along the missing axes, for forms. Whoever assembles one sets it."""
        return self.constant(np.zeros(3))

    def gradient(self, field: Expr) -> Expr:
        """The 3 × 3 matrix ∂_j field_i in space, per metre. Missing axes give zeros."""
        return kinematics.gradient(field, self.unit, self.axes)

    def constant(self, value: float | np.ndarray) -> fem.Constant:
        return fem.Constant(self.mesh, np.array(value, dtype=np.float64))

    def function(self, name: str | None = None) -> tuple[fem.Function, np.ndarray]:
        """A vector field, and a view of its values."""
        function = fem.Function(self.vector_space, name=name)
        return function, function.x.array.reshape(-1, 3)

    def per_cell(self, values: float | np.ndarray, cells: np.ndarray | None = None) -> fem.Function:
        """A coefficient that is constant on each cell: `values` on `cells` (default: the rank's own), else zero."""
        shape = np.shape(values)[1:]
        if shape not in self._cell_spaces:
            self._cell_spaces[shape] = fem.functionspace(self.mesh, ("DG", 0, shape) if shape else ("DG", 0))
        function = fem.Function(self._cell_spaces[shape])
        rows = function.function_space.dofmap.list[: self.cell_count, 0]
        function.x.array.reshape(-1, *shape)[rows if cells is None else rows[cells]] = values
        function.x.scatter_forward()
        return function

    def tensor(self, values: np.ndarray, cells: np.ndarray) -> Expr:
        """A matrix as a constant, or a stack of them as a coefficient on `cells`."""
        return self.constant(values) if values.ndim == 2 else self.per_cell(values, cells)

    def over(self, cells: np.ndarray) -> ufl.Measure:
        """The measure of some cells. Every subset has the same label, so all share one compiled kernel."""
        return ufl.Measure("dx", domain=self.mesh, subdomain_data=[(1, cells.astype(np.int32))], subdomain_id=1)

    def over_facets(self, sides: np.ndarray) -> ufl.Measure:
        """The measure of facets, given as rows (cell, side of the cell)."""
        entities = sides.astype(np.int32).ravel()
        return ufl.Measure("ds", domain=self.mesh, subdomain_data=[(1, entities)], subdomain_id=1)

    def mass_form(self, weight: Expr, space: fem.FunctionSpace) -> ufl.Form:
        return llg.mass(ufl.TrialFunction(space), ufl.TestFunction(space), weight, self.dx)

    def mass(self, weight: np.ndarray | float) -> np.ndarray:
        """The entries of the scalar mass matrix with a weight on each cell."""
        return self.graph.assemble([compile_form(self.mass_form(self.per_cell(weight), self.scalar_space))])

    def shares(self, weight: np.ndarray | float) -> np.ndarray:
        """∫ weight φ_i on the rank's own nodes, for P1 elements."""
        share, sums = weight * self.shapes.volumes / (self.dim + 1), self.zeros()
        for corner in self.cells.T:
            sums[:, 0] += np.bincount(corner, share, self.local)
        return self.summed(sums)[:, 0].copy()

    def integrate(self, form: fem.Form) -> float:
        """A functional's value over all ranks, with volumes in metres."""
        return self.comm.allreduce(float(fem.assemble_scalar(form))) * self.metres**self.dim

    def blocks(self, forms: Sequence[ufl.Form]) -> np.ndarray:
        """The 3 × 3 blocks, in the upper `half`, of a sum of symmetric forms on the vector space."""
        # A form over some cells has only their part of the pattern.
        pattern = sparsity(compile_form(self.mass_form(self.per_cell(1.0), self.vector_space)))
        return self.half.of(self.graph.assemble([compile_form(form) for form in forms], pattern))

    def zeros(self) -> np.ndarray:
        """A new field, with ghosts."""
        return np.zeros((self.local, 3))

    def synchronise(self, field: np.ndarray) -> None:
        """Bring a field's ghosts up to date with their owners."""
        if self._exchange is not None:
            exchanged = self._exchange.array.reshape(-1, 3)
            exchanged[: self.owned] = field[: self.owned]
            self._exchange.scatter_forward()
            field[self.owned :] = exchanged[self.owned :]

    def with_ghosts(self, values: np.ndarray) -> np.ndarray:
        """A new field, from its values on the rank's own nodes."""
        field = np.empty((self.local, 3))
        field[: self.owned] = values[: self.owned]
        self.synchronise(field)
        return field

    def summed(self, parts: np.ndarray) -> np.ndarray:
        """Finish a sum over cells in place: each ghost's part goes to its owner. The result is the own rows."""
        if self._exchange is not None:
            exchanged = self._exchange.array.reshape(-1, 3)
            exchanged[:] = parts
            self._exchange.scatter_reverse(la.InsertMode.add)
            parts[: self.owned] = exchanged[: self.owned]
        return parts[: self.owned]

    def spread(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A field on the rank's own nodes: the first rows of `values` at `nodes`, which no two ranks both name."""
        parts = self.zeros()
        parts[nodes] = values[: len(nodes)]
        return self.summed(parts)

    def parts(self, forms: Sequence[fem.Form]) -> np.ndarray:
        """What the rank's cells add to a sum of linear forms, for `summed`."""
        parts = self.zeros()
        for form in forms:
            fem.assemble_vector(parts.reshape(-1), form)
        return parts

    def assemble(self, *forms: fem.Form) -> np.ndarray:
        """The sum of linear forms, on the rank's own nodes."""
        return self.summed(self.parts(forms))

    def dot(self, a: np.ndarray, b: np.ndarray) -> float:
        return float(total(self.comm, [np.vdot(a[: self.owned], b[: self.owned])])[0])
