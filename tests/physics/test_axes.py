"""A 1D or 2D problem gives the same result along any axes."""

import re

import numpy as np
import pytest

from llg_dolfinx import Case, CaseWarning, EnergyTerm, InputError, Simulation
from llg_dolfinx.physics.elasticity.rigid import rigid_motions
from setups import anisotropic_solid, box, model_of, rotation, simulate

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("ignore:The mesh is too coarse")]

MAGNET = {"Ms": 8e5, "A": 1e-11, "alpha": 0.1}


class Turn:
    """Takes x to y, y to z and z to x, so many times. It writes a problem in x, or in x and y, for the new axes."""

    def __init__(self, times, dim):
        self.times, self.dim = times, dim
        self.letters = dict(zip("xyz", np.roll(list("xyz"), -times), strict=True))
        self.axes = "".join(sorted(self.letters[letter] for letter in "xy"[:dim]))

    def text(self, text):
        """On a line, y stands for x."""
        return text.format(x=self.letters["x"], y=self.letters["xy"[self.dim - 1]])

    def vector(self, entries):
        entries = [self.text(entry) if isinstance(entry, str) else entry for entry in entries]
        return [entries[(axis - self.times) % 3] for axis in range(3)]

    def along_mesh(self, entries):
        return [self.vector([*entries, 0])["xyz".index(letter)] for letter in self.axes]

    def column(self, name):
        if found := re.fullmatch(r"(.*(?:strain|stress)_)([xyz]{2})", name):
            return found[1] + "".join(sorted(self.letters[letter] for letter in found[2]))
        return re.sub(r"(?:(?<=^[mB])|(?<=_[mu]))[xyz]$", lambda letter: self.letters[letter[0]], name)

    def mesh(self, upper, cells):
        return box(self.along_mesh(upper), self.along_mesh(cells), "nm") | {"axes": self.axes}


def every_term(turn, boundaries, stages, **solver):
    solid = anisotropic_solid() | {"crystal_axes": [turn.vector(row) for row in rotation(3).tolist()]}
    magnet = MAGNET | {"cubic": {"K1": 1e5}, "dmi": {"bulk": 1e-3}}
    magnet |= {"uniaxial": {"K1": 2e5, "axis": turn.vector([1, 2, 3])}, "Ms": turn.text("8e5 + 1e4 * {y} / nm")}
    substrate = {name: solid[name] for name in ("density", "stiffness", "crystal_axes")}
    columns = ["strain", "stress", "probe_strain", "probe_stress"] + ["skyrmion_number"] * (turn.dim == 2)
    return Case(
        mesh=turn.mesh([6, 4], [6, 3]),
        materials=[
            solid | magnet | {"region": turn.text("{x} > 2 nm")},
            substrate | {"region": turn.text("{x} < 2 nm")},
        ],
        field={
            "B": turn.vector([0.1, "0.2 + 0.05 * {x} / nm", 0.3]),
            "demag_tensor": turn.vector([0.1, 0.3, 0.6]),
        },
        boundaries=boundaries,
        initial={"m": turn.vector(["1 + 0.2 * {x} / nm", "sin(0.4 * ({x} + {y}) / nm)", "cos(0.3 * {y} / nm)"])},
        stages=stages,
        solver={"rtol": 1e-12} | solver,
        output={
            "columns": columns,
            "probes": [
                {"name": "short", "point": turn.along_mesh([3.3e-9, 1.1e-9])},
                {"name": "full", "point": turn.vector([4.6e-9, 2.9e-9, 0])},
            ],
        },
    )


def own_terms(turn):
    x, z = turn.times % 3, (turn.times + 2) % 3
    return [
        EnergyTerm("slope", lambda v: 1e13 * v.x[x] * v.m[z] ** 2 + 1e-3 * v.grad_m[z, x]),
        EnergyTerm("pull", lambda v: 1e6 * v.grad_m[x, x] * v.u[z]),
    ]


def in_motion(turn, **solver):
    torques = {
        "zhang_li": {"current_density": turn.vector([1e13, -2e13, 3e13]), "xi": 0.1},
        "slonczewski": {"current_density": 1e12, "direction": turn.vector([1, 2, 0]), "thickness": 2e-9},
    }
    boundaries = [
        {"where": "all", "absorbing": True},
        {"where": turn.text("{x}min"), "displacement": turn.vector(["1e-12 * sin(t / ps)", "free", 0])},
        {"where": turn.text("{y}max"), "sponge": {"thickness": 2e-9}},
    ]
    if turn.dim == 2:
        boundaries.append({"where": turn.text("{y} < 0.1 nm"), "traction": turn.vector([1e7, "1e16 * {x} / m", 0])})
    return every_term(turn, boundaries, [{"step": 1e-14, "duration": 8e-14, "torques": torques}], **solver)


def assert_same_table(turn, turned, plain, tolerance):
    assert sorted(turned) == sorted(plain)
    for name, values in plain.items():
        size = np.abs(values).max()
        if tensor := re.match(r".*(strain|stress)_", name):  # some entries are zero but for round-off
            size = max(np.abs(plain[other]).max() for other in plain if other.startswith(tensor[0]))
        np.testing.assert_allclose(turned[turn.column(name)], values, rtol=0, atol=tolerance * size, err_msg=name)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(("dim", "times", "degree"), [(2, 2, 1), slow(2, 1, 1), slow(1, 2, 2), slow(1, 1, 1)])
def test_a_turned_problem_gives_the_same_table_and_resumes(comm, folder, dim, times, degree):
    still, turn = Turn(0, dim), Turn(times, dim)
    plain = Simulation(in_motion(still, displacement_degree=degree), comm=comm, terms=own_terms(still)).run().table
    case = in_motion(turn, displacement_degree=degree)
    with Simulation(case, folder, comm=comm, terms=own_terms(turn)) as stopped:
        for _ in range(3):
            stopped.step()
    resumed = Simulation(case, folder, comm=comm, terms=own_terms(turn), resume=True).run()
    assert_same_table(turn, resumed.table, plain, 1e-8)


@pytest.mark.parametrize(("dim", "times"), [slow(2, 2), slow(1, 2)])
def test_a_free_body_relaxes_alike_on_any_axes(comm, dim, times):
    stages = [{"kind": "relax", "tolerance": 1e-10}]
    turn = Turn(times, dim)
    plain, turned = (Simulation(every_term(each, [], stages), comm=comm).run().table for each in (Turn(0, dim), turn))
    for table in (plain, turned):
        del table["step"]
    assert_same_table(turn, turned, plain, 1e-6)


@pytest.mark.parametrize("axes", [(0,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)])
def test_rigid_motions_are_all_that_strain_nothing(axes):
    steps = np.eye(3) * np.isin(range(3), axes)
    motions = rigid_motions(np.vstack([np.zeros(3), steps]), axes)
    gradients = motions[1:] - motions[0]
    assert not (gradients + gradients.swapaxes(0, 1)).any()
    assert np.linalg.matrix_rank(motions.reshape(12, -1)) == {1: 3, 2: 4, 3: 6}[len(axes)]


@pytest.mark.slow
@pytest.mark.parametrize(("axes", "twist"), [("y", 1), ("z", 0)])
def test_the_normal_of_interfacial_dmi_stays_z(comm, axes, twist):
    """The cycloid (0, sin ky, cos ky) has the density D k. Along z itself the two parts of the density cancel."""
    run = simulate(
        comm,
        mesh=box([10], [100], "nm") | {"axes": axes},
        materials=[MAGNET | {"dmi": {"interfacial": 1e-3}}],
        initial={"m": [0, f"sin(0.1 * {axes} / nm)", f"cos(0.1 * {axes} / nm)"]},
        stages=[{"step": 1e-16, "duration": 1e-16}],
    )
    assert run.table["E_dmi"][0] == pytest.approx(twist * 1e-3, rel=1e-4, abs=1e-15)


def initial(comm, mesh, m):
    """The positions (n, 3) and the initial m of the rank's own nodes."""
    model = model_of(comm, mesh=mesh, materials=[MAGNET], initial={"m": m})
    nodes = model.magnet.nodes
    return nodes.x.T[: nodes.owned], model.initial_state().m[: nodes.owned]


@pytest.mark.parametrize("times", [1, 2])
def test_a_vortex_lies_in_the_plane_of_the_mesh(comm, times):
    turn = Turn(times, 2)
    vortex = {"preset": "vortex", "core_radius": 2e-9, "centre": turn.along_mesh([2.5e-9, 1.5e-9])}
    x, m = initial(comm, turn.mesh([6, 4], [6, 4]), vortex)
    offset, normal = x - turn.vector([2.5e-9, 1.5e-9, 0]), np.array(turn.vector([0, 0, 1]))
    r = np.linalg.norm(offset, axis=1, keepdims=True)
    core = np.exp(-((r / 2e-9) ** 2))
    np.testing.assert_allclose(m, core * normal + np.sqrt(1 - core**2) * np.cross(normal, offset) / r, atol=1e-12)


def test_presets_and_points_that_miss_the_mesh_are_refused(comm):
    line = box([10], [4], "nm") | {"axes": "z"}
    wall = {"preset": "domain_wall", "width": 2e-9}
    for m, message in [
        (wall, r"initial.m.normal: .* no part along z.*\[0, 0, 1\]"),
        ({"preset": "vortex", "core_radius": 2e-9}, "a vortex lies in the xy plane"),
        (wall | {"normal": [0, 0, 1], "centre": [0, 3e-9]}, "initial.m.centre has two numbers.*along z alone"),
    ]:
        with pytest.raises(InputError, match=message):
            initial(comm, line, m)
    x, m = initial(comm, line, wall | {"normal": [0, 0, 1], "centre": [3e-9]})
    np.testing.assert_allclose(m[:, 2], -np.tanh((x[:, 2] - 3e-9) / 2e-9), atol=1e-12)


def test_a_coordinate_that_the_mesh_lacks_draws_a_warning(comm):
    with pytest.warns(CaseWarning, match="initial.m.1: uses y, but the mesh spans only xz"):
        initial(comm, Turn(2, 2).mesh([6, 4], [2, 2]), [1, "y / nm", "z / nm"])


def test_a_run_starts_another_and_resumes_only_on_its_own_axes(comm, folder):
    def case(axes, m):
        stages = [{"step": 1e-18, "duration": 1e-18}]
        return Case(mesh=box([10], [5], "nm") | {"axes": axes}, materials=[MAGNET], initial={"m": m}, stages=stages)

    Simulation(case("z", [1, "0.1 * z / nm", 0]), folder, comm=comm).run()
    x, m = initial(comm, box([3, 10], [2, 5], "nm") | {"axes": "xz"}, {"file": folder})
    np.testing.assert_allclose(m[:, 1] / m[:, 0], 1e8 * x[:, 2], atol=1e-4)
    with pytest.warns(CaseWarning, match="spans z, and the mesh x. The source is not turned"):
        initial(comm, box([10], [5], "nm"), {"file": folder})

    Simulation(case("z", [1, 0, 0]), folder, comm=comm, overwrite=True).run()
    with pytest.raises(InputError, match=r'mesh.axes was "z" and is now "y"'):
        Simulation(case("y", [1, 0, 0]), folder, comm=comm, resume=True)
