"""Each drive of a stage that varies, with the cells or the facets on which it acts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from llg_dolfinx.case import Expression, Sweep
from llg_dolfinx.fem.space import Space
from llg_dolfinx.mesh.domain import facet_corners
from llg_dolfinx.physics.elasticity.prescribed import COMPONENTS
from llg_dolfinx.physics.model import Elasticity, Model


@dataclass(frozen=True)
class Patch:
    value: Expression
    nodes: Space
    """The linear elements of the magnet or of the body."""
    cells: np.ndarray
    """Those that it acts on, or one for each of its facets."""
    simplices: np.ndarray
    """The nodes of those cells or facets."""
    degree: Literal[0, 1, 2]
    """Of the elements that hold it: 0 if it is taken at the cells' centres."""
    component: int | None = None
    """The direction in which it moves the body. None if it acts on the magnet."""
    normals: np.ndarray | None = None
    """Of its facets."""


def patches(model: Model, stage: int) -> list[Patch]:
    """Collective."""
    return [*_on_magnet(model, stage), *(_on_body(model, model.elasticity) if model.elasticity else ())]


def _varying(values: Sequence[Expression | None]) -> list[tuple[int, Expression]]:
    return [(axis, value) for axis, value in enumerate(values) if value is not None and value.constant is None]


def _on_magnet(model: Model, stage: int) -> Iterator[Patch]:
    magnet, field, torques = model.magnet, model.case.field_of(stage), model.case.torques_of(stage)
    nodes, everywhere = magnet.nodes, np.arange(magnet.nodes.cell_count)
    applied = field.H if field.B is None else field.B
    if applied is not None and not isinstance(model.case.stages[stage], Sweep):
        yield from (Patch(value, nodes, everywhere, nodes.cells, 1) for _, value in _varying(applied.components))
    if (tensor := field.strain or field.stress) is not None:
        for _, value in _varying([getattr(tensor, name) for name in COMPONENTS]):
            yield Patch(value, nodes, everywhere, nodes.cells, 0)
    for name in ("zhang_li", "slonczewski"):
        if (torque := getattr(torques, name, None)) is not None:
            for _, value in _varying(getattr(torque.current_density, "components", [torque.current_density])):
                cells = magnet.own_cells(model.domain.select_cells(torque.region, f"torques.{name}.region"))
                yield Patch(value, nodes, cells, nodes.cells[cells], 0)


def _on_body(model: Model, elasticity: Elasticity) -> Iterator[Patch]:
    body, nodes = elasticity.body, elasticity.body.vertices
    degree: Literal[1, 2] = 1 if body.nodes is nodes else 2
    for face in elasticity.faces:
        for axis, value in _varying(face.entry.traction or face.entry.displacement or ()):
            facets, sides = nodes.node_of_point[facet_corners(nodes.mesh, face.facets)], face.sides(nodes)
            yield Patch(value, nodes, sides[:, 0], facets, degree, axis, nodes.shapes.normals(sides))
    for zone in model.magnet.materials.zones:
        for axis, value in _varying(zone.material.body_force.components if zone.material.body_force else ()):
            cells = body.own_cells(zone.cells)
            yield Patch(value, nodes, cells, nodes.cells[cells], degree, axis)
