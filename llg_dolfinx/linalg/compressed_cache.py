"""Compressed operators on disk. A file serves any number of ranks, and no fault in it stops a run."""

import hashlib
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np

from llg_dolfinx.linalg.compressed import BlockBundle, CompressedOperator
from llg_dolfinx.runtime.caches import cache_folder

# Raise it with any change to the file's layout, or to how an operator's entries are worked out.
FORMAT_VERSION = 1
SIZE_LIMIT = 4 * 2**30
ABANDONED_AFTER = 24 * 3600.0


def cached(
    comm: MPI.Comm, kind: str, inputs: list[np.ndarray], tolerance: float, build: Callable[[], CompressedOperator]
) -> CompressedOperator:
    """Collective: the operator that belongs to `inputs`, from the cache's folder `kind` or else from `build`."""
    path = comm.bcast(_path(kind, inputs, tolerance) if comm.rank == 0 else None)
    if path is None:
        return build()
    operator = _read(comm, path)
    if operator is None:
        operator = build()
        if comm.allreduce(operator.nbytes) < SIZE_LIMIT:
            _write(operator, path)
    return operator


def _path(kind: str, inputs: list[np.ndarray], tolerance: float) -> Path | None:
    digest = hashlib.sha256(repr((FORMAT_VERSION, float(tolerance), [a.shape for a in inputs])).encode())
    for array in inputs:
        digest.update(array.tobytes())
    folder = cache_folder()
    return None if folder is None else folder / kind / f"operator-{digest.hexdigest()[:40]}.npz"


def _read(comm: MPI.Comm, path: Path) -> CompressedOperator | None:
    operator = edition = None
    # The archive's checksums notice damage, which can surface as almost any exception.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        bounds = archive["bounds"]
        stages: list[list[BlockBundle]] = [[] for _ in bounds[1:]]
        for number, stage in list(enumerate(archive["stages"]))[comm.rank :: comm.size]:
            stages[stage].append(BlockBundle(*(archive[f"{name}{number}"] for name in BlockBundle._fields)))
        operator, edition = CompressedOperator(comm, bounds, stages), archive["edition"].tobytes()
    # Another run may have replaced the file while the ranks opened it, with its blocks in another order.
    if len(set(comm.allgather(edition))) > 1 or operator is None:
        return None
    with suppress(OSError):
        path.touch()
    return operator


def _write(operator: CompressedOperator, path: Path) -> None:
    """Rank 0 writes the bundles one by one, so that it never holds the whole operator."""
    comm = operator.comm
    bundles = [bundle for stage in operator.stages for bundle in stage]
    shares = comm.allgather([number for number, stage in enumerate(operator.stages) for _ in stage])

    def at_root() -> Iterator[BlockBundle]:
        yield from bundles
        for rank, share in enumerate(shares[1:], 1):
            for _ in share:
                yield private.recv(source=rank)

    private = comm.Dup()
    if comm.rank == 0:
        incoming = at_root()
        with suppress(OSError):
            _write_file(path, operator.bounds, np.array([stage for share in shares for stage in share]), incoming)
        for _ in incoming:  # the other ranks are waiting to send, whether or not the file could be written
            pass
    else:
        for bundle in bundles:
            private.ssend(bundle, dest=0)
    private.Barrier()
    private.Free()


def _write_file(path: Path, bounds: np.ndarray, stages: np.ndarray, bundles: Iterator[BlockBundle]) -> None:
    edition = uuid.uuid4()
    partial = path.with_suffix(f".{edition.hex}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with zipfile.ZipFile(partial, "x") as archive:

            def add(name: str, array: np.ndarray) -> None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

            add("edition", np.frombuffer(edition.bytes, dtype=np.uint8))
            add("bounds", bounds)
            add("stages", stages)
            for number, bundle in enumerate(bundles):
                for name, array in bundle._asdict().items():
                    add(f"{name}{number}", array)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    _evict(path.parent)


def _evict(folder: Path) -> None:
    """Keep the operators that were used last, up to the size limit, and remove what killed runs left behind."""
    for path in folder.glob("operator-*.partial"):
        if time.time() - path.stat().st_mtime > ABANDONED_AFTER:
            path.unlink(missing_ok=True)
    total = 0
    for path in sorted(folder.glob("operator-*.npz"), key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > SIZE_LIMIT:
            path.unlink(missing_ok=True)
