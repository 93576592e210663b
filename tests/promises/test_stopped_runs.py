"""Runs that release 0.1 stopped in the middle of a stage open, and go on to the end that it would have reached."""

import shutil

import numpy as np
import pytest
from fixtures.runs import read_index, read_report, read_table
from promises.cases import STOPPED
from promises.surface import RELEASE

from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.parallel import on_root

pytestmark = pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")


@pytest.mark.parametrize("name", STOPPED)
def test_it_opens_whole(name):
    run, table = open_run(RELEASE / name), read_table(RELEASE / name)
    assert run.info["status"] == "stopped"
    np.testing.assert_equal(run.table, table)
    stored = read_index(RELEASE / name / ("stage_0.xdmf" if name == "sweep" else "fields.xdmf"))
    assert len(run.times) == len(stored) > 0
    for index, (_, arrays) in enumerate(stored):
        for field in ("m", "u"):
            np.testing.assert_array_equal(run.snapshot(index)[field], arrays[field])
    assert np.linalg.norm(run.point([0, 0]).values, axis=1) == pytest.approx(1)
    assert Case(**run.info["case"]).resolved()["materials"] == Case(**STOPPED[name]).resolved()["materials"]


@pytest.mark.mpi
@pytest.mark.parametrize("name", STOPPED)
def test_it_resumes(name, comm, folder):
    stored, run = RELEASE / name, folder / "run"
    on_root(comm, lambda: shutil.copytree(stored, run))
    simulation = Simulation(Case(**STOPPED[name]), run, resume=True)
    assert simulation.measure()["step"] == read_report(stored)["steps"] > 0
    simulation.run()
    comm.barrier()

    assert read_report(run)["status"] == "finished"
    assert (run / "table.csv").read_bytes().startswith((stored / "table.csv").read_bytes())
    for path in (stored / "data").iterdir():
        assert path.name == "mesh.h5" or (run / "data" / path.name).read_bytes() == path.read_bytes()
    assert np.isfinite(open_run(run).snapshot()["m"]).all()
    assert open_run(run).snapshot().array_names == open_run(stored).snapshot().array_names
    assert all(arrays["m"].size for _, arrays in read_index(run / "fields.xdmf"))

    found, expected = read_table(run), np.genfromtxt(RELEASE / f"{name}_uninterrupted.csv", delimiter=",", names=True)
    assert found["t"] == pytest.approx(expected["t"], rel=1e-9, abs=0)
    # The steps need not be the same. Each of the release's had an error below 1e-5, and its relaxations a torque.
    accuracy = 1e-4 if name == "sweep" else 1e-5 * expected["step"][-1]
    for column in ("mx", "my", "mz", "E_total", "E_elastic", "E_kinetic"):
        scale = np.abs(expected[column]).max() if column.startswith("E_") else 1
        np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=accuracy * scale, err_msg=column)
