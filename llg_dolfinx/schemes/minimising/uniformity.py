"""Whether a case treats all places along its magnet alike, so that only the ends and the mesh act on a texture."""

import numpy as np

from llg_dolfinx.case import Expression
from llg_dolfinx.case.table import walk
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.parallel import largest, total

ENERGY_CONSTANTS = ("Ms", "A", "C_e", "uniaxial", "cubic", "dmi", "stiffness", "magnetostriction")
EVEN_SECTION = 2e-3
"""The ripple of the cross-section that may be the mesh's doing, as a share of its mean."""


def is_uniform(model: Model, stage: int) -> bool:
    """What cannot be told, as of a user's own term, counts as varying."""
    substances, terms = model.magnet.substances, model.terms(stage)
    if len(substances) != 1 or not model.magnet.nodes.count or any(term.name for term in terms):
        return False
    if not all(subsystem.is_uniform() for subsystem in model.subsystems):
        return False
    given = [getattr(substances[0], name) for name in ENERGY_CONSTANTS]
    given += [drive.value for term in terms for drive in term.drives]
    varies = any(isinstance(value, Expression) and value.varies_in_space for _, value in walk(tuple(given)))
    return not varies and _has_even_section(model.magnet)


def _has_even_section(magnet: Magnet) -> bool:
    """As a wire or a rectangle has, and an ellipse has not."""
    comm, x = magnet.comm, magnet.nodes.x[:, : magnet.nodes.owned]
    weights = magnet.moments / total(comm, [magnet.moments.sum()])
    x = x - total(comm, x @ weights)[:, None]
    longest_axis = np.linalg.eigh(total(comm, (x * weights) @ x.T))[1][:, -1]
    for along in (longest_axis @ x, *x):  # a square has no longest axis
        start, end = -largest(comm, -along), largest(comm, along)
        if end - start > magnet.diameter / 2:
            waves = np.cos(np.pi * np.outer(range(1, 5), (along - start) / (end - start)))
            if np.abs(total(comm, waves @ weights)).max() < EVEN_SECTION:
                return True
    return False
