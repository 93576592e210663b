from math import pi

import numpy as np
import pytest

from llg_dolfinx.case import Mesh
from llg_dolfinx.mesh import build_domain
from llg_dolfinx.mesh.pieces import label_pieces
from llg_dolfinx.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
FILM = {"substrate": [12, 8, 5], "thickness": 2, "size": 1, "substrate_size": 3}


def test_flat_disc(comm, whole):
    mesh = whole(build_domain(Mesh(disc={"radius": 10, "size": 1}), comm))
    assert (mesh.domain.dim, mesh.volume("disc")) == (2, pytest.approx(100 * pi, rel=3e-3))
    np.testing.assert_allclose(np.linalg.norm(mesh.corners("sides"), axis=2), 10)


@pytest.mark.mpi
def test_layered_disc_in_any_unit(comm, whole):
    def disc(scale, unit):
        shape = {"radius": 7 * scale, "thickness": 0.9 * scale, "size": 1.1 * scale, "layers": 3}
        return whole(build_domain(Mesh(disc=shape, unit=unit), comm))

    mesh, in_metres = disc(1, "nm"), disc(1e-9, "m")
    assert np.array_equal(mesh.cells, in_metres.cells)
    np.testing.assert_allclose(in_metres.points * 1e9, mesh.points, rtol=1e-14)
    np.testing.assert_allclose(np.unique(mesh.points[:, 2].round(9)), [0, 0.3, 0.6, 0.9])
    np.testing.assert_allclose(mesh.corners("top")[..., 2], 0.9)
    areas = mesh.area("bottom"), mesh.area("top"), mesh.area("sides")
    assert areas == pytest.approx((49 * pi, 49 * pi, 14 * pi * 0.9), rel=5e-3)


def test_ellipsoid(comm, whole):
    mesh = whole(build_domain(Mesh(ellipsoid={"semi_axes": [3, 4, 6], "size": 1}), comm))
    assert mesh.volume("ellipsoid") == pytest.approx(4 / 3 * pi * 72, rel=0.03)
    np.testing.assert_allclose(np.linalg.norm(mesh.corners("surface") / [3, 4, 6], axis=2), 1, rtol=1e-6)


def test_whole_film(comm, whole):
    mesh = whole(build_domain(Mesh(film_on_substrate=FILM), comm))
    np.testing.assert_allclose(mesh.domain.bounds(), [[-6, -4, -5], [6, 4, 2]])
    assert (mesh.volume("film"), mesh.volume("substrate")) == pytest.approx((192, 480))
    areas = {"xmin": 56, "xmax": 56, "ymin": 84, "ymax": 84, "sides": 280, "top": 96, "bottom": 96, "all": 472}
    assert {name: mesh.area(name) for name in areas} == pytest.approx(areas)
    assert len(mesh.corners("top")) > 4 * len(mesh.corners("bottom"))
    np.testing.assert_allclose(mesh.corners("xmax")[..., 0], 6)


@pytest.mark.mpi
def test_patches_that_overlap_and_touch_the_edge_are_conforming(comm, whole):
    patches = [
        {"name": "strip", "rectangle": {"lower": [-6, -1], "upper": [0, 1]}},
        {"rectangle": {"lower": [-2, 0], "upper": [0, 3]}},
        {"name": "dot", "disc": {"centre": [3, 0], "radius": 2}},
    ]
    mesh = whole(build_domain(Mesh(film_on_substrate=FILM | {"patches": patches}), comm))
    dot = mesh.volume("dot") / 2
    assert dot == pytest.approx(4 * pi, rel=0.05)
    assert (mesh.volume("strip"), mesh.volume("film")) == pytest.approx((24, 2 * (16 + dot)))
    areas = {"top": 96, "film_top": 16 + dot, "substrate_top": 80 - dot, "xmin": 44, "xmax": 40}
    assert {name: mesh.area(name) for name in areas} == pytest.approx(areas)
    # Faces that failed to match would count as boundary.
    assert mesh.area("all") == pytest.approx(2 * 96 + 200 + mesh.area("film_sides"))
    assert mesh.area("film_sides") == pytest.approx(2 * (20 + 4 * pi), rel=0.01)
    assert label_pieces(mesh.domain.mesh)[1] == 1


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"disc": {"radius": 100, "size": 1e-9}}, "GB of memory.*Raise size"),
        ({"disc": {"radius": 1e200, "thickness": 1e200, "size": 1e-200}}, "GB of memory"),
        ({"disc": {"radius": 100, "thickness": 1, "size": 1, "layers": 10**8}}, "GB of memory"),
        ({"ellipsoid": {"semi_axes": [1, 1, 1], "size": 1e-4}}, "GB of memory"),
        ({"film_on_substrate": FILM | {"size": 1e-4}}, "GB of memory"),
        ({"film_on_substrate": FILM | {"patches": [{"disc": {"centre": [6, 0], "radius": 1}}]}}, "patches.0.*beyond"),
        (
            {"film_on_substrate": FILM | {"patches": [{"disc": {"centre": [0, 0], "radius": 1}, "name": "film"}]}},
            "film",
        ),
    ],
)
def test_impossible_shapes_are_refused(comm, shape, message):
    with pytest.raises(InputError, match=message):
        build_domain(Mesh(**shape), comm)
