"""Tell a mesh file's format from its content. Endings such as .mesh, .msh, .inp and .dat stand for several formats."""

import codecs
import gzip
import re
from pathlib import Path

from llg_dolfinx.mesh.io.hdf5 import open_hdf5
from llg_dolfinx.runtime.errors import InputError

FORMATS = (
    "Gmsh 2.2 and 4.1 (.msh), XDMF (.xdmf, .xmf), VTK (.vtk), VTU (.vtu), Netgen (.vol, .vol.gz, neutral), "
    "Abaqus (.inp), AVS-UCD (.inp, .avs), Medit (.mesh, .meshb), UNV (.unv), Nastran (.bdf, .nas), MED (.med) and "
    "Exodus (.e, .exo, .g)"
)
HEAD = 2**20  # bytes, which must hold the comments that come first
_COMMENTS = rb"(?:\s|#[^\n]*\n)*+"
_SIGNATURES = {
    "gmsh": rb"(?:\$Comments\s(?s:.*?)\$EndComments\s+)?\$MeshFormat\s+\d",
    "exodus": rb"CDF[\x01\x02\x05]",
    "meshb": rb"\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04]",
    "vtk": rb"\s*+# vtk DataFile",
    "vtu": rb"(?=\s*+<)(?s:.*?)<VTKFile",
    "xdmf": rb"(?=\s*+<)(?s:.*?)<Xdmf",
    "netgen": _COMMENTS + rb"mesh3d\s",
    "medit": _COMMENTS + rb"(?i:MeshVersionFormatted|Dimension)\s",
    "unv": rb"\s*+-1[ \t\r]*\n\s*+\d+[ \t\r]*\n",
    "neutral": rb"\s*+\d+[ \t\r]*\n\s*+(?:[-+.\deE]++[ \t\r]*+){2,3}\n",
    "avsucd": _COMMENTS + rb"(?:\d++[ \t\r]*+){5}\n\s*+\d",
    "abaqus": rb"(?s:.*?)(?im:^[ \t]*+\*[ \t]*(?:heading|node|part|include)[ \t]*[,\r\n])",
    "nastran": rb"(?s:.*?)(?im:^(?:[ \t]*+BEGIN[ \t]+BULK|(?:GRID|CTETRA)[*, \t]++\d))",
}
# Formats that are met in this field and cannot be read, each with a way out.
_OTHERS = {
    rb"\s*\$NOD\b": ("Gmsh's format 1", "Save it in the format 2.2 or 4.1 (in Netgen: Gmsh2 Format, or .vol)."),
    rb"(?:\$[^\n]*\n)*+\*KEYWORD": ("LS-DYNA's format", "Export it as Nastran or Abaqus."),
    rb"MFEM ": ("MFEM's format", "Save it as VTK."),
    rb"\s*\(\d+\s": ("Fluent's format", "Export it as Nastran or Abaqus."),
    rb"# Created by COMSOL": ("COMSOL's own format", "Export it as a NASTRAN file."),
    rb"\s*(?:<\?xml[^>]*>\s*)?<dolfin": ("legacy DOLFIN's XML format", "Convert it to XDMF with meshio."),
    rb"\s*(?:<\?xml[^>]*>\s*)?<VTKFile[^>]*\stype=.(?!Unstr)": (
        "a VTK format for surfaces, images or several files",
        "Save it as one unstructured grid (.vtu).",
    ),
    rb"\xff\xfe|\xfe\xff": ("the encoding UTF-16", "Save it as UTF-8."),
}
# For a file whose start is not as it should be: that format's reader says what is wrong.
_FORMAT_OF_SUFFIX = {
    **dict.fromkeys((".xdmf", ".xmf"), "xdmf"),
    **dict.fromkeys((".bdf", ".nas"), "nastran"),
    ".vtk": "vtk",
    ".vtu": "vtu",
    ".vol": "netgen",
    ".avs": "avsucd",
    ".unv": "unv",
}


def file_format(path: Path, source: str) -> str:
    head = _head(path, source)
    if head.startswith(b"\x89HDF"):
        return _hdf5_format(path, source)
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(path) as file:
            if re.match(_SIGNATURES["netgen"], file.read(HEAD)):
                return "netgen"
        raise InputError(f"{source}: it is compressed, which only a Netgen mesh may be. Unpack it with gunzip.")
    for signature, (name, cure) in _OTHERS.items():
        if re.match(signature, head):
            raise InputError(f"{source}: it is in {name}, which the reader does not know. {cure}")
    suffix = path.suffix.lower()
    found = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, head)), None)
    if suffix == ".inp":
        return found or ("abaqus" if re.search(rb"(?m)^[ \t]*\*", head) else "avsucd")
    if kind := found or _FORMAT_OF_SUFFIX.get(suffix):
        return kind
    if suffix in (".msh", ".geo"):
        raise InputError(
            f"{source}: it does not start with $MeshFormat, so it is not a Gmsh mesh. Scripts are never run: mesh one "
            f"with `gmsh -3`, and give the file that it saves. The formats that can be read are {FORMATS}."
        )
    raise InputError(f"{source}: its format is not known. Export it as one of these: {FORMATS}.")


def _head(path: Path, source: str) -> bytes:
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(f"{source}: it {problem}. Check the path; in a case file it is relative to that file.")
    with open(path, "rb") as file:
        head = file.read(HEAD).removeprefix(codecs.BOM_UTF8)
    if not head.strip():
        raise InputError(f"{source}: the file is empty. Copy it or export it again.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{source}: this is a Git LFS pointer, not the mesh. Run `git lfs pull` in its repository.")
    return head


def _hdf5_format(path: Path, source: str) -> str:
    with open_hdf5(path) as file:
        if "ENS_MAA" in file or "INFOS_GENERALES" in file:
            return "med"
        if "num_dim" in file:
            return "exodus"
    raise InputError(
        f"{source}: it is an HDF5 file, but neither MED nor Exodus. If it belongs to an .xdmf file, give that one. "
        f"The formats that can be read are {FORMATS}."
    )
