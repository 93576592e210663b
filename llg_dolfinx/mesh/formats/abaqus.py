"""Abaqus input files, flat or as an assembly of parts. meshio knows neither instances nor surfaces.

Each instance numbers its nodes and elements and names its sets for itself, and so does the assembly.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import Group, RawMesh, printable
from llg_dolfinx.mesh.formats import abaqus_keywords as keywords
from llg_dolfinx.mesh.formats.abaqus_keywords import Section
from llg_dolfinx.mesh.formats.abaqus_scopes import Scope, rows_of
from llg_dolfinx.mesh.formats.faces import add_face, add_node_set, outer_facets
from llg_dolfinx.mesh.formats.problems import TOO_LARGE, damaged, open_end, unknown
from llg_dolfinx.mesh.limits import require_memory
from llg_dolfinx.mesh.simplices import facets_of, row_hashes

_TRIANGLE_SIDES = [[0, 1], [1, 2], [2, 0]]
# By dimension, the corners of each side of a simplex. A shell's edges are E1 to E3.
_SIDES: dict[int, dict[str, list[int]]] = {
    3: {"S1": [0, 1, 2], "S2": [0, 3, 1], "S3": [1, 3, 2], "S4": [2, 3, 0]},
    2: {f"{letter}{number}": side for letter in "SE" for number, side in enumerate(_TRIANGLE_SIDES, 1)},
    1: {"S1": [0], "S2": [1], "END1": [0], "END2": [1]},
}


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
        _add_groups(raw, scopes, source)
    if any(section.keyword == "TIE" for section in sections):
        raw.notices.append(f"{source}: its *TIE is not applied. Solids are joined only where they share their nodes.")
    if sections and sections[-1].data[-1:].isdigit():
        raw.notices.append(open_end(source))
    return raw


def _scopes(sections: list[Section], source: str) -> list[Scope]:
    """The instances, and last the assembly with all that lies outside of it."""
    top = current = Scope("", [])
    parts: dict[str, Scope] = {}
    unclosed: Counter[str] = Counter()
    for section in sections:
        unclosed[section.keyword.removeprefix("END")] += -1 if section.keyword.startswith("END") else 1
        if section.keyword == "PART":
            name = section.options.get("NAME", "")
            current = parts[name.upper()] = Scope(name, [])
        elif section.keyword == "INSTANCE":
            name, part = section.required("NAME"), parts.get(section.options.get("PART", "").upper())
            if "PART" not in section.options:
                raise unknown(source, "an instance from an earlier analysis", "Export it with its part.")
            if part is None or name.upper() in top.instances:
                raise damaged(source, f'the instance "{printable(name)}" has no part, or the name of another')
            current = top.instances[name.upper()] = Scope(name, [*part.sections], section)
        elif section.keyword in ("ENDPART", "ENDINSTANCE"):
            current = top
        else:
            current.sections.append(section)
    for block in ("PART", "INSTANCE", "ASSEMBLY"):
        if unclosed[block] > 0:
            raise damaged(source, f"a *{block} has no *END {block}")
    top.instances = top.instances or parts  # some programs write parts and no assembly
    return [*top.instances.values(), top]


def _add_groups(raw: RawMesh, scopes: list[Scope], source: str) -> None:
    dim = raw.dim
    for _, name, members in _named(scopes, "ELSET"):
        for own_dim in (dim, dim - 1):
            raw.groups.setdefault(own_dim, []).append(Group(rows_of(members, own_dim), name=name))
    regions = {group.name for group in raw.groups.get(dim, [])}
    more = [material for scope in scopes for material in scope.materials_of_internal_sets()]
    solids = [(scope.name, scope.elements.values) for scope in scopes if len(rows_of(scope.elements.values, dim))]
    for name, members in more + (solids if len(solids) > 1 else []):
        if name and name not in regions:
            raw.groups.setdefault(dim, []).append(Group(rows_of(members, dim), name=name))
    for scope, name, section in _named(scopes, "SURFACE"):
        if section.options.keys() & {"COMBINE", "CROP"}:
            raw.notices.append(f'{source}: the surface "{printable(name)}" is left out, since it is made from others.')
        else:
            add_face(raw, np.concatenate([np.empty((0, dim), int), *_surface(raw, scope, section)]), name)
    for _, name, nodes in _named(scopes, "NSET"):
        add_node_set(raw, nodes, name)


def _named(scopes: list[Scope], kind: str) -> Iterator[tuple[Scope, str, Any]]:
    """The sets or surfaces that the user made. An instance's is INSTANCE.NAME if another has the same name."""
    uses = Counter(key for scope in scopes for key in {key for _, key in scope.named if key not in scope.internal})
    for scope in scopes:
        for (own_kind, key), content in scope.named.items():
            if own_kind == kind and key not in scope.internal:
                name = scope.spelling[key]
                yield scope, f"{scope.name}.{name}" if uses[key] > 1 and scope.name else name, content


def _surface(raw: RawMesh, scope: Scope, section: Section) -> Iterator[np.ndarray]:
    """Its facets, in some pieces. A surface of another type is rigid, and no part of the mesh."""
    dim, kind = raw.dim, section.options.get("TYPE", "ELEMENT").upper()
    cells = raw.elements[dim]
    if kind == "NODE":
        yield outer_facets(cells, scope.members("NSET", [row[0] for row in section.rows()], section))
    entries: dict[str, list[str]] = {}
    for entry, side, *_ in ([*row, ""] for row in section.rows() if kind == "ELEMENT"):
        entries.setdefault(side.upper(), []).append(entry)
    for side, listed in entries.items():
        members = scope.members("ELSET", listed, section)
        chosen = cells[rows_of(members, dim)]
        if side in _SIDES[dim]:
            yield chosen[:, _SIDES[dim][side]]
        elif side in ("", "EDGE"):
            yield _free_sides(cells, chosen)
        elif len(chosen) and side not in ("SPOS", "SNEG"):
            raise unknown(section.source, f"a surface on the side {printable(side)} of its cells")
        if side in ("", "SPOS", "SNEG") and len(shells := rows_of(members, dim - 1)):
            yield raw.elements[dim - 1][shells]


def _free_sides(cells: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The sides of the chosen cells that are on the outside of the mesh."""
    outer, own = outer_facets(cells, chosen), np.concatenate([*facets_of(chosen)])
    return outer[np.isin(row_hashes(*np.sort(outer).T), row_hashes(*np.sort(own).T))]
