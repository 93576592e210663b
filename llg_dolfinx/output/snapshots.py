"""Snapshots of the fields: their HDF5 files, and the XDMF indexes over them."""

import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from llg_dolfinx.formats.axes import in_space
from llg_dolfinx.formats.packs import SNAPSHOT_STEM, StoredEntry, packed_entries
from llg_dolfinx.formats.run_folder import SNAPSHOT_ATTRIBUTES
from llg_dolfinx.mesh.simplices import batches, signed_volumes
from llg_dolfinx.output.files import safe_names
from llg_dolfinx.output.folder import MESH
from llg_dolfinx.output.hdf5 import DatasetSlab, SlabPlan, write_hdf5
from llg_dolfinx.output.packs import PackWriter, drop_entries
from llg_dolfinx.output.xdmf import XdmfGrid, XdmfIndex
from llg_dolfinx.runtime.parallel import collective

if TYPE_CHECKING:
    from llg_dolfinx.mesh.domain import Domain

NamedArrays = dict[str, np.ndarray]
_LAG = 0.5  # seconds. Replacing an index makes some file systems wait for the disk, so it is put off for quick states


class SnapshotEntry(NamedTuple):
    """The time and the stage of one snapshot, and its number within that stage."""

    t: float
    stage: int
    point: int  # its number within the stage


def snapshot_name(number: int) -> str:
    return f"data/snapshot_{number:06d}.h5"


def _safely_named(fields: NamedArrays) -> list[tuple[str, np.ndarray]]:
    return [(safe, np.asarray(fields[name], np.float64)) for safe, name in zip(safe_names(fields), fields, strict=True)]


def _oriented_cells(domain: "Domain") -> np.ndarray:
    """The owned cells by node id, in an order that is the same on any number of ranks and has positive volume."""
    oriented, x = np.empty(domain.cells.shape, dtype=np.int64), domain.mesh.geometry.x[:, : domain.dim]
    for rows in batches(len(oriented)):
        cells = domain.cells[rows]
        nodes = np.take_along_axis(cells, np.argsort(domain.node_ids[cells], axis=1), axis=1)
        inverted = signed_volumes(x[nodes]) < 0
        nodes[inverted, :2] = nodes[inverted, 1::-1]
        oriented[rows] = domain.node_ids[nodes]
    return oriented


class Snapshots:
    """Writes the mesh and the snapshots, and keeps the XDMF indexes over them up to date.

    `timed` says for each stage whether its own index lists the snapshots by time or by number. `packed` has the stages
    with findings, each with the number of snapshots to expect. Theirs share files, since they may be thousands, and
    their own indexes are those of the profiles. All calls but `files` and `close` are collective.
    """

    grid: XdmfGrid

    def __init__(self, domain: "Domain", folder: Path, timed: list[bool], packed: Mapping[int, int]) -> None:
        self.entries: list[SnapshotEntry] = []
        self.stored: dict[int, StoredEntry] = {}
        """Where each is, by number. Only rank 0 knows that."""
        self._domain, self.comm, self._folder, self._timed = domain, domain.comm, folder, timed
        self._packed, self._packs = packed, dict[int, PackWriter]()
        self._nodes = domain.mesh.geometry.index_map().size_local
        self._points = SlabPlan(self.comm, domain.node_ids[: self._nodes])
        self._indexes: dict[str, XdmfIndex] = {}
        self._outdated: set[str] = set()
        self._published_at = -math.inf
        self._shapes: dict[str, tuple[int, ...]] = {}

    def open(self, cell_kinds: NamedArrays, fields: NamedArrays) -> None:
        """Write the mesh, and list the snapshots that a resumed run has already. The fields only show their shapes."""
        domain, points, cells = self._domain, self._points, SlabPlan(self.comm, self._domain.cell_ids)
        mesh = {
            "points": points.slab(in_space(np.asarray(domain.mesh.geometry.x[: self._nodes], np.float64), domain.axes)),
            "cells": cells.slab(_oriented_cells(domain)),
            "region": cells.slab(domain.cell_region.astype(np.int32)),
            **{kind: cells.slab(chosen.astype(np.int8)) for kind, chosen in cell_kinds.items()},
        }
        write_hdf5(self.comm, self._folder / MESH, mesh, (), {})
        self._shapes = {name: rows.shape[1:] for name, rows in _safely_named(fields)}
        self.grid = XdmfGrid(MESH, points.total, cells.total, domain.dim + 1)
        with collective(self.comm):
            if self.comm.rank == 0 and self.entries:
                self._list(self._earlier())
                self._publish()
                drop_entries(self._folder, SNAPSHOT_STEM, len(self.entries))

    def _earlier(self) -> dict[int, StoredEntry]:
        """Those of the entries whose files are still there. Some may have been removed to make room."""
        packed = packed_entries(self._folder, SNAPSHOT_STEM, SNAPSHOT_ATTRIBUTES, len(self.entries))
        found = {number: packed.get(number, StoredEntry(snapshot_name(number))) for number in range(len(self.entries))}
        return {number: stored for number, stored in found.items() if (self._folder / stored.file).exists()}

    def slabs(self, fields: NamedArrays) -> dict[str, DatasetSlab]:
        """Point data, sorted over the ranks for writing."""
        return {name: self._points.slab(rows) for name, rows in _safely_named(fields)}

    def write(self, t: float, stage: int, step: int, fields: NamedArrays) -> None:
        last = self.entries[-1] if self.entries else None
        entry = SnapshotEntry(float(t), stage, last.point + 1 if last and last.stage == stage else 0)
        number, slabs, attributes = len(self.entries), self.slabs(fields), {"step": step, **entry._asdict()}
        if stage in self._packed:
            if stage not in self._packs:
                end = number - entry.point + self._packed[stage]
                self._packs[stage] = PackWriter(self.comm, self._folder, SNAPSHOT_STEM, number, end)
            stored = self._packs[stage].add(slabs, attributes)
        else:
            stored, datasets = StoredEntry(snapshot_name(number)), {f"point/{name}": slabs[name] for name in slabs}
            write_hdf5(self.comm, self._folder / stored.file, datasets, ("point", "cell"), attributes)
        self.entries.append(entry)
        with collective(self.comm):
            if self.comm.rank == 0:
                self._list({number: stored})
                if stage not in self._packed or time.monotonic() > self._published_at + _LAG:
                    self._publish()

    def flush(self) -> None:
        """Bring the indexes up to date. Of packed snapshots, fields.xdmf may otherwise list one before the latest."""
        with collective(self.comm):
            self._publish()

    def files(self) -> set[str]:
        """The names in use, as rank 0 knows them."""
        return {MESH, *self._indexes, *(stored.file for stored in self.stored.values())}

    def _list(self, snapshots: dict[int, StoredEntry]) -> None:
        self.stored |= snapshots
        for number, stored in snapshots.items():
            t, stage, point = self.entries[number]
            times = {"fields.xdmf": t}
            if (len(self._timed) > 1 or not self._timed[0]) and stage not in self._packed:
                times[f"stage_{stage}.xdmf"] = t if self._timed[stage] else point
            for name, listed_at in times.items():
                if name not in self._indexes:
                    self._indexes[name] = XdmfIndex(self._folder / name, self.grid)
                self._indexes[name].add(listed_at, [(stored.source, self._shapes)])
            self._outdated |= times.keys()

    def _publish(self) -> None:
        while self._outdated:
            self._indexes[self._outdated.pop()].publish()
        self._published_at = time.monotonic()

    def close(self) -> None:
        """Remove the indexes' spare files. This is not collective."""
        for index in self._indexes.values():
            index.close()
