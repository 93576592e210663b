"""An observable from outside the package: the angle of m in the xy plane, as a column and as a field."""

import numpy as np

from llg_dolfinx.observables.catalogue import add_observable
from llg_dolfinx.observables.observable import Columns, SnapshotField


def azimuth(model):
    magnet = model.magnet

    def of_the_mean(state):
        x, y, _ = model.comm.allreduce(magnet.moments @ state.m[: magnet.nodes.owned])
        return [np.arctan2(y, x)]

    def at_nodes(state):
        m = magnet.spread(state.m)
        return np.arctan2(m[:, 1], m[:, 0])

    yield Columns(["azimuth"], "rad", of_the_mean)
    yield SnapshotField("azimuth", 1, at_nodes)


add_observable("azimuth", azimuth)
