"""Plots and pictures of weak signals, of peaks at the frame, and of folders that an earlier release wrote."""

import json

import numpy as np
import pytest
from formats.made_runs import box, vectors, write_run

from llg_dolfinx import CaseWarning, InputError, open_run
from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.post import curves, waves
from llg_dolfinx.post.fields import RunFields
from llg_dolfinx.post.scale import FieldScale

T = np.linspace(0, 2e-9, 401)
UP = {"m": lambda x, y, z, t: vectors(0, 0, 1)}
STRETCHED = UP | {"u": lambda x, y, z, t: vectors(1e-12 * x, 0, 0)}


def run_of(folder, signal, **options):
    table = {"t": T, "mx": signal, "my": 0 * T, "mz": 1 + 0 * T, "Bx": T * 1e6, "By": 0 * T, "Bz": 0 * T}
    return open_run(write_run(folder, box([10], [1]), UP, table=table, **options))


def sine(frequency):
    return np.sin(2 * np.pi * frequency * T)


def share_of_the_frame(axes):
    return np.ptp(axes.lines[0].get_ydata()) / np.ptp(axes.get_ylim())


@pytest.mark.parametrize("mean", [0, 0.6])
def test_a_weak_motion_fills_its_frame_and_has_its_peak(tmp_path, mean):
    run = run_of(tmp_path, mean + 1e-10 * sine(8.2e9))
    assert share_of_the_frame(curves.mean_m([run]).axes[0]) > 0.8
    assert float(waves.spectrum([run])[1][0].split()[-2]) == pytest.approx(8.2, rel=1e-3)


def test_a_weak_response_to_a_sweep_fills_its_frame(tmp_path):
    assert share_of_the_frame(curves.loop([run_of(tmp_path, 5 * T, kinds=["sweep"])]).axes[0]) > 0.8


def test_a_displacement_of_1e_minus_20_metres_has_its_own_scale(tmp_path):
    scale = FieldScale(RunFields(RunFolder(write_run(tmp_path, box([10, 4], [2, 1]), STRETCHED))), "u", [0])
    assert (scale.limit, scale.unit) == (pytest.approx(10), "$10^{-21}$ m")


def test_the_labels_of_peaks_stay_inside_the_frame(tmp_path):
    """Peaks at both ends, in runs whose labels are stacked, and one of which is far weaker."""
    signal = sine(2.13e9) + sine(98.77e9)
    figure, _ = waves.spectrum([run_of(tmp_path / str(n), size * signal) for n, size in enumerate([1e-8, 0.1, 0.1])])
    figure.draw_without_rendering()
    frame, labels = figure.axes[0].get_window_extent(), figure.axes[0].texts
    assert len(labels) == 6
    for label in labels:
        assert frame.count_contains(label.get_window_extent().corners()) == 4


def older_folder(folder, **case):
    """It has no stored strain, and its mesh does not mark the body."""
    write_run(folder, box([10, 4], [2, 1]), STRETCHED)
    record = json.loads((folder / "run.json").read_text())
    record["case"] |= case
    (folder / "run.json").write_text(json.dumps(record))
    return folder


def test_an_older_folder_gives_no_zero_strain_for_a_prescribed_stress(tmp_path):
    run = open_run(older_folder(tmp_path, materials=[{"Ms": 1}], field={"stress": {"xx": 1e6}}))
    with pytest.raises(InputError, match="no field 'strain'"):
        run.point([1e-9, 1e-9], "strain")


def test_an_older_folder_of_degree_2_says_that_its_strain_is_rough(tmp_path):
    run = open_run(older_folder(tmp_path, materials=[{"stiffness": {"E": 1}}], solver={"displacement_degree": 2}))
    with pytest.warns(CaseWarning, match="no stored strain"):
        assert run.point([1e-9, 1e-9], "strain").values[0, 0] == pytest.approx(1e-12, abs=0)
