"""Round shapes are meshed by their curvature, and a resumed run keeps the mesh that it stored."""

import shutil
from math import pi, prod
from pathlib import Path

import numpy as np
import pytest
from fixtures.runs import read_report, read_table

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.case import Mesh
from llg_dolfinx.mesh import build_domain, shapes
from llg_dolfinx.runtime.parallel import on_root
from setups import MU0, simulate

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
RELEASED = Path(__file__).parents[1] / "fixtures" / "released_ellipsoid"
THIN = {"semi_axes": [30, 20, 3], "size": 3}
FILM = {"substrate": [12, 8, 2], "thickness": 0.2, "size": 2}


@pytest.mark.parametrize(
    ("axes", "size", "most_nodes"),
    [
        ([30, 20, 3], 3, 900),
        ([5, 5, 5], 8, 800),
        pytest.param([2, 60, 2], 10, 1200, marks=pytest.mark.slow),
        pytest.param([1, 50, 50], 5, 1300, marks=pytest.mark.slow),
    ],
)
def test_an_ellipsoid_is_filled_by_few_nodes(comm, whole, axes, size, most_nodes):
    mesh = whole(build_domain(Mesh(ellipsoid={"semi_axes": axes, "size": size}), comm))
    assert mesh.volume("ellipsoid") == pytest.approx(4 / 3 * pi * prod(axes), rel=0.01)
    np.testing.assert_allclose(np.linalg.norm(mesh.corners("surface") / axes, axis=2), 1, rtol=1e-6)
    assert len(mesh.points) < most_nodes
    # Slivers would steepen a smooth field, such as a parabola along the longest axis.
    corners = mesh.points[mesh.cells]
    edges, heights = corners[:, 1:] - corners[:, :1], corners[..., np.argmax(axes), None] ** 2
    slopes = np.linalg.solve(edges, heights[:, 1:] - heights[:, :1])
    mean_square = np.average((slopes**2).sum(axis=(1, 2)), weights=np.abs(np.linalg.det(edges)))
    assert mean_square == pytest.approx(4 / 5 * max(axes) ** 2, rel=0.03)


@pytest.mark.parametrize(
    ("shape", "region"),
    [
        ({"disc": {"radius": 1, "thickness": 0.2, "size": 3}}, "disc"),
        ({"film_on_substrate": FILM | {"patches": [{"name": "dot", "disc": {"centre": [2, 1], "radius": 1}}]}}, "dot"),
    ],
)
def test_a_disc_smaller_than_size_is_round(comm, whole, shape, region):
    assert whole(build_domain(Mesh(**shape), comm)).volume(region) == pytest.approx(0.2 * pi, rel=0.01)


@pytest.mark.slow
def test_a_thin_ellipsoid_switches_at_the_field_of_stoner_and_wohlfarth(comm):
    from scipy.special import elliprd

    Ms, striction, stress, angle = 490e3, -33e-6, 100e6, pi / 6
    axes = np.array(THIN["semi_axes"], dtype=float)
    Nx, Ny = (axes.prod() / 3 * elliprd(*np.roll(axes**2, -i - 1)) for i in range(2))
    anisotropy = (Ny - Nx) * MU0 * Ms + 3 * striction * stress / Ms
    switching = anisotropy / (np.cos(angle) ** (2 / 3) + np.sin(angle) ** (2 / 3)) ** 1.5
    against = -switching * np.array([np.cos(angle), np.sin(angle), 0])
    run = simulate(
        comm,
        mesh={"ellipsoid": THIN, "unit": "nm"},
        materials=[{"Ms": Ms, "A": 8e-12, "magnetostriction": {"lambda_s": striction}}],
        field={"stress": {"xx": stress}},
        initial={"m": [1, -0.5, 0]},
        stages=[{"kind": "sweep", "path": {"B": [(0.97 * against).tolist(), (1.03 * against).tolist()], "steps": 1}}],
    )
    assert np.sign(run.table["mx"]).tolist() == [1, -1]


@pytest.mark.mpi
def test_a_run_that_the_release_stopped_goes_on_with_its_own_ellipsoid(comm, folder):
    case, run = Case.load(RELEASED / "case.toml"), folder / "run"
    on_root(comm, lambda: shutil.copytree(RELEASED / "stopped", run))
    Simulation(case, run, resume=True).run()
    comm.barrier()
    assert read_report(run)["mesh"] == read_report(RELEASED / "stopped")["mesh"] | {"axes": "xyz"}
    found, expected = read_table(run), np.genfromtxt(RELEASED / "uninterrupted.csv", delimiter=",", names=True)
    for column in ("t", "mx", "my", "mz", "E_exchange"):
        np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=1e-6 * np.abs(expected[column]).max())


def test_a_run_whose_mesh_is_lost_is_refused_if_gmsh_gives_another(tmp_path):
    run = shutil.copytree(RELEASED / "stopped", tmp_path / "run")
    (run / "data" / "mesh.h5").write_bytes(b"lost")
    with pytest.raises(InputError, match="mesh: its nodes"):
        Simulation(Case.load(RELEASED / "case.toml"), run, resume=True)


OVERLAPPING = [
    {"name": "left", "disc": {"centre": [0, 0], "radius": 3}},
    {"name": "right", "disc": {"centre": [2, 0], "radius": 2.5}},
    {"rectangle": {"lower": [-6, -1], "upper": [0, 1]}},
]


@pytest.mark.mpi
@pytest.mark.parametrize(
    "shape", [{"film_on_substrate": FILM | {"patches": OVERLAPPING}}, {"disc": {"radius": 2, "size": 1}}]
)
def test_a_shape_resumes_without_gmsh_with_its_regions_and_faces(comm, folder, monkeypatch, shape):
    case = Case(
        mesh=shape | {"unit": "nm"},
        materials=[{"Ms": 8e5, "A": 1e-11, "alpha": 1}],
        field={"stray": False},
        initial={"m": [1, 0, 0]},
        stages=[{"duration": 2e-14, "step": 1e-14}],
    )
    with Simulation(case, folder / "run") as first:
        first.step()
    monkeypatch.setattr(shapes, "run_gmsh", None)
    resumed = Simulation(case, folder / "run", resume=True).run()
    assert resumed.t == pytest.approx(2e-14, abs=0)
    assert resumed._recorder.domain.fingerprint() == first._recorder.domain.fingerprint()
