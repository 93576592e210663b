"""Strain and stress as columns, as fields and at probes, against Hooke's law written out with indices."""

import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation, open_run
from setups import MU0, box, simulate

pytestmark = pytest.mark.mpi

PAIRS = {a + b: ("xyz".index(a), "xyz".index(b)) for a, b in ("xx", "yy", "zz", "yz", "xz", "xy")}
LAME, SHEAR, STRICTION = 60e9, 40e9, 3e-5
STIFFNESS = {"stiffness": {"C11": LAME + 2 * SHEAR, "C12": LAME, "C44": SHEAR}}
MAGNET = {"Ms": 8e5, "A": 1e-11, "alpha": 0.1}
LAMBDA = {"magnetostriction": {"lambda_s": STRICTION}}
B1_B2 = {"magnetostriction": dict.fromkeys(["B1", "B2"], -3 * SHEAR * STRICTION)}
M = np.array([2, -1, 2]) / 3
FREE_STRAIN = 1.5 * STRICTION * (np.outer(M, M) - np.eye(3) / 3)
STRAIN = 1e-5 * np.array([[1.0, 2, 3], [2, -4, 5], [3, 5, 6]])
EVERYWHERE = {
    "columns": ["strain", "stress", "probe_strain", "probe_stress"],
    "fields": ["strain", "stress"],
    "probes": [{"name": "p", "point": ["1 nm", "3 nm"]}],
}
INSTANT = {"duration": 1e-22, "step": 1e-22}


def hooke(strain):
    return LAME * np.trace(strain) * np.eye(3) + 2 * SHEAR * strain


def tensor(row, prefix):
    return np.array([[row[prefix + "_" + "".join(sorted(a + b))] for b in "xyz"] for a in "xyz"])


def film(material, stages, output, **more):
    """A magnet up to x = 4 nm, and beyond it a material that is neither magnetic nor stiff."""
    return Case(
        mesh=box([6, 4], [3, 2], "nm"),
        materials=[MAGNET | material | {"region": "x < 4 * nm"}, {"region": "x > 4 * nm"}],
        initial={"m": M.tolist()},
        stages=stages,
        output=output,
        **more,
    )


@pytest.mark.parametrize("coupling", [LAMBDA, B1_B2], ids=["lambda", "B"])
@pytest.mark.parametrize("given", ["strain", "stress"])
def test_a_prescribed_tensor_and_the_other_one_in_stages_with_and_without_it(comm, folder, given, coupling):
    loaded = {"strain": STRAIN, "stress": hooke(STRAIN - FREE_STRAIN)}
    unloaded = {"strain": FREE_STRAIN, "stress": hooke(-FREE_STRAIN)} | {given: np.zeros((3, 3))}
    field = {given: {pair: loaded[given][index] for pair, index in PAIRS.items()}}
    case = film(STIFFNESS | coupling, [INSTANT, INSTANT | {"field": field}, INSTANT], EVERYWHERE)
    Simulation(case, folder / "run", comm=comm).run()
    run = open_run(folder / "run")
    for index, expected in ((0, unloaded), (2, loaded), (5, unloaded)):
        row, grid = {name: column[index] for name, column in run.table.items()}, run.snapshot(index)
        inside = grid.points[:, 0] < 4.5
        for name, value in expected.items():
            at_point = run.point([1e-9, 3e-9], name).values[index]
            for found in (tensor(row, name), tensor(row, f"p_{name}"), at_point, *grid[name][inside]):
                np.testing.assert_allclose(found.ravel(), value.ravel(), rtol=1e-8)
            assert not grid[name][~inside].any()


def test_a_prescribed_strain_needs_no_stiffness(comm):
    run = simulate(
        comm,
        mesh=box([10, 10], [2, 2], "nm"),
        materials=[{"Ms": "580 kA/m", "A": "15 pJ/m", "magnetostriction": {"B1": "-8 MJ/m^3", "B2": 0}}],
        initial={"m": [1, 1, 0]},
        stages=[{"kind": "relax"}, {"kind": "relax", "field": {"strain": {"xx": 1e-3}}}],
        output={"columns": ["strain"]},
    )
    np.testing.assert_allclose(run.table["strain_xx"], 1e-3 * run.table["stage"], rtol=1e-12)


def test_a_wave_of_strain_is_stored_unasked_and_is_exact_at_the_nodes(comm, folder):
    field = {"strain": {"xy": "1e-4 * sin(x / nm - t / ps)"}}
    output = {"columns": ["probe_strain"], "probes": EVERYWHERE["probes"]}
    Simulation(film(B1_B2, [{"duration": 2e-15, "step": 1e-15}], output, field=field), folder / "run", comm=comm).run()
    run = open_run(folder / "run")
    grid = run.snapshot()
    x = grid.points[:, 0]
    np.testing.assert_allclose(grid["strain"][:, 1], 1e-4 * np.sin(x - 2e-3) * (x < 4.5), atol=1e-16)
    assert run.table["p_strain_xy"][-1] == pytest.approx(1e-4 * np.sin(1 - 2e-3))
    assert "stress" not in grid.array_names


def test_a_prescribed_strain_may_be_singular_at_a_node(comm):
    case = film(
        B1_B2,
        [INSTANT],
        {"columns": ["probe_strain"], "probes": [{"name": "p", "point": [0, 0]}]},
        field={"strain": {"xx": "1e-4 * nm / x"}},
    )
    assert 5e-5 < Simulation(case, comm=comm).measure()["p_strain_xx"] < 2e-4


@pytest.mark.parametrize("group", ["columns", "fields"])
@pytest.mark.parametrize(
    ("material", "given", "wanted", "message"),
    [
        (B1_B2, "strain", "stress", "only through the stiffness. Add materials.0.stiffness"),
        (LAMBDA, "stress", "strain", "only through the stiffness. Add materials.0.stiffness"),
        (LAMBDA | {"stiffness": {"components": {"1111": 1e11}}}, "stress", "strain", "positive definite stiffness"),
    ],
)
def test_a_tensor_that_is_not_known_is_refused(comm, group, material, given, wanted, message):
    with pytest.raises(InputError, match=f"output.{group}: the {wanted}.*{message}"):
        Simulation(film(material, [INSTANT], {group: [wanted]}, field={given: {"xx": 1e-4}}), comm=comm)


def test_degree_2_stores_a_bending_strain_exactly_and_unasked(comm, folder):
    """u = κ (−x y, x²/2) has ε_xx = −κ y and no shear. Linear elements would show a shear of ±κ h/4."""
    case = Case(
        mesh=box([8, 2], [4, 1], "nm"),
        materials=[STIFFNESS | {"density": 5000}],
        initial={"u": ["-1e-5 * x * y / nm", "5e-6 * x^2 / nm", 0]},
        stages=[INSTANT],
        solver={"displacement_degree": 2},
        output={"columns": ["probe_stress"], "probes": [{"name": "p", "point": ["3 nm", "0.5 nm"]}]},
    )
    Simulation(case, folder / "run", comm=comm).run()
    run = open_run(folder / "run")
    grid = run.snapshot(0)
    np.testing.assert_allclose(grid["strain"], np.outer(-1e-5 * grid.points[:, 1], np.eye(9)[0]), atol=1e-17)
    assert run.table["p_stress_xx"][0] == pytest.approx(-5e-6 * (LAME + 2 * SHEAR))


def test_the_energy_density_of_a_magnet_that_fills_the_mesh(comm, folder):
    material = MAGNET | {"uniaxial": {"K1": 3e4, "axis": [1, 0, 0]}}
    case = Case(
        mesh=box([4, 4], [2, 2], "nm"),
        materials=[material],
        field={"B": [0, 0, 0.1], "demag_tensor": [0, 0, 1]},
        initial={"m": M.tolist()},
        stages=[INSTANT],
        output={"fields": ["energy_density"]},
    )
    Simulation(case, folder / "run", comm=comm).run()
    expected = -3e4 * M[0] ** 2 - 8e4 * M[2] + MU0 * (8e5 * M[2]) ** 2 / 2
    np.testing.assert_allclose(open_run(folder / "run").snapshot(0)["energy_density"], expected, rtol=1e-8)
