"""Some cells of a domain as a domain of their own."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from dolfinx.mesh import create_submesh

from llg_dolfinx.mesh.distribute import find_rows
from llg_dolfinx.mesh.domain import Domain


def part_of(domain: Domain, cells: np.ndarray) -> tuple[Domain, np.ndarray]:
    """The part, and the domain's geometry node at each of its own. Collective.

    Nodes and cells keep their ids, and each named face keeps the facets that these cells have.
    """
    mesh, _, _, parent_points = create_submesh(domain.mesh, domain.dim, cells)
    points, tagged = np.asarray(parent_points), domain.tagged_facets
    corners = np.sort(domain.node_ids[domain.cells[cells]], axis=1)
    kept = np.zeros(len(tagged.tags), dtype=bool)
    for side in combinations(range(domain.dim + 1), domain.dim):
        kept |= find_rows(domain.comm, tagged.nodes, corners[:, side])
    regions = replace(domain.regions, labels=domain.regions.labels[cells])
    facets = replace(tagged, nodes=tagged.nodes[kept], tags=tagged.tags[kept])
    return Domain(
        mesh, domain.unit, domain.node_ids[points], domain.cell_ids[cells], regions, facets, domain.axes
    ), points
