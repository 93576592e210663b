"""Netgen's .vol files. meshio reads the sections that hold the mesh; it would stop at the others, and mix up names."""

import gzip
import io
import re
from collections.abc import Iterator
from pathlib import Path

from llg_dolfinx.mesh.arrays import RawMesh, printable
from llg_dolfinx.mesh.io.grids import quiet_meshio, raw_mesh
from llg_dolfinx.mesh.io.problems import damaged, unknown
from llg_dolfinx.mesh.io.text import plain_text
from llg_dolfinx.mesh.limits import memory_limit
from llg_dolfinx.runtime.errors import InputError

_ELEMENTS = ("pointelements", "edgesegments", "surfaceelements", "volumeelements")  # by dimension
_KNOWN_ELEMENTS = r"pointelements|edgesegments(gi[23]?)?|surfaceelements(gi|uv)?|volumeelements"
_CODIMENSION_OF_NAMES = {"materials": 0, "bcnames": 1}
_TWO_LINE_HEADER = "surf1 surf2 p1 p2"  # in old files, whose segments take two lines each


def read(path: Path, source: str) -> RawMesh:
    sections = _sections(_text(path), source)
    if "points" not in sections or sections.get("dimension", ["3"]) not in (["1"], ["2"], ["3"]):
        raise damaged(source, "it has no points, or no dimension from 1 to 3")
    dim = int(sections.get("dimension", ["3"])[0])
    try:
        text = "\n".join(["mesh3d", "dimension", str(dim), *_mesh_lines(sections, dim, source), "endmesh"])
        with quiet_meshio(source) as meshio:
            raw = raw_mesh([meshio.netgen.read(io.StringIO(text))], source)
    except KeyError as nodes:
        raise unknown(source, f"elements with {printable(nodes, 20)} nodes", "Mesh it with tetrahedra.") from None
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        raise damaged(source, "a row of its points or its elements lacks a number, or has a wrong one") from None
    for keyword, codimension in _CODIMENSION_OF_NAMES.items():
        names = {tag: name for tag, _, name in (line.partition(" ") for line in sections.get(keyword, [])[1:])}
        for group in raw.groups.get(dim - codimension, []):
            group.name = names.get(str(group.tag)) or None
    return raw


def _mesh_lines(sections: dict[str, list[str]], dim: int, source: str) -> Iterator[str]:
    """The sections of the points, the cells and the facets, in forms that meshio knows."""
    for keyword, lines in sections.items():
        if keyword != "points" and not keyword.startswith(_ELEMENTS[dim - 1 :]):
            continue
        if keyword != "points" and not re.fullmatch(_KNOWN_ELEMENTS, keyword):
            raise unknown(source, f"the section {printable(keyword)}", "Export it in Netgen's Abaqus Format.")
        rows = lines[1::2] if _TWO_LINE_HEADER in sections and keyword == "edgesegmentsgi2" else lines[1:]
        if lines[:1] != [str(len(rows))]:
            raise damaged(source, f"the section {keyword} has {len(rows)} rows, which is not the count before them")
        if keyword == "edgesegmentsgi3":
            yield from ["edgesegmentsgi2", lines[0], *map(_older_segment, rows)]
        else:
            yield from [keyword, lines[0], *rows]


def _text(path: Path) -> str:
    with open(path, "rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    parts: list[bytes] = []
    with (gzip.open if packed else open)(path, "rb") as file:
        while part := file.read(2**24):
            parts.append(part)
            if len(parts) * 2**26 > memory_limit():
                raise MemoryError
    return plain_text(b"".join(parts))


def _sections(text: str, source: str) -> dict[str, list[str]]:
    """The lines under each keyword, with single blanks. What follows endmesh is the geometry."""
    lines: list[str] = []
    sections: dict[str, list[str]] = {}
    for line in text.split("\n"):
        line = " ".join(line.split())
        if line == "endmesh":
            return sections
        if line[:1].isalpha():
            lines = sections[line] = []
        elif line and not line.startswith("#"):
            lines.append(line)
    raise damaged(source, "it lacks the endmesh of a Netgen mesh")


def _older_segment(row: str) -> str:
    """Rewrite a row of edgesegmentsgi3 in the older form that meshio knows.

    The row has its nodes first, and in the seventh place its group, counted from 0.
    """
    words = row.split()
    return f"{int(words[6]) + 1} 0 {words[0]} {words[1]}"
