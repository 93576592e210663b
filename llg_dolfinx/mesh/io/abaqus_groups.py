"""The regions and faces that an Abaqus file's sets, surfaces, sections and instances give.

The file has no tags. Cases may select by number all the same, so each set keeps the number that release 0.1 gave it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from llg_dolfinx.mesh.arrays import ElementGroup, RawMesh, printable
from llg_dolfinx.mesh.io.abaqus_keywords import AbaqusSection
from llg_dolfinx.mesh.io.abaqus_scopes import AbaqusScope, rows_of
from llg_dolfinx.mesh.io.faces import outer_facets
from llg_dolfinx.mesh.io.problems import unknown
from llg_dolfinx.mesh.simplices import facets_of, row_hashes

_TRIANGLE_SIDES = [[0, 1], [1, 2], [2, 0]]
# By dimension, the corners of each side of a simplex. A shell's edges are E1 to E3.
_SIDES: dict[int, dict[str, list[int]]] = {
    3: {"S1": [0, 1, 2], "S2": [0, 3, 1], "S3": [1, 3, 2], "S4": [2, 3, 0]},
    2: {f"{letter}{number}": side for letter in "SE" for number, side in enumerate(_TRIANGLE_SIDES, 1)},
    1: {"S1": [0], "S2": [1], "END1": [0], "END2": [1]},
}


@dataclass
class _AbaqusSet:
    """The cells or the facets of one scope's set or surface."""

    scope: AbaqusScope
    kind: str
    key: str
    rows: np.ndarray


def add_groups(raw: RawMesh, scopes: list[AbaqusScope], source: str) -> None:
    dim, first = raw.dim, _pooled(raw, scopes)
    regions = [item for item in _sets(raw, scopes, "ELSET", dim) if not item.scope.only_serves_a_surface(item.key)]
    faces = [*_sets(raw, scopes, "ELSET", dim - 1), *_sets(raw, scopes, "NSET", dim - 1)]
    raw.first_release_groups = first
    raw.groups[dim] = _named(regions, first[dim], _enclosing(regions, first[dim]))
    raw.groups[dim - 1] = _one_face_a_name(raw, [*faces, *_surfaces(raw, scopes, source)], first[dim - 1])

    taken = {group.name for group in raw.groups[dim]}
    more = [material for scope in scopes for material in scope.materials_of_internal_sets()]
    solids = [(scope.name, scope.elements.values) for scope in scopes if len(rows_of(scope.elements.values, dim))]
    for name, members in more + (solids if len(solids) > 1 else []):
        if name and name not in taken and len(rows := rows_of(members, dim)):
            raw.groups[dim].append(ElementGroup(rows, name=name))
    for own_dim, groups in raw.groups.items():
        _number_the_rest(groups, len(_tags(first[own_dim])) + 1)


def _rows(raw: RawMesh, kind: str, members: np.ndarray, dim: int) -> np.ndarray:
    """The cells or the facets of a set. A set of nodes stands for the outer facets that it covers."""
    if kind == "ELSET":
        return rows_of(members, dim)
    return raw.add(dim, outer_facets(raw.elements[dim + 1], members)) if dim < raw.dim else members[:0]


def _pooled(raw: RawMesh, scopes: list[AbaqusScope]) -> dict[int, list[ElementGroup]]:
    """The groups of release 0.1: every set, internal or not, with those of one name pooled across the scopes."""
    pools: dict[str, dict[str, list[np.ndarray]]] = {"ELSET": {}, "NSET": {}}
    spelling: dict[str, str] = {}
    for scope in scopes:
        for (kind, key), members in scope.named.items():
            if kind in pools:
                pools[kind].setdefault(spelling.setdefault(key, scope.spelling[key]), []).append(members)
    return {
        dim: [
            ElementGroup(rows, name=name)
            for kind, pool in pools.items()
            for name, parts in pool.items()
            if len(rows := _rows(raw, kind, np.concatenate(parts), dim))
        ]
        for dim in (raw.dim, raw.dim - 1)
    }


def _tags(pooled: list[ElementGroup]) -> dict[str, int]:
    keys = dict.fromkeys(str(group.name).upper() for group in pooled)
    return dict(zip(keys, count(1)))


def _sets(raw: RawMesh, scopes: list[AbaqusScope], kind: str, dim: int) -> Iterator[_AbaqusSet]:
    for scope in scopes:
        for (own_kind, key), members in scope.named.items():
            if own_kind == kind and len(rows := _rows(raw, kind, members, dim)):
                yield _AbaqusSet(scope, kind, key, rows)


def _named(sets: list[_AbaqusSet], pooled: list[ElementGroup], holders: dict[str, str]) -> list[ElementGroup]:
    """Make a group of each set, with a name of its own.

    If several scopes use one name, the scope given in `holders`, or else the assembly, keeps it. The others put their
    scope's name before it. The first set of that name keeps the number.
    """
    uses, free, groups = Counter(item.key for item in sets), _tags(pooled), []
    for item in sets:
        scope, name = item.scope, item.scope.spelling[item.key]
        if uses[item.key] > 1 and scope.name != holders.get(item.key, ""):
            name = f"{scope.name or 'Assembly'}.{name}"
        groups.append(ElementGroup(item.rows, free.pop(item.key, None), name, item.key not in scope.internal))
    return groups


def _enclosing(sets: list[_AbaqusSet], pooled: list[ElementGroup]) -> dict[str, str]:
    """For each name, find the last scope whose set holds all the cells that have this name in any scope.

    A part's set for a section often does.
    """
    sizes = {str(group.name).upper(): len(np.unique(group.rows)) for group in pooled}
    return {item.key: item.scope.name for item in sets if len(item.rows) == sizes[item.key]}


def _one_face_a_name(raw: RawMesh, sets: list[_AbaqusSet], pooled: list[ElementGroup]) -> list[ElementGroup]:
    """Make the faces, joining the shells, the nodes and the surface that share a name.

    A surface on the same nodes gives the face its facets. One on other nodes becomes the face NAME.surface.
    """
    facets = raw.elements.get(raw.dim - 1, np.empty((0, raw.dim), int))
    chosen: dict[tuple[str, str], _AbaqusSet] = {}
    apart = []
    for item in sets:
        earlier = chosen.setdefault((item.key, item.scope.name), item)
        if np.array_equal(np.unique(facets[item.rows]), np.unique(facets[earlier.rows])):
            earlier.rows = item.rows if item.kind == "SURFACE" else earlier.rows
        elif item.kind == "SURFACE":
            apart.append(item)
        else:
            earlier.rows = np.concatenate([earlier.rows, item.rows])
    others = [ElementGroup(group.rows, name=f"{group.name}.surface") for group in _named(apart, [], {})]
    return _named([*chosen.values()], pooled, {}) + others


def _number_the_rest(groups: list[ElementGroup], start: int) -> None:
    """Number the groups that have no tag yet, from `start`.

    It lies beyond the numbers of all sets, so that the number of a set that was left out never selects something else.
    """
    tags: dict[str | None, int] = {}
    for group in groups:
        group.tag = group.tag or tags.setdefault(group.name, start + len(tags))


def _surfaces(raw: RawMesh, scopes: list[AbaqusScope], source: str) -> Iterator[_AbaqusSet]:
    for scope in scopes:
        for (kind, key), section in scope.named.items():
            if kind != "SURFACE" or key in scope.internal:
                continue
            if section.options.keys() & {"COMBINE", "CROP"}:
                name = printable(scope.spelling[key])
                raw.notices.append(f'{source}: the surface "{name}" is left out, since it is made from others.')
            elif len(facets := np.concatenate([np.empty((0, raw.dim), int), *_surface(raw, scope, section)])):
                yield _AbaqusSet(scope, kind, key, raw.add(raw.dim - 1, facets))


def _surface(raw: RawMesh, scope: AbaqusScope, section: AbaqusSection) -> Iterator[np.ndarray]:
    """Yield a surface's facets, in several arrays.

    Only the types NODE and ELEMENT have any. Other surfaces are rigid, and no part of the mesh.
    """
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
