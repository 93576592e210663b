from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest

from llg_dolfinx.output import checkpoint
from llg_dolfinx.output.checkpoint import read_checkpoint, write_checkpoint
from llg_dolfinx.runtime.errors import CaseWarning, InputError

KEYS = np.random.default_rng(0).permutation(50) * 10**10 + np.arange(50)


def values_of(keys):
    return np.stack([np.sin(keys), np.cos(keys)], axis=1)


def write(comm, folder, label, keys=KEYS):
    mine = keys[comm.rank :: comm.size]
    arrays = {"m": SimpleNamespace(keys=mine, values=values_of(mine))}
    arrays["none"] = SimpleNamespace(keys=mine[:0], values=np.empty((0, 3)))
    write_checkpoint(comm, folder, {"label": label, "third": np.float64(1 / 3)}, arrays)


@pytest.mark.mpi
@pytest.mark.parametrize("alone", ["writer", "reader"])
def test_any_ranks_read_what_any_others_wrote(comm, folder, monkeypatch, alone):
    monkeypatch.setattr(checkpoint, "_BLOCK", 7)
    if alone != "writer" or comm.rank == 0:
        write(MPI.COMM_SELF if alone == "writer" else comm, folder, "only")
    comm.barrier()
    found = read_checkpoint(MPI.COMM_SELF if alone == "reader" else comm, folder)
    wanted = np.random.default_rng(comm.rank).choice(KEYS, 30 * (1 - comm.rank % 2))
    assert found.content == {"label": "only", "third": 1 / 3}
    assert np.array_equal(found.fetch("m", wanted), values_of(wanted))
    assert found.fetch("none", KEYS[:0]).shape == (0, 3)
    with pytest.raises(InputError, match="lacks values of m"):
        found.fetch("m", np.array([-4]))


def test_a_change_to_any_byte_and_any_cut_is_detected(comm, folder):
    write(comm, folder, "older", KEYS[:3])
    write(comm, folder, "newer", KEYS[:3])
    assert read_checkpoint(comm, folder).content["label"] == "newer"
    whole = (folder / "checkpoint").read_bytes()
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            (folder / "checkpoint").write_bytes(damaged)
            with pytest.warns(CaseWarning, match="damaged"):
                assert read_checkpoint(comm, folder).content["label"] == "older"


@pytest.mark.mpi
def test_damage_that_one_rank_finds_stops_all(comm, folder):
    assert read_checkpoint(comm, folder) is None
    write(comm, folder, "only")
    if comm.rank == 0:
        (folder / "checkpoint").write_bytes((folder / "checkpoint").read_bytes()[:-1])
    with pytest.raises(InputError, match="Every checkpoint"):
        read_checkpoint(comm, folder)


@pytest.mark.mpi
def test_a_newer_format_is_refused(comm, folder, monkeypatch):
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 2)
    write(comm, folder, "future")
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        read_checkpoint(comm, folder)
