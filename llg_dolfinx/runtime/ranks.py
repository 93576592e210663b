"""What mpirun or srun told this process, and what follows from it. Importing this starts no MPI."""

import os
import sys
from importlib import import_module

from llg_dolfinx.runtime.errors import InputError, warn

# Open MPI; MPICH and its kin; MVAPICH; srun. Slurm comes last, since mpirun may itself use srun to reach the nodes.
_SIZE_AND_RANK = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def announced() -> tuple[int, int, str]:
    """The size and the rank that the launcher gave this process, and the variable that holds the size."""
    for size, rank in () if _typed_into_slurm_shell() else _SIZE_AND_RANK:
        if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
            return int(os.environ[size]), int(os.environ[rank]), size
    return 1, 0, ""


def _has_slurm_terminal() -> bool:
    """Whether this descends from the first task of `srun --pty`. So does the first task of an srun started there."""
    return os.environ.get("SLURM_PROCID") == "0" and ("SLURM_PTY_PORT" in os.environ or os.isatty(0))


def _typed_into_slurm_shell() -> bool:
    """That shell is task 0 of several, and a command typed into it inherits this, though it is alone.

    No launcher gives its ranks the terminal as input, and only an interactive shell gives a command its own group.
    """
    return _has_slurm_terminal() and os.isatty(0) and os.getpgrp() != os.getsid(0)


def _forget_launcher() -> None:
    """MPI would wait for the other tasks that these variables promise."""
    for name in [name for name in os.environ if name.startswith(("PMI_", "PMIX_"))]:
        del os.environ[name]


def limit_threads() -> None:
    """Default to one thread a rank, where each rank would otherwise start one for every core."""
    if announced()[0] == 1:
        return
    chosen = any(variable in os.environ for variable in _THREADS)
    for variable in _THREADS:
        os.environ.setdefault(variable, os.environ.get("OMP_NUM_THREADS", "1").split(",")[0])
    if not chosen and "numpy" in sys.modules:  # its BLAS has read the variables already
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


def mpi_library() -> str:
    from mpi4py import MPI

    vendor, release = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, release))}"


def join_world() -> None:
    """Start MPI, unless it would abort under this launcher."""
    if _typed_into_slurm_shell():
        _forget_launcher()
    if "PMIX_RANK" in os.environ:
        _join_through_pmix()
    import_module("mpi4py.MPI")


def check_world(*, may_be_alone: bool = False) -> None:
    """Refuse a launcher of another MPI library, under which every process believes that it is rank 0."""
    from mpi4py import MPI

    size, _, variable = announced()
    if size == 1 or MPI.COMM_WORLD.size > 1 or (variable.startswith("SLURM") and _has_slurm_terminal()):
        return
    text = (
        f"The launcher started {size} processes ({variable}={size}), but each one is alone in its MPI world: "
        f"{_mismatch()} If the processes are meant to be separate runs, unset {variable}."
    )
    if not may_be_alone:
        raise InputError(text)
    warn(text)


def _join_through_pmix() -> None:
    """An MPICH without PMIx aborts as it starts under Open MPI's mpirun or srun --mpi=pmix, so look at it first."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if MPI.Is_initialized():
        return
    build = MPI.Get_library_version().lower()
    if "mpich configure:" in build and "pmix" not in build and not {"PMI_FD", "PMI_PORT"} & set(os.environ):
        if not (_has_slurm_terminal() and announced()[2] in ("", "SLURM_STEP_NUM_TASKS")):
            raise InputError(f"The launcher offers only PMIx, through which this MPICH cannot start: {_mismatch()}")
        _forget_launcher()
    MPI.Init_thread()


def _mismatch() -> str:
    return (
        f"the launcher does not belong to the MPI library in use ({mpi_library()}). Use that library's own mpirun, "
        f"often in {os.path.dirname(sys.executable)}, or give srun the matching option: --mpi=pmi2 for MPICH, "
        "--mpi=pmix for Open MPI."
    )
