"""`llg-dolfinx doctor`, and the checks of the installation that every run makes."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import dolfinx
import numpy as np
import pytest
from petsc4py import PETSc

from llg_dolfinx import InputError
from llg_dolfinx.cli import doctor, main
from llg_dolfinx.runtime.stack import load_dolfinx, require_slepc
from support import ENVIRONMENT, MPIRUN, ROOT, cli, python


def outcomes(text):
    return dict(re.findall(r"^(\S.*?) +(ok|warning|FAILED) ", text, re.MULTILINE))


def test_a_sound_installation_passes():
    result = cli("doctor", env={"PATH": f"{Path(MPIRUN).parent}{os.pathsep}{ENVIRONMENT['PATH']}"})
    assert result.returncode == 0, result.stdout + result.stderr
    found = outcomes(result.stdout)
    assert {found[name] for name in ("DOLFINx", "MPI", "compiler", "kernel cache", "data cache", "mpirun")} == {"ok"}
    assert found["SLEPc"] == ("ok" if find_spec("slepc4py") else "warning")
    assert {"Gmsh", "rendering"} < set(found)
    assert dolfinx.__version__ in result.stdout and np.__version__ in result.stdout


def test_a_fault_on_one_rank_is_reported_once_with_its_rank():
    script = """
import os
from llg_dolfinx.cli import main
from llg_dolfinx.runtime.ranks import announced
if announced()[1] == 1:
    os.environ["CC"] = "no-such-compiler"
main(["doctor"])
"""
    result = python("-c", script, ranks=2, timeout=300)
    assert (result.returncode, result.stderr.count("No case can run")) == (2, 1)
    assert re.search(r"^compiler +FAILED +Rank 1: .*no-such-compiler", result.stdout, re.MULTILINE)
    assert outcomes(result.stdout)["SLEPc"] == ("ok" if find_spec("slepc4py") else "warning")
    assert result.stdout.count("ranks: 2, machines: 1") == 1


def test_without_dolfinx_it_names_both_routes(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dolfinx", None)
    for check in ("_gmsh", "_graphics"):
        monkeypatch.setattr(doctor, check, str)
    with pytest.raises(SystemExit, match="2"):
        main(["doctor"])
    out = capsys.readouterr().out
    assert outcomes(out)["DOLFINx"] == "FAILED" and "[fenicsx]" in out and "conda" in out


def test_without_slepc_it_warns_and_names_the_stages_and_each_route(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "slepc4py.SLEPc", None)
    for check in ("_compiler", "_launcher", "_gmsh", "_graphics"):
        monkeypatch.setattr(doctor, check, str)
    doctor.doctor()
    assert outcomes(capsys.readouterr().out)["SLEPc"] == "warning"
    with pytest.raises(InputError, match=r"Only the stages `modes` and `waves`.*\[fenicsx\].*conda.*Debian.*Spack"):
        require_slepc()


@pytest.mark.parametrize(("name", "answer"), [("getEigenvalue", 3.9), ("getConverged", 0)])
def test_a_slepc_that_does_not_find_the_eigenvalue_is_noticed(monkeypatch, name, answer):
    slepc = pytest.importorskip("slepc4py.SLEPc")
    assert require_slepc() is slepc
    monkeypatch.setattr(slepc, "EPS", type("Faulty", (slepc.EPS,), {name: lambda *_: answer}))
    with pytest.raises(InputError, match="gets a small eigenproblem wrong"):
        doctor._slepc()


@pytest.mark.parametrize(
    ("module", "name", "value", "words"),
    [(dolfinx, "__version__", "0.5.2", "too old"), (PETSc, "ScalarType", np.complex128, "a real build")],
)
def test_an_unfit_build_is_refused(monkeypatch, module, name, value, words):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(InputError, match=words):
        load_dolfinx()


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ('shift 2; "$@" && "$@"', "cannot reach each other"),
        ("echo No slots >&2; exit 1", "cannot start two ranks: No slots"),
        (None, "no mpirun on PATH"),
    ],
)
def test_the_mpirun_on_path_is_tried(tmp_path, monkeypatch, script, words):
    if script:
        (tmp_path / "mpirun").write_text(f"#!/bin/sh\nPATH={os.defpath}\n{script}\n")
        (tmp_path / "mpirun").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=words):
        doctor._launcher()


def test_a_rank_answers_in_one_write_that_another_cannot_split():
    recorded = "import sys, types; writes = []; sys.stdout = types.SimpleNamespace(write=writes.append, flush=int)"
    result = python("-c", f"{recorded}\n{doctor._COUNT_RANKS}\nassert 'ranks: 2' in writes, writes", ranks=2)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("size", "rank"),
    [
        ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
        ("PMI_SIZE", "PMI_RANK"),
        ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ],
)
def test_a_script_under_the_wrong_launcher_is_refused(monkeypatch, size, rank):
    monkeypatch.setattr("os.environ", {size: "4", rank: "3", "OMP_NUM_THREADS": "1"})
    with pytest.raises(InputError, match=f"started 4 processes.*unset {size}"):
        from llg_dolfinx import Simulation  # noqa: F401


def test_a_launcher_that_would_abort_mpich_is_refused_before_mpi_starts():
    open_mpi = {"PMIX_NAMESPACE": "1", "PMIX_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"}
    result = cli("check", ROOT / "examples" / "bubble.toml", env=open_mpi)
    assert result.returncode == 2 and "does not belong to the MPI library in use" in result.stderr


def test_a_batch_script_is_not_taken_for_a_launcher(monkeypatch):
    environment = {"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
    monkeypatch.setattr("os.environ", environment)
    load_dolfinx()
    assert "OMP_NUM_THREADS" not in environment


def test_a_script_that_imports_numpy_first_gets_one_thread_a_rank():
    script = """
import os
for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
    del os.environ[name]
import numpy, threadpoolctl
from llg_dolfinx import Simulation
assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
"""
    result = python("-c", script, ranks=2, timeout=300)
    assert result.returncode == 0, result.stderr


def test_a_run_without_eigenproblems_does_not_import_slepc(tmp_path):
    script = """
import sys
from llg_dolfinx import Case, Simulation
from llg_dolfinx.cli import doctor
mesh = {"interval": {"lower": [0], "upper": [10], "cells": [2]}, "unit": "nm"}
materials = [{"Ms": 8e5, "A": 1.3e-11, "alpha": 0.1}]
stages = [{"kind": "relax"}, {"duration": 1e-13}]
Simulation(Case(mesh=mesh, materials=materials, initial={"m": [0, 0, 1]}, stages=stages)).run()
assert "slepc4py" not in sys.modules
"""
    result = python("-c", script, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
