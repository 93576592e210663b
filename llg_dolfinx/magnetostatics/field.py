"""The load of the stray field, by Fredkin and Koehler's splitting of its potential into φ₁ + φ₂."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from dolfinx.mesh import Mesh
from petsc4py import PETSc
from scipy import sparse

from llg_dolfinx.forms import stray
from llg_dolfinx.linalg.leftovers import free_after
from llg_dolfinx.linalg.potential_system import PotentialSystem, choose
from llg_dolfinx.magnetostatics.compression import ReportProgress
from llg_dolfinx.magnetostatics.interfaces import cut_apart
from llg_dolfinx.magnetostatics.surface import gather_surface
from llg_dolfinx.magnetostatics.surface_potential import SurfacePotential
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.jit import compile_form


class StrayField:
    """The stray field of a tetrahedral mesh of the magnet alone, in any length unit. All calls are collective.

    The field is H_d = −∇(φ₁ + φ₂). The first potential solves (∇φ₁, ∇w) = (Ms m, ∇w) for all w, where Ms is the
    saturation magnetisation and m its direction. The second is harmonic inside the magnet, and equals (K − ½) φ₁ on
    its surface, where K is the double-layer operator.

    `Ms` is constant on each cell. `tolerance` is the boundary operator's and `rtol` the iterative solvers'.
    `node_ids` number the local and ghost geometry nodes independently of the ranks.
    """

    def __init__(
        self,
        mesh: Mesh,
        Ms: fem.Function,
        *,
        tolerance: float = 1e-4,
        rtol: float = 1e-8,
        node_ids: np.ndarray | None = None,
        progress: ReportProgress | None = None,
    ) -> None:
        self.comm = comm = mesh.comm
        free_after(self, comm)
        scalars = fem.functionspace(mesh, ("P", 1))
        surface = gather_surface(scalars, Ms, node_ids)
        self._parts = cut_apart(scalars, Ms, node_ids, most_copies=2 * len(surface.dofs))
        if self._parts:
            mesh, Ms, self._whole = self._parts.mesh, self._parts.Ms, self._parts.copy.createVecRight()
            free_after(self, mesh.comm)
            scalars = fem.functionspace(mesh, ("P", 1))
            surface = gather_surface(scalars, Ms, self._parts.node_ids)
        self.boundary = SurfacePotential(comm, surface, tolerance, rtol, progress)

        index_map = scalars.dofmap.index_map
        start, end = index_map.local_range
        self._owned, self._surface_count = end - start, len(surface.dofs)
        is_mine = (start <= surface.dofs) & (surface.dofs < end)
        # The rank's own surface nodes: their places in a surface vector, and in its part of a volume vector.
        self._on_surface = np.flatnonzero(is_mine)[np.argsort(surface.dofs[is_mine])]
        self._in_volume = surface.dofs[self._on_surface] - start
        self._interior = np.setdiff1d(np.arange(self._owned), self._in_volume)
        creases = np.flatnonzero(is_mine[self.boundary.crease_nodes])
        entries = 3 * (surface.dofs[self.boundary.crease_nodes[creases], None] - start) + np.arange(3)
        self._crease_term = sparse.coo_array(
            (self.boundary.crease_loads[creases].ravel(), (entries.ravel(), np.repeat(creases, 3))),
            shape=(3 * self._owned, len(self.boundary.crease_nodes)),
        ).tocsc()
        self._crease_rows = self._crease_term.T

        vectors = fem.functionspace(mesh, ("P", 1, (3,)))
        test, dx = ufl.TestFunction(scalars), ufl.Measure("dx", domain=mesh)
        self._charge = _assembled(stray.charge(ufl.TrialFunction(vectors), test, Ms, dx))
        laplace = _assembled(stray.laplace(ufl.TrialFunction(scalars), test, dx))
        self._field, self._potential = self._charge.createVecs()
        self._charges = self._potential.duplicate()

        self._dirichlet = None
        if interior_count := index_map.size_global - self._surface_count:
            inner, outer = (
                PETSc.IS().createGeneral((start + nodes).astype(PETSc.IntType), comm=comm)
                for nodes in (self._interior, self._in_volume)
            )
            options = choose(comm, interior_count, self._surface_count)
            self._dirichlet = PotentialSystem(laplace.createSubMatrix(inner, inner), "stray_dirichlet_", options, rtol)
            self._lifting = laplace.createSubMatrix(inner, outer)
            self._lifted, self._interior_load = self._lifting.createVecs()

        # Each piece's charges add up to zero. So a spring at one node of each removes the constants from the
        # nullspace, carries no force, and leaves the gradient of φ₁ as it is.
        anchors = np.unique(surface.pieces, return_index=True)[1]
        diagonal = laplace.getDiagonal()
        diagonal.array[surface.dofs[anchors[is_mine[anchors]]] - start] *= 2
        laplace.setDiagonal(diagonal)
        options = choose(comm, index_map.size_global, self._surface_count)
        self._neumann = PotentialSystem(laplace, "stray_neumann_", options, rtol)

    @property
    def iterations(self) -> int:
        """Of all solves so far. A solve with a factorisation counts as one."""
        return sum(solver.iterations for solver in (self._neumann, self._dirichlet, self.boundary.projection) if solver)

    def load(self, m: np.ndarray, out: np.ndarray) -> None:
        """Write ∫ Ms H_d w_i dx into `out` (owned nodes, 3), with dx in mesh units and H_d in the unit of Ms."""
        self._apply(self._turn_into_load, m, out)

    def symmetric_load(self, m: np.ndarray, out: np.ndarray) -> None:
        """As `load`, but by the symmetric part (N + Nᵀ)/2 of its operator N.

        N is only nearly symmetric, and a linear stage would take the rest for damping or gain. Both give the same
        energy, and this load is exactly minus its slope.
        """
        self._apply(self._turn_into_symmetric_load, m, out)

    def _apply(self, turn_into_load: Callable[[], None], m: np.ndarray, out: np.ndarray) -> None:
        outer = self._whole if self._parts else self._field
        outer.array[:] = m[: len(out)].ravel()
        if self._parts:
            self._parts.copy.mult(outer, self._field)
        turn_into_load()
        if self._parts:
            self._parts.copy.multTranspose(self._field, outer)
        out[:] = outer.array_r.reshape(-1, 3)

    def _turn_into_load(self) -> None:
        """Replace m by its load, in `_field`."""
        first = self._first_potential()
        second, creases = self.boundary.solve(self._shared(first[self._in_volume]))
        self._write_load(first + self._extended(second), creases)

    def _turn_into_symmetric_load(self) -> None:
        """Replace m by its symmetric load, in `_field`.

        Nᵀ takes the steps of N backward, each one transposed. The two have φ₁ in common, and differ in what they add
        to it: N the harmonic φ₂, and Nᵀ the potential of certain charges on the surface.
        """
        first = self._first_potential()
        swept, on_creases = self._swept(self._charges.array_r), self._crease_rows @ self._field.array_r
        shared = self._shared(first[self._in_volume], swept, summed=on_creases)
        on_surface, swept, on_creases = np.split(shared, [self._surface_count, 2 * self._surface_count])
        self._write_load(*self._symmetric_potential(first, on_surface, swept, on_creases))

    def potential(self, charges: np.ndarray) -> np.ndarray:
        """The symmetric map from the charges ∫ f · ∇w_i of any field f on the mesh to its potential. Ms must be 1."""
        first = np.zeros(self._owned)
        self._neumann.solve(charges, out=first)
        on_surface, swept = np.split(self._shared(first[self._in_volume], self._swept(charges)), 2)
        return self._symmetric_potential(first, on_surface, swept, np.zeros(len(self.boundary.crease_nodes)))[0]

    def _symmetric_potential(
        self, first: np.ndarray, on_surface: np.ndarray, swept: np.ndarray, on_creases: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        second, creases, surface_charges = self.boundary.solve_with_transpose(on_surface, swept, -on_creases)
        charges, transposed = np.zeros(self._owned), np.zeros(self._owned)
        charges[self._in_volume] = surface_charges[self._on_surface]
        self._neumann.solve(charges, out=transposed)
        return first + (self._extended(second) + transposed) / 2, creases / 2

    def _first_potential(self) -> np.ndarray:
        """φ₁ of the m in `_field`. Its charges stay in `_charges`."""
        self._charge.mult(self._field, self._charges)
        first = np.zeros(self._owned)
        self._neumann.solve(self._charges.array_r, out=first)
        return first

    def _shared(self, *own: np.ndarray, summed: np.ndarray | None = None) -> np.ndarray:
        """One whole surface vector after another, from their values on the rank's own nodes, and then `summed`."""
        count = self._surface_count
        shared = np.zeros(len(own) * count + (0 if summed is None else len(summed)))
        for place, values in enumerate(own):
            shared[place * count :][self._on_surface] = values
        if summed is not None:
            shared[len(own) * count :] = summed
        self.comm.Allreduce(MPI.IN_PLACE, shared, MPI.SUM)
        if not np.isfinite(shared).all():
            raise SolverError("The stray field is not finite: the magnetisation is not, or the mesh has a flat cell.")
        return shared

    def _extended(self, on_surface: np.ndarray) -> np.ndarray:
        """The harmonic function with these values on the surface, at the rank's own nodes."""
        harmonic = np.empty(self._owned)
        harmonic[self._in_volume] = on_surface[self._on_surface]
        if self._dirichlet:
            self._lifted.array[:] = -harmonic[self._in_volume]
            self._lifting.mult(self._lifted, self._interior_load)
            inside = np.zeros(len(self._interior))
            self._dirichlet.solve(self._interior_load.array_r, out=inside)
            harmonic[self._interior] = inside
        return harmonic

    def _swept(self, charges: np.ndarray) -> np.ndarray:
        """The transpose of `_extended`: charges on the surface alone that have the same potential there."""
        on_surface = charges[self._in_volume]
        if self._dirichlet:
            inside = np.zeros(len(self._interior))
            self._dirichlet.solve(charges[self._interior], out=inside)
            self._interior_load.array[:] = inside
            self._lifting.multTranspose(self._interior_load, self._lifted)
            on_surface -= self._lifted.array_r
        return on_surface

    def _write_load(self, potential: np.ndarray, creases: np.ndarray) -> None:
        self._potential.array[:] = potential
        self._charge.multTranspose(self._potential, self._field)
        self._field.array[:] = self._crease_term @ creases - self._field.array_r


def _assembled(form: ufl.Form) -> PETSc.Mat:
    matrix = assemble_matrix(compile_form(form))
    matrix.assemble()
    return matrix
