"""The boundary operator's cache on disk."""

import os

from mpi4py import MPI

import numpy as np
import pytest
from magnetostatics.magnets import Magnet, box, swirl

from llg_dolfinx.linalg import compressed_cache as cache
from llg_dolfinx.magnetostatics import surface_potential
from llg_dolfinx.runtime.parallel import on_root

pytestmark = pytest.mark.mpi


@pytest.fixture(autouse=True)
def cache_small_operators(monkeypatch):
    monkeypatch.setattr(surface_potential, "SMALLEST_CACHED", 100)


def run(comm, length=30.0, unit=1.0, cells=(24, 3, 1), **options):
    """The load, and whether the operator had to be built."""
    reports = []
    mesh = box(comm, np.array([length, 4, 1]) * unit, cells)
    magnet = Magnet(mesh, progress=lambda *report: reports.append(report), **options)
    return magnet.gathered(magnet.load(swirl(length * unit))) / unit**3, bool(reports)


def files(comm, cache_folder):
    return on_root(comm, lambda: sorted(cache_folder.glob("*")))


def test_operator_is_read_back_in_any_unit_and_on_any_ranks(comm, cache_folder):
    load, built = run(comm)
    assert built
    for again, built in (run(comm), run(comm, unit=1e-9), run(MPI.COMM_SELF)):
        assert not built
        assert again == pytest.approx(load, abs=1e-11)
    assert len(files(comm, cache_folder)) == 1


def test_operator_written_by_one_rank_serves_all(comm):
    load, _ = on_root(comm, lambda: run(MPI.COMM_SELF))
    again, built = run(comm)
    assert not built
    assert again == pytest.approx(load, abs=1e-11)


def test_every_input_is_in_the_key(comm, monkeypatch):
    run(comm)
    assert run(comm, length=30.001)[1]
    assert run(comm, tolerance=1e-3)[1]
    assert run(comm, Ms=lambda x: 1 + (x[0] > 15))[1]
    assert not run(comm, Ms=lambda x: 8e5)[1]
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    assert run(comm)[1]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:-30000] + b"12345678" + data[-29992:]],
    ids=["empty", "cut off", "overwritten"],
)
def test_damaged_file_is_rebuilt(comm, cache_folder, damage):
    load, _ = run(comm)
    (path,) = files(comm, cache_folder)
    on_root(comm, lambda: path.write_bytes(damage(path.read_bytes())))
    again, built = run(comm)
    assert built
    assert again == pytest.approx(load, abs=1e-11)
    assert not run(comm)[1]


def test_unwritable_cache_is_skipped(comm, cache_folder):
    on_root(comm, lambda: cache_folder.parent.write_text("a file where the folder should be"))
    assert run(comm)[1]
    assert run(comm)[1]


def test_least_recently_used_and_abandoned_files_go(comm, cache_folder, monkeypatch):
    run(comm, length=30.1)
    run(comm, length=30.2)

    def age():
        (cache_folder / "operator-0.0.partial").touch()
        (cache_folder / "notes.txt").touch()
        for path in cache_folder.iterdir():
            os.utime(path, (0, 0))
        return sum(path.stat().st_size for path in cache_folder.iterdir())

    monkeypatch.setattr(cache, "SIZE_LIMIT", 1.25 * on_root(comm, age))
    run(comm, length=30.1)
    run(comm, length=30.3)
    assert [path.suffix for path in files(comm, cache_folder)] == [".txt", ".npz", ".npz"]
    assert not run(comm, length=30.1)[1]
    assert run(comm, length=30.2)[1]


def test_small_operators_are_not_kept_and_the_default_folder_follows_xdg(comm, folder, monkeypatch):
    monkeypatch.delenv("LLG_DOLFINX_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    run(comm, cells=(4, 3, 1))
    assert not files(comm, folder / "llg-dolfinx" / "stray")
    run(comm)
    assert len(files(comm, folder / "llg-dolfinx" / "stray")) == 1
