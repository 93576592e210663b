"""A cheap estimate of the excess stiffness, after Zienkiewicz and Zhu: the energy in the jumps of the strain."""

import numpy as np
from dolfinx import la

from llg_dolfinx.fem.space import Space
from llg_dolfinx.mesh.simplices import batches, edge_lengths
from llg_dolfinx.physics.elasticity.body import Body, Solid
from llg_dolfinx.physics.elasticity.crystal import BASIS
from llg_dolfinx.runtime.parallel import total


def _summed(nodes: Space, parts: np.ndarray) -> np.ndarray:
    """The sum of the ranks' parts, on the ghost nodes too."""
    vector = la.vector(nodes.vector_space.dofmap.index_map, parts.shape[1])
    vector.array[:] = parts.ravel()
    vector.scatter_reverse(la.InsertMode.add)
    vector.scatter_forward()
    return vector.array.reshape(parts.shape).copy()


def _strains(nodes: Space, u: np.ndarray, cells: np.ndarray) -> np.ndarray:
    corners = u[nodes.cells[cells]]
    gradients = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2) @ nodes.shapes.gradients[cells]
    return gradients.reshape(-1, 9) @ BASIS.reshape(6, 9).T


def _smoothed(nodes: Space, u: np.ndarray, solid: Solid) -> np.ndarray:
    """The mean strain of a solid's cells around each node. It may truly jump between two solids."""
    sums = np.zeros((nodes.local, 7))
    for rows in batches(len(solid.cells)):
        cells = solid.cells[rows]
        weighted = np.c_[_strains(nodes, u, cells), np.ones(len(cells))] * nodes.shapes.volumes[cells, None]
        for corner in nodes.cells[cells].T:
            np.add.at(sums, corner, weighted)
    sums = _summed(nodes, sums)
    return sums[:, :6] / np.where(sums[:, 6:] > 0, sums[:, 6:], 1.0)


def roughness(body: Body, displacement: np.ndarray) -> tuple[float, float]:
    """Collective. The jumps' share of a linear displacement's energy, and the typical edge of the cells with them."""
    nodes, sums = body.nodes, np.zeros(3)
    u = _summed(nodes, np.pad(displacement, [(0, nodes.local - nodes.owned), (0, 0)]))
    for solid in body.solids:
        smooth = _smoothed(nodes, u, solid)
        for rows in batches(len(solid.cells)):
            cells, C = solid.cells[rows], solid.tensors.C if solid.tensors.uniform else solid.tensors.C[rows]
            strains = _strains(nodes, u, cells)[:, None]
            jumps = smooth[nodes.cells[cells]] - strains
            # With the sum as one more row, this integrates the square of a linear function.
            jumps = np.concatenate([jumps, jumps.sum(axis=1, keepdims=True)], axis=1)
            rough, whole = (
                ((part @ C) * part).sum(axis=(1, 2)) * nodes.shapes.volumes[cells] for part in (jumps, strains)
            )
            rough /= (nodes.dim + 1) * (nodes.dim + 2)
            sums += [rough.sum(), whole.sum(), rough @ edge_lengths(nodes.x.T[nodes.cells[cells]]).mean(axis=1)]
    rough, whole, sized = total(nodes.comm, sums)
    return (float(rough / whole), float(sized / rough)) if rough > 0 else (0.0, 0.0)
