"""Read the XDMF files that `mesh convert` writes. Their mesh is checked already, so each rank reads only its slices."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llg_dolfinx.formats.axes import AXES_NAMES, axes_named, in_space
from llg_dolfinx.mesh.arrays import CellRegions, ElementGroup, MeshArrays, RawMesh, TaggedFacets, groups_by_tag, share
from llg_dolfinx.mesh.clean import require_nodes
from llg_dolfinx.mesh.io.detect import file_format
from llg_dolfinx.mesh.io.hdf5 import open_hdf5
from llg_dolfinx.mesh.io.problems import DAMAGED, reading
from llg_dolfinx.mesh.io.xml_files import data_file, parse_xml
from llg_dolfinx.runtime.errors import InputError

FORMAT_VERSION = 1
MARK = "llg_dolfinx_mesh"  # the HDF5 attribute that marks such a file, and holds its description as JSON


@dataclass
class ConvertedHeader:
    """What is known of a converted mesh before its arrays are read. `data` is the HDF5 file that holds them."""

    data: Path
    dim: int
    cells: int
    doubled_nodes: int


def find_header(path: Path, source: str) -> ConvertedHeader | None:
    """Read the header, or return None if `mesh convert` did not write this file."""
    with reading(source):
        if file_format(path, source) != "xdmf":
            return None
        item = parse_xml(path, source).find("Domain/Grid/Topology/DataItem[@Format='HDF']")
        if item is None or not (item.text or "").strip().endswith(":/cells"):
            return None
        data = data_file(path, item, source)
        with open_hdf5(data) as file:
            if MARK not in file.attrs:
                return None
            description = json.loads(file.attrs[MARK])
            if description["format_version"] > FORMAT_VERSION:
                raise InputError(f"{source}: a later release wrote it. Upgrade, or convert the original mesh again.")
            count, corners = file["cells"].shape
            if corners not in (2, 3, 4) or not count:
                raise InputError(f"{source}: it holds no simplices. {DAMAGED}")
            return ConvertedHeader(data, corners - 1, count, description["doubled_nodes"])


def read_part(header: ConvertedHeader, rank: int, ranks: int, source: str) -> MeshArrays:
    """Read one rank's even share of each array."""
    with reading(source), open_hdf5(header.data) as file:
        description = json.loads(file.attrs[MARK])
        if file["labels"].shape != (header.cells,) or file["facets"].shape != (len(file["face"]), header.dim):
            raise InputError(f"{source}: its arrays differ in length. {DAMAGED}")
        points, cells, labels, facets, tags = (
            file[name][share(len(file[name]), rank, ranks)] for name in ("points", "cells", "labels", "facets", "face")
        )
        require_nodes(len(file["points"]), source, cells, facets)
        if not np.isfinite(points).all():
            raise InputError(f"{source}: a node's coordinate is not a finite number. {DAMAGED}")
        drawn = description.get("axes", "xyz"[: header.dim])
        if drawn not in AXES_NAMES or len(drawn) != header.dim:
            raise InputError(f"{source}: its axes do not fit its cells. {DAMAGED}")
        overlaps = {int(label): members for label, members in description["overlaps"].items()}
        return MeshArrays(
            np.ascontiguousarray(points[:, axes_named(drawn)]),
            cells,
            CellRegions(labels, description["regions"], overlaps, description.get("unlisted_regions", {})),
            TaggedFacets(facets, tags, description["faces"], description.get("unlisted_faces", {})),
            header.doubled_nodes,
            drawn_along=axes_named(drawn),
        )


def read_whole(header: ConvertedHeader, source: str) -> RawMesh:
    """Read the whole mesh on one rank, which is needed to join its nodes or to convert it again."""
    mesh, dim = read_part(header, 0, 1, source), header.dim
    raw = RawMesh(in_space(mesh.points, mesh.drawn_along), {dim: mesh.cells, dim - 1: mesh.facets.nodes})
    overlaps = mesh.regions.overlaps
    raw.groups[dim] = [
        ElementGroup(group.rows, tag)
        for group in groups_by_tag(mesh.regions.labels, np.arange(len(mesh.cells)))
        for tag in overlaps.get(group.tag or 0, [group.tag])
    ]
    raw.groups[dim - 1] = groups_by_tag(mesh.facets.tags, np.arange(len(mesh.facets.tags)))
    for groups, known in ((raw.groups[dim], mesh.regions), (raw.groups[dim - 1], mesh.facets)):
        name_of = {tag: name for name, tag in (known.names | known.unlisted).items()}
        for group in groups:
            group.name = name_of.get(group.tag or 0)
            group.listed = group.name not in known.unlisted
    return raw
