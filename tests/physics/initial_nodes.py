import numpy as np

from llg_dolfinx import Case
from llg_dolfinx.physics.initial import initial_m


def initial(**keys):
    """The [initial] table of a case in SI."""
    materials = [{"Ms": 8e5, "A": 1e-11, "alpha": 1, "density": 8000, "stiffness": {"E": 1e9, "nu": 0.3}}]
    return Case(materials=materials, initial={"m": [0, 0, 1]} | keys, stages=[{"kind": "relax"}]).initial


def m_at(comm, m, points, unit=1e-9):
    """m at all the points (in `unit`), which are dealt out to the ranks like cards."""
    x, ids = np.array(points, float) * unit, np.arange(len(points))
    mine = ids % comm.size == comm.rank
    result = np.zeros_like(x)
    result[mine] = initial_m(initial(m=m).m, x[mine].T, ids[mine], np.array([x.min(0), x.max(0)]), unit, comm)
    return comm.allreduce(result)
