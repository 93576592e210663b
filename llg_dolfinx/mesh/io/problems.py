"""Messages for a mesh file that cannot be read. They tell a damaged file from one that uses an unknown feature."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

from llg_dolfinx.mesh.arrays import printable
from llg_dolfinx.runtime.errors import InputError

DAMAGED = "The file is damaged or cut off: copy it or export it again."
TOO_LARGE = "Use a coarser mesh, or run `llg-dolfinx mesh convert` on a larger machine and give the XDMF file."
OTHER_FORMAT = "Export the mesh without it, or in another format."


def damaged(source: str, evidence: str) -> InputError:
    return InputError(f"{source}: {evidence}. {DAMAGED}")


def unknown(source: str, feature: str, cure: str = OTHER_FORMAT) -> InputError:
    return InputError(f"{source}: it has {feature}, which the reader does not know. {cure}")


def open_end(source: str) -> str:
    """The notice for a format that does not mark its end, if the last number may have lost digits."""
    return f"{source}: its last line has no end. Check that the file is not cut off."


@contextmanager
def reading(source: str) -> Iterator[None]:
    """Turn any failure inside the block into an InputError, since libraries raise all kinds for a bad file."""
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
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # EINVAL comes of a damaged offset
        return "The file system reports this. Try again, or copy the file to another disk."
    if isinstance(error, KeyError) or re.search(r"unknown|support|\bonly\b", str(error), re.IGNORECASE):
        return (
            "Unless it is cut off, it uses a part of its format that the reader does not know. Export the mesh alone, "
            "or in another format."
        )
    return DAMAGED
