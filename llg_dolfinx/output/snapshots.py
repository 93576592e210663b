"""Snapshots of the fields: one HDF5 file each, and the XDMF indexes over them."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from llg_dolfinx.formats.axes import in_space
from llg_dolfinx.mesh.simplices import batches, signed_volumes
from llg_dolfinx.output.files import safe_names
from llg_dolfinx.output.folder import MESH
from llg_dolfinx.output.hdf5 import SlabPlan, write_hdf5
from llg_dolfinx.output.xdmf import XdmfIndex, grid_template
from llg_dolfinx.runtime.parallel import collective

if TYPE_CHECKING:
    from llg_dolfinx.mesh.domain import Domain

NamedArrays = dict[str, np.ndarray]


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

    `timed` says for each stage whether its own index lists the snapshots by time or by number. All calls but `files`
    and `close` are collective.
    """

    def __init__(self, domain: "Domain", folder: Path, timed: list[bool]) -> None:
        self.entries: list[SnapshotEntry] = []
        self._domain, self._comm, self._folder, self._timed = domain, domain.comm, folder, timed
        self._nodes = domain.mesh.geometry.index_map().size_local
        self._points = SlabPlan(self._comm, domain.node_ids[: self._nodes])
        self._indexes: dict[str, XdmfIndex] = {}
        self._template = ""

    def open(self, cell_kinds: NamedArrays, fields: NamedArrays) -> None:
        """Write the mesh, and list the snapshots that a resumed run has already. The fields only show their shapes."""
        domain, points, cells = self._domain, self._points, SlabPlan(self._comm, self._domain.cell_ids)
        mesh = {
            "points": points.slab(in_space(np.asarray(domain.mesh.geometry.x[: self._nodes], np.float64), domain.axes)),
            "cells": cells.slab(_oriented_cells(domain)),
            "region": cells.slab(domain.cell_region.astype(np.int32)),
            **{kind: cells.slab(chosen.astype(np.int8)) for kind, chosen in cell_kinds.items()},
        }
        write_hdf5(self._comm, self._folder / MESH, mesh, (), {})
        shapes = {name: (points.total, *rows.shape[1:]) for name, rows in _safely_named(fields)}
        self._template = grid_template(MESH, points.total, cells.total, domain.dim + 1, shapes)
        self._list(range(len(self.entries)))

    def write(self, t: float, stage: int, step: int, fields: NamedArrays) -> None:
        last = self.entries[-1] if self.entries else None
        entry = SnapshotEntry(float(t), stage, last.point + 1 if last and last.stage == stage else 0)
        slabs = {f"point/{name}": self._points.slab(rows) for name, rows in _safely_named(fields)}
        number = len(self.entries)
        attributes = {"step": step, **entry._asdict()}
        write_hdf5(self._comm, self._folder / snapshot_name(number), slabs, ("point", "cell"), attributes)
        self.entries.append(entry)
        self._list(range(number, number + 1))

    def files(self) -> set[str]:
        """The names in use, as rank 0 knows them."""
        return {MESH, *self._indexes, *map(snapshot_name, range(len(self.entries)))}

    def _list(self, numbers: range) -> None:
        with collective(self._comm):
            changed: set[str] = set()
            for number in numbers if self._comm.rank == 0 else ():
                (t, stage, point), file = self.entries[number], snapshot_name(number)
                if not (self._folder / file).exists():  # removed to make room, say
                    continue
                times = {"fields.xdmf": t}
                if len(self._timed) > 1 or not self._timed[0]:
                    times[f"stage_{stage}.xdmf"] = t if self._timed[stage] else point
                for name, time in times.items():
                    if name not in self._indexes:
                        self._indexes[name] = XdmfIndex(self._folder / name, self._template)
                    self._indexes[name].add(time, file)
                changed |= times.keys()
            for name in changed:
                self._indexes[name].publish()

    def close(self) -> None:
        """Remove the indexes' spare files. This is not collective."""
        for index in self._indexes.values():
            index.close()
