"""The motions that strain nothing and that the supports leave free, for each connected piece of the body."""

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.formats.axes import Axes, missing_axes
from llg_dolfinx.mesh.pieces import label_pieces
from llg_dolfinx.runtime.parallel import total


def rigid_motions(x: np.ndarray, axes: Axes) -> np.ndarray:
    """(nodes, 3, motions): three translations, and the turns whose u does not vary along a missing axis."""
    pivots = {1: (), 2: missing_axes(axes), 3: axes}[len(axes)]
    turns = [np.cross(np.eye(3)[pivot], x) for pivot in pivots]
    return np.stack([*(np.broadcast_to(axis, x.shape) for axis in np.eye(3)), *turns], axis=-1)


class FreeMotions:
    """The rigid motions that move no `fixed` component and stretch none of the `springs`, if there are any.

    `mass` is the scalar matrix in whose inner product a displacement is split into such a motion and the rest.
    """

    def __init__(self, nodes: Space, fixed: np.ndarray, mass: np.ndarray, springs: np.ndarray | None = None) -> None:
        self._nodes, self._mass = nodes, mass
        labels, self._pieces = label_pieces(nodes.mesh)
        self._piece = labels[nodes.ends[: nodes.owned, 0]]
        x = nodes.x[:, : nodes.owned].T
        counts = self._sum(np.ones((nodes.owned, 1)))
        offsets = x - (self._sum(x) / counts)[self._piece]
        radii = np.sqrt(self._sum(offsets**2).sum(axis=1, keepdims=True) / counts)
        motions = rigid_motions(offsets / radii[self._piece], nodes.axes)

        # The combinations that vanish on every fixed component, made orthonormal in the mass's inner product.
        blocked, combinations = np.linalg.eigh(self._gram(motions, motions * fixed[:, :, None]))
        free = blocked <= 1e-12 * blocked.max(axis=1, keepdims=True)
        motions = motions @ (combinations * free[:, None, :])[self._piece] * ~fixed[:, :, None]
        self._sprung: tuple[np.ndarray, np.ndarray] | None = None
        """The rigid motions that only the springs resist, and the compliance along each."""
        if springs is not None and free.any():
            forces = np.stack(
                [nodes.half.product(springs, np.ascontiguousarray(each)) for each in motions.T.swapaxes(1, 2)], axis=-1
            )
            # Motions that the supports block are zero by now. A large stiffness keeps them apart from the free ones.
            stiffest = total(nodes.comm, [np.abs(springs).sum()])[0] or 1.0
            held, combinations = np.linalg.eigh(
                self._gram(motions, forces) / stiffest + ~free[:, None] * np.eye(free.shape[1])
            )
            free, turned = np.abs(held) <= 1e-13, motions @ combinations[self._piece]
            self._sprung = turned, np.divide(1 / stiffest, held, out=np.zeros_like(held), where=~free)
            motions = turned * free[self._piece, None, :]
        self.any = bool(free.any())
        columns = [nodes.graph.product(mass, np.ascontiguousarray(motions[..., i])) for i in range(motions.shape[2])]
        self._motions, self._momenta = motions, np.stack(columns, axis=-1)
        self._inverse_gram = np.linalg.pinv(self._gram(motions, self._momenta), hermitian=True)

    def _sum(self, nodal: np.ndarray) -> np.ndarray:
        """(pieces, columns) from (nodes, columns)."""
        return total(self._nodes.comm, np.stack([np.bincount(self._piece, c, self._pieces) for c in nodal.T], axis=1))

    def _gram(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.stack([self._moments(left, right[..., i]) for i in range(right.shape[2])], axis=-1)

    def _moments(self, motions: np.ndarray, field: np.ndarray) -> np.ndarray:
        return self._sum(np.einsum("nim,ni->nm", motions, field))

    def _part(self, along: np.ndarray, measured_by: np.ndarray, field: np.ndarray) -> np.ndarray:
        amounts = np.einsum("pab,pb->pa", self._inverse_gram, self._moments(measured_by, field))
        return np.einsum("nim,nm->ni", along, amounts[self._piece])

    def each(self) -> list[np.ndarray]:
        """The free motions, one piece at a time."""
        sizes = self._sum(np.abs(self._motions).sum(axis=1))
        return [self._motions[..., i] * (self._piece == piece)[:, None] for piece, i in np.argwhere(sizes > 0)]

    def of_displacement(self, u: np.ndarray) -> np.ndarray:
        """The free rigid motion in u."""
        return self._part(self._motions, self._momenta, u)

    @property
    def on_springs(self) -> bool:
        """Whether the supports leave a motion free that springs may hold."""
        return self._sprung is not None

    @property
    def springs_push(self) -> bool:
        """Whether they drive a rigid motion on, in place of resisting it."""
        return self._sprung is not None and bool((self._sprung[1] < 0).any())

    def give_way(self, force: np.ndarray) -> np.ndarray:
        """The rigid motion at which the springs would carry a force."""
        assert self._sprung is not None
        motions, compliance = self._sprung
        return np.einsum("nim,nm->ni", motions, (compliance * self._moments(motions, force))[self._piece])

    def of_load(self, load: np.ndarray) -> np.ndarray:
        """The part of a load that would accelerate the body, and that no support can carry."""
        return self._part(self._momenta, self._motions, load)
