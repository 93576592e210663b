"""The results of a run on other axes lie where its mesh does in space."""

import numpy as np
import pytest
from post.programs import skip_without_graphics

from llg_dolfinx import Case, InputError, Simulation, open_run
from llg_dolfinx.formats.field_files import read_field
from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.post import waves
from llg_dolfinx.post.fields import RunFields
from llg_dolfinx.post.picture import FieldPicture
from llg_dolfinx.post.scene import OffscreenScene
from setups import NICKEL, box

STEP = [{"step": 1e-18, "duration": 1e-18}]


@pytest.fixture(scope="module")
def section(tmp_path_factory):
    folder = tmp_path_factory.mktemp("section")
    initial = {"m": [1, "0.1 * x / nm", "0.2 * z / nm"], "u": ["1e-3 * z", 0, 0]}
    mesh = box([6, 4], [6, 2], "nm") | {"axes": "xz"}
    Simulation(Case(mesh=mesh, materials=[NICKEL], initial=initial, stages=STEP), folder).run()
    return folder


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    layers = [
        {"name": "wafer", "thickness": 8000, "cells": 40, "grading": 100},
        {"name": "film", "thickness": 20, "cells": 8},
    ]
    case = Case(
        mesh={"layers": layers, "unit": "nm"},
        materials=[NICKEL | {"region": "film"}, {"region": "wafer", "density": 4650, "stiffness": NICKEL["stiffness"]}],
        field={"stray": False},
        initial={"m": [1, "(z - 8000 nm) / (50 nm)", 0], "u": [0, 0, "1e-4 * z"]},
        stages=STEP,
    )
    Simulation(case, folder).run()
    return folder


def test_snapshots_and_samples_of_a_section(section):
    run = open_run(section)
    assert (run.info["mesh"]["axes"], tuple(run.snapshot(0).bounds)) == ("xz", (0, 6, 0, 0, 0, 4))
    for position in ([3e-9, 2e-9], [3e-9, 7.0, 2e-9]):
        _, x, m = run.point(position)
        np.testing.assert_allclose(x, [3e-9, 0, 2e-9])
        np.testing.assert_allclose(m[0] / m[0, 0], [1, 0.3, 0.4])
    strain = run.point([1.2e-9, 1e-9], "strain").values[0].reshape(3, 3)
    np.testing.assert_allclose(strain, [[0, 0, 5e-4], [0, 0, 0], [5e-4, 0, 0]], atol=1e-15)
    with pytest.raises(InputError, match=r"The point \(1e-09, 9e-09\) is outside .* to \(6e-09, 4e-09\)"):
        run.point([1e-9, 9e-9])


def test_samples_of_a_graded_stack(stack):
    run = open_run(stack)
    _, x, u = run.line([0], [0, 0, 8020e-9], "u", points=4011)
    np.testing.assert_allclose(u[0, :, 2], 1e-4 * x[:, 2], atol=1e-22)
    m = run.point([8010e-9]).values[0]
    assert m[1] / m[0] == pytest.approx(0.2)
    with pytest.raises(InputError, match="two numbers, and the mesh runs along z alone"):
        run.point([0, 8010e-9])


def test_the_line_of_a_dispersion_map_follows_the_axes():
    assert waves._span(([1, 2], [4, 9, 7]), (0, 2)).tolist() == [3, 0, 5]


@pytest.mark.parametrize("cells", [[], ["--cells", "6,2"], ["--cells", "6,1,2"]])
def test_export_keeps_the_plane(section, command, tmp_path, cells):
    assert command("export", section, "-o", tmp_path / "m.ovf", "--snapshot", 0, *cells)[0] == 0
    field, _ = read_field(tmp_path / "m.ovf", None)
    assert field.values.shape == (6, 1, 2, 3)
    np.testing.assert_allclose(field.bounds, [[0, 0, 0], [6e-9, 1e-9, 4e-9]])
    m, x = field.values.reshape(-1, 3), field.positions()
    np.testing.assert_allclose(m[:, 2] / m[:, 0], 2e8 * x[:, 2], rtol=0.1)


@pytest.mark.slow
def test_pictures_face_the_mesh_and_name_its_axes(section, stack):
    skip_without_graphics()
    scene = OffscreenScene()
    flat, line = (FieldPicture(RunFields(RunFolder(run)), "m", [0]).draw(scene, 0).axes[0] for run in (section, stack))
    scene.close()
    assert (flat.get_xlabel()[:3], flat.get_ylabel()[:3], line.get_xlabel()[:3]) == ("$x$", "$z$", "$z$")
    # The film fills the picture, and not the wafer under it.
    assert np.ptp(line.get_xlim()) < 0.01 * line.get_xlim()[1]
    with pytest.raises(InputError, match=r"only a line from the top. Choose the view front"):
        FieldPicture(RunFields(RunFolder(section)), "m", [0], "top")
