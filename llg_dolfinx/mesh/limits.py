"""Refuse a mesh that cannot fit, before it is made."""

import os
import resource

from mpi4py import MPI

from llg_dolfinx.runtime.cgroups import allowed_memory
from llg_dolfinx.runtime.errors import InputError

LARGEST_INDEX = 2**31 - 1
# Lower bounds on the peak memory, so that nothing that could run is refused.
BYTES_TO_BUILD_A_CELL = {1: 100, 2: 150, 3: 250}
BYTES_TO_MESH_A_CELL = 400


def memory_limit(sharers: int = 1) -> float:
    """The bytes that this process may use, if `sharers` processes share the machine."""
    shared = min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), allowed_memory())
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    return shared / sharers if own == resource.RLIM_INFINITY else min(shared / sharers, own)


def require_memory(needed: float, source: str, what: str, cure: str) -> None:
    """Refuse work that one process does alone, if it needs more bytes than that process may use."""
    if needed > (limit := memory_limit()):
        raise InputError(_too_large(source, what, needed, limit, cure))


def require_room(comm: MPI.Comm, cells: float, dim: int, source: str) -> None:
    """Refuse a mesh that is too large even when it is spread over the ranks. Collective."""
    if cells < 100_000:
        return
    cells = min(cells, 1e300)
    # While it numbers the edges, DOLFINx lists each cell's edges with 32-bit offsets.
    most = LARGEST_INDEX // (dim * (dim + 1))
    cure = "Use fewer cells, or more ranks on more machines."
    if cells / comm.size > most:
        raise InputError(f"{source}: {cells:.3g} cells are too many: 32-bit indices allow {most:.3g} a rank. {cure}")
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    limit = comm.allreduce(memory_limit(machine.size), MPI.MIN) * comm.size
    machine.Free()
    if (needed := cells * BYTES_TO_BUILD_A_CELL[dim]) > limit:
        raise InputError(_too_large(source, f"{cells:.3g} cells", needed, limit, cure))


def _too_large(source: str, what: str, needed: float, limit: float, cure: str) -> str:
    return f"{source}: {what} would take at least {needed / 1e9:.3g} GB of memory, of {limit / 1e9:.3g} GB here. {cure}"
