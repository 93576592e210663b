"""Check a raw mesh, and bring it to the one form that the solver takes."""

from collections import Counter

import numpy as np

from llg_dolfinx.formats.axes import Axes, first_axes, widest_axes
from llg_dolfinx.mesh import simplices
from llg_dolfinx.mesh.arrays import CellRegions, ElementGroup, MeshArrays, RawMesh, TaggedFacets, printable
from llg_dolfinx.mesh.simplices import CELL_NAMES
from llg_dolfinx.runtime.errors import InputError

type Names = dict[str, int]

PLANE_TOLERANCE = 1e-7  # of the mesh's extent: what single precision leaves of a constant coordinate
JOIN_TOLERANCE = 1e-4  # of the shortest edge
LARGEST_COORDINATE = 1e100  # beyond it a volume overflows
LARGEST_TAG = 2**30  # leaves room in 32 bits for the tags that names and overlaps get


def clean(raw: RawMesh, source: str, join: bool = False) -> MeshArrays:
    """Check a raw mesh and return its arrays. `source` names it at the start of each message.

    Unused nodes and repeated cells are dropped, and the others keep their order.
    """
    dim = _dimension(raw, source)
    cells = raw.elements[dim]
    facets = raw.elements.get(dim - 1, np.empty((0, dim), dtype=np.int64))
    require_nodes(len(raw.points), source, cells, facets)
    notices = list(raw.notices)
    if raw.curved:
        notices.append(f"{source}: the cells are of second or higher order. Only their corners are used.")

    used = np.zeros(len(raw.points), dtype=bool)
    used[cells] = True
    number = np.where(used, np.cumsum(used) - 1, -1)
    (points, axes), cells = _in_own_space(raw.points[used], dim, source), number[cells]
    require_volume(points, cells, source)

    twin = _first_at_same_place(points, JOIN_TOLERANCE * simplices.edge_range(points, cells)[0])
    kept = twin == np.arange(len(points))
    doubled = int(np.count_nonzero(~kept))
    if join and doubled:
        joined = (np.cumsum(kept) - 1)[twin]
        points, cells, number[used], doubled = points[kept], joined[cells], joined, 0
        if _has_unmatched_faces(np.sort(cells, axis=1), np.bincount(joined) > 1):
            notices.append(
                f"{source}: the joined solids share nodes, but their faces do not match, so they are joined at those "
                "nodes only. Mesh them together (in Gmsh: BooleanFragments or Coherence)."
            )

    # With sorted corners, neither a repeat nor the orientation in the file makes a difference.
    cells.sort(axis=1)
    first, place = simplices.unique_rows(cells)
    order = np.argsort(first)
    cells, cell_of_row = cells[first[order]], np.argsort(order)[place]
    _require_no_overlap(cells, source)
    for rows, corners in simplices.corner_batches(points, cells):
        batch, negative = cells[rows], simplices.signed_volumes(corners) < 0
        batch[negative, -2:] = batch[negative][:, [-1, -2]]

    regions = _regions(*_numbered(raw.groups.get(dim, []), source), cell_of_row)
    faces = _faces(*_numbered(raw.groups.get(dim - 1, []), source), np.sort(number[facets], axis=1))
    return MeshArrays(points, cells, regions, faces, doubled, notices, axes)


def require_nodes(count: int, source: str, *elements: np.ndarray) -> None:
    if any(rows.size and not 0 <= rows.min() <= rows.max() < count for rows in elements):
        raise InputError(f"{source}: an element uses a node that is not there. The mesh is damaged: export it again.")


def require_volume(points: np.ndarray, cells: np.ndarray, source: str) -> None:
    """Refuse cells whose volume is no more than the round-off in their corners."""
    dim = cells.shape[1] - 1
    for _, corners in simplices.corner_batches(points, cells):
        if not np.isfinite(corners).all():
            raise InputError(f"{source}: a node's coordinate is not a finite number. Export the mesh again.")
        longest = simplices.edge_lengths(corners).max(axis=1)
        round_off = 1e-13 * longest + 1e-15 * np.abs(corners).max(axis=(1, 2))
        flat = np.abs(simplices.signed_volumes(corners)) <= round_off * longest ** (dim - 1)
        if flat.any():
            place = ", ".join(f"{value:.6g}" for value in corners[flat.argmax(), :, :dim].mean(axis=0))
            raise InputError(
                f"{source}: the cell at ({place}) is flat: it has no {('length', 'area', 'volume')[dim - 1]}. "
                "Mesh the body again, with the mesher's optimisation on, and export it with full precision."
            )


def _dimension(raw: RawMesh, source: str) -> int:
    dim = raw.dim
    if dim == 0:
        raise InputError(f"{source}: it holds no cells. Generate the mesh before saving it, and copy the whole file.")
    if dim in raw.other_kinds:
        raise InputError(
            f"{source}: it has cells of the kind {printable(raw.other_kinds[dim])}, and only intervals, triangles and "
            f"tetrahedra are supported. Mesh it with {CELL_NAMES[dim]} alone (in Gmsh: no Recombine)."
        )
    return dim


def _in_own_space(points: np.ndarray, dim: int, source: str) -> tuple[np.ndarray, Axes]:
    """Drop the coordinates that a 1D or 2D mesh does not use, and say which are left."""
    if points.shape[1] < dim:
        raise InputError(f"{source}: {CELL_NAMES[dim]} need {dim} coordinates a node, not {points.shape[1]}.")
    if not np.isfinite(points).all():
        raise InputError(f"{source}: a node's coordinate is not a finite number. Export the mesh again.")
    if (largest := np.abs(points).max()) > LARGEST_COORDINATE:
        raise InputError(f"{source}: a node's coordinate is {largest:.3g}, which is too large. Export the mesh again.")
    extent = np.ptp(points, axis=0)
    spanned = extent > PLANE_TOLERANCE * extent.max()
    if spanned.sum() > dim:
        if dim == 1:
            raise InputError(
                f"{source}: it holds only lines, which do not run along an axis. Mesh the surface or the volume too "
                "(in Gmsh: -2 or -3, and give it a physical group), or turn a 1D mesh onto an axis."
            )
        raise InputError(
            f"{source}: it holds only a surface: triangles that are not in a plane of constant x, y or z, and no "
            "tetrahedra. Mesh the volume (in Gmsh: -3, and give it a Physical Volume, or it is not saved), or turn a "
            "2D mesh into such a plane."
        )
    axes = widest_axes(extent, dim) if spanned[dim:].any() else first_axes(dim)
    return np.ascontiguousarray(points[:, axes], dtype=np.float64), axes


def _first_at_same_place(points: np.ndarray, tolerance: float) -> np.ndarray:
    """For each point, the first one that coincides with it."""
    # Points that coincide are near neighbours along any line. On a skew one, few others are.
    direction = np.sqrt([0.2, 0.3, 0.5])[: points.shape[1]]
    height = points @ direction
    order = np.argsort(height)
    height, ordered = height[order], points[order]
    pairs, near, gap = [np.empty((0, 2), dtype=np.int64)], np.arange(len(points)), 0
    while len(near):
        gap += 1
        near = near[near + gap < len(points)]
        near = near[height[near + gap] - height[near] <= tolerance]
        same = near[np.linalg.norm(ordered[near + gap] - ordered[near], axis=1) <= tolerance]
        pairs.append(np.column_stack([order[same], order[same + gap]]))
    return simplices.components(len(points), np.concatenate(pairs))


def _has_unmatched_faces(cells: np.ndarray, on_seam: np.ndarray) -> bool:
    seam = np.concatenate([side[on_seam[side].all(axis=1)] for side in simplices.facets_of(cells)])
    uses = np.bincount(simplices.unique_rows(seam)[1])
    return not len(uses) or bool((uses == 1).any())


def _require_no_overlap(cells: np.ndarray, source: str) -> None:
    facets = np.sort(np.concatenate([simplices.row_hashes(*side.T) for side in simplices.facets_of(cells)]))
    if (facets[2:] == facets[:-2]).any():
        raise InputError(
            f"{source}: cells overlap, for three or more share one facet. Cut the bodies against each other before "
            "meshing (in Gmsh: BooleanFragments)."
        )


def _numbered(groups: list[ElementGroup], source: str) -> tuple[dict[int, np.ndarray], Names, Names]:
    """The rows of each tag, and the tags of the listed and the unlisted names.

    A name without a tag, or with several, gets a new one.
    """
    groups = [group for group in groups if len(group.rows)]
    tagged: dict[int, list[np.ndarray]] = {}
    for group in groups:
        if group.tag is not None:
            tagged.setdefault(group.tag, []).append(group.rows)
    if any(abs(tag) > LARGEST_TAG for tag in tagged):
        raise InputError(f"{source}: a group's tag is larger than {LARGEST_TAG}. Number the groups from 1.")
    tags_of_name = Counter(name for name, _ in {(group.name, group.tag) for group in groups})
    names: dict[str, int] = {}
    for group in groups:
        if group.name and group.tag is not None and tags_of_name[group.name] == 1:
            names[group.name] = group.tag
        elif group.name:
            tag = names.setdefault(group.name, max([0, *tagged]) + 1)
            tagged.setdefault(tag, []).append(group.rows)
    unlisted = {g.name: names.pop(g.name) for g in groups if not g.listed and g.name and g.name in names}
    return {tag: np.concatenate(rows) for tag, rows in tagged.items()}, names, unlisted


def _regions(rows_of: dict[int, np.ndarray], names: Names, unlisted: Names, cell_of_row: np.ndarray) -> CellRegions:
    """Label the cells by their groups. Those in no listed group get the tag 0, or 1 in a mesh with no groups."""
    members = {tag: np.unique(cell_of_row[rows]) for tag, rows in rows_of.items()}
    combinations: list[list[int]] = [[]]
    combination = np.zeros(cell_of_row.max() + 1, dtype=np.int64)
    if hidden := set(unlisted.values()):
        in_listed = [cells for tag, cells in members.items() if tag not in hidden]
        members[0] = np.setdiff1d(cell_of_row, np.concatenate([cell_of_row[:0], *in_listed]))
    for tag in sorted(members, key=lambda tag: (tag in hidden, len(members[tag]), tag)):
        before, which = np.unique(combination[members[tag]], return_inverse=True)
        combination[members[tag]] = len(combinations) + which
        combinations += [[*combinations[index], tag] for index in before]
    combinations[0] = [0 if members else 1]
    overlaps: dict[int, list[int]] = {}
    label, free = np.zeros(len(combinations), dtype=np.int32), max([0, *members]) + 1
    for index in np.unique(combination):
        tags = combinations[index]
        label[index] = tags[0] if len(tags) == 1 else free + len(overlaps)
        if len(tags) > 1:
            overlaps[int(label[index])] = tags
    return CellRegions(label[combination], names, overlaps, unlisted)


def _faces(rows_of: dict[int, np.ndarray], names: Names, unlisted: Names, facets: np.ndarray) -> TaggedFacets:
    parts = [np.column_stack([np.full(len(rows), tag), facets[rows]]) for tag, rows in rows_of.items()]
    table = np.concatenate([np.empty((0, facets.shape[1] + 1), dtype=np.int64), *parts])
    table = table[table[:, 1] >= 0]  # facets on dropped nodes belong to no cell
    table = table[simplices.unique_rows(table)[0]]
    left = set(np.unique(table[:, 0]).tolist())
    names, unlisted = ({name: tag for name, tag in tags.items() if tag in left} for tags in (names, unlisted))
    return TaggedFacets(table[:, 1:], table[:, 0].astype(np.int32), names, unlisted)
