"""Optional columns and fields, on states whose values are known in closed form."""

import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation, open_run
from setups import MU0, NICKEL, TWISTED, box, mean_m, simulate

pytestmark = pytest.mark.mpi

GRADIENT = 1e-4 * np.array([[1.0, 2, 3], [-4, 5, 6], [7, 8, -9]])
STRAIN = (GRADIENT + GRADIENT.T) / 2
LAME, SHEAR, DENSITY, MS, A = 60e9, 40e9, 5000, 8e5, 1e-11
SOLID = {"density": DENSITY, "stiffness": {"C11": LAME + 2 * SHEAR, "C12": LAME, "C44": SHEAR}}
STRESS = LAME * np.trace(STRAIN) * np.eye(3) + 2 * SHEAR * STRAIN
B, M = np.array([0.01, 0.02, 0.03]), np.array([0.6, 0.0, 0.8])


def strained_bilayer(**output):
    """A magnet below z = 2 nm and a plain solid up to 6 nm, with a linear u."""
    return Case(
        mesh=box([4, 4, 6], [2, 2, 3], "nm"),
        materials=[{"region": "z < 2*nm", "Ms": MS, "A": A, "alpha": 0.1} | SOLID, {"region": "z > 2*nm"} | SOLID],
        field={"B": B.tolist(), "stray": False},
        initial={"m": M.tolist(), "u": [f"{a} * x + {b} * y + {c} * z" for a, b, c in GRADIENT], "velocity": [3, 0, 4]},
        stages=[{"duration": 1e-15, "step": 1e-15}],
        output=output,
    )


def vector(row, pattern):
    return np.array([row[pattern.format(axis)] for axis in "xyz"])


def test_means_and_probes(comm):
    probes = [{"name": "low", "point": ["1.3 nm", "4 nm", "0.7 nm"]}, {"name": "high", "point": [1e-9, 2e-9, 5e-9]}]
    case = strained_bilayer(columns=["region_means", "strain", "stress", "torque"], probes=probes)
    row = Simulation(case, comm=comm).measure()
    for name, tensor in (("strain", STRAIN), ("stress", STRESS)):
        for i, j in zip(*np.triu_indices(3), strict=True):
            assert row[f"{name}_{'xyz'[i]}{'xyz'[j]}"] == pytest.approx(tensor[i, j], rel=1e-10)
    places = {"region_material0": [2, 2, 1], "region_material1": [2, 2, 4], "low": [1.3, 4, 0.7], "high": [1, 2, 5]}
    for name, place in places.items():
        np.testing.assert_allclose(vector(row, name + "_u{}"), GRADIENT @ place * 1e-9, rtol=1e-10)
    for name, m in (("region_material0", M), ("low", M), ("high", 0 * M)):
        np.testing.assert_allclose(vector(row, name + "_m{}"), m, atol=1e-14)
    assert "region_material1_mx" not in row
    assert row["max_torque"] == pytest.approx(np.linalg.norm(np.cross(M, B)) / (MU0 * MS), rel=1e-8)


def test_fields_on_request(comm, folder):
    case = strained_bilayer(fields=["strain", "stress", "velocity", "effective_field", "energy_density"])
    Simulation(case, folder / "run", comm=comm).run()
    grid = open_run(folder / "run").snapshot(0)
    z = grid.points[:, 2]
    np.testing.assert_allclose(grid["u"], grid.points @ GRADIENT.T, atol=1e-15)
    np.testing.assert_allclose(grid["strain"] / STRAIN.ravel(), 1, rtol=1e-9)
    np.testing.assert_allclose(grid["stress"] / STRESS.ravel(), 1, rtol=1e-9)
    np.testing.assert_allclose(grid["velocity"] - [3, 0, 4], 0, atol=1e-12)
    np.testing.assert_allclose(grid["effective_field"][z < 3] / (B / MU0), 1, rtol=1e-8)
    assert not grid["effective_field"][z > 3].any()
    elastic = np.sum(STRESS * STRAIN) / 2 + DENSITY * 25 / 2
    np.testing.assert_allclose(grid["energy_density"][z > 3], elastic, rtol=1e-9)
    np.testing.assert_allclose(grid["energy_density"][z < 1], elastic - MS * B @ M, rtol=1e-9)


def test_a_probe_outside_the_mesh_is_refused(comm):
    with pytest.raises(InputError, match=r"output.probes.0.point.*outside the mesh"):
        Simulation(strained_bilayer(probes=[{"name": "far", "point": ["5 nm"] * 3}]), comm=comm)


def test_strain_without_a_body_is_refused(comm):
    with pytest.raises(InputError, match=r'output.columns: there is no "strain"'):
        simulate(
            comm,
            mesh=box([4], [4], "nm"),
            materials=[{"Ms": MS, "A": A, "alpha": 0.1}],
            initial={"m": [1, 0, 0]},
            stages=[{"duration": 1e-13}],
            output={"columns": ["strain"]},
        )


@pytest.mark.parametrize(
    "stage",
    [
        {"duration": 1e-13},
        {"duration": 1e-13, "step": 2e-14, "scheme": "tangent-plane"},
        {"duration": 1e-14, "step": 2e-15, "scheme": "midpoint"},
        {"kind": "relax", "tolerance": 1e-8},
    ],
    ids=lambda stage: stage.get("scheme", stage.get("kind", "adaptive")),
)
@pytest.mark.parametrize("cells", [1, 6])
def test_a_rank_with_no_cell_or_no_magnet_changes_no_column(comm, cells, stage):
    """The magnet is a single cell."""
    substrate = [{"region": "x > 2*nm"} | SOLID] if cells > 1 else []
    case = {
        "mesh": box([2 * cells], [cells], "nm"),
        "materials": [{"region": "x < 2*nm"} | NICKEL, *substrate],
        "field": {"B": [0.5, 0.2, 0]},
        "boundaries": [{"where": "x < 0.1*nm", "displacement": [0, 0, 0]}],
        "initial": {"m": TWISTED},
        "stages": [stage],
        "solver": {"rtol": 1e-12},
        "output": {"columns": ["region_means", "strain", "torque"], "probes": [{"name": "p", "point": ["1 nm"]}]},
    }
    shared, alone = simulate(comm, **case), simulate(comm.Split(comm.rank), **case)
    assert np.abs(np.diff(mean_m(shared)[[0, -1]], axis=0)).max() > 1e-5
    np.testing.assert_allclose(mean_m(shared)[-1], mean_m(alone)[-1], atol=1e-7)
    for name in ("E_total", "p_ux", "strain_xx", "region_material0_uy"):
        assert shared.table[name][-1] == pytest.approx(alone.table[name][-1], rel=1e-6, abs=0)
