"""Which states go into the table and the snapshots."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llg_dolfinx.output.folder import TABLE
from llg_dolfinx.output.limits import OutputPlan, count_states
from llg_dolfinx.output.snapshots import Entry, Fields, Snapshots
from llg_dolfinx.output.table import ResultTable

if TYPE_CHECKING:
    from llg_dolfinx.case import Case
    from llg_dolfinx.mesh.domain import Domain
    from llg_dolfinx.observables import Measurements
    from llg_dolfinx.stages.sequence import StageSequence


class Due:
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
    """All calls are collective. With no folder there is only the table, in memory."""

    def __init__(
        self, case: "Case", domain: "Domain", solver: "StageSequence", measurements: "Measurements", folder: Path | None
    ) -> None:
        self._case, self.domain, self.solver, self.measurements = case, domain, solver, measurements
        self.table = ResultTable(domain.comm, ["stage", "step", "t", *measurements.units()], folder and folder / TABLE)
        timed = [stage.kind == "evolve" for stage in case.stages]
        self._snapshots = Snapshots(domain, folder, timed) if folder else None
        self._next = -math.inf  # no row or snapshot is due before this time
        self._set_dues()

    def row(self) -> dict[str, float]:
        solver = self.solver
        return {"stage": solver.stage, "step": solver.steps, "t": solver.t, **self.measurements.row()}

    def units(self) -> dict[str, str]:
        units = ["", "", "s" if self._case.si else "", *self.measurements.units().values()]
        return dict(zip(self.table.columns, units, strict=True))

    def plan(self) -> OutputPlan:
        output = self._case.output
        rows, snapshots = (count_states(self._case, every) for every in (output.table_every, output.fields_every))
        return OutputPlan(rows, snapshots, len(self.table.columns), 8 * self.measurements.fields.numbers)

    def state(self) -> dict[str, Any]:
        snapshots = self._snapshots.entries if self._snapshots else []
        return {"rows": len(self.table), "snapshots": snapshots}

    def recall(self, state: dict[str, Any]) -> None:
        """Take over the snapshots that a checkpoint counts as written, once the solver is in its state."""
        assert self._snapshots is not None
        self._snapshots.entries = [Entry(*entry) for entry in state["snapshots"]]
        self._set_dues()

    def files(self) -> set[str]:
        return {TABLE, *self._snapshots.files()} if self._snapshots else set()

    def open(self, fields: Fields) -> None:
        self.table.open()
        if self._snapshots:
            self._snapshots.open(self.measurements.cell_kinds(), fields)

    def stage_begun(self) -> None:
        self._set_dues()
        # A sweep's first state is its first point: one that is not relaxed has no place on the loop.
        if self._case.stages[self.solver.stage].kind != "sweep":
            self._write(row=True, snapshot=True)

    def advanced(self) -> None:
        solver = self.solver
        now = solver.t
        if now < self._next and not solver.stage_done:
            return
        rows, snapshots = self._dues
        while solver.adaptive and (first := min(self._dues, key=lambda due: due.time)).latest < now:
            with solver.at_time(between := first.time):
                self._write_due(between)
        if solver.stage_done or not self._timed:
            self._write(row=True, snapshot=True)
        else:
            self._write_due(now)
        self._next = min(rows.earliest, snapshots.earliest) if self._timed else -math.inf

    def _set_dues(self) -> None:
        solver, output = self.solver, self._case.output
        self._timed = self._case.stages[solver.stage].kind == "evolve"
        intervals = (output.table_every, output.fields_every if self._snapshots else None)
        self._dues = [Due(solver.stage_start, every if self._timed else None, solver.t) for every in intervals]
        self._next = -math.inf

    def _write_due(self, now: float) -> None:
        row, snapshot = (now >= due.earliest for due in self._dues)
        self._write(row=row, snapshot=snapshot)
        for due, served in zip(self._dues, (row, snapshot), strict=True):
            if served:
                due.pass_to(max(now, due.time))

    def _write(self, *, row: bool, snapshot: bool) -> None:
        solver, stopwatch = self.solver, self.solver.model.stopwatch
        if row:
            with stopwatch("table"):
                values = list(self.row().values())
                # A relaxation may find nothing to do, and then its first state is its last.
                if self._case.stages[solver.stage].kind != "relax" or not self.table.ends_with(values):
                    self.table.append(values)
        if snapshot and self._snapshots:
            with stopwatch("snapshots"):
                self._snapshots.write(solver.t, solver.stage, solver.steps, self.measurements.point_data())

    def close(self) -> None:
        """Not collective."""
        self.table.close()
        if self._snapshots:
            self._snapshots.close()
