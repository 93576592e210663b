"""With no tolerance in the case, a relaxation ends in a stable minimum, however soft the magnet is."""

from mpi4py import MPI

import numpy as np
import pytest
from fixtures.runs import read_report
from scipy.optimize import brentq

from llg_dolfinx import Case, Interrupted, Simulation, SolverError
from setups import MU0, box, gathered, mean_m, rotation, simulate
from support import ROOT

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.CaseWarning")]
slow = pytest.mark.slow

MS, A = 8e5, 1.3e-11
RELAX = [{"kind": "relax"}]
PARTICLE = box([10], [4], "nm")
X, Y, Z = np.eye(3)
UP = {"initial": {"m": [0, 0, 1]}}


def magnet(K1=None, axis=Z, **more):
    return [{"Ms": MS, "A": A} | ({} if K1 is None else {"uniaxial": {"K1": K1, "axis": list(axis)}}) | more]


def sweep(*corners, steps):
    return [{"kind": "sweep", "path": {"B": [list(corner) for corner in corners], "steps": steps}}]


def fields(run):
    return np.c_[run.table["Bx"], run.table["By"], run.table["Bz"]]


def relaxed(comm, materials, m, mesh=PARTICLE, stages=RELAX, **tables):
    m = list(m) if isinstance(m, np.ndarray) else m
    return simulate(comm, mesh=mesh, materials=materials, initial={"m": m}, stages=stages, **tables)


def test_a_soft_film_switches_on_the_astroid(comm):
    B = np.array([1e-3, 1.7455e-5, 0])
    run = relaxed(comm, magnet(100, X), X, stages=sweep(B, -B, steps=100), field={"demag_tensor": [0, 0, 1]})
    after = np.argmax(run.table["mx"] < 0)
    assert run.table["Bx"][after] < -0.226e-3 < run.table["Bx"][after - 1]


def test_a_field_exactly_on_the_easy_axis_switches(comm):
    run = relaxed(comm, magnet(1e5), [0.1, 0, 1], stages=sweep(Z, -Z, steps=20))
    np.testing.assert_allclose(run.table["mz"], np.where(run.table["Bz"] > -0.25, 1, -1), atol=1e-12)


@slow
def test_a_tiny_field_drives_a_soft_wall_out(comm):
    wall = {"preset": "domain_wall", "width": "36 nm", "left": [1, 0, 0], "middle": [0, 1, 0]}
    run = relaxed(comm, magnet(1e4, X), wall, box([2000], [500], "nm"), field={"B": ["5 uT", 0, 0]})
    assert run.measure()["mx"] == pytest.approx(1, abs=1e-9)


@slow
def test_a_field_a_millionth_of_the_anisotropys_drives_a_wall_out(comm):
    wall = {"preset": "domain_wall", "width": "5.1 nm"}
    run = relaxed(comm, magnet(5e5), wall, box([120], [120], "nm"), field={"B": [0, 0, -1e-6]})
    assert run.measure()["mz"] == pytest.approx(-1, abs=1e-9)


def test_a_sharp_wall_becomes_a_bloch_wall(comm):
    domains, mesh = {"file": ROOT / "tests/fixtures/fields/two_domains.ovf"}, box([40, 10, 5], [80, 2, 1], "nm")
    run = relaxed(comm, magnet(2e6, A=3e-11), domains, mesh, field={"stray": False}, output={"columns": ["torque"]})
    last = run.measure()
    assert last["E_total"] / 5e-17 == pytest.approx(4 * np.sqrt(3e-11 * 2e6) - 2e6 * 40e-9, rel=1e-3)
    assert last["max_torque"] < 1e-7


@pytest.mark.parametrize(("length", "mz"), [(38, 1), (55, 0)])
def test_a_wall_leaves_the_middle_of_a_wire_only_if_the_ends_are_near(comm, length, mz):
    run = relaxed(comm, magnet(5e5), {"preset": "domain_wall", "width": "7 nm"}, box([length], [2 * length], "nm"))
    assert abs(run.measure()["mz"]) == pytest.approx(mz, abs=1e-6)


def crystal(turned):
    """The easy axis, the hard one in the film, and the film's normal."""
    return rotation(3) if turned else np.eye(3)


def loop(comm, K1, film, axes, along):
    """The field over B_K, and m, both along the field."""
    B_K, field = 2 * K1 / MS, {"demag_tensor": np.outer(axes[2], axes[2]).tolist()} if film else {}
    stages = sweep(1.3 * B_K * along, -1.3 * B_K * along, 1.3 * B_K * along, steps=13)
    run = relaxed(comm, magnet(K1, axes[0]), along, stages=stages, field=field)
    return fields(run) @ along / B_K, mean_m(run) @ along


LOOPS = [
    pytest.param(K1, film, turned, marks=[] if (K1, film, turned) in ((1e2, True, True), (1e6, False, False)) else slow)
    for K1 in (1e2, 1e4, 1e6)
    for film in (False, True)
    for turned in (False, True)
]


@pytest.mark.parametrize(("K1", "film", "turned"), LOOPS)
def test_loops_follow_stoner_and_wohlfarth(comm, K1, film, turned):
    axes = crystal(turned)
    h, m = loop(comm, K1, film, axes, axes[0])
    np.testing.assert_allclose(m, np.where(np.arange(27) <= 13, np.sign(h + 1), np.sign(h - 1)), atol=1e-9)
    h, m = loop(comm, K1, film, axes, axes[1])
    np.testing.assert_allclose(m, np.clip(h, -1, 1), atol=1e-5)


def test_a_magnet_many_walls_long_leaves_its_hard_axis_as_one(comm):
    run = relaxed(comm, magnet(1e6), X, box([200], [100], "nm"), sweep(3 * X, 1.5 * X, steps=1))
    assert np.abs(mean_m(run)[-1]) == pytest.approx([0.6, 0, 0.8], abs=1e-6)


def test_a_relaxation_leaves_a_following_stage_in_time_nothing_to_ring_with(comm):
    """DMI tilts the ends, so that the state is not uniform."""
    stages = [*RELAX, {"duration": 20e-12, "step": 1e-12}]
    case = Case(mesh=box([40], [20], "nm"), materials=magnet(5e5, dmi={"bulk": 2e-3}, alpha=0.01), **UP, stages=stages)
    simulation = Simulation(case, comm=comm)
    simulation.step()
    rest = gathered(simulation.m)[1]
    assert np.abs(gathered(simulation.run().m)[1] - rest).max() < 1e-9


def test_a_spin_torque_holds_m_off_the_easy_axis(comm):
    layer = {"current_density": 1e11, "polarisation": 0.5, "thickness": 2e-9, "direction": [1, 0, 0]}
    b = 1.054571817e-34 * 0.5 * 1e11 / (2 * 1.602176634e-19 * MS * 2e-9)
    run = relaxed(comm, magnet(1e5), Z, torques={"slonczewski": layer})
    assert abs(run.measure()["my"] * run.measure()["mz"]) == pytest.approx(b / 0.25, rel=1e-6)


def test_turning_the_case_turns_the_relaxed_state(comm):
    def rest(axes):
        field = {"demag_tensor": np.outer(axes[2], axes[2]).tolist(), "B": list(1e-4 * axes[1])}
        return axes @ mean_m(relaxed(comm, magnet(100, axes[0]), np.array([1, -1, 1]) @ axes, field=field))[-1]

    for axes in (np.eye(3), rotation(1), rotation(2)):
        assert rest(axes) == pytest.approx([np.sqrt(1 - 0.4**2), 0.4, 0], abs=1e-6)


@pytest.mark.parametrize("tilt", [1e-7, -1e-7])
def test_the_least_tilt_chooses_the_side(comm, tilt):
    run = relaxed(comm, magnet(1e5), X, field={"B": [0.1, 0, 0.1 * tilt]})
    assert run.measure()["mz"] == pytest.approx(np.sign(tilt) * np.sqrt(1 - 0.4**2), abs=1e-6)


@pytest.mark.parametrize(
    ("materials", "m", "B", "energy"),
    [
        (magnet(), -Z, 1e-6, -MS * 1e-6),
        (magnet(1e3), X, 0, -1e3),
        pytest.param(magnet(cubic={"K1": 4e4}), [1, 1, 0], 0, 0, marks=slow),
        pytest.param(magnet(cubic={"K1": 4e4}), [1, 1, 1], 0, 0, marks=slow),
        pytest.param(magnet(cubic={"K1": -3e3}), X, 0, -1e3, marks=slow),
        pytest.param(magnet(cubic={"K1": 0, "K2": -27e3}), X, 0, -1e3, marks=slow),
        pytest.param(magnet(uniaxial={"K1": 0, "K2": 1e3, "axis": [0, 0, 1]}), X, 0, -1e3, marks=slow),
    ],
    ids=["antiparallel", "hard axis", "110", "111", "100", "flat cubic top", "flat uniaxial top"],
)
def test_saddles_and_maxima_are_left(comm, materials, m, B, energy):
    run = relaxed(comm, materials, m, field={"B": [0, 0, B]})
    assert run.measure()["E_total"] / 10e-9 == pytest.approx(energy, abs=1e-6)


def test_keep_symmetry_stays_on_a_maximum(comm):
    run = relaxed(comm, magnet(), -Z, stages=[{"kind": "relax", "keep_symmetry": True}], field={"B": [0, 0, 1]})
    assert (gathered(run.m)[1] == -Z).all()


def test_a_given_tolerance_is_a_torque_and_saddles_are_still_left(comm):
    stages, output = [{"kind": "relax", "tolerance": 1e-3}], {"columns": ["torque"]}
    last = relaxed(comm, magnet(1e5), X, stages=stages, output=output).measure()
    assert 1e-12 < last["max_torque"] <= 1e-3 and abs(last["mz"]) > 0.999


@pytest.mark.parametrize(
    ("materials", "m"),
    [(magnet(1e5), Z), (magnet(-1e5), X), (magnet(), Y)],
    ids=["easy axis", "easy plane", "no field"],
)
def test_a_stable_or_neutral_state_is_left_untouched(comm, materials, m):
    run = relaxed(comm, materials, m)
    assert (gathered(run.m)[1] == m).all() and run.measure()["step"] == 0


def test_a_plane_of_symmetry_is_kept_exactly_if_it_is_stable(comm):
    run = relaxed(comm, magnet(1e5), ["1 + x / nm", 0, 9], field={"B": [0.1, 0, 0]})
    assert not gathered(run.m)[1][:, 1].any()
    assert run.measure()["mx"] == pytest.approx(0.4, abs=1e-7)


@pytest.mark.parametrize("centre", [60, 50, 40])
def test_a_free_wall_stays_where_it_is(comm, centre):
    wall = [0, f"1 / cosh((x / nm - {centre}) / 8)", f"tanh(({centre} - x / nm) / 8)"]
    last = relaxed(comm, magnet(5e5), wall, box([120], [120], "nm")).measure()
    assert 60 * (1 + last["mz"]) == pytest.approx(centre, abs=0.5)
    assert last["step"] < 60


@slow
@pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")
def test_a_free_skyrmion_comes_to_rest_promptly(comm):
    film = [{"Ms": 5.8e5, "A": 1.5e-11, "uniaxial": {"K1": 6e5, "axis": [0, 0, 1]}, "dmi": {"interfacial": 3e-3}}]
    x, y = "(x / nm - 70.6)", "(y / nm - 57.3)"
    bell = f"exp(-({x}^2 + {y}^2) / 200)"
    skyrmion = [f"{x} / 5 * {bell}", f"{y} / 5 * {bell}", f"1 - 2 * {bell}^2"]
    last = relaxed(comm, film, skyrmion, box([160, 120], [80, 60], "nm"), output={"columns": ["torque"]}).measure()
    assert last["mz"] < 0.98 and last["max_torque"] <= 1e-5 and last["step"] < 500


def test_a_weak_second_anisotropy_turns_a_wall(comm):
    wall = {"preset": "domain_wall", "width": "5.1 nm", "middle": [1, 0, 0]}
    field = {"demag_tensor": [1e-4, 0, 0]}
    last = relaxed(comm, magnet(5e5), wall, box([120], [120], "nm"), field=field).measure()
    assert last["l2_mx"] < 1e-3 * last["l2_my"]


def helimagnet(B_over_critical):
    """m along the wire has no torque at its ends either. It gives way to a cone below B = D²/(2 A Ms)."""
    D = 3e-3
    return {
        "mesh": box([1100], [440], "nm"),
        "materials": magnet(dmi={"bulk": D}),
        "field": {"B": [B_over_critical * D**2 / (2 * A * MS), 0, 0]},
        "initial": {"m": [1, 0, 0]},
        "stages": RELAX,
    }


@slow
def test_a_uniform_state_gives_way_to_a_helix_alike_on_any_ranks(comm):
    assert simulate(comm, **helimagnet(1.02)).measure()["step"] == 0
    together, alone = (simulate(ranks, **helimagnet(0.9)) for ranks in (comm, MPI.COMM_SELF))
    assert together.measure()["mx"] == pytest.approx(0.9, abs=0.02)
    np.testing.assert_allclose(gathered(together.m)[1], gathered(alone.m)[1], atol=1e-3)


@slow
def test_a_thin_soft_layer_in_a_long_hard_magnet_nucleates_at_its_own_field(comm):
    """The unstable mode is the ground state of a square well, and covers a hundredth of the nodes."""
    K, width = 1e5, 20e-9

    def mismatch(B):
        inside, outside = np.sqrt(MS * B / (2 * A)), np.sqrt((2 * K - MS * B) / (2 * A))
        return inside * np.tan(inside * width / 2) - outside

    layers = magnet(K, region="abs(x - 700 * nm) > 10 * nm") + magnet(region="abs(x - 700 * nm) < 10 * nm")
    B = -brentq(mismatch, 0, 0.249) * Z
    run = relaxed(comm, layers, Z, box([2000], [2000], "nm"), sweep(0.99 * B, 0.999 * B, steps=1))
    assert run.measure()["step"] == 0
    stages = [{"kind": "relax", "max_iterations": 5}]
    with pytest.raises(SolverError, match="after 5 iterations"):  # the walls take long to cross the rest
        relaxed(comm, layers, Z, box([2000], [2000], "nm"), stages, field={"B": list(1.003 * B)})


def test_round_off_does_not_choose_the_side(comm):
    """On its way to the hard axis, m crosses a ridge. The starts differ by round-off across it."""
    easy, hard, third = rotation(3)
    ends = [
        mean_m(relaxed(comm, magnet(1e6, easy), third + error * easy, field={"B": list(0.01 * hard)}))[-1] @ easy
        for error in (1e-15, -1e-15, 3e-14, -3e-14)
    ]
    assert abs(ends[0]) > 0.99 and ends == pytest.approx([ends[0]] * 4)


@slow
def test_a_body_that_gives_way_makes_m_unstable(comm):
    """A tension along y turns m from x to y. The free body keeps its strain, so only a body that follows m shows it."""
    solid = {"stiffness": {"E": 2e11, "nu": 0.3}, "magnetostriction": {"lambda_s": 1e-3}}
    pull = [{"where": "ymax", "traction": [0, 1e6, 0]}, {"where": "ymin", "traction": [0, -1e6, 0]}]
    mesh = box([4, 4, 4], [2, 2, 2], "nm")
    run = relaxed(comm, magnet(**solid), X, mesh, boundaries=pull, field={"stray": False})
    assert abs(run.measure()["my"]) == pytest.approx(1, abs=1e-6)
    assert relaxed(comm, magnet(**solid), X, mesh, field={"stray": False}).measure()["step"] == 0


@slow
def test_the_stray_field_turns_m_from_across_a_bar_to_along_it(comm):
    run = relaxed(comm, magnet(), Y, box([12, 10, 2], [6, 5, 1], "nm"), field={"B": [0, 1e-3 * MU0 * MS, 0]})
    assert abs(run.measure()["mx"]) > 0.99


@slow
def test_a_run_that_is_stopped_at_every_turn_leaves_a_saddle_the_same_way(comm, folder):
    case = Case(mesh=PARTICLE, materials=magnet(1e5), initial={"m": [1, 0, 0]}, stages=sweep(0.3 * X, 0.1 * X, steps=1))
    unbroken, stops = Simulation(case, folder / "unbroken").run(), 0
    while not (broken := Simulation(case, folder / "broken", resume=True, max_wall_time=1e-9)).done:
        try:
            broken.run()
        except Interrupted:
            stops += 1
    assert stops > 3 and abs(unbroken.measure()["mz"]) > 0.9
    np.testing.assert_allclose(mean_m(broken), mean_m(unbroken), atol=1e-12)
    assert read_report(folder / "broken")["steps"] == read_report(folder / "unbroken")["steps"]
