"""Read a mesh file of any format, and turn whatever goes wrong into a message."""

import errno
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from llg_dolfinx.mesh.arrays import MeshArrays, RawMesh, printable
from llg_dolfinx.mesh.io import abaqus, exodus, med, medit, msh, nastran, netgen, neutral, unv
from llg_dolfinx.mesh.io.by_meshio import read_with_meshio
from llg_dolfinx.mesh.io.detect import file_format
from llg_dolfinx.mesh.io.problems import DAMAGED, TOO_LARGE
from llg_dolfinx.mesh.limits import require_memory
from llg_dolfinx.runtime.errors import InputError

_READERS = {
    "abaqus": abaqus.read,
    "exodus": exodus.read,
    "gmsh": msh.read,
    "med": med.read,
    "medit": medit.read,
    "nastran": nastran.read,
    "netgen": netgen.read,
    "neutral": neutral.read,
    "unv": unv.read,
}


def read(path: Path, source: str) -> RawMesh:
    with reading(source), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "string or file could not be read")  # an error only since NumPy 2.3
        kind = file_format(path, source)
        require_memory(2 * path.stat().st_size, source, "reading the file", TOO_LARGE)
        if kind == "xdmf":
            from llg_dolfinx.mesh import converted

            if header := converted.find_header(path, source):
                return converted.read_whole(header, source)
        return _READERS[kind](path, source) if kind in _READERS else read_with_meshio(path, kind, source)


@contextmanager
def reading(source: str) -> Iterator[None]:
    """Libraries answer a bad file with any exception at all."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{source}: it does not fit in memory, or its counts are damaged. {TOO_LARGE}") from None
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}".rstrip(": "))
        raise InputError(f"{source}: it cannot be read ({cause}). {_cure(error)}") from None


def _cure(error: Exception) -> str:
    if isinstance(error, PermissionError):
        return "Check its permissions."
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # the second: a seek to nowhere
        return "The file system reports this. Try again, or copy the file to another disk."
    if isinstance(error, KeyError) or re.search(r"unknown|support|\bonly\b", str(error), re.IGNORECASE):
        return (
            "Unless it is cut off, it uses a part of its format that the reader does not know. Export the mesh alone, "
            "or in another format."
        )
    return DAMAGED


def notices(mesh: MeshArrays, source: str) -> list[str]:
    """What the user should be told about a mesh that can be used."""
    if not mesh.doubled_nodes:
        return mesh.notices
    return [
        *mesh.notices,
        f"{source}: {mesh.doubled_nodes} nodes lie on other nodes, so solids that touch there are not joined: neither "
        "exchange nor sound crosses. To join them, set `join = true` in [mesh], or pass --join to `mesh convert`.",
    ]
