"""Read a run's HDF5 files, which may be damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.stack import load_h5py


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        # Through a file object HDF5 takes no lock. It needs none, and many file systems have none.
        with path.open("rb") as stream, load_h5py().File(stream, "r") as file:
            yield file
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:  # h5py raises all of these
        fault = f"is damaged ({str(error)[:200]})" if path.exists() else "is missing"
        raise InputError(f"{path} {fault}. Copy the run's whole folder again, or run the case anew.") from None


def checked_rows(dataset: Any, count: int | None = None) -> np.ndarray:
    """Read a dataset, after checking its shape. A damaged shape could ask for any amount of memory."""
    if dataset.dtype.kind not in "biuf" or not dataset.shape or count not in (None, len(dataset)):
        raise ValueError(f"{dataset.name} has the wrong type or shape")
    if not dataset.compression and dataset.nbytes > dataset.file.id.get_filesize():
        raise ValueError(f"{dataset.name} is larger than its file")
    return dataset[()]
