"""What `llg-dolfinx render` draws, read back from the pixels at known coordinates."""

import subprocess

import numpy as np
import pytest
from formats.made_runs import box, vectors, write_run
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image
from post.programs import skip_without_graphics

from llg_dolfinx import InputError
from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.formats.simplices import Simplices
from llg_dolfinx.post import graphics
from llg_dolfinx.post.body import SlicePlane
from llg_dolfinx.post.fields import RunFields
from llg_dolfinx.post.picture import FieldPicture
from llg_dolfinx.post.scale import wheel
from llg_dolfinx.post.scene import OffscreenScene, surface_of

RED, CYAN, WHITE, BLACK = (1, 0, 0), (0, 1, 1), (1, 1, 1), (0, 0, 0)
GREY = to_rgb("#c9ccd1")
TWO_DOMAINS = {"m": lambda x, y, z, t: vectors(np.where(x < 45, 1, -1), 0, 0)}


@pytest.fixture(scope="module")
def scene():
    skip_without_graphics()
    scene = OffscreenScene()
    yield scene
    scene.close()


def draw(scene, folder, name="m", **options):
    return FieldPicture(RunFields(RunFolder(folder)), name, [-1], **options).draw(scene, -1)


def colour_at(axes, across, up):
    image, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    row, column = (top - up) / (top - bottom) * image.shape[0], (across - left) / (right - left) * image.shape[1]
    return pytest.approx(np.asarray(image[int(row), int(column), :3]) / 255, abs=0.02)


def test_the_wheel_is_the_usual_one():
    third = [np.cos(2 * np.pi / 3), np.sin(2 * np.pi / 3), 0]
    m = np.array([[1, 0, 0], third, [-1, 0, 0], [0, 0, 1], [0, 0, -1]])
    assert wheel(m) == pytest.approx(np.array([RED, (0, 1, 0), CYAN, WHITE, BLACK]))


def test_a_film_has_its_colours_and_arrows_at_their_coordinates(scene, tmp_path):
    write_run(tmp_path, box((100, 40, 2), (10, 4, 1)), TWO_DOMAINS, [3e-10], magnetic=lambda x, y, z: x < 90)
    figure = draw(scene, tmp_path)
    axes = figure.axes[0]
    assert figure.get_suptitle() == "m at $t$ = 300 ps"
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$x$ (nm)", "$y$ (nm)")
    for place, colour in {(39, 38): RED, (51, 2): CYAN, (89, 20): CYAN, (91, 20): GREY}.items():
        assert np.array(colour) == colour_at(axes, *place)
    (arrows,) = axes.collections
    assert len(arrows.X) > 100
    assert np.array_equal(np.sign(arrows.U), np.sign(45 - arrows.X))
    assert not arrows.V.any()


def test_slices_show_the_inside(scene, tmp_path):
    core = {"m": lambda x, y, z, t: vectors(np.where(np.hypot(np.hypot(x - 20, y - 10), z - 30) < 9, -1, 1), 0, 0)}
    write_run(tmp_path, box((40, 40, 40), (8, 8, 8)), core)
    top, front, side = draw(
        scene, tmp_path, cuts=[SlicePlane(2, 30e-9), SlicePlane(1, 10e-9), SlicePlane(0, None)]
    ).axes[:3]
    assert [axes.get_title() for axes in (top, front, side)] == ["$z = 30$ nm", "$y = 10$ nm", "$x = 20$ nm"]
    for axes, inside in ((top, (20, 10)), (front, (20, 30)), (side, (10, 30))):
        assert np.array(CYAN) == colour_at(axes, *inside)
        assert np.array(RED) == colour_at(axes, 35, 20)


def test_a_section_through_nodes_has_no_cracks():
    points, cells = box((4, 4, 4), (4, 4, 4))
    points = points + np.random.default_rng(0).uniform(-1e-12, 1e-12, points.shape)
    section = surface_of(Simplices(points, cells).to_pyvista(), (1, 2.0))
    rim = section.extract_feature_edges(feature_edges=False, non_manifold_edges=False, manifold_edges=False)
    assert section.area == pytest.approx(16)
    assert rim.compute_cell_sizes()["Length"].sum() == pytest.approx(16)


def test_the_displacement_is_magnified_by_the_factor_in_the_title(scene, tmp_path):
    write_run(tmp_path, box((100, 40), (5, 2)), {"u": lambda x, y, z, t: vectors(2e-5 * x, 0, 0)})
    figure = draw(scene, tmp_path, "u")
    axes, bar = figure.axes[:2]
    assert figure.get_suptitle().endswith("deformation × 2000")
    assert (bar.get_ylabel(), bar.get_ylim()) == ("|$u$| (pm)", pytest.approx((0, 2)))
    assert np.array(colormaps["viridis"](103 / 104)[:3]) == colour_at(axes, 103, 20)
    assert np.array(WHITE) == colour_at(axes, 105, 20)


def test_the_strain_has_a_panel_for_each_component_that_is_not_zero(scene, tmp_path):
    write_run(tmp_path, box((100, 40), (5, 2)), {"u": lambda x, y, z, t: vectors(1e-4 * (x - y), 0, 0)})
    xx, xy, bar = draw(scene, tmp_path, "strain").axes[:3]
    assert (xx.get_title(), xy.get_title()) == (r"$\varepsilon_{xx}$", r"$\varepsilon_{xy}$")
    assert bar.get_ylim() == pytest.approx((-1e-4, 1e-4))
    assert np.array(colormaps["RdBu_r"](1.0)[:3]) == colour_at(xx, 50, 25)
    assert np.array(colormaps["RdBu_r"](0.25)[:3]) == colour_at(xy, 50, 25)


def test_a_1d_field_is_drawn_as_curves_with_a_gap_outside_the_magnet(scene, tmp_path):
    write_run(tmp_path, box([90], [3]), TWO_DOMAINS, magnetic=lambda x, y, z: abs(x - 45) > 15)
    curve = draw(scene, tmp_path).axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(curve, [[0, 1], [30, 1], [np.nan, np.nan], [60, -1], [90, -1]])


def areas(image):
    """How many pixels are reddish, and how many cyan, shaded or not."""
    r, g, b = np.moveaxis(np.asarray(image.convert("RGB"), int), 2, 0)
    return np.array([((r > 100) & (g + b < 60)).sum(), ((r < 30) & (g > 100) & (abs(g - b) < 30)).sum()])


def test_a_bulky_magnet_is_drawn_from_outside_and_in_slices(scene, command, tmp_path):
    write_run(tmp_path, box((90, 60, 50), (9, 1, 1)), TWO_DOMAINS)
    assert command("render", tmp_path) == (0, f"wrote {tmp_path}/m.png\nwrote {tmp_path}/m_slices.png\n")
    for name in ("m.png", "m_slices.png"):
        assert areas(Image.open(tmp_path / name)).min() > 20_000


def test_an_animation_follows_a_moving_wall(scene, command, tmp_path):
    wall = {"m": lambda x, y, z, t: vectors(np.where(x < 20 + 15 * t, 1, -1), 0, 0)}
    write_run(tmp_path, box((100, 30), (50, 1)), wall, range(5))
    assert command("render", tmp_path, "--animate", "--frames", 3)[0] == 0
    shares = []
    with Image.open(tmp_path / "m.gif") as film:
        for frame in range(film.n_frames):
            film.seek(frame)
            shares.append(areas(film)[0] / areas(film).sum())
            assert film.convert("RGB").crop((0, 0, 50, 20)).getcolors() == [(1000, (255, 255, 255))]  # no speckle
    assert shares == pytest.approx([0.2, 0.5, 0.8], abs=0.04)


@pytest.mark.parametrize(
    ("sides", "options", "message"),
    [
        ((9, 9, 9), ["--slice", "w"], "names no plane"),
        ((9, 9, 9), ["--slice", "z=5"], "misses the body that has m. Choose z from 0 to 9e-09 m"),
        ((9, 9, 9), ["--slice", "z=5 ns"], "--slice: "),
        ((9, 9), ["--slice", "z"], "needs a 3D mesh"),
        ((9, 9), ["--view", "front"], "only a line from the front"),
        ((9, 9), ["--view", "below"], "There is no view 'below'"),
        ((9, 9), ["--field", "stress"], "no field 'stress'"),
        ((9, 9), ["--snapshot", "4"], "no snapshot 4"),
    ],
)
def test_a_mistake_is_named(command, tmp_path, sides, options, message):
    code, text = command("render", write_run(tmp_path, box(sides, [1] * len(sides)), TWO_DOMAINS), *options)
    assert code == 2
    assert message in text


def test_where_vtk_would_crash_the_libraries_are_named(monkeypatch):
    monkeypatch.setattr(graphics.subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], -11, "", ""))
    with pytest.raises(InputError, match="apt-get install libosmesa6 libegl1"):
        graphics.require_graphics.__wrapped__()
