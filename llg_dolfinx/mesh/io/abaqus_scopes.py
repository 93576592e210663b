"""The nodes, elements and sets of one Abaqus instance, or of the assembly."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, printable
from llg_dolfinx.mesh.io import abaqus_keywords as keywords
from llg_dolfinx.mesh.io.abaqus_keywords import AbaqusSection
from llg_dolfinx.mesh.io.problems import damaged, unknown

LARGEST_NUMBER = 999_999_999
_NONE = np.empty(0, dtype=np.int64)
_SIDE = r"_(S\d|SPOS|SNEG|E\d)$"  # ends the name of the set that holds one side of a surface


def rows_of(elements: np.ndarray, dim: int) -> np.ndarray:
    """The rows of those elements that have this dimension.

    A set may hold elements of any dimension, so each is stored as 4 * row + dimension.
    """
    return elements[elements % 4 == dim] // 4


class AbaqusNumbering:
    """Maps the numbers that a file gives its nodes or elements to their places in the mesh."""

    def __init__(self, labels: list[np.ndarray], values: list[np.ndarray]) -> None:
        every = np.concatenate([_NONE, *labels])
        order = np.argsort(every, kind="stable")
        self.labels, self.values = every[order], np.concatenate([_NONE, *values])[order]

    def find(self, labels: np.ndarray) -> np.ndarray:
        """Look up some numbers, giving -1 for an unknown one. If one was used twice the later counts, as in Abaqus."""
        if not len(self.labels):
            return np.full(labels.shape, -1)
        places = np.searchsorted(self.labels, labels, side="right") - 1
        return np.where(self.labels[places] == labels, self.values[places], -1)

    def every(self, first: int, last: int, step: int) -> np.ndarray:
        within = slice(*np.searchsorted(self.labels, [first, last + 1]))
        return self.values[within][(self.labels[within] - first) % step == 0]


@dataclass
class AbaqusScope:
    """An instance or the assembly. Each numbers its nodes and elements, and names its sets, for itself."""

    name: str
    sections: list[AbaqusSection]
    placement: AbaqusSection | None = None
    instances: dict[str, "AbaqusScope"] = field(default_factory=dict)
    nodes: AbaqusNumbering = field(init=False)
    elements: AbaqusNumbering = field(init=False)
    # Names count in upper case. By keyword and name: the members of a set, or the section of a surface.
    named: dict[tuple[str, str], Any] = field(default_factory=dict)
    spelling: dict[str, str] = field(default_factory=dict)
    internal: set[str] = field(default_factory=set)  # what Abaqus/CAE made for itself
    _defined: dict[int, np.ndarray] = field(default_factory=dict)  # the nodes or elements of each section, by its place

    def add_mesh(self, raw: RawMesh) -> None:
        self._add_nodes(raw)
        labels, values = [], []
        for place, section in enumerate(self.sections):
            if section.keyword != "ELEMENT":
                continue
            dim, rows = keywords.element_rows(section)
            if rows is None:
                raw.other_kinds |= {dim: section.options["TYPE"]} if dim else {}
                continue
            nodes = self.nodes.find(rows[:, 1:])
            if (missing := nodes[:, : dim + 1] < 0).any():
                number = rows[missing.any(axis=1), 0][0]
                raise damaged(section.source, f"the element {number} uses a node that is not there")
            self._defined[place] = 4 * raw.add(dim, nodes) + dim
            labels.append(rows[:, 0])
            values.append(self._defined[place])
        self.elements = AbaqusNumbering(labels, values)

    def _add_nodes(self, raw: RawMesh) -> None:
        labels, blocks, system, count = [], [np.empty((0, 3))], None, len(raw.points)
        for place, section in enumerate(self.sections):
            if section.keyword == "SYSTEM":
                system = section
            elif section.keyword == "NODE":
                numbers, points = keywords.node_rows(section)
                labels.append(numbers)
                blocks.append(keywords.in_global_system(points, system) if system else points)
                self._defined[place] = count + np.arange(len(points))
                count += len(points)
        self.nodes = AbaqusNumbering(labels, [np.arange(len(raw.points), count)])
        points = np.concatenate(blocks)
        repeats = np.flatnonzero(np.diff(self.nodes.labels) == 0)
        earlier, later = (points[self.nodes.values[places] - len(raw.points)] for places in (repeats, repeats + 1))
        if (moved := (earlier != later).any(axis=1)).any():
            number = self.nodes.labels[repeats[moved][0]]
            raw.notices.append(f"{section.source}: the node {number} is given at two places. The later one counts.")
        raw.points = np.concatenate([raw.points, keywords.placed(points, self.placement) if self.placement else points])

    def collect_sets(self) -> None:
        for place, section in enumerate(self.sections):
            kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(section.keyword, section.keyword)
            if kind == "SURFACE":
                self.named[kind, self._key(section.required("NAME"), section)] = section
            elif kind in ("NSET", "ELSET") and (kind in section.options or kind == section.keyword):
                members = self._listed(section) if kind == section.keyword else self._defined.get(place, _NONE)
                key = kind, self._key(section.required(kind), section)
                self.named[key] = np.union1d(self.named.get(key, _NONE), members)

    def _key(self, name: str, section: AbaqusSection) -> str:
        self.spelling.setdefault(name.upper(), name)
        # A flat file of Abaqus/CAE does not mark internal sets, but no name of a user's can start as theirs do.
        if "INTERNAL" in section.options or re.search(rf"^_.*{_SIDE}|_Picked(Set|Surf)\d", name):
            self.internal.add(name.upper())
        return name.upper()

    def _listed(self, section: AbaqusSection) -> np.ndarray:
        kind, owner = section.keyword, self
        if "INSTANCE" in section.options:
            if (instance := self.instances.get(section.options["INSTANCE"].upper())) is None:
                raise damaged(section.source, f"a *{kind} is on an instance that is not there")
            owner = instance
        if kind == "NSET" and "ELSET" in section.options:
            raise unknown(section.source, "a *NSET that is made from an element set", "List its nodes.")
        if "GENERATE" not in section.options:
            words = [word for row in section.rows() for word in row]
            return owner.members(kind, [part for word in words for part in _apart(word)], section)
        found = [_NONE]
        for first, last, step in section.padded_rows(3):
            if not 0 <= first <= last <= LARGEST_NUMBER or not 0 <= step <= LARGEST_NUMBER:
                raise damaged(section.source, "a set generates more members than a mesh can have, or counts downwards")
            found.append(owner._numbering(kind).every(int(first), int(last), int(step) or 1))
        return np.concatenate(found)

    def members(self, kind: str, entries: list[str], section: AbaqusSection) -> np.ndarray:
        """The nodes or the elements that a set's entries name.

        An entry is a number or a set's name, perhaps after an instance's name and a dot.
        """
        numbers: list[str] = []
        found, of_instance = [_NONE], dict[str, list[str]]()
        for entry in dict.fromkeys(map(str.upper, entries)):
            instance, _, rest = entry.partition(".")
            if entry.isdecimal():
                numbers.append(entry)
            elif (kind, entry) in self.named:
                found.append(self.named[kind, entry])
            elif instance in self.instances:
                of_instance.setdefault(instance, []).append(rest)
            elif owner := self._only_mesh():
                found.append(owner.members(kind, [entry], section))
            else:
                raise damaged(section.source, f'it uses the set "{printable(entry)}" before it defines it')
        found += [self.instances[name].members(kind, rest, section) for name, rest in of_instance.items()]
        values = self._numbering(kind).find(section.numbers(int, " ".join(numbers)))
        return np.concatenate([*found, values[values >= 0]])

    def _numbering(self, kind: str) -> AbaqusNumbering:
        own = self.nodes if kind == "NSET" else self.elements
        owner = self._only_mesh()
        return owner._numbering(kind) if owner and not len(own.labels) else own

    def _only_mesh(self) -> "AbaqusScope | None":
        """The only instance, if there is just one. Sets then often leave out its name."""
        return next(iter(self.instances.values())) if len(self.instances) == 1 else None

    def only_serves_a_surface(self, key: str) -> bool:
        if key not in self.internal or any(section.options.get("ELSET", "").upper() == key for section in self._solids):
            return False
        surfaces = (section for (kind, _), section in self.named.items() if kind == "SURFACE")
        return bool(re.search(_SIDE, key)) or any(row[0].upper() == key for item in surfaces for row in item.rows())

    @property
    def _solids(self) -> list[AbaqusSection]:
        return [section for section in self.sections if section.keyword == "SOLIDSECTION"]

    def materials_of_internal_sets(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the material's name and the elements of each section that is on an internal set.

        Cells that were picked with the mouse for a section have no other name that the user knows.
        """
        for section in self._solids:
            if (key := section.options.get("ELSET", "").upper()) in self.internal:
                yield section.options.get("MATERIAL", ""), self.named.get(("ELSET", key), _NONE)


def _apart(entry: str) -> list[str]:
    """Split an entry that holds several numbers, since some programs put only blanks between them."""
    words = entry.split()
    return words if all(map(str.isdecimal, words)) else [entry]
