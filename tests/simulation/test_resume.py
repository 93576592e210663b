import json
import shutil
import signal

from mpi4py import MPI

import meshio
import numpy as np
import pytest
from fixtures.runs import (
    ADAPTIVE,
    FIXED,
    RELAX,
    SMALL,
    SWEEP,
    assert_same_run,
    assert_same_table,
    contents,
    read_index,
    read_report,
    read_table,
    small,
)

from llg_dolfinx import CaseWarning, InputError, Interrupted, Simulation, open_run
from llg_dolfinx.runtime.parallel import on_root

pytestmark = pytest.mark.mpi
OFTEN = {"table_every": 2e-3, "fields_every": 5e-3, "checkpoint_every": 1e-9}


def stop_after(steps, *arguments, **options):
    with Simulation(*arguments, **options) as simulation:
        for _ in range(steps):
            simulation.step()
    return simulation


@pytest.mark.parametrize(
    "stage",
    [
        ADAPTIVE,
        FIXED | {"scheme": "tangent-plane"},
        pytest.param(FIXED, marks=pytest.mark.slow),
        pytest.param(FIXED | {"scheme": "midpoint"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_stop_on_all_ranks_go_on_on_one_and_end_on_all(comm, folder, stage):
    more = {"fields": ["velocity"], "columns": ["energy_balance", "blow_up"], "checkpoint_every": 600}
    case = small(stage, SWEEP, FIXED, output=OFTEN | more)
    Simulation(case, folder / "unbroken").run()
    stop_after(3, case, folder / "broken")
    assert read_report(folder / "broken")["status"] == "stopped"
    on_root(comm, lambda: stop_after(8, case, folder / "broken", comm=MPI.COMM_SELF, resume=True).t)
    Simulation(case, folder / "broken", resume=True).run()
    assert_same_run(folder / "broken", folder / "unbroken", 1e-6)
    assert read_report(folder / "broken")["summary"] == pytest.approx(read_report(folder / "unbroken")["summary"])


def test_a_quadratic_displacement_goes_from_one_rank_to_all(comm, folder):
    case = small({"step": 1e-3, "duration": 4e-3}, solver={"rtol": 1e-12, "displacement_degree": 2})
    on_root(comm, lambda: Simulation(case, folder / "unbroken", comm=MPI.COMM_SELF).run().t)
    on_root(comm, lambda: stop_after(2, case, folder / "broken", comm=MPI.COMM_SELF).t)
    Simulation(case, folder / "broken", resume=True).run()
    assert_same_run(folder / "broken", folder / "unbroken")


@pytest.mark.slow
def test_a_run_that_is_out_of_time_at_once_still_gets_on_within_relaxations_and_across_stages(folder):
    case = small({"step": 1e-3, "duration": 2e-3}, RELAX | {"tolerance": 0.3}, {"step": 1e-3, "duration": 2e-3})
    Simulation(case, folder / "unbroken").run()
    stops = 0
    while not (simulation := Simulation(case, folder / "broken", resume=True, max_wall_time=1e-9)).done:
        try:
            simulation.run()
        except Interrupted as stop:
            assert "wall time" in str(stop)
            stops += 1
        assert stops < 100
    assert stops > 4
    assert_same_run(folder / "broken", folder / "unbroken")


@pytest.mark.parametrize(
    "number", [signal.SIGINT, *(pytest.param(n, marks=pytest.mark.slow) for n in (signal.SIGTERM, signal.SIGUSR1))]
)
def test_a_signal_to_one_rank_stops_all_with_a_checkpoint(comm, folder, number):
    def field(x, t):
        if t > 3e-3 and comm.rank == comm.size - 1 and pending:
            signal.raise_signal(pending.pop())
        return 2 + 0 * x[0]

    pending, handler = [], signal.getsignal(number)
    case = small({"step": 1e-3, "duration": 0.05}, field={"H": [0, 0, field]})
    simulation = Simulation(case, folder / "broken")
    pending.append(number)
    with pytest.raises(Interrupted, match=number.name):
        simulation.run()
    assert signal.getsignal(number) is handler
    with pytest.raises(InputError, match="resume=True"):
        simulation.step()
    resumed = Simulation(case, folder / "broken", resume=True)
    assert resumed.t == simulation.t
    assert_same_table(resumed.run().table, Simulation(case).run().table, 1e-9)


def test_a_damaged_checkpoint_gives_way_to_the_one_before(comm, folder):
    case = small(output=OFTEN)
    Simulation(case, folder / "unbroken").run()
    Simulation(case, folder / "broken").run()
    latest = folder / "broken" / "checkpoint"
    on_root(comm, lambda: latest.write_bytes(latest.read_bytes()[:-8] + b"damaged!"))
    with pytest.warns(CaseWarning, match="damaged"):
        simulation = Simulation(case, folder / "broken", resume=True)
    assert simulation.t == pytest.approx(9e-3)
    assert len(read_index(folder / "broken" / "fields.xdmf")) == 2
    assert not latest.exists()
    comm.barrier()
    simulation.run()
    assert_same_run(folder / "broken", folder / "unbroken")


@pytest.mark.parametrize("stages", [[FIXED | {"duration": 0.02}], [FIXED, RELAX, ADAPTIVE]], ids=["longer", "more"])
def test_a_finished_run_can_be_moved_and_extended(comm, folder, stages):
    Simulation(small(*stages), folder / "unbroken").run()
    Simulation(small(), folder / "short").run()
    on_root(comm, lambda: (folder / "short").rename(folder / "moved"))
    assert Simulation(small(), folder / "moved", resume=True).done
    Simulation(small(*stages), folder / "moved", resume=True).run()
    assert_same_run(folder / "moved", folder / "unbroken", 1e-6)


@pytest.mark.parametrize(
    "constraints", [("basis", "multiplier"), pytest.param(("multiplier", "basis"), marks=pytest.mark.slow)]
)
def test_intervals_and_the_solvers_settings_may_change(folder, constraints):
    stop_after(5, small(solver={"rtol": 1e-12, "constraint": constraints[0]}), folder)
    changed = small(output={"table_every": 3e-3}, solver={"rtol": 1e-11, "constraint": constraints[1]})
    resumed = Simulation(changed, folder, resume=True).run()
    assert read_table(folder)["step"].tolist() == [0, 2, 4, 6, 9, 10]
    assert resumed.measure() == pytest.approx(Simulation(small()).run().measure(), abs=1e-8)


def test_changed_physics_is_refused_by_name_and_nothing_is_touched(folder):
    stop_after(13, small(FIXED, FIXED), folder)
    before = contents(folder)
    square = {"rectangle": {"lower": [0, 0], "upper": [1, 1], "cells": [3, 4]}}
    for case, message in [
        (small(FIXED, FIXED, field={"H": [0, 0, 3]}), r"field\.H\.2 was 2.* and is now 3"),
        (small(FIXED, FIXED, mesh=square), r"mesh\.rectangle\.cells\.1 was 3 and is now 4"),
        (small(FIXED | {"duration": 0.02}, FIXED), r"stages\.0\.duration"),
        (small(FIXED, FIXED | {"duration": 2e-3}), "already 0.003 into"),
        (small(FIXED, FIXED | {"alpha": 1}), r"stages\.1\.alpha"),
        (small(FIXED), "ends before it"),
        (small(FIXED, FIXED, output={"columns": ["strain"]}), r"output\.columns"),
    ]:
        with pytest.raises(InputError, match=message):
            Simulation(case, folder, resume=True)
    assert contents(folder) == before


def test_a_mesh_file_is_known_by_its_content_and_not_by_its_path(comm, folder):
    def case(name, height):
        points = [[0, 0, 0], [1, 0, 0], [0, height, 0], [1, 1, 0]]
        cells = [("triangle", [[0, 1, 2], [1, 3, 2]])]
        on_root(comm, lambda: meshio.write_points_cells(folder / name, np.array(points, float), cells))
        return small(mesh={"file": folder / name})

    stop_after(2, case("a.vtu", 1), folder / "run")
    with pytest.raises(InputError, match="mesh: its nodes"):
        Simulation(case("a.vtu", 1.01), folder / "run", resume=True)
    assert stop_after(0, case("b.vtu", 1), folder / "run", resume=True).t == pytest.approx(2e-3)


def test_without_a_checkpoint_the_same_case_starts_again_and_another_is_refused(comm, folder):
    Simulation(small(), folder / "unbroken", resume=True).run()
    stop_after(7, small(), folder / "broken")
    on_root(comm, (folder / "broken" / "checkpoint").unlink)
    with pytest.raises(InputError, match=r"field\.H"):
        Simulation(small(field={"H": [1, 0, 0]}), folder / "broken", resume=True)
    Simulation(small(), folder / "broken", resume=True).run()
    assert_same_run(folder / "broken", folder / "unbroken")


def test_snapshots_that_were_removed_to_make_room_leave_the_index(comm, folder):
    stop_after(7, small(), folder)
    on_root(comm, (folder / "data" / "snapshot_000001.h5").unlink)
    Simulation(small(), folder, resume=True).run()
    assert [t for t, _ in read_index(folder / "fields.xdmf")] == [0, 0.01]


def test_a_run_of_format_version_1_opens_and_resumes(comm, folder):
    stored, longer = SMALL.with_name("run_v1"), small(FIXED | {"duration": 0.02})
    assert read_report(stored)["format_version"] == 1
    assert open_run(stored).table["t"] == pytest.approx([0, 2e-3, 4e-3, 6e-3, 8e-3, 0.01])
    on_root(comm, lambda: shutil.copytree(stored, folder / "old"))
    simulation = Simulation(longer, folder / "old", resume=True)
    assert simulation.t == 0.01
    simulation.run()
    Simulation(longer, folder / "new").run()
    assert_same_run(folder / "old", folder / "new")


def test_a_run_of_a_newer_format_is_refused(comm, folder):
    stop_after(1, small(), folder)
    on_root(comm, lambda: (folder / "run.json").write_text(json.dumps(read_report(folder) | {"format_version": 2})))
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        Simulation(small(), folder, resume=True)
