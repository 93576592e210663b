"""One run of a standard problem: a case file with overrides, kept in a folder of its own."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

import numpy as np

from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.runtime.parallel import on_root

type Cells = tuple[int, int, int]
type Table = dict[str, np.ndarray]
type Results = dict[Job, Table]


@dataclass(frozen=True)
class Job:
    label: str
    file: Path
    cells: Cells
    overrides: tuple[str, ...] = ()

    @property
    def mesh(self) -> str:
        return " × ".join(map(str, self.cells))

    @property
    def name(self) -> str:
        """Ends in a digest of the case, so that a result is never taken for that of other settings."""
        digest = hashlib.sha256(self.file.read_bytes() + repr(self.overrides).encode()).hexdigest()
        return f"{self.label}-{'x'.join(map(str, self.cells))}-{digest[:8]}"

    def case(self) -> Case:
        return Case.load(self.file, [f"mesh.box.cells={list(self.cells)}", *self.overrides])

    def solve(self, comm: MPI.Comm, runs: Path) -> Table:
        """Collective. A finished run is only read, and a stopped one goes on from its checkpoint."""
        folder = runs / self.name
        if not on_root(comm, lambda: _finished(folder)):
            Simulation(self.case(), folder, comm=comm, resume=True, quiet=False).run()
        return on_root(comm, lambda: open_run(folder).table)


def _finished(folder: Path) -> bool:
    record = folder / "run.json"
    return record.exists() and json.loads(record.read_bytes())["status"] == "finished"
