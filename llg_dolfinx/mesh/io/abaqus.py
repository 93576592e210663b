"""Abaqus input files, flat or as an assembly of parts. meshio knows neither instances nor surfaces.

Each instance numbers its nodes and elements and names its sets for itself, and so does the assembly.
"""

from collections import Counter
from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, printable
from llg_dolfinx.mesh.io import abaqus_keywords as keywords
from llg_dolfinx.mesh.io.abaqus_groups import add_groups
from llg_dolfinx.mesh.io.abaqus_keywords import AbaqusSection
from llg_dolfinx.mesh.io.abaqus_scopes import AbaqusScope
from llg_dolfinx.mesh.io.problems import TOO_LARGE, damaged, open_end, unknown
from llg_dolfinx.mesh.limits import require_memory


def read(path: Path, source: str) -> RawMesh:
    sections = keywords.sections(path, source)
    raw = RawMesh(np.empty((0, 3)))
    scopes = _scopes(sections, source)
    size = sum(len(section.data) for scope in scopes for section in scope.sections)
    require_memory(4 * size, source, "its instances", TOO_LARGE)
    for scope in scopes:
        scope.add_mesh(raw)
        scope.collect_sets()
    if raw.dim and raw.dim not in raw.other_kinds:
        add_groups(raw, scopes, source)
    if any(section.keyword == "TIE" for section in sections):
        raw.notices.append(f"{source}: its *TIE is not applied. Solids are joined only where they share their nodes.")
    if sections and sections[-1].data[-1:].isdigit():
        raw.notices.append(open_end(source))
    return raw


def _scopes(sections: list[AbaqusSection], source: str) -> list[AbaqusScope]:
    """The instances, and last the assembly with all that lies outside of it."""
    top = current = AbaqusScope("", [])
    parts: dict[str, AbaqusScope] = {}
    unclosed: Counter[str] = Counter()
    for section in sections:
        unclosed[section.keyword.removeprefix("END")] += -1 if section.keyword.startswith("END") else 1
        if section.keyword == "PART":
            name = section.options.get("NAME", "")
            current = parts[name.upper()] = AbaqusScope(name, [])
        elif section.keyword == "INSTANCE":
            name, part = section.required("NAME"), parts.get(section.options.get("PART", "").upper())
            if "PART" not in section.options:
                raise unknown(source, "an instance from an earlier analysis", "Export it with its part.")
            if part is None or name.upper() in top.instances:
                raise damaged(source, f'the instance "{printable(name)}" has no part, or the name of another')
            current = top.instances[name.upper()] = AbaqusScope(name, [*part.sections], section)
        elif section.keyword in ("ENDPART", "ENDINSTANCE"):
            current = top
        else:
            current.sections.append(section)
    for block in ("PART", "INSTANCE", "ASSEMBLY"):
        if unclosed[block] > 0:
            raise damaged(source, f"a *{block} has no *END {block}")
    top.instances = top.instances or parts  # some programs write parts and no assembly
    return [*top.instances.values(), top]
