"""Write many snapshots or profiles into one HDF5 file, a pack. `formats/packs.py` describes it.

HDF5 lays out all slots of a pack at the start, and never touches the file again. An entry is then plain bytes at known
offsets. That is quick, and neither a reader nor a kill can meet the file's structure half changed.
"""

import math
from pathlib import Path

from mpi4py import MPI

import numpy as np

from llg_dolfinx.formats.hdf5_reading import opened
from llg_dolfinx.formats.packs import WRITTEN, StoredEntry, pack_files, pack_name
from llg_dolfinx.output.files import Piece, unfinished, write_alone, write_in_place, write_together, writing
from llg_dolfinx.output.hdf5 import DatasetSlab, lay_out, slab_pieces
from llg_dolfinx.runtime.parallel import collective

_MOST_SLOTS, _MOST_BYTES = 100, 250_000_000
_SPARE_BYTES = 10_000_000  # a pack this small may have too many slots, which spares laying out another
_UNFORESEEN_SLOTS = 32  # for entries beyond those that were expected

type Shapes = dict[str, tuple[int, ...]]


class PackWriter:
    """Adds entries with consecutive numbers, from `number` on, to packs. All calls are collective.

    `end` is the number that is expected to follow the last entry. It only sets the size of the packs.
    """

    def __init__(self, comm: MPI.Comm, folder: Path, stem: str, number: int, end: int) -> None:
        self._comm, self._folder, self._stem, self._number, self._end = comm, folder, stem, number, end
        self._first, self._slots = number, 0
        self._shapes: Shapes = {}
        self._skeleton: list[Piece] = []
        self._offsets: dict[str, int] = {}

    def add(self, fields: dict[str, DatasetSlab], attributes: dict[str, float]) -> StoredEntry:
        """Store point data of double precision, and some numbers. A field that only earlier entries had reads as 0."""
        shapes = self._shapes | {name: (slab.total, *slab.rows.shape[1:]) for name, slab in fields.items()}
        if self._number == self._first + self._slots or shapes != self._shapes:
            self._begin_pack(shapes, attributes)
        name, slot = pack_name(self._stem, self._first), self._number - self._first
        path, offsets = self._folder / name, self._offsets
        slabs = {f"{slot}/point/{field}": slab for field, slab in fields.items()}
        write_in_place(self._comm, path, slab_pieces(slabs, offsets))
        with collective(self._comm), writing(path):
            if self._comm.rank == 0:
                numbers = (attributes | {WRITTEN: 1}).items()
                write_alone(path, [(offsets[key] + 8 * slot, np.array([number])) for key, number in numbers])
        self._number += 1
        return StoredEntry(name, f"/{slot}", attributes, tuple(shapes))

    def _begin_pack(self, shapes: Shapes, attributes: dict[str, float]) -> None:
        size = 8 * sum(math.prod(shape) for shape in shapes.values())
        wanted = self._end - self._number if self._number < self._end else _UNFORESEEN_SLOTS
        slots = max(min(wanted, _MOST_SLOTS, _MOST_BYTES // max(size, 1)), 1)
        if shapes == self._shapes and slots < self._slots and self._slots * size <= _SPARE_BYTES:
            slots = self._slots
        if (slots, shapes) != (self._slots, self._shapes):  # otherwise the last pack's layout serves again
            float64 = np.dtype(np.float64)
            datasets = {
                key: ((slots,), np.array(number).dtype) for key, number in (attributes | {WRITTEN: 1}).items()
            } | {f"{slot}/point/{name}": (shape, float64) for slot in range(slots) for name, shape in shapes.items()}
            self._skeleton, self._offsets = lay_out(self._comm, datasets, tuple(map(str, range(slots))), {})
        self._first, self._slots, self._shapes = self._number, slots, shapes
        path = self._folder / pack_name(self._stem, self._first)
        write_together(self._comm, path, self._skeleton, ())
        with collective(self._comm), writing(path):
            if self._comm.rank == 0:
                unfinished(path).replace(path)


def drop_entries(folder: Path, stem: str, count: int) -> None:
    """Mark the entries from number `count` on as not written, in the last pack that begins before it. For one rank."""
    if earlier := {first: name for first, name in pack_files(folder, stem).items() if first < count}:
        path, kept = folder / earlier[max(earlier)], count - max(earlier)
        with opened(path) as file:
            slots, offset = len(file[WRITTEN]), file[WRITTEN].id.get_offset()
        with writing(path):
            write_alone(path, [(offset + 8 * kept, np.zeros(slots - kept, np.int64))] if kept < slots else [])
