"""Read the files of a run, which may still be going, or have been killed."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.formats.simplices import Simplices
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.stack import load_h5py

FORMAT_VERSION = 1


def check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release of llg-dolfinx knows versions up to "
            f"{FORMAT_VERSION}. Upgrade llg-dolfinx, or choose another folder."
        )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        # Through a file object HDF5 takes no lock. Finished files never change, and many file systems have none.
        with path.open("rb") as stream, load_h5py().File(stream, "r") as file:
            yield file
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:  # h5py raises all of these
        fault = f"is damaged ({str(error)[:200]})" if path.exists() else "is missing"
        raise InputError(f"{path} {fault}. Copy the run's whole folder again, or run the case anew.") from None


def _rows(dataset: Any, count: int | None = None) -> np.ndarray:
    """Read a dataset, after checking its shape. A damaged shape could ask for any amount of memory."""
    if dataset.dtype.kind not in "biuf" or not dataset.shape or count not in (None, len(dataset)):
        raise ValueError(f"{dataset.name} has the wrong type or shape")
    if not dataset.compression and dataset.nbytes > dataset.file.id.get_filesize():
        raise ValueError(f"{dataset.name} is larger than its file")
    return dataset[()]


def _check_tables(record: dict[str, Any]) -> None:
    """Check that the parts of the record which plots and pictures look into are tables."""
    case = record["case"]
    owners = [case, *case["stages"]]
    tables = [record["units"].get("columns", {}), case.get("solver", {}), *case.get("materials", ()), *owners]
    if not all(isinstance(table, dict) for table in (*tables, *(owner.get("field") or {} for owner in owners))):
        raise ValueError("its case holds something else in place of a table")


class RunFolder:
    """Reads the record, the table, the mesh and the snapshots in a run's folder.

    It sees the snapshots that were complete when it was made. Lengths are in the mesh's unit.
    """

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        path = directory / "run.json"
        try:
            self.record: dict[str, Any] = json.loads(path.read_bytes())
            check_version(self.record["format_version"], path)
            self.length_unit = float(self.record["units"]["length_unit"])
            if not 0 < self.length_unit < math.inf:
                raise ValueError("its length_unit is no length")
            _check_tables(self.record)
            self.si: bool = self.record["units"]["system"] == "SI"
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(
                f"{directory} holds no run: it has no run.json. Give the folder that `llg-dolfinx run -o` wrote."
            ) from None
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"{path} is not the record of a run ({error!r:.200}). Put the original back.") from None
        matches = (re.fullmatch(r"snapshot_(\d+)\.h5", file.name) for file in (directory / "data").glob("*"))
        self.files = [directory / "data" / match[0] for match in sorted(filter(None, matches), key=lambda m: int(m[1]))]

    @cached_property
    def mesh(self) -> Simplices:
        with _opened(self.directory / "data" / "mesh.h5") as file:
            points, cells = _rows(file["points"]), _rows(file["cells"])
            if points.shape[1:] != (3,) or not (np.abs(points) < 1e100).all():
                raise ValueError("its points are not positions")
            if cells.shape[1:] not in ((2,), (3,), (4,)) or not 0 <= cells.min() <= cells.max() < len(points):
                raise ValueError("its cells name points that it does not have")
            return Simplices(points, cells)

    @cached_property
    def region(self) -> np.ndarray:
        return self._of_cells("region")

    @cached_property
    def magnetic(self) -> np.ndarray:
        """For each cell, whether it belongs to the magnet."""
        return self._of_cells("magnetic").astype(bool)

    def _of_cells(self, name: str) -> np.ndarray:
        count = len(self.mesh.cells)
        with _opened(self.directory / "data" / "mesh.h5") as file:
            return _rows(file[name], count)

    @cached_property
    def elastic(self) -> np.ndarray:
        """For each cell, whether it belongs to the elastic body."""
        count = len(self.mesh.cells)
        with _opened(self.directory / "data" / "mesh.h5") as file:
            if "elastic" in file:
                return _rows(file["elastic"], count).astype(bool)
        case = self.record["case"]  # in release 0.1 the body is the whole mesh, or there is none
        rigid = "materials" in case and not any(material.get("stiffness") for material in case["materials"])
        return np.full(count, case.get("elasticity", True) and not (rigid or self.prescribes))

    @property
    def prescribes(self) -> bool:
        """Whether any stage has a prescribed strain or stress."""
        fields = [owner.get("field") or {} for owner in (self.record["case"], *self.record["case"]["stages"])]
        return any(field.get(name) is not None for field in fields for name in ("strain", "stress"))

    def magnet(self) -> Simplices:
        if not self.magnetic.any():
            raise InputError(f"The run in {self.directory} has no magnetic material, and so no m.")
        return Simplices(self.mesh.points, self.mesh.cells[self.magnetic])

    def file(self, index: int) -> Path:
        if not self.files:
            raise InputError(f"{self.directory} has no snapshot yet. Wait for the run to write one.")
        if not -len(self.files) <= index < len(self.files):
            raise InputError(
                f"{self.directory} has no snapshot {index}. Choose from 0 to {len(self.files) - 1}, or -1 for the last."
            )
        return self.files[index]

    def attributes(self, index: int) -> dict[str, float]:
        """A snapshot's t, stage, step, and point: its number within its stage."""
        with _opened(self.file(index)) as file:
            return {name: file.attrs[name].item() for name in ("t", "stage", "step", "point")}

    def names(self, index: int) -> dict[str, str]:
        """A snapshot's fields, each with where it lives: "point" or "cell"."""
        with _opened(self.file(index)) as file:
            names = {name: group for group in ("point", "cell") for name in file.get(group, ())}
            if not all(isinstance(name, str) for name in names):
                raise ValueError("a field's name is not text")
            return names

    def read(self, index: int, name: str) -> np.ndarray:
        counts = {"point": len(self.mesh.points), "cell": len(self.mesh.cells)}
        with _opened(self.file(index)) as file:
            for group, count in counts.items():
                if name in list(file.get(group, ())):
                    return _rows(file[group][name], count)
        raise InputError(
            f"The run in {self.directory} has no field {name!r}. It has {', '.join(self.names(index))}; "
            "output.fields in the case adds more."
        )

    def table(self) -> dict[str, np.ndarray]:
        path = self.directory / "table.csv"
        try:
            # What follows the last line end is a row that is still being written, or was cut off.
            lines = path.read_text(encoding="utf-8-sig").split("\n")[:-1] if path.exists() else []
            if not lines:
                return {}
            names = lines[0].split(",")
            rows = np.loadtxt(lines[1:], delimiter=",", ndmin=2) if lines[1:] else np.empty((0, len(names)))
            columns = dict(zip(names, rows.T.copy(), strict=True))
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is not the table that the run wrote ({error}). Put the original back.") from None
        return {name: c.astype(np.int64) if name in ("stage", "step") else c for name, c in columns.items()}
