"""m, u, the strain and the stress at single points."""

from collections.abc import Iterator
from functools import partial

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from llg_dolfinx.fem.space import Space
from llg_dolfinx.observables.observable import Columns, tensor_columns, xyz
from llg_dolfinx.physics.elasticity.strain_and_stress import NAMES, TensorFields
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import total

OUTSIDE = 1e-9
"""How far, in a cell's heights, a point may lie outside it and still count as inside."""


class _Place:
    """A point, on the one rank that has the cell it lies deepest in."""

    def __init__(self, nodes: Space, point: np.ndarray) -> None:
        self._comm, self._x = nodes.comm, point / nodes.metres
        hats = np.einsum("cai,ic->ca", nodes.shapes.gradients, point[:, None] - nodes.x[:, nodes.cells[:, 0]])
        hats = np.c_[1 - hats.sum(axis=1), hats]
        depths = hats.min(axis=1)
        depth, rank = self._comm.allreduce((float(depths.max(initial=-np.inf)), self._comm.rank), MPI.MAXLOC)
        self.inside = depth >= -OUTSIDE
        self._cell = int(depths.argmax()) if self.inside and rank == self._comm.rank else None
        # On a facet the strain has several values, and the mean of them does not depend on the partition.
        self.cells = np.flatnonzero(depths >= -OUTSIDE)
        self.hats = hats[self.cells]

    def value(self, function: fem.Function) -> np.ndarray:
        """Zero outside."""
        cell = self._cell
        return total(self._comm, np.zeros(3) if cell is None else function.eval(self._x, np.array([cell])).ravel())


def probes(model: Model, tensors: TensorFields | None) -> Iterator[Columns]:
    magnet, output = model.magnet, model.case.output
    for index, probe in enumerate(output.probes):
        point = np.r_[probe.point, 0, 0][:3]
        if not _Place(magnet.whole, point).inside:
            lower, upper = model.domain.bounds()
            raise InputError(
                f"output.probes.{index}.point: {point} lies outside the mesh, which spans {lower} to {upper}. "
                'Move it inside. In SI a plain number is in metres: write "5 nm" and not 5.'
            )
        place = _Place(magnet.nodes, point)
        yield Columns(xyz(f"{probe.name}_m"), "", partial(place.value, magnet.function))
        if model.elasticity is not None:
            body = model.elasticity.body
            place = _Place(body.vertices, point)
            yield Columns(xyz(f"{probe.name}_u"), "m", partial(place.value, body.displacement))
        for name in NAMES:
            if tensors is not None and f"probe_{name}" in output.columns:
                yield tensor_columns(f"{probe.name}_", name, partial(tensors.at, name, place.cells, place.hats))
