"""Have VTK save a file again, in a form that meshio reads.

meshio fails on much that VTK writes: strings, the type long, LZ4 and some raw data. VTK can crash or loop for ever on
a damaged file, so it runs in a process of its own, with a limit on its time.
"""

from pathlib import Path

from llg_dolfinx.formats.apart import ProcessCrashed, call_apart
from llg_dolfinx.formats.vtk import read_dataset
from llg_dolfinx.mesh.io.problems import damaged
from llg_dolfinx.runtime.errors import InputError

SECONDS_TO_START = 20
BYTES_A_SECOND = 100_000  # far slower than any sound file is read


def save_as_plain_vtu(path: Path, target: Path, source: str) -> None:
    try:
        call_apart(_save, path, target, seconds=SECONDS_TO_START + path.stat().st_size // BYTES_A_SECOND)
    except (ProcessCrashed, InputError):
        raise damaged(source, "neither meshio nor VTK can read it") from None


def _save(path: Path, target: Path) -> None:
    grid = read_dataset(path).cast_to_unstructured_grid()
    grid.clear_field_data()
    grid.clear_point_data()
    for name in [name for name, values in grid.cell_data.items() if values.dtype.kind not in "iuf"]:
        del grid.cell_data[name]
    grid.save(target)
