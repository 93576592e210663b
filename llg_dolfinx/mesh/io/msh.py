"""Gmsh's own files, which Gmsh reads in its own process."""

import codecs
import os
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh, printable
from llg_dolfinx.mesh.gmsh_process import entity_rows, model_mesh, run_gmsh
from llg_dolfinx.mesh.io.problems import DAMAGED, damaged, unknown
from llg_dolfinx.mesh.io.text import tail
from llg_dolfinx.runtime.decoding import decode_leniently
from llg_dolfinx.runtime.errors import InputError

type Members = dict[tuple[int, int], list[int]]  # the entities in each group, by its dimension and tag

# With Mesh.PartitionOldStyleMsh2 = 0, a group's share of a partition is a group with such a name.
_SHARE = re.compile(r"_part\{(?P<partitions>[\d,]*)\}_physical\{(?P<tag>\d+)\}_dim\{\d\}")
_ONE_OF_SEVERAL = (
    "one of several files with a part of the mesh each. Save the mesh as one file, without "
    "Mesh.PartitionSplitMeshFiles (-part_split)."
)


def read(path: Path, source: str) -> RawMesh:
    """Read a .msh file. The caller must have checked its header, since Gmsh runs any other file as a script."""
    with open(path, "rb") as file:
        head = file.read(2**20)
    version = float(re.findall(rb"\$MeshFormat\s+(\d+\.?\d*)", head)[0])
    if not 2 <= version < 5:
        raise unknown(source, f"the version {version:g} of Gmsh's format", "Save it in the version 4.1 or 2.2.")
    if not re.search(rb"\$End\w+\s*$", tail(path)):
        raise damaged(source, "its last section has no end")
    raw = run_gmsh(_read_in_gmsh, (path.resolve(), path.name, version < 3), source, DAMAGED)
    raw.notices = [f"{source}: {notice}" for notice in raw.notices]
    names = re.findall(rb'(?m)^[1-3] \d+ "(.+)"', head.partition(b"$PhysicalNames")[2].partition(b"$End")[0])
    if version < 3 and names and not any(raw.groups.values()):
        raw.notices.append(
            f'{source}: it names groups, such as "{printable(decode_leniently(names[-1]))}", but no element is in one. '
            "In the format 2.2, Mesh.SaveAll (-save_all) drops the groups: save it without that, or in the format 4.1."
        )
    return raw


def _read_in_gmsh(gmsh: Any, path: Path, name: str, tags_on_elements: bool) -> RawMesh:
    # Gmsh also runs a NAME.opt that lies beside the mesh, so it gets to see the mesh alone.
    with path.open("rb") as file:
        if file.read(3) == codecs.BOM_UTF8:  # which would hide the header from Gmsh
            with open("mesh.msh", "wb") as copy:
                shutil.copyfileobj(file, copy)
        else:
            os.symlink(path, "mesh.msh")
    # Format 2 gives each element its own physical tag, and Gmsh would pool those of an entity. Swapping the two tags
    # makes an entity of each physical group.
    gmsh.option.setNumber("Mesh.SwitchElementTags", tags_on_elements)
    gmsh.merge("mesh.msh")
    ghosts = [entity for entity in gmsh.model.getEntities() if gmsh.model.getType(*entity).startswith("Ghost")]
    gmsh.model.removeEntities(ghosts)  # they list cells of other partitions again
    notices = _check_partitions(gmsh, name, tags_on_elements)
    raw, element_numbers = model_mesh(gmsh)
    raw.notices += notices
    physical, literal = _physical_groups(gmsh, tags_on_elements), _literal_groups(gmsh, tags_on_elements)
    raw.groups = _groups(gmsh, physical, element_numbers)
    if literal != physical:
        raw.first_release_groups = _groups(gmsh, literal, element_numbers)
    return raw


def _groups(gmsh: Any, members: Members, element_numbers: dict[int, np.ndarray]) -> dict[int, list[ElementGroup]]:
    groups: dict[int, list[ElementGroup]] = {}
    for (dim, tag), entities in members.items():
        rows = entity_rows(gmsh, dim, entities, element_numbers)
        groups.setdefault(dim, []).append(ElementGroup(rows, tag, _group_name(gmsh, dim, tag) or None))
    for view in gmsh.view.getTags():  # scikit-fem saves its subdomains as element data
        label = gmsh.view.option.getString(view, "Name")
        if label.startswith("skfem:s:") and element_numbers:
            _, numbers, values, *_ = gmsh.view.getHomogeneousModelData(view, 0)
            dim = max(element_numbers)
            rows = np.flatnonzero(np.isin(element_numbers[dim], numbers[values != 0]))
            groups.setdefault(dim, []).append(ElementGroup(rows, name=label.removeprefix("skfem:s:")))
    return groups


def _check_partitions(gmsh: Any, name: str, uncounted: bool) -> list[str]:
    """Refuse a file that holds only one partition of a mesh, and return a notice if that is in doubt.

    Format 2 does not count the partitions, so only the file's name shows that the first is one of several.
    """
    count = gmsh.model.getNumberOfPartitions()
    filled = [entity for entity in gmsh.model.getEntities() if count and len(gmsh.model.mesh.getElementTypes(*entity))]
    top = [entity for entity in filled if entity[0] == filled[-1][0]]
    held = {int(number) for entity in top for number in gmsh.model.getPartitions(*entity)}
    if len(held) != 1:
        return []
    if count > 1 or (uncounted and Path(name).stem.endswith("_1")):
        raise InputError(f"it holds only the partition {held.pop()}, so it is {_ONE_OF_SEVERAL}")
    return [f"it holds only the partition 1, so it may be {_ONE_OF_SEVERAL}"] if uncounted else []


def _physical_groups(gmsh: Any, tags_on_elements: bool) -> Members:
    """The entities in each physical group. A cut between partitions inherits tags, but is in no group."""
    groups: Members = {}
    for dim, entity in gmsh.model.getEntities():
        parent_dim, parent = gmsh.model.getParent(dim, entity)
        if parent_dim > dim:
            continue
        if tags_on_elements:
            tags = [parent if parent_dim == dim else entity]
            if share := _SHARE.fullmatch(_group_name(gmsh, dim, tags[0])):
                tags = [] if "," in share["partitions"] else [int(share["tag"])]
        else:
            tags = [abs(int(tag)) for tag in gmsh.model.getPhysicalGroupsForEntity(dim, entity)]
        for tag in tags:
            if tag > 0:
                groups.setdefault((dim, tag), []).append(entity)
    return dict(sorted(groups.items()))


def _literal_groups(gmsh: Any, tags_on_elements: bool) -> Members:
    """The entities in each physical group as release 0.1 took them, with no regard to partitions."""
    if tags_on_elements:
        return {(dim, tag): [tag] for dim, tag in gmsh.model.getEntities() if tag > 0}
    groups = [group for group in gmsh.model.getPhysicalGroups() if group[1] > 0]
    return {group: sorted(gmsh.model.getEntitiesForPhysicalGroup(*group)) for group in groups}


def _group_name(gmsh: Any, dim: int, tag: int) -> str:
    try:
        return gmsh.model.getPhysicalName(dim, tag)
    except UnicodeDecodeError as error:
        return decode_leniently(error.object)
