"""A cheap stand-in for the energy's curvature, which preconditions the minimiser and the test of stability."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.scalar_inverse import ScalarInverse
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.parallel import largest, total
from llg_dolfinx.schemes.minimising.landscape import Landscape

HARD = 4.0
"""An axis is hard if m is pushed back from it this many times more strongly than from any other."""
SOFTEST = 1e-4
"""The least typical field, as a share of the hard axis's and of the exchange field across the magnet."""


@dataclass(frozen=True)
class HoldingFields:
    """The fields, as B, that hold m in place where exchange does not."""

    typical: float
    hard: float = 0.0
    """Along `axis`, if there is one much stiffer than the others, such as a film's normal."""
    axis: tuple[float, ...] = ()

    @classmethod
    def of(cls, landscape: Landscape) -> Self:
        """From the response to uniform changes of m. They are rounded, so that the ranks do not change them."""
        magnet, comm = landscape.magnet, landscape.magnet.comm
        respond, _ = landscape.response(body_follows=False)
        loads = np.array([respond(np.tile(axis, (len(landscape.m), 1))) for axis in np.eye(3)])
        moment = comm.allreduce(float(magnet.moments.sum()))
        mean = total(comm, loads.sum(axis=1)) / moment
        mean_square = total(comm, np.einsum("ani,bni->ab", loads / landscape.moments, loads)) / moment
        # Exchange resists a uniform change only where m is not uniform. The least share keeps the matrix regular.
        across = largest(comm, 2 * magnet.A / magnet.Ms) / magnet.diameter**2
        twist = -landscape.field_along(landscape.m, landscape.exchange_load(landscape.m))
        rest = landscape.applied_field() / 4 + float(np.clip(twist, SOFTEST * across, across))
        if not np.isfinite(mean_square.sum() + rest):
            raise SolverError(
                "The effective field is not finite (NaN or infinity). Check the fields and the materials."
            )
        squares, axes = np.linalg.eigh(mean_square)
        (_, second, first), axis = np.sqrt(np.abs(squares)), axes[:, 2]
        if -axis @ mean @ axis <= max(HARD * second, first / 2, rest):
            return cls(_rounded(first / 4 + rest))
        soft = max(second / 2, SOFTEST * first)
        return cls(_rounded(soft + rest), _rounded(first + rest), tuple(np.round(axis, 12).tolist()))

    @property
    def strongest(self) -> float:
        return self.hard or 4 * self.typical


def _rounded(field: float) -> float:
    return float(2 ** np.round(np.log2(field))) if field else 1.0


class StiffnessGuess(Owner):
    """The exchange stiffness plus the holding fields."""

    def __init__(self, landscape: Landscape, fields: HoldingFields) -> None:
        self._landscape, self.fields = landscape, fields
        self._soft = self._inverse_with(fields.typical)
        self._hard = self._inverse_with(fields.hard) if fields.hard else None

    def _inverse_with(self, field: float) -> ScalarInverse:
        magnet = self._landscape.magnet
        entries = magnet.stiffness.copy()
        entries[magnet.nodes.graph.diagonal] += field * magnet.moments
        return ScalarInverse(magnet.nodes, entries)

    def solve(self, load: np.ndarray) -> np.ndarray:
        """The change of m, at right angles to it, that a load would bring about."""
        change = self._landscape.tangent(load)
        if self._hard is None:
            self._soft.apply(change)
        else:
            axis = np.array(self.fields.axis)
            along = change @ axis[:, None]
            change -= along * axis
            self._soft.apply(change)
            self._hard.apply(along)
            change += along * axis
        return self._landscape.tangent(change)
