"""Runs on file systems that have no locks, and in folders whose names MPI-IO would misread."""

import errno
import fcntl
import os

from mpi4py import MPI

import pytest
from fixtures.runs import assert_same_run, small

from llg_dolfinx import CaseWarning, Simulation, open_run
from llg_dolfinx.output import files

pytestmark = pytest.mark.mpi


def stop_and_resume(folder):
    with Simulation(small(), folder) as simulation:
        simulation.step()
    Simulation(small(), folder, resume=True).run()
    assert open_run(folder).snapshot().n_points == 16


@pytest.fixture
def usual(comm, folder, monkeypatch):
    """A run that was written the usual way. After it, MPI-IO must not be used, and each rank has its own machine."""
    Simulation(small(), folder / "usual").run()
    monkeypatch.delattr(files, "_write_shared")
    monkeypatch.setattr(MPI, "Get_processor_name", lambda: f"node{comm.rank}")
    return folder / "usual"


def test_a_colon_in_the_path(folder, usual):
    stop_and_resume(folder / "2030-01-01T12:30" / "nfs:run")
    assert_same_run(folder / "2030-01-01T12:30" / "nfs:run", usual)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS], ids=["NFS", "Lustre"])
def test_no_locks(folder, usual, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(fcntl, "lockf", refuse)
    with pytest.warns(CaseWarning, match="has no locks"):
        stop_and_resume(folder / "run")
    assert_same_run(folder / "run", usual)
