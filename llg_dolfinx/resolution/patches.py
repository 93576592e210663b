"""Each drive of a stage that varies, with the cells or the facets on which it acts."""

from collections.abc import Iterator

import numpy as np

from llg_dolfinx.physics.drives import DrivePatch, varying
from llg_dolfinx.physics.elasticity.strain_and_stress import COMPONENTS
from llg_dolfinx.physics.model import Model


def patches(model: Model, stage: int) -> list[DrivePatch]:
    """Collective."""
    return [*_on_magnet(model, stage), *(patch for subsystem in model.subsystems for patch in subsystem.patches())]


def _on_magnet(model: Model, stage: int) -> Iterator[DrivePatch]:
    magnet, field, torques = model.magnet, model.case.field_of(stage), model.case.torques_of(stage)
    nodes, everywhere = magnet.nodes, np.arange(magnet.nodes.cell_count)
    applied = field.H if field.B is None else field.B
    if applied is not None:
        yield from (DrivePatch(value, nodes, everywhere, nodes.cells, 1) for _, value in varying(applied.components))
    if (tensor := field.strain or field.stress) is not None:
        for _, value in varying([getattr(tensor, name) for name in COMPONENTS]):
            yield DrivePatch(value, nodes, everywhere, nodes.cells, 0)
    for name in ("zhang_li", "slonczewski"):
        if (torque := getattr(torques, name, None)) is not None:
            for _, value in varying(getattr(torque.current_density, "components", [torque.current_density])):
                cells = magnet.own_cells(model.domain.select_cells(torque.region, f"torques.{name}.region"))
                yield DrivePatch(value, nodes, cells, nodes.cells[cells], 0)
