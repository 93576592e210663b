"""The unknowns of the linearised equations, as one vector."""

from collections.abc import Iterable, Mapping

from mpi4py import MPI

import numpy as np
from scipy import sparse

from llg_dolfinx.linalg.shares import Shares
from llg_dolfinx.physics.small_motion import Coupling, Powers

type Polynomial = dict[Powers, sparse.csr_array]
"""A matrix for each power of κ and of λ."""


class Unknowns:
    """Each rank holds its own nodes of every field, one field after the other. m has two unknowns a node.

    They are the components of its change along two unit vectors at right angles to m. `sizes` gives each field's
    number of own nodes, and its number of unknowns a node.
    """

    def __init__(self, comm: MPI.Comm, sizes: Mapping[str, tuple[int, int]]) -> None:
        self.comm, self.widths = comm, {name: width for name, (_, width) in sizes.items()}
        ends = np.cumsum([0, *(nodes * width for nodes, width in sizes.values())]).tolist()
        self.of = {name: slice(start, end) for name, start, end in zip(sizes, ends, ends[1:], strict=False)}
        """Where each field lies in the rank's stretch of a vector."""
        self.shares = Shares(comm, ends[-1])
        self._nodes = {name: Shares(comm, nodes) for name, (nodes, _) in sizes.items()}
        self._first = {
            name: nodes.whole(self.shares.mine.start + self.of[name].start + self.widths[name] * np.arange(nodes.local))
            for name, nodes in self._nodes.items()
        }
        """The global number of each node's first unknown."""
        self._tangents = self._all_tangents = np.zeros((0, 3, 2))

    def count(self, name: str) -> int:
        """On all ranks."""
        return self._nodes[name].count * self.widths[name]

    def turn_to(self, m: np.ndarray) -> None:
        """Take the directions of m on the rank's own nodes."""
        first = np.cross(m, np.eye(3)[np.abs(m).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        self._tangents = np.stack([first, np.cross(m, first)], axis=2)
        self._all_tangents = self._nodes["m"].whole(self._tangents)

    def field(self, x: np.ndarray, name: str) -> np.ndarray:
        """One field of a vector, with three components for m."""
        values = x[self.of[name]].reshape(-1, self.widths[name])
        return np.einsum("nia,na->ni", self._tangents, values) if name == "m" else values

    def vector(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        """From some fields or loads. The others are zero, and of one on m only the tangent part counts."""
        x = np.zeros(self.shares.local, dtype=np.result_type(float, *fields.values()))
        for name, values in fields.items():
            x[self.of[name]] = (np.einsum("nia,ni->na", self._tangents, values) if name == "m" else values).ravel()
        return x

    def on_own_nodes(self, name: str, powers: Powers, values: np.ndarray) -> Coupling:
        """A small matrix for each of the rank's own nodes of a field, which couples it to itself."""
        nodes = np.arange(self._nodes[name].mine.start, self._nodes[name].mine.stop)
        return Coupling(name, name, powers, nodes, nodes, values)

    def matrices(self, couplings: Iterable[Coupling]) -> Polynomial:
        """Collective. All ranks must give couplings of the same powers, in the same order."""
        groups: dict[Powers, list[tuple[np.ndarray, ...]]] = {}
        for coupling in couplings:
            groups.setdefault(coupling.powers, []).append(self._entries(coupling))
        return {powers: self._matrix(groups.pop(powers)) for powers in list(groups)}

    def _entries(self, coupling: Coupling) -> tuple[np.ndarray, ...]:
        values = coupling.values
        if coupling.row == "m":
            values = self._all_tangents[coupling.i].swapaxes(1, 2) @ values
        if coupling.column == "m":
            values = values @ self._all_tangents[coupling.j]
        block, down, across = np.nonzero(values)
        rows = self._first[coupling.row][coupling.i[block]] + down
        columns = self._first[coupling.column][coupling.j[block]] + across
        return rows.astype(np.int32), columns.astype(np.int32), values[block, down, across]

    def _matrix(self, entries: list[tuple[np.ndarray, ...]]) -> sparse.csr_array:
        shares = self.shares
        rows, columns, values = (np.concatenate(parts) for parts in zip(*entries, strict=True))
        return shares.rows_of(rows, columns, values, shares.count)


def added(first: Polynomial, second: Polynomial) -> Polynomial:
    return first | {powers: first[powers] + matrix if powers in first else matrix for powers, matrix in second.items()}
