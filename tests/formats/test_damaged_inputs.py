"""Seeded damage to every kind of input but meshes: each is read or refused, within caps on time and memory."""

import re
import shutil

import pytest

from llg_dolfinx import InputError, open_run
from llg_dolfinx.runtime.stack import load_h5py
from support import ROOT, python


@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_each_is_read_or_refused(count):
    result = python("-m", "benchmarks.fuzz_inputs", "--count", count, cwd=ROOT)
    assert result.returncode == 0, result.stdout + result.stderr
    tallies = re.findall(r"^\w+: (\d+) read, (\d+) refused, 0 faulty$", result.stdout, re.MULTILINE)
    assert len(tallies) == 7 and all(int(read) and int(refused) for read, refused in tallies), result.stdout


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")


@pytest.mark.parametrize(("name", "value"), [("cells", 16), ("cells", -1), ("points", float("nan"))])
def test_a_runs_mesh_that_makes_no_sense_is_called_damaged(run, name, value):
    with load_h5py().File(run / "data/mesh.h5", "r+") as file:
        file[name][0, 0] = value
    with pytest.raises(InputError, match=r"mesh\.h5 is damaged"):
        open_run(run).snapshot()


def test_a_snapshot_that_the_user_has_open_is_read(run):
    with load_h5py().File(run / "data/snapshot_000000.h5") as file:
        assert (open_run(run).snapshot(0)["m"] == file["point/m"][()]).all()
