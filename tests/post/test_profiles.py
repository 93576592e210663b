"""Profiles as arrays, pictures and exported files, from run folders whose every number is known."""

import numpy as np
import pytest
import pyvista
from formats.made_runs import box, write_findings, write_run
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from post.programs import skip_without_graphics

from llg_dolfinx import InputError, open_run
from llg_dolfinx.post import render_profile as rendering
from llg_dolfinx.post.render import render_run

REST = {"m": lambda x, y, z, t: [0.0, 1.0, 0.0], "u": lambda x, y, z, t: [0.0, 0.0, 2.0]}
MODES = {
    "point": [0, 0, 1, 1],
    "mode": [0, 1, 0, 1],
    "frequency": [7e9, 9e9, 8e9, 11e9],
    "Bx": 1e-19,
    "By": -0.05,
    "Bz": 0,
    "kx": [0, 0, 1e7, 1e7],
    "ky": 0,
    "kz": 0,
    "magnetic_share": [0.9, 0.2, 1, 0],
}
RESPONSE = {"point": [0, 1, 2], "frequency": [1e9, 2e9, 3e9], "power": [np.nan, 5, 2], "mx_re": 1, "mx_im": -2}
# m precesses with a node at x = 50, and u runs towards +x.
WAVES = {
    "m": lambda x, y, z, row: (1e-3j * (row + 1) * (1 - x / 50), 0, 4e-4 * (row + 1) * (1 - x / 50)),
    "u": lambda x, y, z, row: (0, 1e-4 * np.exp(2j * np.pi * x / 100), 0),
}


def made(folder, table=MODES, mesh=((100,), (20,)), profiles=WAVES, **options):
    return write_findings(write_run(folder, box(*mesh), REST, **options), table, profiles)


@pytest.fixture
def figures(monkeypatch):
    """The figures that `render` would have saved, by the name of the file."""
    kept = {}
    monkeypatch.setattr(rendering, "save", lambda figure, path: kept.update({path.name: figure}))
    monkeypatch.setattr(rendering, "write_animation", lambda each, path, _: kept.update({path.name: list(each)}))
    return kept


def test_a_profile_is_complex_and_in_si(tmp_path):
    profile = open_run(made(tmp_path)).profile(point=1, mode=0)
    x = np.linspace(0, 100, 21)
    assert (profile.stage, profile.row, profile.values["frequency"]) == (0, 2, 8e9)
    np.testing.assert_allclose(profile.x[:, 0], x * 1e-9)
    np.testing.assert_allclose(profile.m, np.outer(1 - x / 50, [3e-3j, 0, 1.2e-3]))
    np.testing.assert_allclose(profile.u[:, 1], 1e-13 * np.exp(2j * np.pi * x / 100))
    np.testing.assert_allclose([profile.m_rest[3], profile.u_rest[3]], [[0, 1, 0], [0, 0, 2e-9]])


def test_the_default_is_the_first_mode_or_the_largest_power(tmp_path):
    modes, response = open_run(made(tmp_path / "modes")), open_run(made(tmp_path / "response", RESPONSE))
    assert [modes.profile(**choice).row for choice in ({}, {"row": -1}, {"point": 1}, {"mode": 1})] == [0, 3, 2, 1]
    assert [response.profile().row, response.profile(point=0).row] == [1, 0]
    assert response.stage_table()["mx"].tolist() == [1 - 2j] * 3


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"row": 4}, "no row 4. Choose from 0 to 3"),
        ({"row": 1.5}, "whole number"),
        ({"row": 1, "mode": 0}, "either the row, or"),
        ({"point": 1, "mode": 2}, "no row with mode 2 at point 1.*from 0 to 1"),
        ({"stage": 1}, "no table of stage 1.*these have one: 0"),
    ],
)
def test_a_row_that_is_not_there_is_refused(tmp_path, choice, message):
    with pytest.raises(InputError, match=message):
        open_run(made(tmp_path)).profile(**choice)


def test_what_a_folder_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match="no stage with a table of its own"):
        open_run(write_run(tmp_path / "none", box((1,), (1,)), REST)).stage_table()
    with pytest.raises(InputError, match=r"no profile of row 0.*turned its profiles off"):
        open_run(made(tmp_path / "off", profiles={})).profile()
    run = made(tmp_path / "run", RESPONSE)
    with pytest.raises(InputError, match="no column mode"):
        open_run(run).profile(mode=0)
    (run / "data/snapshot_000000.h5").unlink()
    assert open_run(run).profile().m_rest is None
    (run / "data/stage_0_000000.h5").write_bytes(b"\x89HDF")
    with pytest.raises(InputError, match="is damaged"):
        open_run(run).profile()
    (run / "stage_0.csv").unlink()
    with pytest.raises(InputError, match="has not reached stage 0"):
        open_run(run).stage_table()


def test_a_thin_film_gets_panels_of_its_own(tmp_path, figures):
    list(render_run(made(tmp_path, mesh=((100,), (50,)), magnetic=lambda x, y, z: x > 96), tmp_path))
    magnet, body, near = figures["profile.png"].axes
    assert [axes.get_xlim() for axes in (magnet, body, near)] == [
        pytest.approx(x) for x in ((-4, 0), (0, 100), (-12, 0))
    ]
    assert magnet.get_xlabel() == "$x$ − 100 nm (nm)"
    # The main component is real and peaks at 1, and the other is a quarter of a period from it.
    main, other = magnet.lines
    assert (main.get_linestyle(), other.get_linestyle()) == ("-", "--")
    assert (main.get_ydata()[[0, -1]], other.get_ydata()[-1]) == (pytest.approx([0.92, 1]), pytest.approx(-0.4))
    assert "$f$ = 7 GHz,  $B$ = (0, −50, 0) mT,  $k$ = 0" in figures["profile.png"].get_suptitle()


def test_an_animation_runs_forward_over_one_period(tmp_path, figures):
    list(render_run(made(tmp_path, RESPONSE), tmp_path, names=["u"], frames=4))
    for frame, figure in enumerate(figures["profile.gif"]):
        x, u = figure.axes[0].lines[0].get_data()
        np.testing.assert_allclose(u, 100 * np.cos(2 * np.pi * (x / 100 - frame / 4)), atol=1e-9)
        assert figure.axes[0].get_ylabel() == "$u$ (fm)"
        assert "2 GHz" in figure.get_suptitle()


def colour_at(figure, axes, *place):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    across, up = axes.transData.transform(place).astype(int)
    return np.asarray(canvas.buffer_rgba())[-up, across, :3] / 255


@pytest.mark.parametrize("mesh", [((100, 2), (10, 1)), ((100, 50, 2), (10, 1, 1))], ids=["2D", "3D"])
def test_a_body_shows_the_amplitude_and_the_main_component(tmp_path, figures, mesh):
    if len(mesh[0]) == 3:
        skip_without_graphics()
    list(render_run(made(tmp_path, mesh=mesh), tmp_path, names=["m"]))
    figure, middle = figures["profile_m.png"], mesh[0][1] / 2
    for x, value in ((10, 0.8), (75, -0.5)):
        amplitude, main = (colour_at(figure, axes, x, middle) for axes in figure.axes[:2])
        assert amplitude == pytest.approx(colormaps["viridis"](abs(value))[:3], abs=0.05)
        assert main == pytest.approx(colormaps["RdBu_r"]((1 + value) / 2)[:3], abs=0.05)


def test_an_elastic_mode_deforms_the_body_and_has_no_picture_of_m(tmp_path, figures, command):
    command("render", made(tmp_path, mesh=((100, 40), (20, 2))), "--point", 1, "--mode", 1)
    assert list(figures) == ["profile_u.png"]
    assert "$k$ = (10, 0, 0) rad/µm" in figures["profile_u.png"].get_suptitle()
    x, y = figures["profile_u.png"].axes[0].lines[0].get_data()
    assert y[y > 30] == pytest.approx(40 + 4 * np.cos(2 * np.pi * x[y > 30] / 100))


def test_the_commands_write_files_and_refuse_mixed_choices(tmp_path, command):
    run = made(tmp_path)
    assert command("render", run, "--animate", "--frames", 2)[0] == 0
    assert Image.open(run / "profile.gif").n_frames == 2
    assert command("export", run, "-o", run / "mode.vtu", "--row", 1)[0] == 0
    grid = pyvista.read(run / "mode.vtu")
    assert (grid["m_im"][0, 0], grid["u_re"][0, 1], grid["u"][0, 2]) == pytest.approx((2e-3, 1e-4, 2))
    assert grid.field_data["frequency"] == [9e9]
    for message, arguments in {
        "only be exported as VTU": ("export", run, "-o", run / "mode.ovf", "--row", 1),
        "Give only one kind": ("render", run, "--row", 1, "--snapshot", 0),
        "have no 'strain'": ("render", run, "--row", 1, "--field", "strain"),
        "needs a 3D mesh": ("render", run, "--slice", "z"),
    }.items():
        code, printed = command(*arguments)
        assert code and message in " ".join(printed.split())


def test_a_snapshot_is_drawn_on_request_or_if_there_are_no_profiles(tmp_path):
    skip_without_graphics()
    for run, options in ((made(tmp_path / "on"), {"index": -1}), (made(tmp_path / "off", profiles={}), {})):
        assert [path.name for path in render_run(run, run, names=["u"], **options)] == ["u.png"]
