"""How strongly the terms that the schemes take explicitly respond to m. That limits a stable step."""

from collections.abc import Sequence

import numpy as np

from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State

NUDGE = 1e-3
"""The root mean square of the change of m that probes the terms."""


def field_gain(model: Model, state: State, times: Sequence[float]) -> float:
    """About the largest change of the lower-order field, as an angular frequency, for a unit change of m.

    It takes one step of power iteration at each of the times, so the estimate is from below.
    """
    magnet, nodes = model.magnet, model.magnet.nodes
    terms = [term for term in model.lower_order(state.stage) if term.depends_on_m]
    if not terms or not nodes.count:
        return 0.0
    spins, whole_spin = magnet.spins[:, None], model.comm.allreduce(float(magnet.spins.sum()))

    def root_mean_square(field: np.ndarray) -> float:
        return float(np.sqrt(nodes.dot(spins * field, field) / whole_spin))

    steady, gain = not any(term.varies_in_time for term in terms), 0.0
    # This first direction has both rough and smooth parts, and does not depend on the number of ranks.
    direction = start = np.sin(np.outer(nodes.keys, [12.9898, 78.233, 37.719])) + np.array([0.6, 0.7, 0.8])
    for count, t in enumerate(times):
        if count == 0 or not steady:
            before = model.load(state.at(t), terms=terms)
        nudged = nodes.with_ghosts(state.m[: nodes.owned] + NUDGE / root_mean_square(direction) * direction)
        direction = (model.load(state.at(t, m=nudged), terms=terms) - before) / (NUDGE * spins)
        gain = max(gain, size := root_mean_square(direction))
        direction = direction if size > 0 else start
    return gain
