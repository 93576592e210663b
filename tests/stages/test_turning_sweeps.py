"""Sweeps whose path turns, against the Stoner-Wohlfarth particle."""

import numpy as np
import pytest
from fixtures.runs import assert_same_run
from scipy.optimize import brentq

from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.post.stage_plots.of_runs import turn_drawings
from setups import box, mean_m

pytestmark = pytest.mark.mpi

MS, K = 8e5, 5e5
B_K = 2 * K / MS


def particle(corners, turn, **legs):
    """Its easy axis is z. The corners lie on that axis, in units of the anisotropy field, and turn toward x."""
    path = {"B": [[0, 0, h * B_K] for h in corners], "turn": {"axis": [0, 1, 0]} | turn} | legs
    return Case(
        mesh=box([4], [2], "nm"),
        materials=[{"Ms": MS, "A": 1.3e-11, "uniaxial": {"K1": K, "axis": [0, 0, 1]}}],
        initial={"m": [0, 0, 1]},
        stages=[{"kind": "sweep", "path": path}],
    )


def downhill(theta, h, phi):
    """The angle of m from z at the minimum that lies downhill of theta, in a field h at the angle phi."""

    def slope(angle):
        return np.sin(2 * angle) / 2 + h * np.sin(angle - phi)

    start = theta + 1e-4  # off any saddle
    way = start - np.sign(slope(start)) * np.linspace(0, 2 * np.pi, 4000)
    past = np.argmax(slope(way) * slope(start) <= 0)
    return brentq(slope, way[past - 1], way[past])


def followed(fields, angles):
    thetas = [0.0]
    for h, phi in zip(fields, angles, strict=True):
        thetas.append(downhill(thetas[-1], h, phi))
    return np.array(thetas[1:])


@pytest.mark.parametrize(("h", "lowest_mz"), [(0.4, 0.9), (0.7, -1)])
def test_a_rotating_field_switches_the_particle_only_if_it_leaves_the_astroid(comm, h, lowest_mz):
    m = mean_m(Simulation(particle([h], {"steps": 24}), comm=comm).run())
    theta = followed(np.full(25, h), np.linspace(0, 2 * np.pi, 25))
    assert m == pytest.approx(np.c_[np.sin(theta), 0 * theta, np.cos(theta)], abs=1e-5)
    assert m[:, 2].min() == pytest.approx(lowest_mz, abs=0.02)


@pytest.mark.parametrize(("to", "steps"), [(90, 2), (360, 1)], ids=["to the hard axis", "against the field"])
def test_each_repetition_is_the_branch_that_comes_down_from_saturation(comm, to, steps):
    """Each starts from the state that points the other way. After a whole turn that is exactly a maximum."""
    case = particle([1.3, -1.3], {"to": f"{to} deg", "steps": steps}, steps=12)
    m = mean_m(Simulation(case, comm=comm).run()).reshape(steps + 1, 13, 3)
    fields = np.linspace(1.3, -1.3, 13)
    for phi, branch in zip(np.radians(np.linspace(0, to, steps + 1)), m, strict=True):
        exact = np.cos(followed(fields, np.full(13, phi)) - phi)
        assert branch @ [np.sin(phi), 0, np.cos(phi)] == pytest.approx(exact, abs=1e-5)


def test_a_turning_sweep_resumes_in_a_later_repetition_and_is_drawn(comm, folder):
    case = particle([1.3, -1.3], {"from": "20 deg", "to": "400 deg", "steps": 2}, steps=3)
    Simulation(case, folder / "unbroken").run()
    with Simulation(case, folder / "broken") as simulation:
        for _ in range(6):
            simulation.step()
    comm.barrier()
    ((_, figure, _),) = turn_drawings([open_run(folder / "broken")], None)
    assert "unfinished" in figure.get_suptitle()
    assert [np.isfinite(line.get_ydata()).sum() for line in figure.axes[0].lines] == [4, 2]
    comm.barrier()
    Simulation(case, folder / "broken", resume=True).run()
    assert_same_run(folder / "broken", folder / "unbroken", 1e-6)
