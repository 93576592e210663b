"""Check a mesh and write it as XDMF, for `mesh convert`. The module `io.own_xdmf` reads these files."""

import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from llg_dolfinx.formats.axes import in_space, name_of
from llg_dolfinx.mesh.arrays import MeshArrays, printable
from llg_dolfinx.mesh.clean import clean
from llg_dolfinx.mesh.io.detect import file_format
from llg_dolfinx.mesh.io.hdf5 import open_hdf5
from llg_dolfinx.mesh.io.own_xdmf import FORMAT_VERSION, MARK, find_header, read_whole
from llg_dolfinx.mesh.io.problems import reading
from llg_dolfinx.mesh.io.xml_files import data_file, parse_xml
from llg_dolfinx.mesh.readers import notices, read
from llg_dolfinx.runtime.errors import InputError

# Programs written for release 0.1 import the two readers from here.
__all__ = ["convert_file", "find_header", "read_whole"]

_TOPOLOGIES = ("Polyvertex", "Polyline", "Triangle", "Tetrahedron")


def convert_file(file: Path, path: Path, join: bool, overwrite: bool) -> tuple[list[Path], list[str]]:
    """Write the mesh in `file` to `path`. Return the files written, and what the user should be told."""
    source, target = printable(file, 1000), printable(path, 1000)
    if path.suffix.lower() not in (".xdmf", ".xmf"):
        raise InputError(f"{target}: the output is XDMF, so its name must end in .xdmf.")
    if ":" in path.name or not path.name.isprintable() or path.name != path.name.lstrip():
        raise InputError(f"{target}: XDMF cannot refer to a name with a colon, a control code or a blank first.")
    with reading(source):
        inputs = {file.resolve()}
        if file_format(file, source) == "xdmf":
            items = parse_xml(file, source).iterfind(".//DataItem[@Format='HDF']")
            inputs |= {data_file(file, item, source).resolve() for item in items}
    for output in _output_files(path):
        if output.resolve() in inputs:
            raise InputError(f"{printable(output, 1000)} is part of the input. Give the output another name.")
        if os.path.lexists(output) and not overwrite:
            raise InputError(f"{printable(output, 1000)} exists. Give the output another name, or pass --overwrite.")
    mesh = clean(read(file, source), source, join)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return _write(mesh, path), notices(mesh, source)
    except (OSError, RuntimeError) as error:  # h5py raises either for a full disk
        raise InputError(f"{target} cannot be written ({printable(error)}). Check the folder and its space.") from None


def _output_files(path: Path) -> tuple[Path, Path, Path]:
    """The index of the cells, the index of the tagged facets, and the data of both."""
    return path, path.with_name(f"{path.stem}_facets{path.suffix}"), path.with_suffix(".h5")


def _write(mesh: MeshArrays, path: Path) -> list[Path]:
    """Write the data and its XDMF indexes, and return the files written."""
    _, facet_index, data = _output_files(path)
    arrays = {
        "points": in_space(mesh.points, mesh.drawn_along),
        "cells": mesh.cells,
        "region": mesh.regions.main_tags(),
        "labels": mesh.regions.labels,
        "facets": mesh.facets.nodes,
        "face": mesh.facets.tags,
    }
    description = {
        "format_version": FORMAT_VERSION,
        "regions": mesh.regions.names,
        "overlaps": mesh.regions.overlaps,
        "faces": mesh.facets.names,
        "unlisted_regions": mesh.regions.unlisted,
        "unlisted_faces": mesh.facets.unlisted,
        "doubled_nodes": mesh.doubled_nodes,
        "axes": name_of(mesh.drawn_along),
    }
    unfinished = data.with_name(f"{data.name}.part")
    try:
        with open_hdf5(unfinished, "w") as file:
            file.update(arrays)
            file.attrs[MARK] = json.dumps(description)
        os.replace(unfinished, data)
    finally:
        unfinished.unlink(missing_ok=True)
    _write_index(path, data, arrays, "cells", "region", mesh.regions.names)
    if not len(mesh.facets.tags):
        facet_index.unlink(missing_ok=True)
        return [path, data]
    _write_index(facet_index, data, arrays, "facets", "face", mesh.facets.names)
    return [path, facet_index, data]


def _write_index(
    path: Path, data: Path, arrays: dict[str, np.ndarray], elements: str, tags: str, names: dict[str, int]
) -> None:
    """Write the XDMF file of the cells or of the facets. Each has its own, since some programs read only one grid."""
    add = ElementTree.SubElement
    root = ElementTree.Element("Xdmf", Version="3.0")
    grid = add(add(root, "Domain"), "Grid", Name="mesh" if elements == "cells" else elements, GridType="Uniform")
    count, corners = arrays[elements].shape
    table = ElementTree.Element("main")  # the names, where meshio looks for them
    for name, tag in names.items():
        add(table, "map", key=printable(name), dim=str(corners - 1)).text = str(tag)
    add(grid, "Information", Name="names", Value=str(len(names))).text = ElementTree.tostring(table, encoding="unicode")
    sizes = {"NumberOfElements": str(count), "NodesPerElement": str(corners)}
    parents = {
        "points": add(grid, "Geometry", GeometryType="XYZ"),
        elements: add(grid, "Topology", sizes, TopologyType=_TOPOLOGIES[corners - 1]),
        tags: add(grid, "Attribute", Name=tags, AttributeType="Scalar", Center="Cell"),
    }
    for name, parent in parents.items():
        array = arrays[name]
        kind = {"DataType": "Float" if array.dtype.kind == "f" else "Int", "Precision": str(array.itemsize)}
        item = add(parent, "DataItem", kind, Dimensions=" ".join(map(str, array.shape)), Format="HDF")
        item.text = f"{data.name}:/{name}"
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
