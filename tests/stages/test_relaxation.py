"""States of rest against their closed forms."""

import numpy as np
import pytest

from llg_dolfinx import SolverError
from llg_dolfinx.mesh import domain_from_arrays
from setups import NICKEL, box, gathered, irregular_arrays, rotation, simulate

pytestmark = pytest.mark.mpi

MS, A, K = 8e5, 1.3e-11, 5e5
WIDTH = np.sqrt(A / K)
EASY_Z = {"Ms": MS, "A": A, "uniaxial": {"K1": K, "axis": [0, 0, 1]}}
RELAX = [{"kind": "relax"}]


@pytest.mark.parametrize("degrees", [10, 30])
def test_stoner_wohlfarth_switching_field(comm, degrees):
    angle = np.radians(degrees)
    direction = -2 * K / MS * np.array([np.sin(angle), 0, np.cos(angle)])
    path = {"B": [list(h * direction) for h in (0, 0.5, 0.7)], "steps": [5, 100]}
    table = simulate(
        comm,
        mesh=box([4], [2], "nm"),
        materials=[EASY_Z],
        initial={"m": [0, 0, 1]},
        stages=[{"kind": "sweep", "path": path}],
    ).table
    assert len(table["t"]) == 106 and not table["t"].any()
    switched_at = np.hypot(table["Bx"], table["Bz"])[np.argmax(table["mz"] < 0)]
    exact = 2 * K / MS * (np.sin(angle) ** (2 / 3) + np.cos(angle) ** (2 / 3)) ** -1.5
    assert switched_at == pytest.approx(exact, rel=0.01)


def wall(comm, stages):
    initial = {"m": {"preset": "domain_wall", "width": 3 * WIDTH}}
    return simulate(
        comm,
        mesh=box([100], [400], "nm"),
        materials=[EASY_Z],
        initial=initial,
        stages=stages,
        output={"columns": ["torque"]},
    )


def test_bloch_wall_width_and_energy(comm):
    last = wall(comm, RELAX).measure()
    assert last["max_torque"] <= 1e-5
    assert last["l2_my"] ** 2 * 100e-9 / 2 == pytest.approx(WIDTH, rel=0.01)
    assert last["E_total"] + K * 100e-9 == pytest.approx(4 * np.sqrt(A * K), rel=0.01)


def test_a_relaxation_that_does_not_converge_says_how_far_it_got(comm):
    with pytest.raises(SolverError, match=r"after 2 iterations the torque is \d.*tolerance 1e-05"):
        wall(comm, [{"kind": "relax", "max_iterations": 2, "tolerance": 1e-5}])
    with pytest.raises(SolverError, match=r"after 2 iterations the torque is \d.*rad still to turn"):
        wall(comm, [{"kind": "relax", "max_iterations": 2}])


@pytest.mark.parametrize(("kind", "axis"), [("interfacial", 0), ("bulk", 1)])
def test_dmi_tilts_the_edges(comm, kind, axis):
    materials = [EASY_Z | {"dmi": {kind: 2e-3}}]
    run = simulate(comm, mesh=box([80], [320], "nm"), materials=materials, initial={"m": [0, 0, 1]}, stages=RELAX)
    tilt = 2e-3 / (2 * np.sqrt(A * K))
    assert gathered(run.m)[1][[0, -1], axis] == pytest.approx([tilt, -tilt], rel=0.01)


def test_free_turned_crystals_take_their_spontaneous_strain(comm):
    """Two separate pieces, each with rigid motions of its own."""
    points, cells = irregular_arrays(3, 2)
    pieces = domain_from_arrays(np.r_[points, points + 20], np.r_[cells, cells + len(points)], comm)
    axes, m = rotation(), np.array([2, -3, 6]) / 7
    run = simulate(
        comm,
        dolfinx_mesh=pieces.mesh,
        mesh={"unit": "nm"},
        materials=[NICKEL | {"crystal_axes": axes.tolist()}],
        field={"B": list(m), "stray": False},
        initial={"m": [1, 0, 0]},
        stages=RELAX,
        output={"columns": ["strain", "stress"]},
    )
    in_crystal = 1.5 * -24e-6 * np.outer(axes @ m, axes @ m)
    np.fill_diagonal(in_crystal, 1.5 * -46e-6 * ((axes @ m) ** 2 - 1 / 3))
    exact, last = axes.T @ in_crystal @ axes, run.measure()
    for i, j in zip(*np.triu_indices(3), strict=True):
        assert last[f"strain_{'xyz'[i]}{'xyz'[j]}"] == pytest.approx(exact[i, j], rel=1e-3)
        assert abs(last[f"stress_{'xyz'[i]}{'xyz'[j]}"]) < 1e-6 * 123e9 * 24e-6
    for x, u in zip(*(np.split(array, 2) for array in gathered(run.u)), strict=True):
        gradient = np.linalg.lstsq(1e-9 * (x - x.mean(axis=0)), u - u.mean(axis=0), rcond=None)[0]
        np.testing.assert_allclose((gradient + gradient.T) / 2, exact, rtol=1e-3)
        assert np.abs(u.mean(axis=0)).max() < 0.1 * np.abs(u).max(), "it has moved"


def test_a_magnetostrictive_film_bends_its_substrate_as_beam_theory_says(comm):
    E_film, E_below, film, below, striction = 2e11, 1e11, 1e-9, 3e-9, 5e-5
    magnet = {"region": "z > 3*nm", "Ms": MS, "A": A, "magnetostriction": {"lambda_s": striction}}
    run = simulate(
        comm,
        mesh=box([60, 12, 4], [12, 3, 4], "nm"),
        materials=[
            magnet | {"stiffness": {"E": E_film, "nu": 0.3}},
            {"region": "z < 3*nm", "stiffness": {"E": E_below, "nu": 0.3}},
        ],
        field={"B": [1, 0, 0], "stray": False},
        initial={"m": [1, 0, 0]},
        stages=RELAX,
        solver={"displacement_degree": 2},
    )
    x, u = gathered(run.u)
    line = (np.abs(x[:, 0] - 30) < 16) & np.isclose(x[:, 1], 6) & np.isclose(x[:, 2], 0)
    curvature = -2 * np.polyfit(x[line, 0], u[line, 2], 2)[0] / 1e-18
    # Timoshenko, "Analysis of bi-metal thermostats" (1925).
    ratio, stiffer = film / below, E_film / E_below
    resistance = 3 * (1 + ratio) ** 2 + (1 + ratio * stiffer) * (ratio**2 + 1 / (ratio * stiffer))
    assert curvature == pytest.approx(6 * striction * (1 + ratio) ** 2 / ((film + below) * resistance), rel=0.03)


def test_a_sweep_gives_the_magnetostriction_loop_of_a_hard_axis(comm):
    solid = {"stiffness": {"E": 2e11, "nu": 0}, "magnetostriction": {"lambda_s": 1e-5}}
    table = simulate(
        comm,
        mesh=box([4], [3], "nm"),
        materials=[EASY_Z | solid],
        initial={"m": [0, 0, 1]},
        stages=[{"kind": "sweep", "path": {"H": [[0, 0, 0], [9e5, 0, 0]], "steps": 6}}],
        output={"columns": ["strain"]},
    ).table
    mx = table["Bx"] * MS / (2 * K)
    assert mx[-1] > 0.9
    np.testing.assert_allclose(table["mx"], mx, atol=1e-3)
    np.testing.assert_allclose(table["strain_xx"], 1.5e-5 * (mx**2 - 1 / 3), atol=1e-8)
