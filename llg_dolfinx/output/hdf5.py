"""Write one HDF5 file from all ranks, with a serial h5py and without gathering anything.

Rank 0 lays the file out with contiguous datasets. Each rank then writes its own run of rows at the right offset.
"""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from llg_dolfinx.output.files import Piece, unfinished, write_together, writing
from llg_dolfinx.runtime.parallel import collective, on_root, send_rows
from llg_dolfinx.runtime.stack import load_h5py

type Datasets = dict[str, tuple[tuple[int, ...], np.dtype]]  # the shape and the type of each, by name


@dataclass(frozen=True)
class DatasetSlab:
    """This rank's consecutive rows of a dataset that has `total` rows."""

    rows: np.ndarray
    first: int
    total: int


class SlabPlan:
    """How to sort rows by id over the ranks. The ids of all ranks together are 0 to N - 1, each once."""

    def __init__(self, comm: MPI.Comm, ids: np.ndarray) -> None:
        self._comm = comm
        self.total: int = comm.allreduce(len(ids))
        starts = np.arange(comm.size + 1) * self.total // comm.size
        destination = np.searchsorted(starts, ids, side="right") - 1
        (arriving,) = send_rows(comm, destination, ids)
        self._first = int(starts[comm.rank])
        self._leaving_order = np.argsort(destination, kind="stable")
        self._arriving_order = np.argsort(arriving)
        self._sent = np.bincount(destination, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def slab(self, rows: np.ndarray) -> DatasetSlab:
        """Collective. Sort rows over the ranks, where row i has the id `ids[i]`, and return this rank's share."""
        if self._comm.size > 1:
            width = math.prod(rows.shape[1:])
            leaving = np.ascontiguousarray(rows[self._leaving_order])
            rows = np.empty((len(self._arriving_order), *rows.shape[1:]), rows.dtype)
            self._comm.Alltoallv([leaving, self._sent * width], [rows, self._received * width])
        return DatasetSlab(rows[self._arriving_order], self._first, self.total)


class _LayoutBuffer(io.RawIOBase):
    """Stands in for the file while HDF5 lays it out.

    HDF5 copes badly with a full or failing disk, so it never writes to the disk itself.
    """

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self._position = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset  # only the empty file is sought from its end
        return offset

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        piece = np.frombuffer(bytes(data), np.uint8)
        self.pieces.append((self._position, piece))
        self._position += piece.size
        return piece.size

    def truncate(self, size: int | None = None) -> int:
        self.pieces.insert(0, ((size or 1) - 1, np.zeros(1, np.uint8)))
        return size or 0


def _describe(
    skeleton: _LayoutBuffer, datasets: Datasets, groups: tuple[str, ...], attributes: dict[str, float]
) -> dict[str, int]:
    """Describe the datasets in `skeleton`, and give the offset of each."""
    h5py = load_h5py()
    offsets, links = {}, h5py.h5p.create(h5py.h5p.LINK_CREATE)
    links.set_create_intermediate_group(True)
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    creation.set_obj_track_times(False)
    with h5py.File(skeleton, "w") as file:
        file.attrs.update(attributes)
        for group in groups:
            file.create_group(group)
        # A pack has hundreds of datasets of a few kinds, and describing each anew would take most of the time.
        kinds = {
            kind: (h5py.h5t.py_create(kind[1]), h5py.h5s.create_simple(kind[0])) for kind in set(datasets.values())
        }
        for name, kind in datasets.items():
            offsets[name] = h5py.h5d.create(
                file.id, name.encode(), *kinds[kind], dcpl=creation, lcpl=links
            ).get_offset()
    return offsets


def lay_out(
    comm: MPI.Comm, datasets: Datasets, groups: tuple[str, ...], attributes: dict[str, float]
) -> tuple[list[Piece], dict[str, int]]:
    """Collective. All of a file but its data, which only rank 0 gets, and the offset of each dataset."""
    skeleton = _LayoutBuffer()
    offsets = on_root(comm, lambda: _describe(skeleton, datasets, groups, attributes))
    return skeleton.pieces, offsets


def slab_pieces(slabs: dict[str, DatasetSlab], offsets: dict[str, int]) -> list[Piece]:
    return [(offsets[name] + s.first * s.rows[0].nbytes, s.rows) for name, s in slabs.items() if len(s.rows)]


def write_hdf5(
    comm: MPI.Comm, path: Path, datasets: dict[str, DatasetSlab], groups: tuple[str, ...], attributes: dict[str, float]
) -> None:
    """Collective. The file appears under its name only when it is whole."""
    kinds = {name: ((slab.total, *slab.rows.shape[1:]), slab.rows.dtype) for name, slab in datasets.items()}
    skeleton, offsets = lay_out(comm, kinds, groups, attributes)
    write_together(comm, path, skeleton, slab_pieces(datasets, offsets))
    with collective(comm), writing(path):
        if comm.rank == 0:
            unfinished(path).replace(path)
