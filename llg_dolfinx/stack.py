"""The place of `runtime.stack` in release 0.1, for programs that import it from here."""

from llg_dolfinx.runtime.stack import load_dolfinx, load_h5py

__all__ = ["load_dolfinx", "load_h5py"]
