"""Know a file of a field by its content. Its name says little: Ubermag, for one, writes XML under the name .vtk."""

import re
from pathlib import Path

from llg_dolfinx.formats.apart import ProcessCrashed, call_apart
from llg_dolfinx.formats.grid import GridField
from llg_dolfinx.formats.ovf import is_ovf, read_ovf
from llg_dolfinx.formats.simplices import MeshField
from llg_dolfinx.formats.vtk import is_vtk, read_vtk
from llg_dolfinx.runtime.errors import InputError

_SECONDS = 20  # for VTK to start, and again for each megabyte, which may be packed a thousandfold
_OF_A_RUN = "If it belongs to a run, give the run's folder, and choose with `snapshot`."
_SAVE = "Save the field as OVF or VTK."
_OTHERS = {
    rb"\s*\Z": "is empty. Write or copy it again.",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.",
    rb"\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd": "is compressed. Unpack it first.",
    rb"PK\x03\x04": "is a zip archive. Unpack it, or save the field as OVF or VTK.",
    rb"\x89HDF": f"is an HDF5 file, which cannot be read alone. {_OF_A_RUN} Otherwise save the field as OVF or VTK.",
    rb"(?s).*<Xdmf|\s*\{|llg-dolfinx checkpoint|stage,step,t,": f"cannot be read alone. {_OF_A_RUN}",
    rb"\x93NUMPY": f"is a NumPy array, which does not say where its values lie. {_SAVE}",
    rb"\xff\xfe|\xfe\xff|#\0|\0#": "is UTF-16 text. Save it as UTF-8 or ASCII.",
    rb"(?i)\s*<(!DOCTYPE )?html": "is a web page. Download the raw file.",
    rb"\s*\$MeshFormat": f"is a Gmsh file. {_SAVE}",
}


def read_field(path: Path, array: str | None) -> tuple[GridField | MeshField, float | None]:
    """The field with the file's own lengths, and the metres in one of them if the file says so."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if is_ovf(head):
        ovf = read_ovf(path)
        return ovf.field, ovf.unit
    if is_vtk(head):
        try:
            return call_apart(read_vtk, path, array, seconds=_SECONDS * (1 + path.stat().st_size / 1e6)), None
        except ProcessCrashed as crash:
            raise InputError(
                f"{path}: VTK failed on it ({crash}). The file is damaged, or too large for the memory: write or copy "
                "it again, or use a coarser one."
            ) from None
    unknown = f'is neither an OVF file, which starts with "# OOMMF", nor a VTK file. {_SAVE}'
    raise InputError(f"{path} {next((what for start, what in _OTHERS.items() if re.match(start, head)), unknown)}")
