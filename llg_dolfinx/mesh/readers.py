"""Read a mesh file of any format, by handing it to the reader of that format."""

import warnings
from pathlib import Path

from llg_dolfinx.mesh.arrays import MeshArrays, RawMesh
from llg_dolfinx.mesh.io import abaqus, exodus, med, medit, msh, nastran, netgen, neutral, own_xdmf, unv
from llg_dolfinx.mesh.io.by_meshio import read_with_meshio
from llg_dolfinx.mesh.io.detect import file_format
from llg_dolfinx.mesh.io.problems import TOO_LARGE, reading
from llg_dolfinx.mesh.limits import require_memory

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
    """Read the file without checking its mesh. `source` names the file at the start of each message."""
    with reading(source), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "string or file could not be read")  # an error only since NumPy 2.3
        kind = file_format(path, source)
        require_memory(2 * path.stat().st_size, source, "reading the file", TOO_LARGE)
        if kind == "xdmf" and (header := own_xdmf.find_header(path, source)):
            return own_xdmf.read_whole(header, source)
        return _READERS[kind](path, source) if kind in _READERS else read_with_meshio(path, kind, source)


def notices(mesh: MeshArrays, source: str) -> list[str]:
    """What the user should be told about a mesh that can be used."""
    if not mesh.doubled_nodes:
        return mesh.notices
    return [
        *mesh.notices,
        f"{source}: {mesh.doubled_nodes} nodes lie on other nodes, so solids that touch there are not joined: neither "
        "exchange nor sound crosses. To join them, set `join = true` in [mesh], or pass --join to `mesh convert`.",
    ]
