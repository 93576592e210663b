"""A wave in the initial state against the cells. The other checks see m only where it turns far."""

from collections.abc import Iterator

import numpy as np

from llg_dolfinx.case.expressions import VectorExpression
from llg_dolfinx.case.formula import Formula
from llg_dolfinx.physics.drives import DrivePatch
from llg_dolfinx.physics.model import Model
from llg_dolfinx.resolution.drives import misfit
from llg_dolfinx.resolution.textures import Texture
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.runtime.parallel import largest

JUMPS = {"lt", "lte", "gt", "gte", "eq", "noteq", "heaviside", "sign", "floor", "ceil", "round", "mod"}


def warn_about_initial_waves(model: Model, m: np.ndarray) -> None:
    """Collective. A relaxation forgets how rough its start was, so only a first stage in time counts."""
    if not model.case.stages[0].timed:
        return
    for patch in _patches(model, m):
        formula = patch.value.formula
        if formula is None or not patch.value.varies_in_space or _jumps(formula):
            continue
        if fault := misfit(model, patch, 0.0, pointwise=patch.degree == 2):
            warn(f"The mesh is too coarse for {patch.value.key}: {fault}")
            return


def _jumps(formula: Formula) -> bool:
    """A state that is given piece by piece is no wave, and no mesh would hold it."""
    return formula.operation in JUMPS or any(map(_jumps, formula.arguments))


def _patches(model: Model, m: np.ndarray) -> Iterator[DrivePatch]:
    initial, magnet = model.case.initial, model.magnet
    if isinstance(initial.m, VectorExpression) and magnet.nodes.count and not Texture(model, m).has_domains():
        cells = np.flatnonzero(magnet.A > 0)
        if largest(model.comm, len(cells)):
            yield from (
                DrivePatch(part, magnet.nodes, cells, magnet.nodes.cells[cells], 1) for part in initial.m.components
            )
    for subsystem in model.subsystems:
        yield from subsystem.initial_patches()
