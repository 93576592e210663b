"""Nastran's bulk data. meshio builds the mesh from the cards, which are first brought to one plain form.

Alone it needs a BEGIN BULK, takes large fields only for nodes, and reads local coordinates as global ones.
"""

import io
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, printable
from llg_dolfinx.mesh.io.frames import frame
from llg_dolfinx.mesh.io.grids import quiet_meshio, raw_mesh
from llg_dolfinx.mesh.io.nastran_cards import Card, cards, integer, real
from llg_dolfinx.mesh.io.problems import damaged, unknown
from llg_dolfinx.mesh.io.text import with_includes
from llg_dolfinx.runtime.errors import InputError

# The card that meshio gets, the number of corners, and the most nodes.
_SIMPLICES = {
    "CTETRA": ("CTETRA", 4, 10),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), ("CTRIA3", 3, 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), ("CTRIA3", 3, 6)),
    **dict.fromkeys(("CBAR", "CBEAM", "CROD"), ("CROD", 2, 2)),
}
_OTHER_KINDS = {"CHEXA": 3, "CPENTA": 3, "CPYRA": 3, "CQUAD": 2, "CSHEAR": 2, "CPLST": 2, "CTRIAX": 2, "CTRAX": 2}
_SYSTEMS = ("CORD2R", "CORD2C", "CORD2S")
_IN_BASIC_SYSTEM = "Export the nodes in the basic coordinate system."
# The format has no names, so preprocessors put those of the properties into comments. Later patterns win.
_NAMES = (
    r'^\$HMNAME COMP\s+(?P<tag>\d+)\s*"(?P<name>[^"\n]+)"',
    r'^\$HMNAME PROP\s+(?P<tag>\d+)\s*"(?P<name>[^"\n]+)"',
    r"^\$ANSA_NAME_COMMENT;(?P<tag>\d+);P[A-Z]+;(?P<name>[^;\n]+);",
    r"^\$ Femap[^:\n]{0,40} Property (?P<tag>\d+) : (?P<name>.+)",
    r"^\$ Elements and Element Properties for region ?: (?P<name>.+)\nP[A-Z]+[*, ]+(?P<tag>\d+)",
)


def read(path: Path, source: str) -> RawMesh:
    text = with_includes(path, r"^[ \t]*INCLUDE[ \t]+('[^']*'|.*)", source)
    if re.search(r"(?im)^[ \t]*BEGIN[ \t]+(BULK[ \t]+)?(SUPER|MODULE)", text):
        raise unknown(source, "superelements or modules", "Export the mesh as one part.")
    bulk, *after = re.split(r"(?im)^[ \t]*ENDDATA", re.split(r"(?im)^[ \t]*BEGIN[ \t]+BULK.*", text, maxsplit=1)[-1])
    found: dict[str, list[Card]] = defaultdict(list)
    for card in cards(bulk):
        found[card[0]].append(card)
    _require_plain(found, source)
    labels = [integer(card, 1, source) for card in found["GRID"]]
    points = _points(found, source)
    if len(set(labels)) != len(set(zip(labels, map(tuple, points.tolist()), strict=True))):
        raise damaged(source, "two nodes have the same number")
    elements, curved = _elements(found, set(labels), source)
    raw = RawMesh(points)
    if elements:
        lines = ["BEGIN BULK", *(f"GRID,{label},,0,0,0" for label in labels), *elements, "ENDDATA\n"]
        with quiet_meshio(source) as meshio:
            grid = meshio.nastran.read(io.StringIO("\n".join(lines)))
        grid.points = points
        raw = raw_mesh([grid], source)
    raw.curved = curved
    for name in found.keys() - _SIMPLICES.keys():
        raw.other_kinds |= {dim: name for start, dim in _OTHER_KINDS.items() if name.startswith(start)}
    _name_groups(raw, text)
    if not after:
        raw.notices.append(f"{source}: it does not end with ENDDATA. Check that the file is not cut off.")
    return raw


def _require_plain(found: dict[str, list[Card]], source: str) -> None:
    for name in found:
        if name.startswith("="):
            raise unknown(source, "cards that are replicated with =", "Export it with each card in full.")
        if re.match(r"(GRID|CTETRA|CTRIA[36])\s", name):
            raise InputError(
                f'{source}: the card that starts with "{printable(name, 40)}" is not in columns. Give each field 8 '
                "columns, or put commas between the fields."
            )


def _elements(found: dict[str, list[Card]], labels: set[int], source: str) -> tuple[list[str], bool]:
    """Free-field cards with the corners alone, and whether any element has more nodes."""
    lines, curved = [], False
    for name, (plain, corners, most) in _SIMPLICES.items():
        for card in found.get(name, ()):
            nodes = [integer(card, place, source) for place in range(3, 3 + corners)]
            if not labels.issuperset(nodes):
                raise damaged(source, f"the card {name} {printable(card[1])} uses a node that is not there")
            curved |= any(field.strip("0") for field in card[3 + corners : 3 + most])
            lines.append(",".join(map(str, [plain, integer(card, 1, source), integer(card, 2, source, 0), *nodes])))
    return lines, curved


def _points(found: dict[str, list[Card]], source: str) -> np.ndarray:
    default = integer(found["GRDSET"][0], 2, source, 0) if found["GRDSET"] else 0
    points = np.array([[real(card, place, source) for place in (3, 4, 5)] for card in found["GRID"]]).reshape(-1, 3)
    used = np.array([integer(card, 2, source, default) for card in found["GRID"]])
    systems = {integer(card, 1, source): card for name in _SYSTEMS for card in found[name]}
    for system in np.unique(used).tolist():
        points[used == system] = _to_global(points[used == system], system, systems, source)
    return points


def _to_global(points: np.ndarray, system: int, systems: dict[int, Card], source: str) -> np.ndarray:
    """Convert points from a local coordinate system to the basic one.

    A system is given by its origin, a point on its z axis and one in its xz plane, all in another system.
    """
    if system == 0:
        return points
    if system not in systems:
        raise unknown(source, f"nodes in a coordinate system ({system}) that no CORD2 card places", _IN_BASIC_SYSTEM)
    card, others = systems[system], {number: card for number, card in systems.items() if number != system}
    given = np.reshape([real(card, place, source) for place in range(3, 12)], (3, 3))
    origin, on_z, in_xz = _to_global(given, integer(card, 2, source, 0), others, source)
    z, x, y = frame(on_z - origin, in_xz - origin, source)
    return origin + _cartesian(points, card[0]) @ np.array([x, y, z])


def _cartesian(points: np.ndarray, kind: str) -> np.ndarray:
    radius, theta, phi = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    if kind == "CORD2C":
        return np.column_stack([radius * np.cos(theta), radius * np.sin(theta), points[:, 2]])
    if kind == "CORD2S":
        across = radius * np.sin(theta)
        return np.column_stack([across * np.cos(phi), across * np.sin(phi), radius * np.cos(theta)])
    return points


def _name_groups(raw: RawMesh, text: str) -> None:
    comments = (match for pattern in _NAMES for match in re.finditer(pattern, text, re.IGNORECASE | re.MULTILINE))
    names = {int(match["tag"]): match["name"].strip() for match in comments}
    for groups in raw.groups.values():
        for group in groups:
            group.name = names.get(group.tag or 0)
