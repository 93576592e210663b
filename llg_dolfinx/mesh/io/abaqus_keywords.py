"""The keywords of an Abaqus input file, and what their data lines mean."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import printable
from llg_dolfinx.mesh.io.frames import frame, unit
from llg_dolfinx.mesh.io.problems import damaged, unknown
from llg_dolfinx.mesh.io.text import numbers, table, text_beside, whole, with_includes

# Patterns of the elements' types, with the dimension. The group is the number of nodes, unless that is given.
_SIMPLICES = (
    (r"(?:[A-Z]*C|Q)3D(4|10)[A-Z]*", 3, None),
    (r"(?:CPS|CPEG?|[A-Z]*C2D|S?F?M3D|R3D|D?S|STRI)([36])[A-Z]*", 2, None),
    (r"STRI(6)5", 2, None),
    (r"(?:T[23]D|[AD]C1D|RB?2D|RB3D)([23])[A-Z]*", 1, None),
    (r"B[23][13][A-Z]*", 1, 2),
    (r"B[23]2[A-Z]*", 1, 3),
)
_QUADRANGLES = r"(?:CPS|CPEG?|[A-Z]*C2D|S?F?M3D|R3D|D?S)[489][A-Z5]*"
_CONNECTORS = r"MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT|CONN|DCOUP|JOINT|GAP)\w*"
_NOT_KNOWN = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "PARAMETERSHAPEVARIATION")


@dataclass
class AbaqusSection:
    """One keyword line of an Abaqus file, with its options and the data lines below it."""

    keyword: str  # in upper case and without blanks, as are the options' names
    options: dict[str, str]
    data: str
    source: str

    def required(self, option: str) -> str:
        if not self.options.get(option):
            raise damaged(self.source, f"a *{self.keyword} lacks its {option}")
        return self.options[option]

    def rows(self) -> list[list[str]]:
        """The entries of each data line, without their quotes."""
        lines = (re.findall(r'(?:"[^"]*"|[^,"])+', line) for line in self.data.split("\n"))
        rows = ([word.strip().replace('"', "") for word in line if word.strip()] for line in lines)
        return list(filter(None, rows))

    def numbers(self, kind: type, text: str | None = None) -> np.ndarray:
        text = self.data if text is None else text
        if "<" in text and re.search(r"<\w+>", text):
            raise unknown(self.source, "parameters in place of numbers", "Give the .pes file that Abaqus makes of it.")
        return numbers(text, kind, f"a *{self.keyword}", self.source)

    def padded_rows(self, width: int) -> np.ndarray:
        """The first numbers of each data line. Those left out are 0."""
        fields = ((line.split(",") + [""] * width)[:width] for line in self.data.split("\n") if line.strip(", \t"))
        words = [word.strip() or "0" for row in fields for word in row]
        values = self.numbers(float, " ".join(words))
        return table(values, len(words) // width, width, f"a *{self.keyword}", self.source)


def sections(path: Path, source: str) -> list[AbaqusSection]:
    text = with_includes(path, r"^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=(.*)$", source)
    found = []
    for piece in re.split(r"(?m)^[ \t]*\*", _without_comments(text))[1:]:
        line, *rest = re.split(r"(?<!,)\n|(?<=,)\n(?!.*=)", piece, maxsplit=1)  # after a comma, options may go on
        keyword, *settings = re.findall(r'(?:"[^"]*"|[^,"])+', line) or [""]
        pairs = (setting.partition("=") for setting in settings)
        options = {_squeezed(key): value.strip().strip('"') for key, _, value in pairs}
        section = AbaqusSection(_squeezed(keyword), options, "".join(rest), source)
        if section.keyword in _NOT_KNOWN:
            raise unknown(source, f"the keyword *{section.keyword}", "Export it with every node and element listed.")
        if section.keyword in ("NODE", "ELEMENT") and "INPUT" in options:
            section.data = _without_comments(text_beside(path, options["INPUT"], source))
        found.append(section)
    return found


def _without_comments(text: str) -> str:
    return re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text)


def _squeezed(word: str) -> str:
    return "".join(word.split()).upper()


def node_rows(section: AbaqusSection) -> tuple[np.ndarray, np.ndarray]:
    """The numbers and the coordinates."""
    if section.options.get("SYSTEM", "R").upper() != "R":
        raise unknown(section.source, "cylindrical or spherical coordinates", "Export it with Cartesian ones.")
    rows = section.padded_rows(4)
    return whole(rows[:, 0], "a *NODE", section.source), rows[:, 1:]


def element_rows(section: AbaqusSection) -> tuple[int, np.ndarray | None]:
    """The dimension, and for simplices their rows: the number, the corners, then any other nodes."""
    kind = section.required("TYPE").upper()
    for pattern, dim, count in _SIMPLICES:
        if match := re.fullmatch(pattern, kind):
            if "." in section.data and re.search(r'[\w"]\.[1-9]', section.data):
                raise unknown(section.source, "elements on the nodes of an instance", "Put them into a part.")
            nodes = count or int(match[1])
            values, width = section.numbers(int), 1 + nodes
            if dim == 1 and len(values):  # a beam may have one more node, which turns its cross-section
                width = max(width, len(section.rows()[0]))
            rows = table(values, -(-len(values) // width), width, f"a *ELEMENT of the type {kind}", section.source)
            if dim == 1:  # a line's ends are its first and its last node
                rows = rows[:, [0, 1, 3, 2] if nodes == 3 else [0, 1, 2]]
            return dim, rows
    if re.fullmatch(_QUADRANGLES, kind):
        return 2, None
    if re.fullmatch(_CONNECTORS, kind):
        return 0, None
    raise unknown(section.source, f"elements of the type {printable(kind)}", "Mesh it with C3D4 or CPS3 alone.")


def placed(points: np.ndarray, instance: AbaqusSection) -> np.ndarray:
    """Move a part's points to where an instance puts them.

    An instance is first shifted, and then turned by some degrees about the line from one point to another.
    """
    from scipy.spatial.transform import Rotation

    rows = instance.padded_rows(7)
    if len(rows) > 0:
        points = points + rows[0, :3]
    if len(rows) > 1 and rows[1, 6]:
        start, end, degrees = rows[1, :3], rows[1, 3:6], rows[1, 6]
        turn = Rotation.from_rotvec(degrees * unit(end - start, instance.source), degrees=True)
        points = start + (points - start) @ turn.as_matrix().T
    return points


def in_global_system(points: np.ndarray, system: AbaqusSection) -> np.ndarray:
    """Convert points from a local *SYSTEM to global coordinates.

    A *SYSTEM gives its origin, then perhaps a point on its x axis, then perhaps one in its xy plane.
    """
    rows = system.padded_rows(6)
    if not len(rows):
        return points
    origin, x = rows[0, :3], rows[0, 3:] - rows[0, :3]
    if len(system.rows()[0]) <= 3:
        return origin + points
    if len(rows) > 1:
        return origin + points @ frame(x, rows[1, :3] - origin, system.source)
    return origin + points @ frame(x * [1, 1, 0], np.cross([0, 0, 1], x), system.source)
