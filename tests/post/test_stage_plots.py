"""The pictures of a stage's own table, read back from the figures."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh
from post.made_stages import loss, one_wave, response, susceptibility, two_modes, write_stage

from llg_dolfinx import InputError, open_run, plot_stage
from llg_dolfinx.post.stage_plots.of_runs import stage_drawings

KS = np.outer(np.linspace(-1e7, 1e7, 6), [1, 0, 0])
FS = np.linspace(1e9, 8e9, 8)


def along_x(*corners, to=None, angles=6, **more):
    """A path in mT, which turns about z if it has an angle `to` in degrees."""
    turn = {"turn": {"to": f"{to} deg", "steps": angles}} if to else {}
    return {"B": [[1e-3 * corner, 0, 0] for corner in corners]} | turn | more


def cells(axes):
    """The centre and the value of each cell of a map."""
    (mesh,) = (each for each in axes.collections if isinstance(each, QuadMesh))
    corners = mesh.get_coordinates()
    return (corners[:-1, :-1] + corners[1:, 1:]) / 2, mesh.get_array()


def test_a_dispersion_has_a_signed_wavenumber_and_the_colour_of_its_share(tmp_path):
    axes, bar = plot_stage(write_stage(tmp_path, two_modes, ks=KS)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$k$ (rad/µm) along $x$", "$f$ (GHz)")
    assert "magnetic share" in bar.get_ylabel()
    table = open_run(tmp_path).stage_table()
    lower, _ = (each for each in axes.collections if isinstance(each, LineCollection))
    assert np.array(lower.get_segments())[:, 0] == pytest.approx(
        np.c_[table["kx"] / 1e6, table["frequency"] / 1e9][:-2:2]
    )
    red, _, blue, _ = lower.get_colors().T
    assert red[0] > 0.8 > 0.3 > red[2] and blue[2] > 0.7  # the lower branch is a magnon outside, and sound inside


def crossing(B, k, f):
    """Two lines that cross at k = 0. One is missing at +2 rad/µm, and the other grows at the left end."""
    found = sorted((5e9 + slope * k[0], branch) for branch, slope in enumerate([100, -100] if k[0] != 2e6 else [100]))
    for mode, (frequency, branch) in enumerate(found):
        rate = 1e8 if (branch, k[0]) == (0, -1e7) else 1e-3
        yield {"mode": mode, "branch": branch, "frequency": frequency, "linewidth": rate / np.pi, "growth_rate": rate}


def test_lines_follow_branches_through_a_crossing_and_stop_at_a_missing_mode(tmp_path):
    (axes,) = plot_stage(write_stage(tmp_path, crossing, ks=KS.round())).axes
    rising, falling, grows = axes.lines
    assert rising.get_ydata() == pytest.approx([4, 4.4, 4.8, 5.2, 5.6, 6])
    assert falling.get_ydata() == pytest.approx([6, 5.6, 5.2, np.nan, 4.4, 4], nan_ok=True)
    assert grows.get_xydata().tolist() == [[-10, 4]], "round-off must not count as growth"


def test_a_bent_path_is_drawn_against_its_length_with_its_corners(tmp_path):
    ks = 1e6 * np.array([[1, 0, 0], [2, 0, 0], [4, 0, 0], [4, 4, 0], [1, 0, 0]])
    (axes,) = plot_stage(write_stage(tmp_path, crossing, ks=ks)).axes
    assert axes.lines[0].get_xdata() == pytest.approx([0, 1, 3, 7, 12])
    corners = axes.child_axes[0]
    assert corners.get_xticks() == pytest.approx([0, 3, 7, 12])
    assert [text.get_text() for text in corners.get_xticklabels()][1:3] == ["(4, 0, 0)", "(4, 4, 0)"]


def test_the_modes_of_one_point_are_lines_of_their_own_widths(tmp_path):
    shapes, widths, _ = plot_stage(write_stage(tmp_path, two_modes, ks=[[4e6, 0, 0]])).axes
    table = open_run(tmp_path).stage_table()
    for line, centre, width in zip(shapes.lines[:2], table["frequency"], table["linewidth"], strict=True):
        heights = np.interp((centre + np.array([-0.5, 0, 0.5]) * width) / 1e9, *line.get_data())
        assert heights == pytest.approx([0.5, 1, 0.5], abs=1e-3)
    assert widths.collections[0].get_offsets()[:, 1].tolist() == pytest.approx(table["linewidth"] / 1e6)


def test_modes_get_a_panel_for_each_way_and_for_each_value_of_a_second_loop(tmp_path):
    there_and_back = write_stage(tmp_path / "a", crossing, along_x(50, -50, 50, steps=4), [[4e6, 0, 0]])
    assert [axes.get_title() for axes in plot_stage(there_and_back).axes] == ["50 → −50 mT", "−50 → 50 mT"]
    panels = plot_stage(write_stage(tmp_path / "b", crossing, along_x(0, 100, steps=10), KS)).axes
    assert [axes.get_title() for axes in panels] == [f"$B$ = {field} mT" for field in range(0, 101, 20)]


def test_the_loss_and_the_speed_of_a_sweep_there_and_back(tmp_path):
    figure = plot_stage(
        write_stage(tmp_path, one_wave, {"B": [[0.03, 0.04, 0], [0, 0, 0], [0.03, 0.04, 0]], "steps": 5})
    )
    top, bottom = figure.axes
    assert (top.get_ylabel(), bottom.get_ylabel()) == ("loss (dB/mm)", "speed (m/s)")
    assert bottom.get_xlabel() == "$B$ (mT) along (0.6, 0.8, 0)"
    assert [text.get_text() for text in figure.legends[0].texts] == ["50 → 0 mT", "0 → 50 mT"]
    assert top.lines[1].get_xydata()[-1] == pytest.approx([50, loss([0.03, 0.04, 0], [0], 5e9) / 1e3])
    assert figure.get_suptitle().endswith("$f$ = 5 GHz")


def test_several_waves_are_not_joined_since_their_numbers_may_swap(tmp_path):
    def two_waves(B, k, f):
        return (row | {"mode": mode} for mode in (0, 1) for row in one_wave(B, k, f))

    figure = plot_stage(write_stage(tmp_path, two_waves, along_x(50, 0, steps=40)))
    assert [(line.get_linestyle(), line.get_markevery().sum()) for line in figure.axes[0].lines] == [("None", 41)] * 2
    assert [text.get_text() for text in figure.legends[0].texts] == ["mode 0", "mode 1"]


def its_own_field(B, k, f):
    """A loss that tells where its field points: Bx + 1000 By in dB/mm, with the field in mT."""
    yield {"frequency": f, "attenuation": 1e6 * (B[0] + 1e3 * B[1]), "speed": 1.0}


@pytest.mark.parametrize(
    ("path", "titles", "quadrants"),
    [
        (along_x(100, 0, to=90, steps=20, angles=18), [""], 1),
        (along_x(0, -100, to=180, steps=20, angles=36), [""], 2),
        (along_x(-100, 100, to=180, steps=40, angles=36), [""], 4),
        (along_x(100, -100, to=360, steps=40, angles=72), ["100 → 0 mT", "0 → −100 mT"], 4),
        (along_x(100, -100, 100, to=90, steps=40, angles=18), ["100 → −100 mT", "−100 → 100 mT"], 2),
        (along_x(2000, 100, 0, to=90, steps=[1, 20], angles=18), [""], 1),
    ],
    ids=["quarter", "negative", "signed", "signed whole turn", "there and back", "saturated first"],
)
def test_each_cell_of_a_polar_map_lies_where_its_field_points(tmp_path, path, titles, quadrants):
    *panels, bar = plot_stage(write_stage(tmp_path, its_own_field, path)).axes
    assert [axes.get_title() for axes in panels] == titles and bar.get_ylabel() == "loss (dB/mm)"
    for axes in panels:
        centres, values = cells(axes)
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("$B_x$ (mT)", "$B_y$ (mT)")
        assert np.abs(centres @ [1, 1e3] - values).max() < 4e3  # a cell is 5 mT by up to 8.7 mT
        outer = centres[np.linalg.norm(centres, axis=2) > 50]
        assert len(np.unique(np.sign(outer), axis=0)) == quadrants


def test_a_turn_about_another_axis_is_named_and_a_path_that_misses_zero_is_not_polar(tmp_path):
    path = {"B": [[0, 0, 0.1], [0, 0, 0]], "steps": 5, "turn": {"axis": [0, 1, 0], "to": "90 deg", "steps": 5}}
    assert plot_stage(write_stage(tmp_path / "a", one_wave, path)).axes[0].get_xlabel().endswith("from $z$ about $y$")
    path["B"] = [[0.02, 0, 0.1], [0.02, 0, 0]]
    axes = plot_stage(write_stage(tmp_path / "b", one_wave, path)).axes[0]
    assert axes.get_xlim() == pytest.approx((0, 90)) and "with (20, 0, 0) mT across" in axes.get_ylabel()


def test_a_map_of_a_stopped_run_leaves_what_is_missing_blank(tmp_path):
    def keep(row):
        return row["point"] < 43 and row["point"] != 8

    figure = plot_stage(write_stage(tmp_path, one_wave, along_x(0, 90, steps=9), fs=FS, keep=keep, status="stopped"))
    _, values = cells(figure.axes[0])
    assert values.shape == (8, 6) and "(unfinished)" in figure.get_suptitle()
    assert np.flatnonzero(values.mask.T).tolist() == [8, 43, 44, 45, 46, 47]


def test_a_spectrum_has_the_power_and_the_size_of_each_amplitude_in_order_of_frequency(tmp_path):
    power, m, tip = plot_stage(write_stage(tmp_path, response, fs=FS[[3, 0, 7, 5]])).axes
    size = np.abs(susceptibility([0.02], [0], FS[[0, 3, 5, 7]]))
    assert (power.get_ylabel(), tip.get_ylabel(), tip.get_xlabel()) == ("power (mW/m²)", "|tip_u| (pm)", "$f$ (GHz)")
    assert m.lines[0].get_xydata() == pytest.approx(np.c_[[1, 4, 6, 8], 5e-3 * size])
    (axes,) = plot_stage(tmp_path, 0, ["mz"]).axes
    assert axes.lines[0].get_ydata() == pytest.approx(4e-3 * size)


def test_wavevector_and_frequency_give_maps_and_few_values_give_curves(tmp_path):
    figure = plot_stage(write_stage(tmp_path / "a", response, ks=KS, fs=FS), columns="m")
    exact = [[5e-3 * abs(susceptibility([0.02], k, f)) for k in KS] for f in FS]
    assert cells(figure.axes[0])[1].filled() == pytest.approx(np.array(exact))
    figure = plot_stage(write_stage(tmp_path / "b", response, along_x(10, 30, steps=1), fs=FS))
    assert [text.get_text() for text in figure.legends[0].texts] == ["$B$ = 10 mT", "$B$ = 30 mT"]


def test_a_dimensionless_stage_has_no_units_but_its_angle_is_in_degrees(tmp_path):
    last = plot_stage(write_stage(tmp_path / "a", one_wave, along_x(50, 0, steps=3), si=False)).axes[-1]
    assert (last.get_xlabel(), last.get_ylabel()) == ("$H$ along $x$", "speed")
    last = plot_stage(write_stage(tmp_path / "b", one_wave, along_x(50, to=90, angles=2), si=False)).axes[-1]
    assert last.lines[0].get_xdata() == pytest.approx([0, 45, 90])


def test_like_runs_are_overlaid_and_others_get_a_picture_each(tmp_path):
    a, b = (open_run(write_stage(tmp_path / name, response, fs=fs)) for name, fs in (("a", FS), ("b", FS / 100)))
    ((stem, figure, _),) = stage_drawings([a, b], None, ["power"])
    assert stem == "stage_0" and [line.get_xdata()[-1] for line in figure.axes[0].lines] == pytest.approx([8, 0.08])
    c = open_run(write_stage(tmp_path / "c", response, along_x(10, 30, steps=2)))
    assert [drawing.stem for drawing in stage_drawings([a, c], None, ["power"])] == ["stage_0_run_0", "stage_0_run_1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "one point gives no curve. It has attenuation 1 dB/mm; speed 3"),
        ({"fs": FS, "keep": lambda row: False}, "has no rows yet"),
        ({"path": along_x(1, 2, to=90, steps=1, angles=1), "ks": KS[:2], "fs": FS[:2]}, "no picture can show"),
    ],
    ids=["one point", "no rows", "four loops"],
)
def test_a_table_without_a_picture_gets_a_line_of_text(command, tmp_path, options, message):
    code, text = command("plot", write_stage(tmp_path, one_wave, **options))
    assert code == 0 and message in text and not (tmp_path / "stage_0.png").exists()
    assert command("plot", tmp_path, "--only", "stage")[0] == 2
    with pytest.raises(InputError, match=message):
        plot_stage(tmp_path)


def test_the_command_writes_a_stages_picture_and_names_its_columns(command, tmp_path):
    write_stage(tmp_path, one_wave, fs=FS)
    assert command("plot", tmp_path, "--column", "wavenumber", "--only", "stage_0")[0] == 0
    assert [path.name for path in tmp_path.glob("*.png")] == ["stage_0.png"]
    code, text = command("plot", tmp_path, "--column", "loss")
    assert code == 2 and "own tables have wavenumber, speed, attenuation" in text
    assert "Cannot plot stage_1" in command("plot", tmp_path, "--only", "stage_1")[1]
    with pytest.raises(InputError, match="no result 'loss'"):
        plot_stage(tmp_path, columns=["loss"])
