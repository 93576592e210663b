"""Folders that are taken, disks that fill, solves that fail, and runs too large to start."""

import resource
from contextlib import contextmanager

import pytest
from fixtures.runs import FIXED, RELAX, assert_same_run, contents, read_index, read_report, read_table, small

from llg_dolfinx import CaseWarning, InputError, Simulation, SolverError
from llg_dolfinx import simulation as simulation_module
from llg_dolfinx.output import folder as run_folder
from llg_dolfinx.runtime.errors import LlgError
from llg_dolfinx.runtime.parallel import on_root

pytestmark = pytest.mark.mpi
NOWHERE = [{"where": "nowhere", "displacement": [0, 0, 0]}]


def test_a_run_is_replaced_only_on_request_and_other_files_stay(comm, folder):
    Simulation(small(FIXED, FIXED), folder / "run").run()
    foreign = [folder / "run" / name for name in ("notes.txt", "checkpoint_notes.txt", "data/mine.h5", "my.xdmf")]
    on_root(comm, lambda: [path.write_text("mine") for path in foreign])
    before = contents(folder)
    with pytest.raises(InputError, match=r"--resume.*--overwrite"):
        Simulation(small(), folder / "run")
    with pytest.raises(InputError, match="nowhere"):
        Simulation(small(boundaries=NOWHERE), folder / "run", overwrite=True)
    with pytest.raises(InputError, match=r"stages\.1\.field"):
        Simulation(small(FIXED, FIXED | {"field": {"H": [0, 0, "1 / x / 0"]}}), folder / "run", overwrite=True)
    assert contents(folder) == before

    Simulation(small(), folder / "run", overwrite=True).run()
    Simulation(small(), folder / "fresh").run()
    assert on_root(comm, lambda: [(path.read_text(), path.unlink())[0] for path in foreign]) == ["mine"] * 4
    assert_same_run(folder / "run", folder / "fresh")
    assert not (folder / "run" / "checkpoint.previous").exists()


@pytest.mark.parametrize("name", ["table.csv", "run.json"])
@pytest.mark.parametrize("flag", ["overwrite", "resume"])
def test_someone_elses_file_with_one_of_our_names_is_never_replaced(comm, folder, name, flag):
    on_root(comm, lambda: (folder / name).write_text('{"mine": 1}'))
    with pytest.raises(InputError, match=name):
        Simulation(small(), folder, **{flag: True})
    assert list(contents(folder).values()) == [b'{"mine": 1}']


def test_bad_input_leaves_no_folder(comm, folder):
    with pytest.raises(InputError, match="nowhere"):
        Simulation(small(boundaries=NOWHERE), folder / "a" / "b")
    assert not list(folder.iterdir())
    comm.barrier()
    on_root(comm, (folder / "file").touch)
    with pytest.raises(InputError, match="not a folder"):
        Simulation(small(), folder / "file" / "run")


def test_all_regions_and_faces_that_the_mesh_lacks_are_reported_at_once():
    material = {"alpha": 1, "C_e": 1, "density": 1, "stiffness": {"E": 40, "nu": 0.3}, "region": "core"}
    boundaries = [*NOWHERE, NOWHERE[0] | {"where": "xmin"}, NOWHERE[0] | {"where": "x > 7"}]
    with pytest.raises(InputError, match="3 mistakes") as failure:
        Simulation(small(materials=[material], boundaries=boundaries))
    keys = [line.split(":")[0].strip() for line in str(failure.value).splitlines()[1:]]
    assert keys == ["materials.0.region", "boundaries.0.where", "boundaries.2.where"]


def test_two_runs_cannot_write_one_folder(folder, monkeypatch):
    monkeypatch.setattr(run_folder, "_LOCK_PATIENCE", 0)
    with Simulation(small(), folder) as first:
        first.step()
        for flag in ("resume", "overwrite"):
            with pytest.raises(InputError, match="Another run"):
                Simulation(small(), folder, **{flag: True})
    assert Simulation(small(), folder, resume=True).run().done


def test_a_run_that_appears_in_the_folder_during_the_set_up_is_left_alone(folder, monkeypatch):
    def set_up_slowly(*arguments, **options):
        monkeypatch.undo()
        Simulation(small(), folder).run()
        return simulation_module.set_up(*arguments, **options)

    monkeypatch.setattr(simulation_module, "set_up", set_up_slowly)
    with pytest.raises(InputError, match="Another run wrote"):
        Simulation(small(), folder, resume=True)
    assert read_report(folder)["status"] == "finished"


@contextmanager
def files_limited_to(size):
    """Writes beyond this size fail part of the way, as they do on a full disk."""
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@pytest.mark.parametrize(
    ("output", "victim"),
    [
        ({"table_every": 1e-3}, "table.csv"),
        ({"fields_every": 1e-3}, "snapshot_000004.h5"),
        ({"checkpoint_every": 1e-9}, "checkpoint"),
    ],
)
def test_a_full_disk_leaves_everything_readable_and_the_run_resumable(comm, folder, output, victim):
    case, run = small(output=output), folder / "broken"
    Simulation(case, folder / "unbroken").run()
    with Simulation(case, run) as simulation:
        simulation.step()
        simulation.step()
    simulation = Simulation(case, run, resume=True)
    simulation.step()
    size = (run / "table.csv").stat().st_size + 30
    comm.barrier()
    # The table is rank 0's. Of the other files the last rank alone fails to write its part.
    limited = comm.rank == (0 if victim == "table.csv" else comm.size - 1)
    with pytest.raises(LlgError, match=f"Cannot write .*{victim}"), files_limited_to(size if limited else -1):
        simulation.run()
    comm.barrier()
    assert read_table(run)["t"][0] == read_index(run / "fields.xdmf")[0][0] == 0
    assert (run / "table.csv").read_text().endswith("\n")
    assert not list(run.rglob("*.part"))
    Simulation(case, run, resume=True).run()
    assert_same_run(run, folder / "unbroken")


def test_a_failed_solve_leaves_its_status_and_can_be_given_more_iterations(comm, folder):
    output = {"table_every": 2e-3, "checkpoint_every": 1e-9}
    with pytest.raises(SolverError) as failure:
        Simulation(small(FIXED, RELAX | {"max_iterations": 2}, output=output), folder).run()
    comm.barrier()
    assert (read_report(folder)["status"], read_report(folder)["message"]) == ("failed", str(failure.value))
    assert len(read_table(folder)["t"]) == 7
    assert len(read_index(folder / "fields.xdmf")) == 2
    assert Simulation(small(FIXED, RELAX), folder, resume=True).run().table["mz"][-1] > 0.9


def test_plans_and_meshes_that_cannot_fit_are_refused_at_once(folder):
    with pytest.raises(InputError, match=r"disk.*fields_every"):
        Simulation(small({"duration": 1}, output={"fields_every": 1e-15}), folder / "run")
    with pytest.raises(InputError, match="fit in memory"):
        Simulation(small({"duration": 1}, output={"table_every": 1e-300}))
    with pytest.raises(InputError, match="memory"):
        Simulation(small(mesh={"box": {"lower": [0] * 3, "upper": [1] * 3, "cells": [1000] * 3}}), folder / "run")
    with pytest.warns(CaseWarning, match="200,001 snapshots"):
        Simulation(small({"duration": 1}, output={"fields_every": 5e-6}))
    assert not list(folder.iterdir())
