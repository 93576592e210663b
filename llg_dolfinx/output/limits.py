"""What a run will need of memory and disk, and a quick refusal if that cannot be had."""

import math
import shutil
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpi4py import MPI

from llg_dolfinx.mesh.limits import memory_limit
from llg_dolfinx.physics.cost import estimate_memory
from llg_dolfinx.runtime.errors import InputError, warn
from llg_dolfinx.runtime.parallel import on_root

if TYPE_CHECKING:
    from llg_dolfinx.case import Case
    from llg_dolfinx.mesh.domain import Domain
    from llg_dolfinx.output.folder import OutputFolder

HUGE_BYTES, HUGE_SNAPSHOTS, HUGE_ROWS = 100e9, 100_000, 10_000_000
MOST_BYTES = 1e15  # holds where the disk is not known too, as in `check`
_NUMBER = 20  # bytes of a number in table.csv
_SNAPSHOT_OVERHEAD = 8000  # bytes of HDF5's own, and in the indexes
_CURE = "Raise output.fields_every or output.table_every"


def size_text(count: float) -> str:
    power = min(int(math.log10(max(min(count, 1e18), 1)) // 3), 5)
    return f"{count / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def _count(number: float) -> str:
    return f"{number:,.0f}" if number < 1e15 else f"{number:.1e}"


def mesh_size(domain: "Domain") -> tuple[int, int]:
    """Nodes and cells on all ranks."""
    mesh = domain.mesh
    return mesh.geometry.index_map().size_global, mesh.topology.index_map(domain.dim).size_global


def check_memory(case: "Case", comm: MPI.Comm, nodes: int, cells: int, dim: int) -> None:
    """Collective."""
    machine = MPI.Get_processor_name()
    share = memory_limit(comm.allgather(machine).count(machine))
    needed, present = estimate_memory(case, nodes, cells, dim), comm.allreduce(share)
    if needed > present:
        raise InputError(
            f"mesh: {_count(nodes)} nodes and {_count(cells)} cells need about {size_text(needed)} of memory, and "
            f"there are {size_text(present)}. Use a coarser mesh, or spread the run over more machines."
        )


@dataclass(frozen=True)
class OutputPlan:
    """How much a run will write."""

    rows: float
    snapshots: float
    columns: int
    snapshot_bytes: int
    findings: float = 0
    """Rows in the stages' own tables."""
    finding_numbers: float = 0
    profiles: float = 0
    profile_bytes: int = 0

    @property
    def numbers(self) -> float:
        """In all tables, which are also kept in memory."""
        return self.rows * self.columns + self.finding_numbers

    @property
    def cure(self) -> str:
        fewer = "Give the stages with tables of their own fewer points, or store no profiles"
        return fewer if self.findings > max(self.rows, self.snapshots) / 2 else _CURE

    @property
    def bytes(self) -> float:
        fields = self.snapshots * self.snapshot_bytes + self.profiles * self.profile_bytes
        return self.numbers * _NUMBER + fields + (self.snapshots + self.findings) * _SNAPSHOT_OVERHEAD

    def __str__(self) -> str:
        profiles = f", {_count(self.profiles)} profiles" * bool(self.profiles)
        rows = _count(self.rows + self.findings)
        return f"{rows} rows{profiles} and {_count(self.snapshots)} snapshots, about {size_text(self.bytes)}"


def check_plan(plan: OutputPlan, comm: MPI.Comm, folder: "OutputFolder | None") -> None:
    """Collective. The files of the run that is in the folder count as room, since they are replaced or extended."""
    if folder is not None:
        nearest = next(path for path in (folder.path, *folder.path.absolute().parents) if path.exists())
        room = on_root(comm, lambda: shutil.disk_usage(nearest).free + folder.size())
        if plan.bytes > room:
            raise InputError(
                f"output: The run would write {plan}, and the disk of {folder.path} has room for {size_text(room)}. "
                f"{plan.cure}, or choose another disk."
            )
    if plan.numbers * 8 > on_root(comm, memory_limit):
        key, cure = (
            ("stages", f" {plan.cure}.") if plan.finding_numbers > plan.numbers / 2 else ("output.table_every", "")
        )
        raise InputError(f"{key}: The run would write {plan}, and the table would not fit in memory.{cure}")
    if plan.bytes > MOST_BYTES:
        raise InputError(f"output: The run would write {plan}, and the limit is {size_text(MOST_BYTES)}. {plan.cure}.")
    if plan.bytes > HUGE_BYTES or max(plan.snapshots, plan.findings) > HUGE_SNAPSHOTS or plan.rows > HUGE_ROWS:
        warn(f"output: The run will write {plan}. {plan.cure} if that is not meant.")
