"""Agreement between ranks: shared errors, reductions, and sending rows of arrays."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpi4py import MPI

import numpy as np


@contextmanager
def collective(comm: MPI.Comm) -> Iterator[None]:
    """If the block raises on any rank, raise on all of them. The block itself must not communicate."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        if comm.size == 1:
            raise
        failure = error
    if comm.size == 1:
        return
    first = comm.allreduce(comm.size if failure is None else comm.rank, MPI.MIN)
    if first < comm.size:
        shared = comm.bcast(_portable(failure) if comm.rank == first else None, first)
        raise failure if comm.rank == first and failure is not None else shared


def _portable(error: Exception | None) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0, and give its result or its error to every rank."""
    with collective(comm):
        result = work() if comm.rank == 0 else None
    return comm.bcast(result) if comm.size > 1 else result  # type: ignore[return-value]


def total(comm: MPI.Comm, local: np.ndarray | list[float]) -> np.ndarray:
    """Sum an array over the ranks, entry by entry."""
    summed = np.array(local, dtype=np.float64)
    comm.Allreduce(MPI.IN_PLACE, summed, MPI.SUM)
    return summed


def largest(comm: MPI.Comm, local: np.ndarray | float, initial: float = 0.0) -> float:
    """The largest entry on any rank. A NaN counts as infinite, so that every rank sees it."""
    value = np.array(local if isinstance(local, float) else np.max(local, initial=initial), dtype=np.float64)
    if np.isnan(value):
        value[...] = np.inf
    comm.Allreduce(MPI.IN_PLACE, value, MPI.MAX)
    return float(value)


def send_rows(comm: MPI.Comm, destination: np.ndarray, *arrays: np.ndarray) -> list[np.ndarray]:
    """Send row i of each array to rank `destination[i]`. Rows arrive ordered by sender, then as sent."""
    if comm.size == 1:
        return list(arrays)
    order = np.argsort(destination, kind="stable")
    cuts = np.cumsum(np.bincount(destination, minlength=comm.size))[:-1]
    return [np.concatenate(comm.alltoall(np.split(array[order], cuts))) for array in arrays]
