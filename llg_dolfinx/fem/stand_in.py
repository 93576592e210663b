"""The symbol that stands for a field in UFL forms."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl.core.expr import Expr

from llg_dolfinx.fem.space import Space
from llg_dolfinx.linalg.blocks import assembled_block


class StandIn:
    """A DOLFINx function that holds a copy of a field while a form is assembled, and means nothing at other times.

    The field lives on the space `home`. The forms may lie on another mesh, whose space is `nodes`: the magnetoelastic
    energy needs m on the mesh of the body. `shared` then gives the rank's nodes that both have, in `nodes` and at home.

    With `waves`, the `gradient` has a part along the mesh's missing axes: the `slope`, in the `direction` of `nodes`.
    The slope is always zero. It is there so that a form's derivative by it says how the form acts on a wave.
    """

    def __init__(
        self,
        home: Space,
        nodes: Space | None = None,
        shared: tuple[np.ndarray, np.ndarray] | None = None,
        *,
        waves: bool = False,
    ) -> None:
        self.home, self.nodes, self._shared = home, nodes or home, shared
        self.function, self._values = self.nodes.function()
        self.slope = self.nodes.function()[0] if waves and self.nodes.dim < 3 else None

    @cached_property
    def gradient(self) -> Expr:
        """The 3 × 3 matrix ∂_j field_i, per metre."""
        along_mesh = self.nodes.gradient(self.function)
        return along_mesh if self.slope is None else along_mesh + ufl.outer(self.slope, self.nodes.direction)

    def assign(self, field: np.ndarray) -> None:
        if self._shared is None:
            self._values[:] = field
        else:
            here, at_home = self._shared
            self._values[here] = field[at_home]

    def brought_here(self, field: np.ndarray) -> np.ndarray:
        """A field from home as an array on `nodes`, zero where it does not reach."""
        if self._shared is None:
            return field
        (here, at_home), values = self._shared, self.nodes.zeros()
        values[here] = field[at_home]
        return values

    def load_from(self, parts: np.ndarray) -> np.ndarray:
        """The load on the field's own nodes at `home`, from the `parts` that the rank's cells have added on `nodes`."""
        if self._shared is None:
            return self.home.summed(parts)
        (here, at_home), moved = self._shared, self.home.zeros()
        moved[at_home] = parts[here]
        return self.home.summed(moved)

    @cached_property
    def numbers(self) -> np.ndarray:
        """The global number at home of each of the rank's `nodes`, or −1 if it has none."""
        at_home = self.home.graph.global_index[: self.home.local]
        if self._shared is None:
            return at_home
        numbers = np.full(self.nodes.local, -1)
        numbers[self._shared[0]] = at_home[self._shared[1]]
        return numbers


class CellSums:
    """Assembles a bilinear form on one space again and again, over the rank's own cells, with no communication.

    `i` and `j` are the nodes of each entry, as the rank numbers them. Several ranks may have a part of the same entry.
    """

    def __init__(self, form: fem.Form, local: int) -> None:
        self._form, self._matrix = form, fem.create_matrix(form)
        starts, columns = self._matrix.indptr, self._matrix.indices
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        # Columns beyond the ghosts only make room for what other ranks would send, and hold nothing.
        self._places = np.flatnonzero(columns < local)
        self.i, self.j = rows[self._places], columns[self._places]

    def values(self) -> np.ndarray:
        """A small matrix for each entry, for what the form's coefficients now hold."""
        self._matrix.data[:] = 0.0
        fem.assemble_matrix(self._matrix, self._form)
        return self._matrix.data.reshape(-1, *self._matrix.block_size)[self._places]


class BlockAssembler(CellSums):
    """The same for a form in two stand-ins. `i` and `j` are global numbers, at the stand-ins' homes."""

    def __init__(self, form: fem.Form, test: StandIn, trial: StandIn) -> None:
        super().__init__(form, trial.nodes.local)
        i, j = test.numbers[self.i], trial.numbers[self.j]
        kept = (i >= 0) & (j >= 0)
        self.i, self.j, self._places = i[kept], j[kept], self._places[kept]


def assemble_block(form: fem.Form, test: StandIn, trial: StandIn) -> PETSc.Mat:
    """The matrix of a bilinear form in two stand-ins, with its rows and columns numbered at their homes."""
    blocks = BlockAssembler(form, test, trial)
    return assembled_block(test.home.graph, trial.home.graph, blocks.i, blocks.j, blocks.values())
