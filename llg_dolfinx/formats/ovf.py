"""OOMMF's vector field format, which mumax3 and Ubermag write too: versions 1.0 and 2.0, text and binary."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from llg_dolfinx.formats.grid import GridField
from llg_dolfinx.formats.unit_names import LENGTH, find_unit
from llg_dolfinx.runtime.errors import InputError

MOST_CELLS = 100_000_000
_LONGEST_HEADER = 1 << 20  # bytes
_CHECK_VALUE = {4: 1234567.0, 8: 123456789012345.0}  # opens binary data, and shows its byte order
_END_OF_DATA = re.compile(rb"#\s*end\s*:\s*data", re.IGNORECASE)
_FIRST_LINE = re.compile(rb"(\xef\xbb\xbf)?\s*#\s*OOMMF", re.IGNORECASE)
# Version 0.0 may name itself, but need not have more than comments and rows of six numbers.
_VERSION_0 = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:\s*#\s*OOMMF.*(?:v|OVF )0\.0\s|(?:[ \t]*+(?:#(?!\s*OOMMF).*)?\r?\n)*+"
    rb"(?:[ \t]*+[-+.\d][-+.\deE]*+){6}\s*?(?:\n|\Z))",
    re.IGNORECASE,
)
_TO_A_GRID = (
    "If the points form a grid, OOMMF converts the file: `tclsh oommf.tcl avf2ovf -grid rect old.ovf new.ovf`. "
    "Otherwise join them into cells with ParaView's Delaunay filter, and save that as VTK."
)
_DAMAGED = "The file is cut off or damaged: write or copy it again."


@dataclass(frozen=True)
class OvfContent:
    """The field in an OVF file, and the file's unit of length."""

    field: GridField  # lengths as in the file
    unit: float | None  # metres per length, if the file names a unit that we know


def is_ovf(head: bytes) -> bool:
    return bool(_FIRST_LINE.match(head) or _VERSION_0.match(head))


def read_ovf(path: Path) -> OvfContent:
    """Read a rectangular grid of 3-vectors. Memory follows the file's size, whatever its header claims."""
    try:
        with path.open("rb") as file:
            header, encoding = _read_header(file)
            counts, bounds, backwards = _grid(header)
            read = _read_text if encoding == "text" else _read_binary
            values = read(file, 3 * math.prod(counts), encoding)
        with np.errstate(all="ignore"):
            values = values.astype(np.float64) * _number(header, "valuemultiplier", 1.0)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values = values.reshape(*counts[::-1], 3).transpose(2, 1, 0, 3)  # x runs fastest in the file
    return OvfContent(
        GridField.of_cells(bounds, np.flip(values, tuple(backwards))), _metres(header.get("meshunit", ""))
    )


def _metres(name: str) -> float | None:
    unit = find_unit(name) if name.isalpha() else None
    return unit.size if unit and unit.dimension == LENGTH else None


def _read_header(file: BinaryIO) -> tuple[dict[str, str], str]:
    """The header's entries, and how the data that follows is encoded."""
    head = file.read(4096)
    if _VERSION_0.match(head):
        raise InputError(f"this is OVF 0.0, a list of points with no grid, and 1.0 or 2.0 is needed. {_TO_A_GRID}")
    if not _FIRST_LINE.match(head):
        raise InputError('this is not an OVF file, whose first line starts with "# OOMMF".')
    if b"\r#" in head.partition(b"\n")[0]:
        raise InputError("its lines end in CR alone, as on the old Macintosh. Save it with LF or CRLF.")
    file.seek(0)
    header: dict[str, str] = {}
    while line := file.readline(max(_LONGEST_HEADER - file.tell(), 0)):
        key, _, value = line.decode(errors="replace").split("##")[0].lstrip("# \t").partition(":")
        key, words = "".join(key.lower().split()), value.lower().split()
        if key == "begin" and words[:1] == ["data"]:
            return header, " ".join(words[1:])
        header[key] = value.strip()
    raise InputError(f'no "Begin: Data" line ends the header within {_LONGEST_HEADER >> 20} MiB. {_DAMAGED}')


def _number(header: dict[str, str], key: str, default: float | None = None) -> float:
    if key not in header:
        if default is None:
            raise InputError(f"the header has no {key}. {_DAMAGED}")
        return default
    try:
        number = float(header[key])
    except ValueError:
        number = math.nan
    if not abs(number) < 1e100:
        raise InputError(f"the header's {key} is {header[key][:40]!r}, not a usable number. {_DAMAGED}")
    return number


def _grid(header: dict[str, str]) -> tuple[list[int], np.ndarray, list[int]]:
    """The numbers of cells, the box that they fill, and the axes along which the data runs backwards."""
    if header.get("meshtype", "rectangular").lower() != "rectangular":
        raise InputError(f'only "meshtype: rectangular" can be read. {_TO_A_GRID}')
    if (segments := _number(header, "segmentcount", 1)) != 1:
        raise InputError(f"it holds {segments:g} segments. Write the one that you want to a file of its own.")
    if (components := _number(header, "valuedim", 3)) != 3:
        raise InputError(f"its values have {components:g} component(s), and a magnetisation has 3. Choose m's file.")
    counts, bounds, backwards = [], np.empty((2, 3)), []
    for index, axis in enumerate("xyz"):
        count, step = _number(header, f"{axis}nodes"), _number(header, f"{axis}stepsize")
        if count < 1 or count % 1 or step == 0:
            raise InputError(f"the header has {axis}nodes = {count:g} and {axis}stepsize = {step:g}. {_DAMAGED}")
        edge = _first_edge(header, axis, step)
        if edge + step / 4 == edge:
            raise InputError(f"its {axis}stepsize, {step:g}, is too small for a grid at {edge:g}. {_DAMAGED}")
        counts.append(int(count))
        bounds[:, index] = sorted([edge, edge + count * step])
        backwards += [index] * (step < 0)
    if math.prod(counts) > MOST_CELLS:
        claimed = " x ".join(f"{count:g}" for count in counts)
        raise InputError(f"the header claims {claimed} cells, and the limit is {MOST_CELLS:,}. Use a coarser grid.")
    return counts, bounds, backwards


def _first_edge(header: dict[str, str], axis: str, step: float) -> float:
    """Where the first cell begins. Its centre, xbase, places the data; xmin is only a frame for pictures."""
    frame = _number(header, f"{axis}min" if step > 0 else f"{axis}max", math.nan)
    if f"{axis}base" not in header and not math.isnan(frame):
        return frame
    edge = _number(header, f"{axis}base") - step / 2
    return frame if abs(frame - edge) < 1e-6 * abs(step) else edge  # the frame has no round-off


def _read_binary(file: BinaryIO, count: int, encoding: str) -> np.ndarray:
    if encoding not in ("binary 4", "binary 8"):
        raise InputError(f"its data is {encoding[:40]!r}. Write it as Text, Binary 4 or Binary 8.")
    size, start = int(encoding[-1]), file.tell()
    present = max((file.seek(0, 2) - start) // size - 1, 0)
    if present < count:
        raise InputError(f"the header promises {count:,} numbers, and there is room for {present:,}. {_DAMAGED}")
    file.seek(start)
    check = file.read(size)
    for kind in (f"<f{size}", f">f{size}"):
        if check == np.array(_CHECK_VALUE[size], kind).tobytes():
            values = np.frombuffer(file.read(count * size), kind)
            if not _END_OF_DATA.match(file.read(80).lstrip()):
                raise InputError(f"the data does not end after the {count:,} numbers of its header. {_DAMAGED}")
            return values
    raise InputError(f"the binary data does not open with its check value (was it copied as text?). {_DAMAGED}")


def _read_text(file: BinaryIO, count: int, _: str) -> np.ndarray:
    parts, ended, found = [], False, 0
    while not ended and found <= count and (text := file.read(1 << 22) + file.readline(1 << 22)):
        if end := _END_OF_DATA.search(text):
            text, ended = text[: end.start()], True
        try:
            parts.append(np.array([float(word) for word in re.sub(rb"#[^\n]*", b"", text).split()]))
        except ValueError:
            raise InputError(f"its data holds something that is not a number. {_DAMAGED}") from None
        found += len(parts[-1])
    if found != count:
        amount = "more" if found > count else f"{found:,}"
        raise InputError(f"the header promises {count:,} numbers, and the data has {amount}. {_DAMAGED}")
    if not ended:  # the last number may have lost digits
        raise InputError(f'the line "End: Data" is missing. {_DAMAGED}')
    return np.concatenate(parts)


def write_ovf(
    path: Path, field: GridField, *, name: str, value_unit: str, mesh_unit: str, time: float, text: bool = False
) -> None:
    """Write OVF 2.0 at full precision. The field's cells must be equal. With a mesh in metres, time is in seconds."""
    counts = field.values.shape[:3]
    header = {
        "Title": name,
        "Desc": f"Total simulation time: {time!r}{' s' if mesh_unit == 'm' else ''}",
        "meshtype": "rectangular",
        "meshunit": mesh_unit,
        "valuedim": "3",
        "valuelabels": " ".join(f"{name}_{axis}" for axis in "xyz"),
        "valueunits": " ".join([value_unit] * 3),
    }
    for axis, lower, upper, count in zip("xyz", *field.bounds.tolist(), counts, strict=True):
        step = (upper - lower) / count
        entries = {"min": lower, "max": upper, "base": lower + step / 2, "stepsize": step, "nodes": count}
        header |= {axis + key: repr(value) for key, value in entries.items()}
    encoding = "Text" if text else "Binary 8"
    lines = ["OOMMF OVF 2.0", "Segment count: 1", "Begin: Segment", "Begin: Header"]
    lines += [*(f"{key}: {value}" for key, value in header.items()), "End: Header", f"Begin: Data {encoding}"]
    rows = field.values.transpose(2, 1, 0, 3).reshape(-1, 3)
    with path.open("wb") as file:
        file.write("".join(f"# {line}\n" for line in lines).encode())
        if text:
            np.savetxt(file, rows, fmt="%.17g")
        else:
            file.write(np.append(_CHECK_VALUE[8], rows).astype("<f8").tobytes() + b"\n")
        file.write(f"# End: Data {encoding}\n# End: Segment\n".encode())
