"""Means of the fields over each named region of the mesh, and over each material that has no such name."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from llg_dolfinx.observables.observable import Columns, xyz
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.part import NodalField
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.parallel import total


class _Mean:
    """Of a field over some cells of its part. Zero if no rank has any."""

    def __init__(self, field: NodalField, cells: np.ndarray) -> None:
        self._field, self._nodes, self._cells = field, field.nodes, cells

    @cached_property
    def _weights(self) -> np.ndarray:
        nodes, indicator = self._nodes, np.zeros(self._nodes.cell_count)
        indicator[self._cells] = 1.0
        weights = nodes.graph.row_sums(nodes.mass(indicator * self._field.weight))
        return weights / (nodes.comm.allreduce(float(weights.sum())) or 1)

    def __call__(self, state: State) -> np.ndarray:
        return total(self._nodes.comm, self._weights @ state.fields[self._field.name][: self._nodes.owned])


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
        for field in model.fields.values():
            own = field.part.own_cells(cells)
            # A region that is not magnetic gets no columns for m.
            if field.in_table and (field is not magnet.field or model.comm.allreduce(len(own))):
                yield Columns(xyz(f"{label}_{field.name}"), field.unit, _Mean(field, own))
