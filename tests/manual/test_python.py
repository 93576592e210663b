"""The examples in docs/python.md, against the motion of a single spin."""

import shutil

import numpy as np
import pytest
from manual.pages import follow
from scipy.integrate import solve_ivp

from llg_dolfinx import open_run
from support import ROOT

GAMMA, ALPHA, MS, AREA, END = 1.76085963e11, 0.1, 8e5, 40e-9 * 20e-9, 100e-12


def spin(field):
    """m at the end, from +x, in the field B_z(t, m_z)."""

    def rate(t, m):
        torque = np.cross(m, [0, 0, field(t * END, m[2])])
        return -GAMMA * END / (1 + ALPHA**2) * (torque + ALPHA * np.cross(m, torque))

    return pytest.approx(solve_ivp(rate, (0, 1), [1, 0, 0], rtol=1e-9, atol=1e-12).y[:, -1], abs=1e-4)


def last_m(table):
    return np.array([table[name][-1] for name in ("mx", "my", "mz")])


@pytest.mark.mpi
def test_every_example_gives_the_right_result(comm, folder):
    if comm.rank == 0:
        shutil.copytree(ROOT / "examples", folder / "examples")
    comm.barrier()
    names = {}
    assert len(list(follow("docs/python.md", folder, names))) == 9  # a new block needs its assertion below

    assert last_m(names["table"]) == spin(lambda t, mz: 0.1)
    assert open_run(folder / "runs/film").table["t"] == pytest.approx(np.arange(21) * 5e-12, abs=1e-20)
    assert list(names["bubble"].mesh.rectangle.cells) == [8, 8]

    assert 0 < names["quarter_turn"] - np.pi / 2 * (1 + ALPHA**2) / (GAMMA * 0.1) <= 0.5e-12
    assert names["m"][:, 1].min() > 0.98

    assert last_m(names["ramp"]) == spin(lambda t, mz: 0.2 * t / END)

    plane = names["with_plane"]
    assert last_m(plane) == spin(lambda t, mz: 0.1 - 2 * 2e4 / MS * mz)
    assert plane["E_plane"][-1] / AREA == pytest.approx(2e4 * plane["mz"][-1] ** 2)

    assert last_m(names["with_feedback"]) == spin(lambda t, mz: 0.1 - 0.05 * mz)

    # The springs let the strain of 1e-5 at the ends decay inward over √(E/2e25) = 100 nm.
    assert comm.allreduce(names["stretched"].u.x.array.max(), max) == pytest.approx(
        1e-12 * np.tanh(0.5), rel=1e-3, abs=0
    )
    assert [names["measured"][name][-1] for name in ("stretch", "largest_u")] == pytest.approx(
        [1e-5, 5e-13], rel=1e-7, abs=0
    )

    assert names["bilayer"]["E_zeeman"][-1] / AREA == pytest.approx(-0.1 * (140e3 / 4 + 3 * MS / 4))

    fields = 0.1 * np.arange(1, comm.size + 1)
    assert names["final_mz"] == pytest.approx(np.tanh(ALPHA * GAMMA * fields * END / (1 + ALPHA**2)), abs=1e-4)
