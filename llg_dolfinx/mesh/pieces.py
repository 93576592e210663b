"""The connected pieces of a mesh."""

import numpy as np
from dolfinx import la
from dolfinx.mesh import Mesh

from llg_dolfinx.mesh.simplices import components
from llg_dolfinx.runtime.compat import geometry_cells


def label_pieces(mesh: Mesh) -> tuple[np.ndarray, int]:
    """The piece of each local and ghost geometry node, and the number of pieces. Collective.

    Cells that share a node are in one piece. Pieces are numbered by their first node, whatever the number of ranks.
    """
    comm, nodes = mesh.comm, mesh.geometry.index_map()
    roots, local = np.unique(components(len(mesh.geometry.x), geometry_cells(mesh)), return_inverse=True)
    first_node = np.full(len(roots), np.iinfo(np.int64).max)
    np.minimum.at(first_node, local, mesh.geometry.input_global_indices)
    first_nodes = comm.allgather(first_node)
    fragment = local + sum(map(len, first_nodes[: comm.rank]))

    # A ghost node links its fragment here to its fragment on its owner. Only those links are gathered.
    on_owner = la.vector(nodes)
    on_owner.array[:] = fragment
    on_owner.scatter_forward()
    links = np.column_stack([fragment, on_owner.array.astype(np.int64)])[nodes.size_local :]
    first_node = np.concatenate(first_nodes)
    piece = components(len(first_node), np.concatenate(comm.allgather(np.unique(links, axis=0))))
    np.minimum.at(first_node, piece, first_node.copy())
    starts, labels = np.unique(first_node[piece], return_inverse=True)
    return labels[fragment].astype(np.int32), len(starts)
