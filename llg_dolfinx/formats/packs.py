"""Read packs: HDF5 files that hold many consecutive snapshots, or the profiles of many consecutive rows.

A pack is named `STEM_FIRST.h5`, after the number of its first entry. It has the groups `0`, `1`, ..., which are its
slots, and datasets that give one number for each slot. The dataset `written` is 1 for the slots that are whole.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from llg_dolfinx.formats.hdf5_reading import checked_rows, opened

SNAPSHOT_STEM, WRITTEN = "snapshots", "written"


def profile_stem(stage: int) -> str:
    return f"stage_{stage}"


def pack_name(stem: str, first: int) -> str:
    return f"data/{stem}_{first:06d}.h5"


@dataclass(frozen=True)
class StoredEntry:
    """Where the fields of one snapshot, or of one row's profile, lie in a run's folder."""

    file: str
    group: str = ""
    """Such as "/12". It is empty in a file that holds nothing else."""
    attributes: dict[str, float] = field(default_factory=dict)
    """In a pack, the numbers that belong to the entry."""
    names: tuple[str, ...] = ()
    """In a pack, the entry's fields."""

    @property
    def source(self) -> str:
        """As XDMF names it."""
        return f"{self.file}:{self.group}"


def pack_files(folder: Path, stem: str) -> dict[int, str]:
    """The packs that are present, by the numbers of their first entries, in rising order."""
    matches = (re.fullmatch(rf"{stem}_(\d+)\.h5", file.name) for file in (folder / "data").glob(f"{stem}_*"))
    return dict(sorted((int(match[1]), f"data/{match[0]}") for match in matches if match))


def packed_entries(
    folder: Path, stem: str, attributes: tuple[str, ...], end: float = math.inf
) -> dict[int, StoredEntry]:
    """The whole entries of all packs with this stem, by number. Packs that begin at `end` or later are not opened."""
    entries = {}
    for first, name in pack_files(folder, stem).items():
        if first >= end:
            break
        with opened(folder / name) as file:
            written = checked_rows(file[WRITTEN])  # before the others, since a running simulation writes it last
            columns = {key: checked_rows(file[key], len(written)).tolist() for key in attributes}
            names = tuple(file["0"].get("point", ()))
            for slot in np.flatnonzero(written).tolist():
                numbers = {key: column[slot] for key, column in columns.items()}
                entries[first + slot] = StoredEntry(name, f"/{slot}", numbers, names)
    return {number: entry for number, entry in entries.items() if number < end}
