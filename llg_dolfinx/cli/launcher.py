"""Under mpirun or srun, let only one rank print, and leave no rank waiting for one that has failed."""

import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.ranks import announced, join_world
from llg_dolfinx.runtime.stack import load_dolfinx

if TYPE_CHECKING:
    from mpi4py import MPI

PATIENCE = 20.0  # seconds that a rank with an error waits for the others to meet it too

# A communicator for errors alone, where no collective call of a rank that is still at work can match.
_for_errors: "MPI.Comm | None" = None


def choose_speaker() -> None:
    """Silence all ranks but rank 0, if MPI confirms that there are several. A lone process must still be heard."""
    if announced()[0] > 1:
        with suppress(InputError, ImportError, RuntimeError):  # the command meets these again, and explains them
            join_world()
    if (world := shared_world()) is not None and world.rank > 0:
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115


def start_mpi() -> "MPI.Comm":
    """Load DOLFINx and give the world's communicator."""
    global _for_errors
    load_dolfinx()
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    if world.size > 1:
        _for_errors = world.Dup()
        choose_speaker()
    return world


def shared_world() -> "MPI.Comm | None":
    """The world's communicator, if MPI has been started and has other ranks."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi is not None and running and mpi.COMM_WORLD.size > 1 else None


def all_ranks_failed() -> bool:
    """Call this after an error. It waits a while, and returns whether all other ranks have had one too."""
    if _for_errors is None:
        return True
    meeting, deadline = _for_errors.Ibarrier(), time.monotonic() + PATIENCE
    while not meeting.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.002)
    return True
