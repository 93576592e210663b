"""Open HDF5 files on any file system, and read their arrays only if they fit."""

from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.io.problems import TOO_LARGE
from llg_dolfinx.mesh.limits import require_memory
from llg_dolfinx.runtime.stack import load_h5py


def open_hdf5(path: Path, mode: str = "r") -> Any:
    """Open a file without locking it.

    Many clusters' file systems have no locks, and no mesh is written while it is read.
    """
    return load_h5py().File(path, mode, locking=False)


def whole_array(dataset: Any, source: str) -> np.ndarray:
    """Read a dataset if it fits in memory. Even a small file can declare a huge array."""
    require_memory(2 * dataset.nbytes, source, "one of its arrays", TOO_LARGE)
    return np.asarray(dataset[()])
