"""A stage's own table and its profiles, from a stage whose findings are made up."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista
from fixtures.runs import FIXED, contents, read_index, read_report, read_table, small
from post.programs import VIRTUAL_DISPLAY, coloured_share, needs_paraview, paraview
from simulation.outside.ring_stage import UNITS, Ring, RingStage, amplitude

from llg_dolfinx import Case, InputError, Simulation, open_run
from llg_dolfinx.case.stages import STAGE_SETTINGS
from llg_dolfinx.output import packs, watch
from llg_dolfinx.parallel import on_root
from llg_dolfinx.stages.catalogue import STAGES, add_stage
from support import python

pytestmark = pytest.mark.filterwarnings("ignore:output.* has no effect")
RING = {"kind": "ring"}
TESTS = Path(__file__).parents[1]
POINTS, MODES = [0, 0, 1, 3, 3, 4], [0, 1, 0, 0, 1, 0]


@pytest.fixture(autouse=True)
def ring_stage():
    add_stage(RingStage)
    yield
    STAGES.remove(RingStage)
    del STAGE_SETTINGS["ring"]


def assert_whole(folder, stage=0, rows=6):
    """Each row has its step, with its profile and its state."""
    steps = read_index(folder / f"stage_{stage}.xdmf")
    assert [time for time, _ in steps] == list(range(rows))
    for (_, arrays), point, mode in zip(steps, POINTS, MODES, strict=False):
        for name in ("m", "u"):
            found = arrays[f"{name}_re"] + 1j * arrays[f"{name}_im"]
            np.testing.assert_allclose(found, amplitude(name, arrays["Geometry"], point, mode), rtol=1e-12)
        turn = point - point % 2
        np.testing.assert_array_equal(arrays["m"], np.tile([np.cos(turn), np.sin(turn), 0], (16, 1)))
        assert arrays["u"].shape == (16, 3)
    assert open_run(folder).stage_table(stage)["point"].tolist() == POINTS[:rows]


@pytest.mark.mpi
@pytest.mark.parametrize("degree", [1, 2])
def test_each_finding_gets_a_row_and_a_step_and_only_new_states_are_recorded(comm, folder, degree):
    simulation = Simulation(small(RING, solver={"displacement_degree": degree}), folder).run()
    comm.barrier()
    assert_whole(folder)
    lines = (folder / "stage_0.csv").read_text().splitlines()
    assert lines[:3] == [",".join(UNITS), "0,0,1.0,0.5,0.1,0.0,0.0", "0,1,2.0,0.5,nan,0.0,-1.0"]
    assert read_index(folder / "fields.xdmf")[0][1]["m"][0, 0] == np.cos(4)
    assert read_table(folder)["step"].tolist() == [1, 3, 5]
    assert read_report(folder)["units"]["stage_columns"] == {"0": dict.fromkeys(UNITS, "")}
    assert {path.name for path in (folder / "data").iterdir()} == {
        "mesh.h5",
        "snapshots_000000.h5",
        "stage_0_000000.h5",
    }

    run = open_run(folder)
    table = run.stage_table()
    np.testing.assert_array_equal(table.pop("mx"), np.array(POINTS) - 1j * np.array(MODES))
    np.testing.assert_equal(table, simulation.stage_table(0))
    assert table["mode"].dtype == simulation.stage_table()["mode"].dtype == np.int64
    assert run.point([0.5, 0.5]).values[:, 0] == pytest.approx(np.cos([0, 2, 4]))
    profile = run.profile(point=3, mode=1)
    np.testing.assert_allclose(profile.u, amplitude("u", profile.x, 3, 1), rtol=1e-12)
    assert profile.m_rest[:, 0] == pytest.approx(np.cos(2))


@pytest.mark.mpi
def test_without_a_folder_there_is_the_table_alone():
    simulation = Simulation(small(RING, FIXED, RING))
    simulation.step()
    assert simulation.stage_table(0)["frequency"].tolist() == [1, 2]
    assert simulation.stage_table(2)["frequency"].size == 0
    with pytest.raises(InputError, match="Give one of the stages 0, 2"):
        simulation.stage_table()
    with pytest.raises(InputError, match="no table of stage 1"):
        simulation.stage_table(1)


@pytest.mark.mpi
@pytest.mark.parametrize("slots", [2, 100])
def test_resuming_drops_what_lies_beyond_the_checkpoint(comm, folder, monkeypatch, slots):
    monkeypatch.setattr(packs, "_MOST_SLOTS", slots)
    case = small(RING, RING)
    with Simulation(case, folder) as simulation:
        for _ in range(8):
            simulation.step()
    on_root(comm, lambda: shutil.copy(folder / "checkpoint", folder / "early"))
    Simulation(case, folder, resume=True).run()
    on_root(comm, lambda: (folder / "early").replace(folder / "checkpoint"))
    on_root(comm, lambda: (folder / "data/stage_1_000004.h5").write_bytes(b""))  # as a power cut may leave it

    simulation = Simulation(case, folder, resume=True)
    comm.barrier()
    assert_whole(folder, 1, rows=3)
    assert open_run(folder).stages.tolist() == [0, 0, 0, 1]
    comm.barrier()
    simulation.run()
    comm.barrier()
    for stage in (0, 1):
        assert_whole(folder, stage)
        assert simulation.stage_table(stage)["point"].tolist() == POINTS
    assert open_run(folder).stages.tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.slow
def test_a_run_resumes_on_another_number_of_ranks(tmp_path):
    with Simulation(small(RING), tmp_path) as simulation:
        simulation.step()
    script = (
        "import sys; sys.path.insert(0, sys.argv[2]); from fixtures.runs import small; from llg_dolfinx import *\n"
        "from simulation.outside.ring_stage import RingStage; from llg_dolfinx.stages.catalogue import add_stage\n"
        "add_stage(RingStage); Simulation(small({'kind': 'ring'}), sys.argv[1], resume=True).run()"
    )
    result = python("-c", script, tmp_path, TESTS, ranks=2, timeout=300)
    assert result.returncode == 0, result.stderr
    assert_whole(tmp_path)


@pytest.mark.mpi
def test_a_run_that_dies_has_whole_files_and_an_early_checkpoint(comm, folder, monkeypatch):
    monkeypatch.setattr(watch, "_EAGER_SECONDS", 0)
    monkeypatch.setattr(watch, "_EAGER_SHARE", 1e9)
    monkeypatch.setattr(watch, "_LONGEST_STRIDE", 1)
    with pytest.raises(ZeroDivisionError), Simulation(small(RING), folder) as simulation:
        for _ in range(4):
            simulation.step()
        raise ZeroDivisionError
    comm.barrier()
    assert_whole(folder, rows=5)
    comm.barrier()
    with Simulation(small(RING), folder, resume=True) as resumed:
        assert resumed.stage_table()["point"].tolist() == POINTS[:5]


def test_overwriting_removes_the_files_of_findings(tmp_path):
    Simulation(small(RING), tmp_path / "old").run()
    for name in ("old", "new"):
        Simulation(small(FIXED), tmp_path / name, overwrite=True).run()
    assert contents(tmp_path / "old").keys() == contents(tmp_path / "new").keys()


def test_without_profiles_each_step_has_its_state_alone(tmp_path):
    Simulation(small(RING | {"profiles": False}), tmp_path).run()
    steps = read_index(tmp_path / "stage_0.xdmf")
    assert [set(arrays) for _, arrays in steps] == [{"Topology", "Geometry", "m", "u", "region"}] * 6


def test_the_plan_counts_findings_and_profiles(tmp_path, monkeypatch):
    monkeypatch.setattr(Ring, "count_findings", lambda _: (10**6, 10**14))
    with pytest.raises(InputError, match=r"1,000,003 rows, 100,000,000,000,000 profiles.*154 PB.*fewer points"):
        Simulation(small(RING), tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"row": {"point": 0}}, "has the columns point, and"), ({"profile": {"m": np.ones(3)}}, r"shape \(3,\)")],
)
def test_a_faulty_finding_is_named(tmp_path, monkeypatch, change, message):
    sound = RingStage._finding
    monkeypatch.setattr(RingStage, "_finding", lambda *given: replace(sound(*given), **change))
    with pytest.raises(InputError, match=message):
        Simulation(small(RING), tmp_path).run()


def test_messages_give_the_stages_own_note(capsys):
    Simulation(small(RING), quiet=False).run()
    assert "Finished at point 6 of 6" in capsys.readouterr().out


def test_in_si_a_profile_of_u_is_in_the_meshes_unit_and_pyvista_reads_it_during_the_run(tmp_path):
    solid = {"density": 8900, "stiffness": {"E": 2e11, "nu": 0.3}}
    case = Case(
        mesh={"unit": "nm", "rectangle": {"lower": [0, 0], "upper": [4, 4], "cells": [2, 2]}},
        materials=[solid | {"region": "x < 2e-9", "Ms": 8e5, "A": 1e-11, "alpha": 0.1}, solid | {"region": "x > 2e-9"}],
        initial={"m": [1, 0, 0]},
        stages=[RING],
    )
    with Simulation(case, tmp_path) as simulation:
        simulation.step()
        reader = pyvista.get_reader(tmp_path / "stage_0.xdmf")
        reader.set_active_time_value(1)
        grid, profile = reader.read(), open_run(tmp_path).profile(1)
    m, u = (amplitude(name, grid.points * 1e-9, 0, 1) for name in "mu")
    np.testing.assert_allclose(grid["m_re"] + 1j * grid["m_im"], m * (grid.points[:, :1] < 3))
    np.testing.assert_allclose(grid["u_re"] + 1j * grid["u_im"], u * 1e9)
    np.testing.assert_allclose(profile.u, u)
    assert open_run(tmp_path).stage_units[0] == UNITS


@pytest.mark.slow
@needs_paraview
@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_paraview_reads_the_profiles_of_a_running_stage_and_its_script_shows_them(tmp_path):
    run = tmp_path / "run"
    index, script = run / "stage_1.xdmf", run / "open_in_paraview.py"
    with Simulation(small(FIXED | {"duration": 1e-3}, RING), run) as simulation:
        for _ in range(5):
            simulation.step()
        paraview("pvpython", TESTS / "post/paraview_probe.py", tmp_path / "found.json", index, script)
    found, expected = json.loads((tmp_path / "found.json").read_text()), read_index(index)
    for steps in found[str(index)].values():
        assert [time for time, _ in steps] == [0, 1, 2, 3, 4]
        for (_, arrays), (_, stored) in zip(steps, expected, strict=True):
            for name in ("m_re", "m_im", "u_re", "u_im", "m", "u"):
                np.testing.assert_array_equal(arrays[name], stored[name])
    assert found[str(script)]["body"]["m_amplitude"] == pytest.approx([1.25**0.5] * 16)
    paraview(*VIRTUAL_DISPLAY, "pvpython", script, tmp_path / "picture.png")
    assert coloured_share(tmp_path / "picture.png") > 0.1
