"""Which states go into the table and the snapshots."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.observables.measurements import FIRST_COLUMNS, Measurements
from llg_dolfinx.output.findings import FindingsRecorder
from llg_dolfinx.output.folder import TABLE
from llg_dolfinx.output.limits import OutputPlan
from llg_dolfinx.output.snapshots import SnapshotEntry, Snapshots
from llg_dolfinx.output.table import ResultTable
from llg_dolfinx.physics.state import State
from llg_dolfinx.stages.sequence import StageSequence


class DueTime:
    """The next of the times `start + n * every`. It follows from the present time alone, so it needs no saving."""

    def __init__(self, start: float, every: float | None, now: float) -> None:
        self._start, self._every = start, every
        self.time = self.earliest = self.latest = math.inf
        self.pass_to(now)

    def pass_to(self, now: float) -> None:
        if self._every is not None:
            slack = min(1e-9 * self._every + 1e-12 * now, 0.25 * self._every)  # round-off
            self.time = self._start + (math.floor((now - self._start + slack) / self._every) + 1) * self._every
            self.earliest, self.latest = self.time - slack, self.time + slack


class Recorder:
    """Measures the states of a run that are due, and writes them. All calls are collective.

    A stage in time is recorded at the intervals that [output] gives, and any other after each advance that reached a
    new state. With no folder there are only the tables, in memory.
    """

    def __init__(self, stages: StageSequence, measurements: Measurements, folder: Path | None) -> None:
        self.stages, self.measurements = stages, measurements
        self._case, self.domain = case, domain = stages.model.case, stages.model.domain
        self.table = ResultTable(domain.comm, [*FIRST_COLUMNS, *measurements.units()], folder and folder / TABLE)
        self.findings = FindingsRecorder(stages.model, measurements, folder)
        packed = {
            stage: int(case.stages[stage].count_states(case.output.fields_every)) for stage in self.findings.tables
        }
        self._snapshots = Snapshots(domain, folder, [stage.timed for stage in case.stages], packed) if folder else None
        self._timed, self._dues = False, list[DueTime]()
        self._next = -math.inf  # no row or snapshot is due before this time

    def row(self, state: State) -> dict[str, float]:
        return {"stage": state.stage, "step": self.stages.steps, "t": state.t, **self.measurements.row(state)}

    def units(self) -> dict[str, str]:
        units = ["", "", "s" if self._case.si else "", *self.measurements.units().values()]
        return dict(zip(self.table.columns, units, strict=True))

    def plan(self) -> OutputPlan:
        output = self._case.output
        intervals = (output.table_every, output.fields_every)
        rows, snapshots = (sum(stage.count_states(every) for stage in self._case.stages) for every in intervals)
        found = [(*self._case.stages[n].count_findings(), len(t.columns)) for n, t in self.findings.tables.items()]
        return OutputPlan(
            rows,
            snapshots,
            len(self.table.columns),
            8 * self.measurements.snapshot_numbers,
            findings=sum(findings for findings, _, _ in found),
            finding_numbers=sum(findings * columns for findings, _, columns in found),
            profiles=sum(profiles for _, profiles, _ in found),
            profile_bytes=8 * self.measurements.profile_numbers,
        )

    def saved(self) -> dict[str, Any]:
        snapshots = self._snapshots.entries if self._snapshots else []
        return {"rows": len(self.table), "snapshots": snapshots, "findings": self.findings.saved()}

    def sync(self) -> None:
        """Wait until the tables are on the disk, since a checkpoint is about to count on them."""
        if self._snapshots:
            self._snapshots.flush()
        self.table.sync()
        self.findings.sync()

    def recall_tables(self, saved: dict[str, Any]) -> None:
        """Read the rows that a checkpoint counts as written."""
        self.table.recall(saved["rows"])
        self.findings.recall(saved.get("findings", {}))  # release 0.1 stored none

    def recall(self, saved: dict[str, Any]) -> None:
        """Take over the snapshots that a checkpoint counts as written, once its stage has been restored."""
        assert self._snapshots is not None
        self._snapshots.entries = [SnapshotEntry(*entry) for entry in saved["snapshots"]]
        self._set_dues()

    def files(self) -> set[str]:
        return {TABLE, *self._snapshots.files(), *self.findings.files()} if self._snapshots else set()

    def open(self, fields: dict[str, np.ndarray]) -> None:
        self.table.open()
        if self._snapshots:
            self._snapshots.open(self.measurements.cell_kinds(), fields)
            for stage in range(self.stages.stage + 1):
                self.findings.open(stage, self._snapshots)

    def stage_begun(self) -> None:
        self._set_dues()
        if self._snapshots:
            self._snapshots.flush()
            self.findings.open(self.stages.stage, self._snapshots)
        if self.stages.active.records_start:
            self._write(self.stages.state, row=True, snapshot=True)

    def advanced(self) -> None:
        stage = self.stages.active
        if stage.reached_new_state:
            self._record_states()
        if stage.findings:
            with stage.model.stopwatch("findings"):
                self.findings.write(stage.index, stage.findings)

    def _record_states(self) -> None:
        stages, stage = self.stages, self.stages.active
        for tracker in self.measurements.trackers if self._timed else ():
            tracker.see(stage.state)
        if stage.t < self._next and not stages.stage_done:
            return
        while stage.interpolates and (first := min(self._dues, key=lambda due: due.time)).latest < stage.t:
            self._write_due(stage.state_at(first.time))
        if stages.stage_done or not self._timed:
            self._write(stage.state, row=True, snapshot=True)
        else:
            self._write_due(stage.state)
        self._next = min(due.earliest for due in self._dues) if self._timed else -math.inf

    def _set_dues(self) -> None:
        stage, output = self.stages.active, self._case.output
        self._timed = stage.settings.timed
        intervals = (output.table_every, output.fields_every if self._snapshots else None)
        self._dues = [DueTime(stage.start_time, every if self._timed else None, stage.t) for every in intervals]
        self._next = -math.inf

    def _write_due(self, state: State) -> None:
        row, snapshot = (state.t >= due.earliest for due in self._dues)
        self._write(state, row=row, snapshot=snapshot)
        for due, served in zip(self._dues, (row, snapshot), strict=True):
            if served:
                due.pass_to(max(state.t, due.time))

    def _write(self, state: State, *, row: bool, snapshot: bool) -> None:
        stages, stopwatch = self.stages, self.stages.model.stopwatch
        if row:
            with stopwatch("table"):
                values = list(self.row(state).values())
                if stages.active.repeats_rows or not self.table.ends_with(values):
                    self.table.append(values)
        if snapshot and self._snapshots:
            with stopwatch("snapshots"):
                self._snapshots.write(state.t, state.stage, stages.steps, self.measurements.point_data(state))

    def close(self) -> None:
        """Not collective."""
        self.table.close()
        self.findings.close()
        if self._snapshots:
            self._snapshots.close()
