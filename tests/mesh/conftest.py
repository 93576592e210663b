"""A small mesh that the tests write in many formats."""

from dataclasses import dataclass, replace
from itertools import combinations, permutations, product
from math import factorial
from pathlib import Path

import numpy as np
import pytest

from llg_dolfinx.case import Mesh
from llg_dolfinx.mesh import build_domain, readers
from llg_dolfinx.mesh.clean import clean
from llg_dolfinx.mesh.quality import cell_volumes
from llg_dolfinx.runtime.parallel import on_root


@dataclass
class Bar:
    """Two unit cubes along x, of six tetrahedra each: "left" (tag 1), then "right" (tag 2)."""

    points: np.ndarray
    cells: np.ndarray
    tags: np.ndarray

    def but(self, **changes):
        return replace(self, **changes)

    def faces_at(self, x):
        sides = {side for cell in np.sort(self.cells) for side in combinations(cell, 3)}
        return np.array(sorted(side for side in sides if (self.points[list(side), 0] == x).all()))

    def msh(self, blocks=None, names=(), numbers=None):
        """As Gmsh 2.2 text, all on one entity. A block is (element type, physical tags, rows of nodes)."""
        numbers = np.arange(1, len(self.points) + 1) if numbers is None else numbers
        rows = [
            f"{kind} 2 {tag} 1 {' '.join(map(str, numbers[row]))}"
            for kind, tags, elements in blocks or [(4, self.tags, self.cells)]
            for tag, row in zip(np.broadcast_to(tags, len(elements)), elements, strict=True)
        ]
        sections = {
            "PhysicalNames": [f'{dim} {tag} "{name}"' for dim, tag, name in names],
            "Nodes": [f"{n} {x!r} {y!r} {z!r}" for n, (x, y, z) in zip(numbers, self.points.tolist(), strict=True)],
            "Elements": [f"{number} {row}" for number, row in enumerate(rows, start=1)],
        }
        parts = ["\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"]) for name, lines in sections.items()]
        return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(parts)


@pytest.fixture
def bar():
    points = np.array(list(product(range(3), range(2), range(2))), dtype=float)
    cube = np.array([np.cumsum([0, *steps]) for steps in permutations([1, 2, 4])])
    return Bar(points, np.concatenate([cube, cube + 4]), np.repeat([1, 2], 6))


@pytest.fixture
def load(comm, folder):
    """Read a file, after writing it from text, bytes, or a function of its path."""

    def read(name, content=None, unit=1.0, **settings):
        def write():
            if callable(content):
                content(folder / name)
            elif content is not None:
                (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

        on_root(comm, write)
        return build_domain(Mesh(file=str(folder / name), unit=unit, **settings), comm)

    return read


class Whole:
    """Figures of a domain over all ranks."""

    def __init__(self, domain):
        self.domain, self.comm = domain, domain.comm
        self.nodes = domain.mesh.geometry.index_map().size_global
        self.count = self.comm.allreduce(len(domain.cells))
        self.points = self._ordered(domain.node_ids, domain.mesh.geometry.x)
        self.cells = self._ordered(domain.cell_ids, domain.node_ids[domain.cells])
        self.region = self._ordered(domain.cell_ids, domain.cell_region).tolist()

    def _ordered(self, ids, values):
        ids, values = (np.concatenate(self.comm.allgather(np.array(part))) for part in (ids, values))
        distinct, first = np.unique(ids, return_index=True)
        assert distinct.tolist() == list(range(len(distinct)))
        return values[first]

    def cells_in(self, *selector):
        chosen = self.domain.cell_ids[self.domain.select_cells(selector, "region")]
        return sorted(np.concatenate(self.comm.allgather(chosen)).tolist())

    def volume(self, *selector):
        chosen = self.domain.select_cells(selector or None, "region")
        return self.comm.allreduce(cell_volumes(self.domain.mesh)[chosen].sum())

    def corners(self, *selector):
        """Of the selected facets: (facet, corner, axis)."""
        from llg_dolfinx.mesh.domain import facet_corners

        nodes = facet_corners(self.domain.mesh, self.domain.select_facets(selector, "where"))
        return np.concatenate(self.comm.allgather(self.domain.mesh.geometry.x[nodes]))

    def area(self, *selector):
        a, b, c = self.corners(*selector).transpose(1, 0, 2)
        return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


@pytest.fixture
def whole():
    return Whole


@pytest.fixture
def samples():
    """A folder of small meshes. Its README says which program wrote each."""
    return Path(__file__).parents[1] / "fixtures" / "meshes"


class Summary:
    """What a file holds, in one process and without DOLFINx: sizes by name, or by tag where there is no name."""

    def __init__(self, path):
        self.mesh = mesh = clean(readers.read(path, "file"), "file")
        self.notices = " ".join(readers.notices(mesh, "file"))
        volumes, areas = self._sizes(mesh.cells), self._sizes(mesh.facets.nodes)
        self.volume = volumes.sum()
        regions = mesh.regions.names or {int(tag): tag for tag in np.unique(mesh.regions.labels)}
        faces = mesh.facets.names or {int(tag): tag for tag in np.unique(mesh.facets.tags)}
        self.regions = {name: round(volumes[mesh.regions.cells_in(tag)].sum(), 9) for name, tag in regions.items()}
        self.faces = {name: round(areas[mesh.facets.tags == tag].sum(), 9) for name, tag in faces.items()}

    def _sizes(self, simplices):
        edges = self.mesh.points[simplices[:, 1:]] - self.mesh.points[simplices[:, :1]]
        return np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))) / factorial(edges.shape[1])

    def bounds(self, name):
        """The lowest and the highest corner of a face or, failing that, of a region."""
        facets, regions = self.mesh.facets, self.mesh.regions
        if name in facets.names:
            nodes = facets.nodes[facets.tags == facets.names[name]]
        else:
            nodes = self.mesh.cells[regions.cells_in(regions.names[name])]
        points = self.mesh.points[nodes.ravel()].round(9)
        return points.min(axis=0).tolist(), points.max(axis=0).tolist()


@pytest.fixture
def summary(tmp_path):
    """Of a path, or of text or bytes under a file's name."""

    def read(path, content=None):
        if content is not None:
            (tmp_path / path).write_bytes(content.encode() if isinstance(content, str) else content)
        return Summary(tmp_path / path)

    return read
