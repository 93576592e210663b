"""`mesh.axes` and `mesh.layers`: positions, regions and faces, and the mistakes that can be made with them."""

import meshio
import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.case import Mesh
from llg_dolfinx.cli import main
from llg_dolfinx.fem.space import Space
from llg_dolfinx.mesh import build_domain
from llg_dolfinx.mesh.converted import convert_file
from llg_dolfinx.mesh.domain import facet_corners
from llg_dolfinx.runtime.parallel import on_root
from setups import NICKEL, box, irregular_mesh

FILM = {"name": "film", "thickness": 20, "cells": 8}
WAFER = {"name": "wafer", "thickness": "8 um", "cells": 40, "grading": 100}


def face(domain, name):
    """The positions of a face's corners, from all ranks."""
    nodes = Space(domain.mesh, domain.unit, axes=domain.axes)
    corners = facet_corners(domain.mesh, domain.select_facets([name], "where"))
    return np.concatenate(domain.comm.allgather(nodes.x.T[nodes.node_of_point[corners.ravel()]]))


def heights(domain, region):
    return np.sort(np.concatenate(domain.comm.allgather(domain.cell_centres(domain.select_cells([region], ""))[2])))


@pytest.mark.mpi
def test_a_rectangle_has_the_faces_of_its_axes(comm):
    domain = build_domain(Mesh(**box([6, 4], [3, 2]), axes="xz"), comm)
    assert domain.boundary_names == {"xmin": 1, "xmax": 2, "zmin": 3, "zmax": 4}
    assert domain.bounds().tolist() == [[0, 0, 0], [6, 0, 4]]
    assert np.unique(face(domain, "zmax"), axis=0).tolist() == [[x, 0, 4] for x in (0, 2, 4, 6)]
    with pytest.raises(InputError, match=r'no face named "ymax".*"zmax" \(4\)'):
        domain.select_facets(["ymax"], "where")


@pytest.mark.mpi
@pytest.mark.parametrize("grading", [100, 0.01, 1])
def test_layers_are_stacked_from_the_bottom_and_graded(comm, grading):
    domain = build_domain(Mesh(layers=[WAFER | {"grading": grading}, FILM], unit="nm"), comm)
    assert (domain.axes, domain.region_names) == ((2,), {"wafer": 1, "film": 2})
    np.testing.assert_allclose([*face(domain, "zmin"), *face(domain, "zmax")], [[0, 0, 0], [0, 0, 8020e-9]])
    np.testing.assert_allclose(heights(domain, "film"), 1e-9 * (8001.25 + 2.5 * np.arange(8)), rtol=1e-14)
    centres = heights(domain, "wafer")
    bottom, top, steps = 2 * centres[0], 2 * (8000e-9 - centres[-1]), np.diff(centres)
    assert (len(centres), bottom / top) == (40, pytest.approx(grading))
    np.testing.assert_allclose(steps[:-1] / steps[1:], grading ** (1 / 39))


@pytest.mark.mpi
def test_a_stack_may_have_fewer_cells_than_ranks(comm):
    domain = build_domain(Mesh(layers=[FILM | {"cells": 1}], axes="z"), comm)
    assert face(domain, "zmax").tolist() == [[0, 0, 20]]


@pytest.mark.mpi
@pytest.mark.filterwarnings("error")
def test_a_strongly_graded_stack_draws_no_warning(comm):
    wafer = {"region": "wafer", "density": 4650, "stiffness": {"E": 2e11, "nu": 0.25}}
    case = Case(
        mesh={"layers": [WAFER, FILM], "unit": "nm"},
        materials=[wafer, NICKEL | {"region": "film"}],
        field={"B": [0.1, 0, 0], "demag_tensor": [0, 0, 1]},
        boundaries=[{"where": "zmin", "displacement": [0, 0, 0]}],
        initial={"m": [1, 1, 0]},
        stages=[{"kind": "relax"}],
        output={"probes": [{"name": "top", "point": ["8020 nm"]}]},
    )
    # The wafer holds the film's width, so it thickens until σ_zz = 0. With m along x, ε^m = λ100 (1, −½, −½).
    (C11, C12, _), striction = NICKEL["stiffness"].values(), NICKEL["magnetostriction"]["lambda100"]
    thickening = 20e-9 * striction * (C12 / C11 - 1) / 2
    assert Simulation(case, comm=comm).run().table["top_uz"][-1] == pytest.approx(thickening, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (box([1, 1], [1, 1]) | {"axes": "zx"}, 'mesh.axes: .*rising order. Write "xz"'),
        (box([1, 1], [1, 1]) | {"axes": ["x", "z"]}, 'mesh.axes: .*Write "xz"'),
        (box([1, 1], [1, 1]) | {"axes": "xx"}, 'mesh.axes: must be "x", "y"'),
        (box([1, 1], [1, 1]) | {"axes": "z"}, '"z" is for a 1D mesh, and this one is 2D. Give "xy" or "xz" or "yz"'),
        (box([1, 1, 1], [1, 1, 1]) | {"axes": "xz"}, "this one is 3D. Leave it out"),
        ({"disc": {"radius": 1, "size": 1, "thickness": 1}, "axes": "xz"}, "this one is 3D"),
        ({"layers": [FILM], "axes": "x"}, "mesh.axes: layers are stacked along z"),
        ({"layers": [FILM]} | box([1], [1]), "needs exactly one of .* has interval and layers"),
        ({"layers": []}, "mesh.layers: is empty"),
        ({"layers": [FILM, FILM]}, 'mesh.layers.1.name: "film" is the name of layers.0 too'),
        ({"layers": [FILM | {"name": "all"}]}, "stands for the whole mesh"),
        ({"layers": [FILM | {"thickness": 0}]}, "mesh.layers.0.thickness"),
        ({"layers": [FILM | {"thickness": 1e-300}]}, "thick in all"),
        ({"layers": [FILM | {"grading": -2}]}, "mesh.layers.0.grading"),
        ({"layers": [FILM | {"grading": 1e9}]}, "grading: must be between 1e-06 and 1e.06"),
        ({"layers": [FILM | {"grading": 2, "cells": 1}]}, "one cell cannot be graded"),
        ({"layers": [WAFER, FILM | {"thickness": 20e-9}], "unit": "nm"}, "mesh.layers.1: its shortest cell.*unit"),
        ({"layers": [FILM | {"cells": 10**7, "grading": 1e6}]}, "mesh.layers.0: its shortest cell, 2.76e-11"),
    ],
)
def test_mistakes_name_the_cause_and_the_cure(mesh, message):
    with pytest.raises(InputError, match=message):
        Case(mesh=mesh, materials=[NICKEL], initial={"m": [1, 0, 0]}, stages=[{"kind": "relax"}])


@pytest.mark.mpi
def test_a_dolfinx_mesh_takes_the_axes_of_the_case(comm):
    mesh = irregular_mesh(comm, 2)
    plain, turned = (build_domain(settings, comm, mesh) for settings in (None, Mesh(axes="yz")))
    assert np.array_equal(turned.cell_centres(), plain.cell_centres()[[2, 0, 1]])
    with pytest.raises(InputError, match=r'mesh.axes: "z" is for a 1D mesh, and this one is 2D'):
        build_domain(Mesh(axes="z"), comm, mesh)


def sheet(comm, path, columns):
    """A file with a rectangle of 3 by 2, which lies at 5 on the third axis."""
    points = np.array([[0.0, 0, 5], [3, 0, 5], [3, 2, 5], [0, 2, 5]])[:, columns]
    on_root(comm, lambda: meshio.write_points_cells(path, points, [("triangle", [[0, 1, 2], [0, 2, 3]])]))
    return path


@pytest.mark.mpi
@pytest.mark.parametrize("converted", [False, True])
def test_a_file_is_drawn_along_the_first_axes_or_its_own(comm, folder, converted):
    flat, upright = sheet(comm, folder / "xy.vtu", [0, 1, 2]), sheet(comm, folder / "xz.vtu", [0, 2, 1])
    if converted:
        on_root(comm, lambda: convert_file(upright, folder / "xz.xdmf", False, False))
        upright = folder / "xz.xdmf"
    for file in (flat, upright):
        assert build_domain(Mesh(file=file, unit=1, axes="xz"), comm).bounds().tolist() == [[0, 0, 0], [3, 0, 2]]
    for axes, message in [(None, 'in the xz plane.*add axes = "xz"'), ("yz", 'is "yz". Set axes = "xz"'), ("z", "2D")]:
        with pytest.raises(InputError, match=message):
            build_domain(Mesh(file=upright, unit=1, axes=axes), comm)


def test_mesh_info_shows_a_file_as_it_is_drawn(comm, folder, capsys):
    with pytest.raises(SystemExit):
        main(["mesh", "info", str(sheet(comm, folder / "yz.vtu", [2, 0, 1]))])
    assert "y from 0 to 3, z from 0 to 2" in capsys.readouterr().out
