"""The formats that meshio reads as they are: XDMF, VTK, VTU, AVS-UCD and binary Medit."""

import mmap
import re
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh
from llg_dolfinx.mesh.io.grids import quiet_meshio, raw_mesh
from llg_dolfinx.mesh.io.hdf5 import open_hdf5, whole_array
from llg_dolfinx.mesh.io.problems import open_end
from llg_dolfinx.mesh.io.text import tail
from llg_dolfinx.mesh.io.vtk_process import save_as_plain_vtu
from llg_dolfinx.mesh.io.xml_files import data_file, parse_xml, refuse_entities
from llg_dolfinx.runtime.errors import InputError

_TYPES_THAT_MESHIO_LACKS = (
    *("bit", "char", "signed_char", "short", "int", "long", "vtkidtype", "string", "utf8_string", "variant"),
    *("unsigned_char", "unsigned_short", "unsigned_int", "unsigned_long"),
)


def read_with_meshio(path: Path, kind: str, source: str) -> RawMesh:
    with quiet_meshio(source) as meshio:
        grids = _read_xdmf(path, source) if kind == "xdmf" else [_read_one(meshio, path, kind, source)]
    raw = raw_mesh(grids, source)
    if kind in ("avsucd", "vtk") and tail(path)[-1:].isdigit():
        raw.notices.append(open_end(source))
    return raw


def _read_one(meshio: Any, path: Path, kind: str, source: str) -> Any:
    if kind == "avsucd":
        return meshio.avsucd.read(str(path))
    if kind == "meshb":
        with open(path, "rb") as file:  # meshio's `read` would go by the ending
            return meshio.medit._medit.read_binary_buffer(file)
    if kind == "vtu":
        refuse_entities(path, source)
    try:
        return meshio.vtu.read(str(path)) if kind == "vtu" else _read_legacy_vtk(meshio, path, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if not _may_be_sound(path, kind, error):
            raise
    with tempfile.TemporaryDirectory() as folder:
        save_as_plain_vtu(path, Path(folder, "plain.vtu"), source)
        return meshio.vtu.read(str(Path(folder, "plain.vtu")))


def _may_be_sound(path: Path, kind: str, error: Exception) -> bool:
    """Whether a VTK file on which meshio failed is worth a second try."""
    if kind == "vtu":
        return b"</VTKFile>" in tail(path)
    with open(path, "rb") as file:
        if re.search(rb"DATASET (STRUCTURED|RECTILINEAR)_", file.read(1024)):
            return True
    return isinstance(error, KeyError) and error.args[0] in _TYPES_THAT_MESHIO_LACKS


def _read_legacy_vtk(meshio: Any, path: Path, source: str) -> Any:
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if b"DATASET POLYDATA" in content[:1024]:
            raise InputError(f"{source}: it holds only a surface (POLYDATA). Save it as an unstructured grid.")
        declared = [int(count) for count in re.findall(rb"CELL_TYPES\s+(\d+)", content)[:1]]
    grid = meshio.vtk.read(str(path))
    if declared and sum(map(len, grid.cells)) < declared[0]:  # meshio takes as many as it finds
        raise InputError(
            f"{source}: some of its {declared[0]} cells are of an unsupported kind, or the file is cut off. Mesh it "
            "with triangles or tetrahedra alone, and copy the whole file."
        )
    return grid


def _read_xdmf(path: Path, source: str) -> list[Any]:
    """meshio takes one grid, and DOLFINx adds one for each set of tags. So hand it the grids one by one."""
    from meshio.xdmf.main import XdmfReader

    class UnlockedXdmfReader(XdmfReader):
        """meshio's reader of XDMF, changed to open HDF5 files without locking them."""

        def _read_data_item(self, item: ElementTree.Element, root: Any = None) -> np.ndarray:
            if item.get("Format") != "HDF":
                return super()._read_data_item(item, root)
            with open_hdf5(data_file(path, item, source)) as file:  # meshio would lock it
                return whole_array(file[(item.text or "").strip().rpartition(":")[2]], source)

    root = parse_xml(path, source)
    for element in root.iter():
        if element.tag.endswith("}include") and element.get("href"):
            raise InputError(f"{source}: it includes another XML file, which is not allowed. Save it as one file.")
        if element.tag == "DataItem" and element.attrib.setdefault("Format", "XML") != "XML":
            beside = data_file(path, element, source)
            if element.get("Format") == "Binary":
                element.text = str(beside)
        if element.get("TopologyType") == "PolyLine":
            element.set("TopologyType", "Polyline")
    # A series in time repeats its mesh, so its first grid serves.
    found = root.findall("Domain/Grid[Topology]") or root.findall("Domain/Grid[@CollectionType='Temporal']/Grid")[:1]
    geometries = [geometry for grid in found for geometry in grid.findall("Geometry")]
    if len({"".join(geometry.itertext()).strip() for geometry in geometries}) != 1:
        raise InputError(f"{source}: it must hold one mesh, and has several or none. Save one unstructured grid.")
    grids = []
    for grid in found:
        single = ElementTree.Element("Xdmf")
        parts = ElementTree.SubElement(ElementTree.SubElement(single, "Domain"), "Grid")
        parts.extend([geometries[0], *grid.findall("Topology"), *grid.findall("Attribute[@Center='Cell']")])
        parts.extend(item for item in grid.findall("Information") if (item.text or "").strip().startswith("<main"))
        if any("<!" in (item.text or "") for item in parts.findall("Information")):  # meshio parses this text too
            raise InputError(f"{source}: it declares XML entities, which are not allowed. Export it without them.")
        grids.append(UnlockedXdmfReader(path).read_xdmf3(single))
    return grids
