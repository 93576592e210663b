"""What `llg-dolfinx plot` draws, read back from the figures."""

import numpy as np
import pytest
from formats.made_runs import box, vectors, write_run
from PIL import Image

from llg_dolfinx import open_run
from llg_dolfinx.post import curves, waves
from llg_dolfinx.post.figures import prefixed

T = np.linspace(0, 2e-9, 201)
UP = {"m": lambda x, y, z, t: vectors(0, 0, 1)}


def ringing(folder, frequency=8.2e9, **options):
    phase = 2 * np.pi * frequency * T
    table = {"t": T, "mx": 0.1 * np.cos(phase), "my": 0.1 * np.sin(phase), "mz": 0.99 + 1e-14 * np.sin(3 * phase)}
    table |= {"E_total": 5e-18 + 0 * T, "E_zeeman": 2e-20 * np.cos(phase), "E_exchange": 1e-33 * np.cos(phase)}
    return write_run(folder, box([10], [1]), UP, table=table, **options)


def sweep(folder, field, m):
    table = {"t": 0 * field[:, 0]} | dict(zip(["Bx", "By", "Bz", "mx", "my", "mz"], np.c_[field, m].T, strict=True))
    return write_run(folder, box([10], [1]), UP, table=table, kinds=["sweep"])


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    """20 GHz and 60 rad/µm, running along +x."""
    fields = {"m": lambda x, y, z, t: vectors(0.1 * np.cos(0.06 * x - 2 * np.pi * 20e9 * t), 0, 1)}
    return write_run(tmp_path_factory.mktemp("wave"), box([1000, 10], [60, 1]), fields, np.arange(64) * 1e-11)


@pytest.mark.parametrize(
    ("largest", "unit", "expected"),
    [(2e-9, "s", (1e-9, "ns")), (0.08, "T", (1e-3, "mT")), (1e-9, "m", (1e-9, "nm")), (3e-5, "", (1, ""))],
)
def test_a_unit_gets_the_prefix_that_suits_the_values(largest, unit, expected):
    assert prefixed(np.array([0, -largest]), unit) == expected


def test_the_mean_m_is_drawn_against_time_and_round_off_is_flat(tmp_path):
    x, y, z = curves.mean_m([open_run(ringing(tmp_path))]).axes
    assert x.lines[0].get_xydata() == pytest.approx(np.c_[T * 1e9, 0.1 * np.cos(2 * np.pi * 8.2e9 * T)])
    assert y.get_ylabel() == r"$\langle m_y \rangle$"
    assert z.get_xlabel() == "$t$ (ns)"
    assert np.ptp(z.get_ylim()) > 1e5 * np.ptp(z.lines[0].get_ydata())


def test_energies_share_a_unit_and_a_term_of_round_off_has_no_panel(tmp_path):
    total, zeeman = curves.energies([open_run(ringing(tmp_path))]).axes
    assert (total.get_ylabel(), zeeman.get_ylabel()) == ("E_total (aJ)", "E_zeeman (aJ)")
    assert (total.lines[0].get_ydata()[0], zeeman.lines[0].get_ydata()[0]) == pytest.approx((5, 0.02))


def test_a_weak_change_is_drawn_from_a_named_constant_and_round_off_is_flat(tmp_path):
    wave = np.cos(2 * np.pi * 1e9 * T)
    table = {"t": T, "E_total": 5e-18 * (1 + 1e-14 * wave), "E_zeeman": -2.5e-18 + 3e-27 * wave}
    total, zeeman = curves.energies([open_run(write_run(tmp_path, box([10], [1]), UP, table=table))]).axes
    assert zeeman.get_title("right") == "change from −2.5 × $10^{-18}$ J"
    assert zeeman.get_ylabel() == "ΔE_zeeman ($10^{-27}$ J)"
    assert zeeman.lines[0].get_ydata() == pytest.approx(3 * wave, abs=1e-5)
    assert not total.get_title("right") and total.get_ylim() == pytest.approx((4.75, 5.25))


def test_a_dimensionless_run_has_no_units(tmp_path):
    last = curves.energies([open_run(ringing(tmp_path, si=False))]).axes[-1]
    assert (last.get_xlabel(), last.get_ylabel()) == ("$t$", "E_zeeman")


def test_overlaid_runs_each_have_their_curve_name_and_peak(tmp_path):
    runs = [open_run(ringing(tmp_path / name / "run", f)) for name, f in (("_a$", 8.2e9), ("b", 13.7e9))]
    figure, findings = waves.spectrum(runs)
    assert [line.split(": ")[1] for line in findings] == ["peaks at 8.2 GHz", "peaks at 13.7 GHz"]
    assert [text.get_text() for text in figure.legends[0].texts] == [r" _a\$/run", "b/run"]
    marks = [line.get_xydata()[0] for line in figure.axes[0].lines if line.get_marker() == "o"]
    assert np.array(marks) == pytest.approx(np.array([[8.2, 0.1 * 2**0.5], [13.7, 0.1 * 2**0.5]]), rel=2e-3)
    assert [len(axes.lines) for axes in curves.mean_m(runs).axes] == [2, 2, 2]


def test_a_loop_is_projected_on_the_sweeps_direction(tmp_path):
    along, signs = np.array([2, 1, 0, -1, -2, -1, 0, 1, 2]), np.array([1, 1, 1, -1, -1, -1, -1, 1, 1])
    field = np.outer(0.01 * along, [0.6, 0.8, 0]) + np.array([0, 0, 0.005])
    (axes,) = curves.loop([open_run(sweep(tmp_path, field, np.outer(signs, [1, 0, 0])))]).axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.c_[10 * along, 0.6 * signs])
    assert axes.get_xlabel() == "$B$ (mT) along (0.6, 0.8, 0)"


def test_a_sweep_round_a_corner_is_drawn_point_by_point(tmp_path):
    panels = curves.loop([open_run(sweep(tmp_path, 0.02 * np.eye(3), np.eye(3)))]).axes
    assert [axes.lines[0].get_ydata().tolist() for axes in panels[2:4]] == [[0, 20, 0], [0, 1, 0]]


@pytest.mark.parametrize(("line", "k"), [(None, 60), (([1e-6, 0], [0, 0]), -60)])
def test_the_dispersion_map_is_brightest_at_the_wave(wave, line, k):
    axes = waves.dispersion([open_run(wave)], line=line).axes[0]
    decibels, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    up, across = (np.array(np.unravel_index(decibels.argmax(), decibels.shape)) + 0.5) / decibels.shape
    assert left + across * (right - left) == pytest.approx(k, abs=1.6)  # half a pixel
    assert bottom + up * (top - bottom) == pytest.approx(20, abs=0.4)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$k$ (rad/µm)", "$f$ (GHz)")


def test_the_command_writes_what_the_run_has_the_data_for(command, tmp_path, wave):
    code, text = command("plot", ringing(tmp_path / "a"))
    assert code == 0
    assert "peaks at 8.2 GHz" in text
    assert {path.stem for path in (tmp_path / "a").glob("*.png")} == {"mean_m", "energies", "spectrum"}
    assert command("plot", wave, "--from", "0,5nm", "--to", "1 um,5nm", "-o", tmp_path / "b")[0] == 0
    assert [path.name for path in (tmp_path / "b").iterdir()] == ["dispersion.png"]
    assert np.asarray(Image.open(tmp_path / "b/dispersion.png").convert("L")).mean() < 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--only", "lop"], "There is no plot 'lop'"),
        (["--only", "loop"], 'needs a stage of kind = "sweep"'),
        (["--only", "dispersion"], "output.fields_every"),
        (["--only", "columns", "--column", "E_dmi"], "no column 'E_dmi'. It has stage, step, t, mx"),
        (["--only", "spectrum", "--column", "E_total"], "needs a signal that changes"),
        (["--stage", "1"], "no row of stage 1"),
        (["--from", "0,0"], "Give both --from and --to"),
        (["--from", "1 ns", "--to", "0"], "--from: "),
        (["plain"], "only one is in SI"),
        (["nowhere"], "nowhere holds no run"),
        (["-o", "run/table.csv"], "Cannot write run/table.csv"),
    ],
)
def test_a_mistake_is_named(command, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    ringing(tmp_path / "run")
    ringing(tmp_path / "plain", si=False)
    code, text = command("plot", "run", *options)
    assert code == 2
    assert message in text


def test_a_run_that_blew_up_is_still_drawn(tmp_path):
    table = {"t": T[:4], "mx": [1, 0.5, np.nan, np.nan], "E_total": [1e-18, 4e-18, np.inf, np.nan]}
    runs = [open_run(write_run(tmp_path, box([10], [1]), UP, table=table | {"E_zeeman": [1e-18] * 4}))]
    total, _ = curves.energies(runs).axes
    assert total.lines[0].get_ydata()[:2] == pytest.approx([1, 4])
