"""I-DEAS universal files. Gmsh reads the nodes and the elements.

The groups are read here: Gmsh skips Salome's (dataset 2467) and those of nodes, and cuts a name at its first blank.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh, groups_by_tag
from llg_dolfinx.mesh.gmsh_process import model_mesh, run_gmsh
from llg_dolfinx.mesh.io.faces import add_node_set
from llg_dolfinx.mesh.io.problems import DAMAGED, damaged, unknown
from llg_dolfinx.mesh.io.text import numbers, plain_text, table
from llg_dolfinx.runtime.errors import InputError

NODES, ELEMENTS = "2411", "2412"
NODE_MEMBER, ELEMENT_MEMBER = 7, 8
# The datasets of groups, each with the numbers that it spends on a member.
_GROUPS = {"2417": 2, "2429": 2, "2430": 2, "2432": 2, "2435": 4, "2452": 4, "2467": 4, "2477": 4}
_OLD_DATASETS = ("15", "71", "780", "781")
_BEAMS = (11, 21, 22, 23, 24, 31, 32)  # they have a line more
# The number of nodes of each type that Gmsh reads as a simplex.
_SIMPLICES = {
    **dict.fromkeys((11, 21, 31), 2),
    **dict.fromkeys((23, 24, 32, 41, 51, 61, 74, 81, 91), 3),
    **dict.fromkeys((42, 52, 62, 72, 82, 92), 6),
    111: 4,
    118: 10,
}
_OTHER_KINDS = {
    **dict.fromkeys((44, 45, 54, 55, 64, 65, 71, 75, 84, 85, 94, 95), (2, "quadrangle")),
    **dict.fromkeys((101, 102, 112, 113), (3, "prism")),
    **dict.fromkeys((104, 105, 115, 116), (3, "hexahedron")),
    114: (3, "pyramid"),
}
_CONNECTORS = range(121, 200)  # rigid links, springs, dampers, gaps and masses


@dataclass
class _UnvGroup:
    """One group of a universal file, with the numbers of its nodes and elements."""

    tag: int | None
    name: str
    nodes: np.ndarray
    elements: np.ndarray


def read(path: Path, source: str) -> RawMesh:
    datasets = _datasets(plain_text(path.read_bytes()), source)
    nodes, elements = ("".join(body for number, body in datasets if number == kind) for kind in (NODES, ELEMENTS))
    if not nodes or not elements:
        if old := [number for number, _ in datasets if number in _OLD_DATASETS]:
            raise unknown(source, f"its mesh in the old dataset {old[0]}", "Export it with the datasets 2411 and 2412.")
        raise InputError(f"{source}: it holds no cells. Generate the mesh before saving it, and copy the whole file.")
    values = numbers(nodes, float, "the dataset of nodes", source)
    labels = table(values, len(values) // 7, 7, "the dataset of nodes", source)[:, 0]
    if len(np.unique(labels)) < len(labels):
        raise damaged(source, "two nodes have the same number")
    simplices, properties, other_kinds = _sorted_elements(elements, source)
    text = "".join(f"    -1\n  {kind}\n{body}    -1\n" for kind, body in ((NODES, nodes), (ELEMENTS, simplices)))
    groups = [group for number, body in datasets if number in _GROUPS for group in _groups(body, number, source)]
    raw = run_gmsh(_read_in_gmsh, (text, groups, properties), source, DAMAGED)
    raw.other_kinds |= other_kinds
    return raw


def _datasets(text: str, source: str) -> list[tuple[str, str]]:
    """The number and the lines of each. A dataset lies between two lines of -1."""
    pieces = re.split(r"(?m)^[ \t]*-1[ \t]*$\n?", text)
    if len(pieces) % 2 == 0 or pieces[-1].strip():
        raise damaged(source, "its last dataset has no end")
    return [(number.strip(), body) for number, _, body in (piece.lstrip().partition("\n") for piece in pieces[1::2])]


def _sorted_elements(body: str, source: str) -> tuple[str, dict[int, int], dict[int, str]]:
    """Return the simplices as text for Gmsh, the property of each, and the kinds of the other elements.

    The other kinds are noted here because Gmsh skips some of them without a word.
    """
    values = numbers(body, int, "the dataset of elements", source).tolist()
    lines, properties, other_kinds, start = [], {}, {}, 0
    while start < len(values):
        number, kind, physical, _, _, count = (values[start : start + 6] + [0] * 5)[:6]
        first = start + (9 if kind in _BEAMS else 6)
        start = first + count
        if kind in (21, 22):  # Salome and the format's table differ on which of the two has a node in the middle
            kind = 21 if count == 2 else 24
        if count < 1 or start > len(values) or count != _SIMPLICES.get(kind, count):
            raise damaged(source, f"the element {number} does not have the nodes that it should")
        if kind in _SIMPLICES:
            properties[number] = physical
            lines += [f"{number} {kind} 1 0 7 {count}", *["0 0 0"] * (kind in _BEAMS)]
            lines.append("".join(f"{node:10}" for node in values[first:start]))
        elif kind in _OTHER_KINDS:
            dim, name = _OTHER_KINDS[kind]
            other_kinds[dim] = name
        elif kind not in _CONNECTORS:
            raise unknown(source, f"elements of the type {kind}", "Mesh it with tetrahedra or triangles alone.")
    return "".join(f"{line}\n" for line in lines), properties, other_kinds


def _groups(body: str, dataset: str, source: str) -> Iterator[_UnvGroup]:
    lines, width, place = iter(body.split("\n")), _GROUPS[dataset], "a group"
    for line in filter(str.strip, lines):
        head, name = numbers(line, int, place, source), next(lines, "").strip()
        count, words = int(head[-1]), list[str]()
        while len(words) < count * width and (more := next(lines, None)) is not None:
            words += more.split()
        kinds, members = table(numbers(" ".join(words), int, place, source), count, width, place, source).T[:2]
        tag = int(head[0]) if head[0] > 0 else None  # 0 is for cells outside every group
        yield _UnvGroup(tag, name, members[kinds == NODE_MEMBER], members[kinds == ELEMENT_MEMBER])


def _read_in_gmsh(gmsh: Any, text: str, groups: list[_UnvGroup], properties: dict[int, int]) -> RawMesh:
    Path("mesh.unv").write_text(text)
    gmsh.merge("mesh.unv")
    raw, element_numbers = model_mesh(gmsh)
    if sum(map(len, element_numbers.values())) != len(properties):
        raise InputError(f"some of its elements cannot be read. {DAMAGED}")
    for dim, labels in element_numbers.items():
        found = [
            ElementGroup(np.flatnonzero(np.isin(labels, group.elements)), group.tag, group.name) for group in groups
        ]
        raw.groups[dim] = [group for group in found if len(group.rows)]
    if raw.dim and not raw.groups[raw.dim]:
        tags = np.array([properties[label] for label in element_numbers[raw.dim].tolist()])
        if np.ptp(tags):
            raw.groups[raw.dim] = groups_by_tag(tags, np.arange(len(tags)))
    node_numbers = np.unique(gmsh.model.mesh.getNodes(returnParametricCoord=False)[0])
    for group in groups:
        if len(group.nodes) and not len(group.elements):
            add_node_set(raw, np.flatnonzero(np.isin(node_numbers, group.nodes)), group.name)
    return raw
