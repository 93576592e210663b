"""Strain and stress, of the elastic body or of a magnet under a prescribed one: means, at nodes, and at points.

The one that is given comes from u or from the case, and Hooke's law σ = C ε + B (m ⊗ m) − eᵀ E gives the other.
Tensors are Mandel vectors, and a place in a cell is given by the values of its corners' hat functions there.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import product

from mpi4py import MPI

import numpy as np

from llg_dolfinx.case import Case
from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms.kinematics import WEIGHTS
from llg_dolfinx.physics.elasticity.body import Body, Solid, solids
from llg_dolfinx.physics.elasticity.crystal import BASIS
from llg_dolfinx.physics.elasticity.piezoelectric.problem import ElectricProblem
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective, total

COMPONENTS = ("xx", "yy", "zz", "yz", "xz", "xy")
NAMES = ("strain", "stress")
BATCH = 20_000
"""Cells at a time, so that output adds little to a run's memory."""

type Dyad = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Some value of m ⊗ m, (cells, 3, 3), from m at the cells' corners and a place."""


def _dyad_at(m: np.ndarray, hats: np.ndarray) -> np.ndarray:
    there = hats @ m
    return there[:, :, None] * there[:, None, :]


def _dyad_around(m: np.ndarray, hats: np.ndarray) -> np.ndarray:
    """The mean over the cell, weighted by the linear function with the values `hats` at its corners."""
    n, same = len(hats), np.eye(len(hats))
    weights = (1 + same + hats[:, None] + hats + 2 * same * hats) / ((n + 1) * (n + 2))
    return m.swapaxes(1, 2) @ (weights @ m)


def _mandel(tensors: np.ndarray) -> np.ndarray:
    return tensors.reshape(-1, 9) @ BASIS.reshape(6, 9).T


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return vectors @ matrices.T if matrices.ndim == 2 else np.einsum("cij,cj->ci", matrices, vectors)


class TensorFields:
    """What the two sources of the tensors share. Its methods are those of `TensorSource`, and are collective."""

    nodes: Space
    """The linear elements on the cells that have the tensors."""
    solids: list[Solid]
    spread: Callable[[np.ndarray], np.ndarray]
    _weight = 1.0
    """The factor on the solids' tensors."""
    _dyad_at_corner: Dyad

    def known(self, name: str) -> bool:
        return True

    def _given(self, state: State, cells: np.ndarray, hats: np.ndarray) -> tuple[str, np.ndarray]:
        """Which tensor is given, and its values at the same place in each of some cells."""
        raise NotImplementedError

    def _m(self, state: State) -> np.ndarray:
        """m on `nodes`."""
        return state.m

    def _prepare(self, name: str, state: State) -> None:
        """Do what is collective, before the cells are visited."""

    def _electric_stress(self, cells: np.ndarray, hats: np.ndarray) -> np.ndarray | float:
        return 0.0

    def means(self, name: str, state: State) -> np.ndarray:
        """In the order of COMPONENTS."""
        volumes, corners = self.nodes.shapes.volumes, self.nodes.dim + 1
        values = self._in_cells(name, state, np.full(corners, 1 / corners), _dyad_around)
        sums = total(self.nodes.comm, np.r_[volumes @ values, volumes.sum()])
        return sums[:6] / sums[6] / WEIGHTS

    def at(self, name: str, cells: np.ndarray, places: np.ndarray, state: State) -> np.ndarray:
        """In the order of COMPONENTS: the mean over one place in each of a few cells. Zero if no rank names any."""
        sums, m = np.r_[np.zeros(6), len(cells)], self._m(state)
        self._prepare(name, state)
        with collective(self.nodes.comm):
            for (cell, hats), solid in product(zip(cells, places, strict=True), self.solids):
                rows = slice(*np.searchsorted(solid.cells, [cell, cell + 1]))
                if rows.stop > rows.start:
                    sums[:6] += self._in_solid(name, state, solid, rows, m, hats, _dyad_at)[0]
        sums = total(self.nodes.comm, sums)
        return sums[:6] / (sums[6] or 1) / WEIGHTS

    def nodal(self, name: str, state: State) -> np.ndarray:
        """(own nodes of the whole mesh, 9): the mean of the values that the cells around a node have at it."""
        nodes, sums = self.nodes, np.zeros((self.nodes.local, 6))
        for corner, hats in zip(nodes.cells.T, np.eye(nodes.dim + 1), strict=True):
            np.add.at(
                sums, corner, self._in_cells(name, state, hats, self._dyad_at_corner) * nodes.shapes.volumes[:, None]
            )
        around = (nodes.dim + 1) * nodes.shares(1.0)[:, None]
        halves = [self.spread(nodes.summed(half) / around) for half in np.hsplit(sums, 2)]
        return np.hstack(halves) @ BASIS.reshape(6, 9)

    def _in_cells(self, name: str, state: State, hats: np.ndarray, dyad: Dyad) -> np.ndarray:
        values, m = np.empty((self.nodes.cell_count, 6)), self._m(state)
        self._prepare(name, state)
        with collective(self.nodes.comm):
            for solid in self.solids:
                for start in range(0, len(solid.cells), BATCH):
                    rows = slice(start, start + BATCH)
                    values[solid.cells[rows]] = self._in_solid(name, state, solid, rows, m, hats, dyad)
        return values

    def _in_solid(
        self, name: str, state: State, solid: Solid, rows: slice, m: np.ndarray, hats: np.ndarray, dyad: Dyad
    ) -> np.ndarray:
        cells, tensors = solid.cells[rows], solid.tensors.at(rows)
        given, values = self._given(state, cells, hats)
        if given == name:
            return values
        magnetic = _times(tensors.B, _mandel(dyad(m[self.nodes.cells[cells]], hats))) if solid.coupled else 0.0
        if name == "stress":
            return (_times(tensors.C, values) + magnetic) / self._weight + self._electric_stress(cells, hats)
        return _times(np.linalg.inv(tensors.C), self._weight * values - magnetic)


class SolvedTensors(TensorFields):
    """Those of the elastic body, whose strain follows from u."""

    def __init__(self, body: Body, electric: ElectricProblem | None) -> None:
        self._body, self._weight, self._electric = body, body.weight, electric
        self.nodes, self.solids, self.spread = body.vertices, body.solids, body.spread
        # A strain that is constant on each cell can only balance a mean of m ⊗ m.
        self._dyad_at_corner = _dyad_around if body.nodes.degree == 1 else _dyad_at

    def stored_unasked(self, name: str) -> bool:
        return name == "strain" and self._body.nodes.degree == 2

    def _m(self, state: State) -> np.ndarray:
        return self._body.symbols.stand_ins["m"].brought_here(state.m)

    def _prepare(self, name: str, state: State) -> None:
        if self._electric and name == "stress":
            self._potential = self._electric.potential(state)

    def _electric_stress(self, cells: np.ndarray, hats: np.ndarray) -> np.ndarray | float:
        return self._electric.stress(self._potential, cells, hats) if self._electric else 0.0

    def _given(self, state: State, cells: np.ndarray, hats: np.ndarray) -> tuple[str, np.ndarray]:
        nodes = self._body.nodes
        slopes = nodes.vector_space.element.basix_element.tabulate(1, hats[None, 1:])[1:, 0, :, 0]
        along_edges = slopes @ state.fields["u"][nodes.cells[cells]]
        return "strain", _mandel(along_edges.swapaxes(1, 2) @ self.nodes.shapes.gradients[cells])


class PrescribedTensors(TensorFields):
    """Those of a magnet under a given strain or stress.

    In a stage that prescribes nothing, the tensor that the case prescribes first is zero.
    """

    def __init__(self, case: Case, magnet: Magnet) -> None:
        self._case, self._magnet = case, magnet
        self.nodes, self.spread, self._dyad_at_corner = self._magnet.nodes, self._magnet.spread, _dyad_at
        self.solids = solids(self._magnet, self.nodes, self._magnet.cells, 1.0)

    def known(self, name: str) -> bool:
        if self._case.prescribed == [name]:
            return True
        rank_needed = 6 if name == "strain" else 1
        return self._case.elasticity and self._least_rank >= rank_needed

    @cached_property
    def _least_rank(self) -> int:
        """Of the stiffness."""
        ranks = [np.linalg.matrix_rank(s.tensors.C, hermitian=True).min() for s in self.solids if len(s.cells)]
        return self.nodes.comm.allreduce(int(min(ranks, default=6)), MPI.MIN)

    def stored_unasked(self, name: str) -> bool:
        return name in ("strain", *self._case.prescribed) and self.known(name)

    def _given(self, state: State, cells: np.ndarray, hats: np.ndarray) -> tuple[str, np.ndarray]:
        field, t = self._case.field_of(state.stage), state.t
        name = next((name for name in NAMES if getattr(field, name)), None)
        if name is None:
            return self._case.prescribed[0], np.zeros((len(cells), 6))
        components = [getattr(getattr(field, name), component) for component in COMPONENTS]
        corners = self.nodes.x[:, self.nodes.cells[cells]]
        try:
            values = [component(corners @ hats, t) for component in components]
        except InputError:  # it acts at the cells' centres, so it may well be singular at a node
            values = [component(corners.mean(axis=2), t) for component in components]
        return name, np.column_stack(values) * WEIGHTS
