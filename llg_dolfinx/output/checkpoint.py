"""Checkpoints, which any number of ranks can write and any other number can read.

The file is one line, `llg-dolfinx checkpoint LENGTH CRC`; a JSON header of that length and CRC-32; and blocks of
little-endian records (an int64 key, then float64 values). The header lists each block's place and CRC-32. So every
byte is verified before it is interpreted, which HDF5 would not allow.
"""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from mpi4py import MPI

import numpy as np

from llg_dolfinx.formats.run_folder import FORMAT_VERSION, check_version
from llg_dolfinx.output.files import unfinished, write_together, writing
from llg_dolfinx.runtime.errors import InputError, warn
from llg_dolfinx.runtime.parallel import collective, on_root, send_rows

LATEST, PREVIOUS = "checkpoint", "checkpoint.previous"
_MAGIC = b"llg-dolfinx checkpoint"
_BLOCK = 1 << 16  # records; small blocks let many ranks share the reading of what one rank wrote


class KeyedRows(Protocol):
    """An array to be saved. Each row has a unique key that does not depend on the number of ranks."""

    @property
    def keys(self) -> np.ndarray: ...
    @property
    def values(self) -> np.ndarray: ...


class _DamagedCheckpoint(Exception):
    """A checkpoint file is cut off, or does not match its checksums."""


def _record(width: int) -> np.dtype:
    return np.dtype([("key", "<i8"), ("values", "<f8", (width,))])


def _first_line(header: bytes) -> bytes:
    return b"%s %d %08x\n" % (_MAGIC, len(header), zlib.crc32(header))


def _blocks(arrays: Mapping[str, KeyedRows]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the blocks of records one at a time, since a copy of the whole state would raise the peak memory."""
    for name, array in arrays.items():
        for start in range(0, len(array.keys), _BLOCK):
            keys, values = array.keys[start : start + _BLOCK], array.values[start : start + _BLOCK]
            block = np.empty(len(keys), _record(values.shape[1]))
            block["key"], block["values"] = keys, values
            yield name, block


def write_checkpoint(comm: MPI.Comm, folder: Path, content: dict[str, Any], arrays: Mapping[str, KeyedRows]) -> None:
    """Collective. The checkpoint that was the latest becomes the previous one, once the new one is on the disk."""
    size = sum(len(array.keys) * _record(array.values.shape[1]).itemsize for array in arrays.values())
    offset = sum(comm.allgather(size)[: comm.rank])
    listed = []
    for name, block in _blocks(arrays):
        listed.append([name, offset, len(block), zlib.crc32(block.view(np.uint8))])
        offset += block.nbytes
    everyone = comm.gather(listed)

    head = b""
    with collective(comm):
        if everyone is not None:
            layout = {
                "widths": {name: array.values.shape[1] for name, array in arrays.items()},
                "blocks": [block for rank in everyone for block in rank],
            }
            described = {"format_version": FORMAT_VERSION, **layout, "content": content}
            header = json.dumps(described, default=lambda value: value.tolist()).encode()
            head = _first_line(header) + header
    start, path = comm.bcast(len(head)), folder / LATEST
    pieces = ((start + entry[1], block) for entry, (_, block) in zip(listed, _blocks(arrays), strict=True))
    write_together(comm, path, [(0, np.frombuffer(head, np.uint8))], pieces, durable=True)
    with collective(comm), writing(path):
        if comm.rank == 0:
            _promote(path)


def _promote(path: Path) -> None:
    with suppress(FileNotFoundError):
        path.replace(path.with_name(PREVIOUS))
    unfinished(path).replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    with suppress(OSError):  # not every file system can sync a folder
        os.fsync(folder)
    os.close(folder)


@dataclass
class Checkpoint:
    """A checkpoint that has been read and verified. Rank k mod size holds the record with key k, sorted by key."""

    comm: MPI.Comm
    path: Path
    content: dict[str, Any]
    records: dict[str, np.ndarray]

    def fetch(self, name: str, keys: np.ndarray) -> np.ndarray:
        """Collective. The rows of an array under these keys, which any rank may ask for."""
        comm, keys = self.comm, np.asarray(keys, np.int64)
        homes = keys % comm.size
        asked, askers = send_rows(comm, homes, keys, np.full(len(keys), comm.rank))
        with collective(comm):
            held = self.records.get(name)
            if held is None or not np.isin(asked, held["key"]).all():
                raise InputError(f"{self.path} does not fit this case: it lacks values of {name}. Use --overwrite.")
        (answers,) = send_rows(comm, askers, held["values"][np.searchsorted(held["key"], asked)])
        values = np.empty(answers.shape)
        values[np.argsort(homes, kind="stable")] = answers
        return values


def _read_header(path: Path) -> tuple[dict[str, Any], int]:
    with path.open("rb") as file:
        line = file.readline(100)
        length = line.removeprefix(_MAGIC).split()[:1]
        if not (length and length[0].isdigit() and int(length[0]) <= path.stat().st_size):
            raise _DamagedCheckpoint
        header = file.read(int(length[0]))
    if line != _first_line(header):
        raise _DamagedCheckpoint
    described = json.loads(header)
    check_version(described["format_version"], path)
    return described, len(line) + len(header)


def _read(comm: MPI.Comm, path: Path) -> Checkpoint:
    header, start = on_root(comm, lambda: _read_header(path))
    blocks = {name: [np.empty(0, _record(width))] for name, width in header["widths"].items()}
    with collective(comm), path.open("rb") as file:
        for name, offset, count, crc in header["blocks"][comm.rank :: comm.size]:
            record = blocks[name][0].dtype
            file.seek(start + offset)
            data = file.read(count * record.itemsize)
            if len(data) != count * record.itemsize or zlib.crc32(data) != crc:
                raise _DamagedCheckpoint
            blocks[name].append(np.frombuffer(data, record))
    records = {}
    for name in header["widths"]:
        read = np.concatenate(blocks.pop(name))
        (held,) = send_rows(comm, read["key"] % comm.size, read)
        records[name] = held[np.argsort(held["key"])]
    return Checkpoint(comm, path, header["content"], records)


def read_checkpoint(comm: MPI.Comm, folder: Path) -> Checkpoint | None:
    """Collective. The newest checkpoint that is whole, or None if none was ever written."""
    present = on_root(comm, lambda: [folder / name for name in (LATEST, PREVIOUS) if (folder / name).exists()])
    for path in present:
        try:
            checkpoint = _read(comm, path)
        except _DamagedCheckpoint:
            continue
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Mend that, or move the file away.") from None
        if path != present[0]:
            warn(f"{present[0]} is damaged. Going on from the checkpoint before it.")
        return checkpoint
    if present:
        raise InputError(f"Every checkpoint in {folder} is damaged. Restore one, or start again with --overwrite.")
    return None
