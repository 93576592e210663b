"""The profiles of one stage's findings, and the XDMF index over them."""

from collections.abc import Sequence
from pathlib import Path

from llg_dolfinx.formats.packs import StoredEntry, packed_entries, profile_stem
from llg_dolfinx.formats.run_folder import PROFILE_ATTRIBUTES
from llg_dolfinx.output.packs import PackWriter, drop_entries
from llg_dolfinx.output.snapshots import NamedArrays, Snapshots
from llg_dolfinx.output.xdmf import Sources, XdmfIndex
from llg_dolfinx.runtime.parallel import collective

_AT_REST = ("m", "u")
_SCALARS = ("potential",)


class Profiles:
    """Gives each row of a stage's table a step in stage_N.xdmf, with its profile and the state that it belongs to.

    That state is a snapshot, which the index only points to. `rows` is the number of rows that a resumed run has
    already, and `expected` the number in all. All calls but `close` are collective.
    """

    def __init__(self, snapshots: Snapshots, folder: Path, stage: int, rows: int, expected: int) -> None:
        self._snapshots, self._comm, self._rows = snapshots, snapshots.comm, rows
        self._name, stem = f"stage_{stage}.xdmf", profile_stem(stage)
        self._index = XdmfIndex(folder / self._name, snapshots.grid)
        self._packs = PackWriter(self._comm, folder, stem, rows, expected)
        self.files: set[str] = set()
        """The names in use, as rank 0 knows them."""
        with collective(self._comm):
            if self._comm.rank == 0 and rows:
                self._list(packed_entries(folder, stem, PROFILE_ATTRIBUTES, rows))
                drop_entries(folder, stem, rows)

    def write(self, profile: NamedArrays) -> StoredEntry:
        """Store the next row's real point data, which may be none. It belongs to the latest snapshot."""
        numbers = (len(self._snapshots.entries) - 1, int(bool(profile)))
        return self._packs.add(self._snapshots.slabs(profile), dict(zip(PROFILE_ATTRIBUTES, numbers, strict=True)))

    def publish(self, entries: Sequence[StoredEntry]) -> None:
        """List the rows that were written since the last call."""
        with collective(self._comm):
            if self._comm.rank == 0:
                self._list(dict(enumerate(entries, self._rows)))
        self._rows += len(entries)

    def _list(self, entries: dict[int, StoredEntry]) -> None:
        for row, entry in entries.items():
            self._index.add(row, self._sources(entry))
            self.files |= {self._name, entry.file}
        if entries:
            self._index.publish()

    def _sources(self, entry: StoredEntry) -> Sources:
        shapes = {name: () if name[:-3] in _SCALARS else (3,) for name in entry.names}
        sources = [(entry.source, shapes)] if entry.attributes["has_profile"] else []
        if rest := self._snapshots.stored.get(int(entry.attributes["snapshot"])):
            sources.append((rest.source, dict.fromkeys(_AT_REST, (3,))))
        return sources

    def close(self) -> None:
        self._index.close()
