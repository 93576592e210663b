"""What the readers of text formats share."""

import re
from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import printable
from llg_dolfinx.mesh.io.problems import damaged
from llg_dolfinx.mesh.io.xml_files import file_beside
from llg_dolfinx.runtime.decoding import decode_leniently
from llg_dolfinx.runtime.errors import InputError

MOST_INCLUDES = 100


def plain_text(content: bytes) -> str:
    """Decode a file and give it LF line ends, whichever system saved it."""
    return decode_leniently(content).replace("\r\n", "\n").replace("\r", "\n")


def with_includes(path: Path, statement: str, source: str) -> str:
    """The file's text, with each match of `statement` replaced by the file that its first group names."""
    text = plain_text(path.read_bytes())
    for _ in range(MOST_INCLUDES):
        include = re.search(statement, text, re.IGNORECASE | re.MULTILINE)
        if include is None:
            return text
        text = text[: include.start()] + text_beside(path, include[1], source) + text[include.end() :]
    raise InputError(f"{source}: it includes {MOST_INCLUDES} files or more, or includes itself. Save it as one file.")


def text_beside(path: Path, name: str, source: str) -> str:
    name = name.replace("\n", "").strip(" \t\"'").replace("\\", "/")
    return plain_text(file_beside(path, name, source).read_bytes())


def numbers(text: str, kind: type, place: str, source: str) -> np.ndarray:
    """The numbers between blanks or commas. Fortran's exponent D counts as E."""
    text = text.replace(",", " ").strip()
    try:
        return np.fromstring(text.replace("D", "E").replace("d", "e"), dtype=kind, sep=" ")
    except (ValueError, DeprecationWarning):  # the second before NumPy 2.3
        pattern = r"[-+]?\d+" if kind is int else r"[-+]?(\d+\.?\d*|\.\d+)([EeDd][-+]?\d+)?"
        word = next((word for word in text.split() if not re.fullmatch(pattern, word, re.ASCII)), text)
        needed = "a whole number" if kind is int else "a number"
        raise damaged(source, f'{place} has "{printable(word, 40)}" where {needed} belongs') from None


def table(values: np.ndarray, rows: int, columns: int, place: str, source: str) -> np.ndarray:
    if len(values) != rows * columns:
        raise damaged(source, f"{place} has {len(values)} numbers, and should have {rows} rows of {columns}")
    return values.reshape(rows, columns)


def whole(values: np.ndarray, place: str, source: str) -> np.ndarray:
    if not (np.abs(values) < 2**53).all() or (values % 1).any():
        raise damaged(source, f"{place} has a fraction where a whole number belongs")
    return values.astype(np.int64)


def tail(path: Path) -> bytes:
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 4096))
        return file.read()
