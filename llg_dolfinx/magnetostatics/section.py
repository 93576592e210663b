"""The stray field of a body that is infinite along one axis, from a mesh of its cross-section."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.linalg.shares import on_both_parts
from llg_dolfinx.magnetostatics.section_matrices import Factors, SectionMatrices
from llg_dolfinx.magnetostatics.single_layer import SingleLayer
from llg_dolfinx.mesh.limits import memory_limit
from llg_dolfinx.runtime.errors import InputError, SolverError, warn
from llg_dolfinx.runtime.parallel import collective

BYTES_PER_PAIR = 16
"""Of the real dense matrix, for the square of the number of edges."""
SHORTEST_WAVE = 15.0
"""|k| times the depth of the cells at the surface. Beyond it, they cannot hold the potential's decay inward."""


class _InnerProblem:
    """The finite elements' share of the work, for one wavenumber. Only rank 0 has it.

    `sweep` and `load` are each other's transposes, with −k for k. That makes the whole operator symmetric.
    """

    def __init__(self, matrices: SectionMatrices, k: complex) -> None:
        self._matrices, self._outer, square = matrices, matrices.outer, k * k
        system = matrices.laplace + (square if square.imag else square.real) * matrices.mass
        self._factors = Factors(system[self._outer :, self._outer :])
        self._lifting = system[self._outer :, : self._outer]
        self._charge = matrices.across - 1j * k * matrices.along if k else matrices.across
        self._gradient = (matrices.across + 1j * k * matrices.along if k else matrices.across).T
        # SciPy takes longer to set a transpose up than to apply a small one.
        self._lifting_T, self._trace_T, self._surface_charge_T = (
            matrix.T for matrix in (self._lifting, matrices.trace, matrices.surface_charge)
        )

    def sweep(self, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The potential that is zero on the outline, and the charges on the outline that make up the rest."""
        return self.sweep_charges(self._charge @ m, self._matrices.surface_charge @ m)

    def sweep_charges(self, charges: np.ndarray, on_surface: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same from all charges. Those of them that are known to lie `on_surface` need no projection."""
        matrices, grounded = self._matrices, self._factors.solve(charges[self._outer :])
        swept = charges[: self._outer] - self._lifting_T @ grounded - self._trace_T @ on_surface
        return grounded, on_surface + matrices.trace @ matrices.outline_mass.solve(swept)

    def potential(self, grounded: np.ndarray, on_outline: np.ndarray) -> np.ndarray:
        """The sum of its two parts."""
        outer = self._matrices.outline_mass.solve(self._trace_T @ on_outline)
        return np.concatenate([outer, grounded - self._factors.solve(self._lifting @ outer)])

    def load(self, grounded: np.ndarray, on_outline: np.ndarray) -> np.ndarray:
        """From the two parts of the potential."""
        potential = self.potential(grounded, on_outline)
        outer = potential[: self._outer]
        return self._surface_charge_T @ (self._matrices.trace @ outer - on_outline) - self._gradient @ potential


class SectionField:
    """The stray field on a mesh of triangles of the magnet alone, in the mesh's unit. All calls are collective.

    With amplitudes that go as exp(iks) along the missing axis, the potential obeys (k² − Δ) φ = −div(Ms m). It is split
    in two. The first part takes the charges inside, and is zero on the outline. The second is the potential of charges
    on the outline alone: Ms m · n, and the normal slope of the first part. The energy is the sum of the two parts' own
    energies, so the operator is symmetric and never positive. For a uniform m and k = 0, it is exact on any polygon.

    The ranks share the dense matrix of the outline. Rank 0 does all the sparse work. `Ms` has a value for each of the
    rank's own cells.
    """

    def __init__(self, nodes: Space, Ms: np.ndarray) -> None:
        self.comm = comm = nodes.comm
        self.iterations = 0
        """The times that the field has been applied. All its solves are direct."""
        self._components = [*nodes.axes, 3 - sum(nodes.axes)]
        self._sizes, self._has_warned = 3 * np.array(comm.allgather(nodes.owned)), False

        index_map = nodes.vector_space.dofmap.index_map
        numbers = np.r_[np.arange(*index_map.local_range), index_map.ghosts]
        own = nodes.mesh.geometry.x[nodes.ends[: nodes.owned, 0], :2], numbers[nodes.cells], np.asarray(Ms)
        parts = comm.gather(own)
        with collective(comm):
            self._matrices = SectionMatrices(*map(np.concatenate, zip(*parts, strict=True))) if parts else None
        self._edges, self._depth = comm.bcast(self._matrices and (self._matrices.edges, self._matrices.depth))
        machine = MPI.Get_processor_name()
        self._memory = comm.allreduce(memory_limit(comm.allgather(machine).count(machine)))
        self._require_memory(BYTES_PER_PAIR)
        self._static = self._operators(0j)

    def load(self, m: np.ndarray, out: np.ndarray) -> None:
        """Write ∫ Ms H_d w_i dx into `out` (owned nodes, 3), with dx in mesh units and H_d in the unit of Ms."""
        out[:] = self._apply(*self._static, np.asarray(m, dtype=float))

    def for_wave(self, k: complex) -> Callable[[np.ndarray], np.ndarray]:
        """The map from the complex amplitudes of m to those of its load, for a wavenumber in 1/(mesh unit).

        It is analytic in k off the imaginary axis, and Hermitian for a real k.
        """
        k = complex(k)
        if not np.isfinite(k):
            raise SolverError(f"The stray field was asked for the wavenumber {k}, which is not finite.")
        if abs(k) * self._depth > SHORTEST_WAVE and not self._has_warned:
            self._has_warned = True
            warn(
                f"The mesh is too coarse for the stray field of a wave: the cells at the magnet's surface are "
                f"{abs(k) * self._depth / (2 * np.pi):.3g} wavelengths deep, so the field comes out too strong. Refine "
                "them to two wavelengths or less."
            )
        if (k * k).imag or (k * k).real < 0:
            self._require_memory(3 * BYTES_PER_PAIR)  # a complex matrix, beside the static one
        elif k:
            self._require_memory(2 * BYTES_PER_PAIR)
        operators = self._operators(k) if k else self._static
        return lambda m: self._apply(*operators, np.asarray(m, dtype=complex))

    def potential_map(self, k: complex, ends: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The map from the charges of any field on the mesh to its potential, on quadratic elements.

        Each of the rank's own nodes of these lies midway between two `ends`, which are global numbers of vertices.
        """
        comm, (inner, layer) = self.comm, self._operators(complex(k)) if k else self._static
        parts, sizes = comm.gather(ends), comm.allgather(len(ends))
        places = self._matrices.unknowns_between(np.concatenate(parts)) if self._matrices and parts else None

        def apply(own: np.ndarray) -> np.ndarray:
            own, whole = own.astype(complex), np.empty(sum(sizes) * bool(inner), dtype=complex)
            comm.Gatherv(own, (whole, sizes) if inner else None)
            on_outline = np.zeros(2 * len(self._edges), dtype=complex)
            if inner and places is not None:
                grounded, on_outline = inner.sweep_charges(whole[np.argsort(places)], on_outline)
            comm.Bcast(on_outline)
            on_outline = layer.potential(on_outline)
            comm.Scatterv((inner.potential(grounded, on_outline)[places], sizes) if inner else None, own)
            return own if k else own.real

        return apply if k else on_both_parts(apply)

    def _require_memory(self, bytes_per_pair: int) -> None:
        if (needed := bytes_per_pair * len(self._edges) ** 2) > self._memory:
            raise InputError(
                f"field.stray: the magnet's outline has {len(self._edges):,} edges, whose stray field takes "
                f"{needed / 1e9:.3g} GB of memory, of {self._memory / 1e9:.3g} GB here. Use longer cells along the "
                "outline, spread the run over more machines, or give a local demag_tensor instead."
            )

    def _operators(self, k: complex) -> tuple[_InnerProblem | None, SingleLayer]:
        with collective(self.comm):
            layer = SingleLayer(self.comm, self._edges, complex(np.sqrt(k * k)))
            return _InnerProblem(self._matrices, k) if self._matrices else None, layer

    def _apply(self, inner: _InnerProblem | None, layer: SingleLayer, m: np.ndarray) -> np.ndarray:
        comm, self.iterations = self.comm, self.iterations + 1
        own = np.ascontiguousarray(m[: self._sizes[comm.rank] // 3, self._components])
        whole = np.empty(self._sizes.sum() if inner else 0, dtype=m.dtype)
        comm.Gatherv(own, (whole, self._sizes) if inner else None)
        grounded, charges = inner.sweep(whole) if inner else (whole, np.empty(2 * len(self._edges), dtype=m.dtype))
        comm.Bcast(charges)
        if not np.isfinite(charges).all():
            raise SolverError("The stray field is not finite: the magnetisation is not, or the mesh has a flat cell.")
        on_outline = layer.potential(charges)
        comm.Scatterv((inner.load(grounded, on_outline), self._sizes) if inner else None, own)
        return own[:, np.argsort(self._components)]
