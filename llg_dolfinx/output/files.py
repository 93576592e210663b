"""Write files so that a reader, a kill or a full disk never meets half of one."""

import fcntl
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np

from llg_dolfinx.runtime.errors import LlgError
from llg_dolfinx.runtime.parallel import collective

type Piece = tuple[int, np.ndarray]  # an array, with its offset in a file
type Pieces = Iterable[Piece]


def safe_names(names: Iterable[str]) -> list[str]:
    """Distinct names that mean nothing to a spreadsheet, a CSV or XML parser, or HDF5."""
    safe: list[str] = []
    for name in names:
        stem = candidate = re.sub(r"\W", "_", name) or "_"
        copies = 1
        while candidate in safe:
            copies += 1
            candidate = f"{stem}_{copies}"
        safe.append(candidate)
    return safe


def unfinished(path: Path) -> Path:
    """The hidden name that a file has until it is whole."""
    return path.with_name(f".{path.name}.part")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message, and give back the space of the unfinished file."""
    try:
        yield
    except (OSError, MPI.Exception) as error:
        with suppress(OSError):
            unfinished(path).unlink()
        cause = error.strerror if isinstance(error, OSError) else MPI.Get_error_string(error.Get_error_class())
        raise LlgError(
            f"Cannot write {path}: {cause or error}. What was written before is intact. "
            "Free some disk space or mend the cause, then go on with --resume."
        ) from None


def replace_file(path: Path, content: bytes) -> None:
    with writing(path):
        unfinished(path).write_bytes(content)
        unfinished(path).replace(path)


def write_together(comm: MPI.Comm, path: Path, frame: Pieces, pieces: Pieces, *, durable: bool = False) -> None:
    """Make `unfinished(path)` from rank 0's `frame`, then every rank's `pieces`. If `durable`, wait for the disk."""
    with collective(comm), writing(path):
        if comm.rank == 0:
            unfinished(path).write_bytes(b"")
            write_alone(unfinished(path), frame)
    _write_from_all(comm, path, unfinished(path), pieces, durable)


def write_in_place(comm: MPI.Comm, path: Path, pieces: Pieces) -> None:
    """Write every rank's `pieces` into a file that exists."""
    _write_from_all(comm, path, path, pieces, False)


def _write_from_all(comm: MPI.Comm, path: Path, target: Path, pieces: Pieces, durable: bool) -> None:
    """Write to `target`. An error names `path`."""
    raw = ((offset, np.ascontiguousarray(piece).reshape(-1).view(np.uint8)) for offset, piece in pieces)
    if comm.size > 1 and comm.allreduce(_suits_mpi_io(target), MPI.LAND):
        with collective(comm), writing(path):
            _write_shared(target, raw, durable)
        return
    # The ranks of one machine share its cache of the file. Machines take turns, since NFS shows one what another
    # wrote only after that one has closed the file, and would otherwise mix up the pages that they share.
    mine = MPI.Get_processor_name()
    for machine in dict.fromkeys(comm.allgather(mine)):
        with collective(comm), writing(path):
            if machine == mine:
                write_alone(target, raw, durable)


def _suits_mpi_io(path: Path) -> bool:
    """Whether MPI-IO can safely write this file.

    It may take what precedes a colon for the name of a file system, and it aborts the run if it is denied a lock.
    """
    if ":" in str(path.absolute()):
        return False
    try:
        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def write_alone(path: Path, pieces: Pieces, durable: bool = False) -> None:
    with path.open("r+b") as file:
        for offset, piece in pieces:
            file.seek(offset)
            file.write(piece.data)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def _write_shared(path: Path, pieces: Pieces, durable: bool) -> None:
    """Write this rank's pieces through MPI-IO, which can share a file even on NFS.

    Each rank opens the file by itself, so that a failure on one leaves no other waiting.
    """
    most = 1 << 30  # counts are 32-bit before MPI 4
    file, status = MPI.File.Open(MPI.COMM_SELF, str(path.absolute()), MPI.MODE_WRONLY), MPI.Status()
    try:
        for offset, piece in pieces:
            for start in range(0, piece.size, most):
                part = piece[start : start + most]
                file.Write_at(offset + start, part, status)
                if status.Get_count(MPI.BYTE) != part.size:
                    raise OSError("the disk took only a part of it")
        if durable:
            file.Sync()
    finally:
        file.Close()
