"""Means of m and u over each named region of the mesh, and over each material that has no such name."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.observables.observable import Columns, xyz
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.parallel import total


class _Mean:
    """Of a live field over some cells. Zero if no rank has any."""

    def __init__(self, field: np.ndarray, nodes: Space, cells: np.ndarray, density: np.ndarray | float) -> None:
        self._field, self._nodes, self._cells, self._density = field, nodes, cells, density

    @cached_property
    def _weights(self) -> np.ndarray:
        nodes, indicator = self._nodes, np.zeros(self._nodes.cell_count)
        indicator[self._cells] = 1.0
        weights = nodes.graph.row_sums(nodes.mass(indicator * self._density))
        return weights / (nodes.comm.allreduce(float(weights.sum())) or 1)

    def __call__(self) -> np.ndarray:
        return total(self._nodes.comm, self._weights @ self._field[: self._nodes.owned])


def region_means(model: Model) -> Iterator[Columns]:
    magnet, domain = model.magnet, model.domain
    used = [item for zone in magnet.materials.zones for item in zone.material.region or () if isinstance(item, str)]
    names = [*domain.region_names, *(name for name in domain.regions.unlisted if name in used)]
    regions = [(name, domain.select_cells((name,), "output.columns")) for name in names]
    for index, zone in enumerate(magnet.materials.zones):
        region = zone.material.region or ()
        if not (len(region) == 1 and isinstance(region[0], str) and region[0] in names):
            regions.append((f"material{index}", zone.cells))
    labels: set[str] = set()
    for name, cells in regions:
        # Nothing from a mesh file may act as a separator or a formula in the table.
        label = "region_" + re.sub(r"[^A-Za-z0-9_]", "_", name)
        while label in labels:
            label += "_"
        labels.add(label)
        if model.comm.allreduce(len(magnetic := magnet.own_cells(cells))):
            yield Columns(xyz(f"{label}_m"), "", _Mean(magnet.m, magnet.nodes, magnetic, magnet.Ms))
        if model.elasticity is not None:
            body = model.elasticity.body
            yield Columns(xyz(f"{label}_u"), "m", _Mean(body.u, body.nodes, body.own_cells(cells), 1.0))
