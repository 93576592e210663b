"""A vector field from a VTK file: legacy or XML, a grid or a mesh, on points or on cells."""

import math
import mmap
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.formats.grid import GridField, lattice
from llg_dolfinx.formats.ovf import MOST_CELLS
from llg_dolfinx.formats.simplices import MeshField, Simplices
from llg_dolfinx.runtime.errors import InputError

_LEGACY = re.compile(rb"(\xef\xbb\xbf)?\s*# vtk datafile", re.IGNORECASE)
_XML = re.compile(rb"<VTKFile\b(?:[^>]*?\stype\s*=\s*[\"'](\w*))?")
_SUFFIX_OF_TYPE = {
    b"UnstructuredGrid": ".vtu",
    b"ImageData": ".vti",
    b"RectilinearGrid": ".vtr",
    b"StructuredGrid": ".vts",
    b"PolyData": ".vtp",
}
_USUAL_NAMES = ("m", "magnetisation", "magnetization", "spin", "field")
_LEGACY_COUNTS = re.compile(
    rb"""^(?: DIMENSIONS ((?:\ +\d+){3})
            | (?:POINTS|CELLS|CELL_TYPES|POLYGONS|POINT_DATA|CELL_DATA|[XYZ]_COORDINATES) \ +(\d+)
            | \S{1,256} ((?:\ +\d+){2}) \ +(?:float|double|int|long|vtk) )  # an array of a FIELD""",
    re.MULTILINE | re.VERBOSE,
)
_XML_COUNTS = re.compile(rb"Extent=[\"']([-\d ]+)[\"']|NumberOf(?:Points|Cells|Polys|Tuples)=[\"'] *(\d+)")
_DAMAGED = "The file is cut off or damaged: write or copy it again."


def is_vtk(head: bytes) -> bool:
    return bool(_LEGACY.match(head) or _XML.search(head))


def read_vtk(path: Path, array: str | None) -> GridField | MeshField:
    """Lengths stay as in the file. Empty cells, which hold zeros or NaN, are not averaged into their neighbours."""
    try:
        data = read_dataset(path)
        name, on_cells = _choose_array(data, array)
        values = np.array((data.cell_data if on_cells else data.point_data)[name], np.float64)
        grid = _as_grid(data, values, on_cells) if hasattr(data, "dimensions") else None
        return grid or _as_mesh(data, values, on_cells)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_dataset(path: Path) -> Any:
    """The whole file, as pyvista gives it. An error's message does not name the file."""
    with path.open("rb") as file:
        head = file.read(4096)
    suffix = _true_suffix(head)
    _check_counts(path, head)
    with _ending_its_last_line(path, head) as readable:
        return _read(readable, suffix)


def _true_suffix(head: bytes) -> str:
    """The file ending that suits the content, and so makes pyvista choose the right reader."""
    if _LEGACY.match(head):
        return ".vtk"
    if not ((root := _XML.search(head)) and root[1]):
        raise InputError(f"it does not begin as a VTK file does. {_DAMAGED}")
    if root[1] not in _SUFFIX_OF_TYPE:
        raise InputError(
            f"a VTK file of the type {root[1][:40].decode()} cannot be read. Give one of the files that it lists, or "
            "merge them in ParaView and save that as .vtu."
        )
    return _SUFFIX_OF_TYPE[root[1]]


def _check_counts(path: Path, head: bytes) -> None:
    """Refuse a file that claims more data than it can hold, since VTK allocates whatever a header claims."""
    legacy = _LEGACY.match(head)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        room = MOST_CELLS if b"compressor=" in head else min(MOST_CELLS, len(content))
        for box, *others in (_LEGACY_COUNTS if legacy else _XML_COUNTS).findall(content):
            numbers = [float(word) for word in re.findall(rb"-?\d+", box + b"".join(others))]
            if box and not legacy:
                numbers = [max(high - low, 1) for low, high in zip(numbers[::2], numbers[1::2], strict=False)]
            if math.prod(numbers) > (len(content) if any(others[1:]) else room):
                raise InputError(
                    f"its header claims {math.prod(numbers):.3g} points, cells or values in {len(content):,} bytes "
                    f"(the limit for any file is {MOST_CELLS:,}). {_DAMAGED}"
                )


@contextmanager
def _ending_its_last_line(path: Path, head: bytes) -> Iterator[Path]:
    """Yield the file, or a copy with a line end added if it is legacy text that lacks its last one.

    If such text stops within a line, VTK misses that it is too short and gives whatever was in memory.
    """
    with path.open("rb") as file:
        is_text = _LEGACY.match(head) and re.search(rb"(?im)^\s*ASCII\s*$", head)
        file.seek(-1, os.SEEK_END)
        unended = is_text and not file.read().isspace()
    if not unended:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "copy.vtk")))
        with copy.open("ab") as ending:
            ending.write(b"\n")
        yield copy


def _read(path: Path, suffix: str) -> Any:
    import pyvista

    # VTK reports a faulty file to its log, and goes on with arrays that it has not filled.
    with pyvista.vtk_verbosity("off"), pyvista.VtkErrorCatcher(send_to_logging=False) as log:
        try:
            with warnings.catch_warnings(action="ignore"):
                data = pyvista.read(path, force_ext=suffix)
        except Exception as error:
            raise InputError(f"VTK cannot read it ({str(error)[:200]}). {_DAMAGED}") from None
    if log.events or not data.n_cells or not (np.abs(data.bounds) < 1e100).all() or not np.isfinite(data.points).all():
        raise InputError(f"VTK cannot read it, or finds no cells in it. {_DAMAGED}")
    return data


def _choose_array(data: Any, wanted: str | None) -> tuple[str, bool]:
    on_cells = {
        name: place == "cell"
        for place, group in (("cell", data.cell_data), ("point", data.point_data))
        for name in group
        if group[name].shape[1:] == (3,)
    }
    if not on_cells:
        raise InputError("it holds no array of three components. Save m in it as one vector array.")
    if wanted is None:
        usual = [name for usual in _USUAL_NAMES for name in on_cells if name.lower() == usual]
        wanted = usual[0] if usual else next(iter(on_cells)) if len(on_cells) == 1 else None
    if wanted is None or wanted not in on_cells:
        raise InputError(f"choose one of its vector arrays with `array`: {', '.join(map(repr, on_cells))}.")
    return wanted, on_cells[wanted]


def _as_grid(data: Any, values: np.ndarray, on_cells: bool) -> GridField | None:
    """The data as a rectilinear grid, or None if the grid is turned, bent or runs backwards."""
    points = np.array(data.points, np.float64).reshape(*data.dimensions[::-1], 3).transpose(2, 1, 0, 3)
    axes: tuple[np.ndarray, ...] = (points[:, 0, 0, 0], points[0, :, 0, 1], points[0, 0, :, 2])
    if any((np.diff(axis) <= 0).any() for axis in axes) or not np.array_equal(lattice(axes), points.reshape(-1, 3)):
        return None
    bounds = np.array([points[0, 0, 0], points[-1, -1, -1]])
    if on_cells:
        axes = tuple((axis[1:] + axis[:-1]) / 2 if len(axis) > 1 else axis for axis in axes)
    return GridField(axes, bounds, values.reshape(*map(len, axes[::-1]), 3).transpose(2, 1, 0, 3))


def _as_mesh(data: Any, values: np.ndarray, on_cells: bool) -> MeshField:
    data = data.cast_to_unstructured_grid()
    starts = np.asarray(data.GetCells().GetOffsetsArray())
    if starts[0] != 0 or starts[-1] != len(data.cell_connectivity) or (np.diff(starts) < 0).any():
        raise InputError(f"its cells do not follow one another. {_DAMAGED}")
    if not 0 <= data.cell_connectivity.min() <= data.cell_connectivity.max() < data.n_points:
        raise InputError(f"its cells name points that it does not have. {_DAMAGED}")
    data.clear_data()
    (data.cell_data if on_cells else data.point_data)["values"] = values
    data = data.triangulate()
    kind = next((kind for kind in (10, 5, 3) if kind in data.celltypes), None)  # tetrahedra, triangles, lines
    if kind is None:
        raise InputError("it has points but no cells to interpolate in. Apply ParaView's Delaunay filter first.")
    mesh, values = Simplices(np.array(data.points, np.float64), data.cells_dict[kind]), np.array(data["values"])
    if not on_cells:
        return MeshField(mesh, values)
    values = values[data.celltypes == kind]
    filled = np.isfinite(values).all(axis=1) & values.any(axis=1)
    cells, values = mesh.cells[filled], values[filled, None]
    total, any_one = np.zeros((2, *mesh.points.shape))
    np.add.at(total, cells, values)
    any_one[cells] = values  # for the nodes where opposite cells cancel
    cancelled = np.abs(total).max(axis=1) < 1e-6 * np.abs(any_one).max(axis=1)
    return MeshField(Simplices(mesh.points, cells), np.where(cancelled[:, None], any_one, total))
