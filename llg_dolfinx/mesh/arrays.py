"""Meshes as plain arrays, on their way from a file or a shape to DOLFINx."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from llg_dolfinx.formats.axes import Axes


@dataclass
class ElementGroup:
    """Some elements of one dimension that a file groups together, with a tag, a name or both."""

    rows: np.ndarray
    tag: int | None = None
    name: str | None = None
    listed: bool = True  # a case can select an unlisted group too, but no message or report names it


@dataclass
class RawMesh:
    """A mesh as a file or a shape gives it, not yet checked.

    For each dimension, it holds the simplices as rows of their corners, and the groups of those rows.
    """

    points: np.ndarray
    elements: dict[int, np.ndarray] = field(default_factory=dict)
    groups: dict[int, list[ElementGroup]] = field(default_factory=dict)
    other_kinds: dict[int, str] = field(default_factory=dict)  # elements that are no simplices
    curved: bool = False  # some elements had more nodes than corners
    notices: list[str] = field(default_factory=list)
    first_release_groups: dict[int, list[ElementGroup]] | None = None  # release 0.1's groups, if they differ

    def as_first_released(self) -> "RawMesh":
        """The same mesh with the groups that release 0.1 found in its file, for resuming a run of that release."""
        return self if self.first_release_groups is None else replace(self, groups=self.first_release_groups)

    @property
    def dim(self) -> int:
        """The highest dimension of any element."""
        return max([dim for dim, rows in self.elements.items() if len(rows)] + list(self.other_kinds), default=0)

    def add(self, dim: int, nodes: np.ndarray) -> np.ndarray:
        """Append simplices, given with their corners first, and return their rows."""
        before = self.elements.get(dim, np.empty((0, dim + 1), dtype=np.int64))
        self.elements[dim] = np.concatenate([before, nodes[:, : dim + 1].astype(np.int64)])
        self.curved |= nodes.shape[1] > dim + 1
        return np.arange(len(before), len(before) + len(nodes))


@dataclass
class CellRegions:
    """The regions that the cells belong to.

    Each cell has one label. That is the tag of its group or, for a cell in several groups, a key of `overlaps`.
    """

    labels: np.ndarray
    names: dict[str, int] = field(default_factory=dict)
    overlaps: dict[int, list[int]] = field(default_factory=dict)  # the tags: listed ones first, then by size
    unlisted: dict[str, int] = field(default_factory=dict)

    def cells_in(self, tag: int) -> np.ndarray:
        return np.isin(self.labels, [tag, *(label for label, tags in self.overlaps.items() if tag in tags)])

    def main_tags(self) -> np.ndarray:
        """One tag for each cell: that of the smallest listed group that holds it."""
        tags = self.labels.astype(np.int32)
        for label, members in self.overlaps.items():
            tags[self.labels == label] = members[0]
        return tags


@dataclass
class TaggedFacets:
    """The facets that belong to a face, as sorted rows of node numbers. A facet in two faces has two rows."""

    nodes: np.ndarray
    tags: np.ndarray
    names: dict[str, int] = field(default_factory=dict)
    unlisted: dict[str, int] = field(default_factory=dict)


@dataclass
class MeshArrays:
    """A checked mesh, or one rank's slices of its arrays.

    Every node belongs to a cell. The points have as many columns as the mesh has dimensions.
    """

    points: np.ndarray
    cells: np.ndarray
    regions: CellRegions
    facets: TaggedFacets
    doubled_nodes: int = 0  # nodes that lie on another node and are not joined to it
    notices: list[str] = field(default_factory=list)
    drawn_along: Axes = ()  # the axes of the file that the columns of the points come from

    def part(self, rank: int, ranks: int) -> "MeshArrays":
        points, cells, facets = (share(len(rows), rank, ranks) for rows in (self.points, self.cells, self.facets.tags))
        return MeshArrays(
            self.points[points],
            self.cells[cells],
            replace(self.regions, labels=self.regions.labels[cells]),
            replace(self.facets, nodes=self.facets.nodes[facets], tags=self.facets.tags[facets]),
            self.doubled_nodes,
            self.notices,
            self.drawn_along,
        )


def share(count: int, rank: int, ranks: int) -> slice:
    """A rank's even part of `count` rows."""
    return slice(count * rank // ranks, count * (rank + 1) // ranks)


def groups_by_tag(tags: np.ndarray, rows: np.ndarray) -> list[ElementGroup]:
    order = np.argsort(tags, kind="stable")
    values, starts = np.unique(tags[order], return_index=True)
    return [ElementGroup(part, int(tag)) for tag, part in zip(values, np.split(rows[order], starts[1:]), strict=False)]


def printable(text: object, limit: int = 200) -> str:
    """Text from a user's file, short and with its control characters spelt out."""
    whole = str(text)
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in whole[:limit])
    return shown + "…" * (len(whole) > limit)


def listing(names: dict[str, int], tags: Iterable[int], most: int = 40) -> str:
    name_of = {tag: name for name, tag in names.items()}
    items = [f'"{printable(name_of[tag])}" ({tag})' if tag in name_of else str(tag) for tag in sorted(tags)]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
