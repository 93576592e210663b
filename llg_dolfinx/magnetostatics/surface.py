"""The magnet's surface, whole on every rank, and numbered in a way that does not depend on the ranks."""

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from llg_dolfinx.mesh.pieces import label_pieces
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.runtime.parallel import send_rows

_FACE_OPPOSITE = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


@dataclass(frozen=True)
class Surface:
    """The triangles that bound the magnet, and how their nodes lie in the volume mesh."""

    points: np.ndarray  # (nodes, 3), moved and scaled into the unit cube
    length: float  # the side of that cube, in mesh units
    triangles: np.ndarray  # (triangles, 3) nodes, anticlockwise from outside
    Ms: np.ndarray  # of the cell behind each triangle
    dofs: np.ndarray  # each node's global index in the P1 space
    pieces: np.ndarray  # the connected piece of the magnet that each node lies on


def gather_surface(space: fem.FunctionSpace, Ms: fem.Function, node_ids: np.ndarray | None = None) -> Surface:
    """Collective. Nodes are numbered by position; `node_ids` order those that coincide."""
    mesh, comm = space.mesh, space.mesh.comm
    cell_count = mesh.topology.index_map(3).size_local
    index_map = space.dofmap.index_map
    global_dofs = np.r_[np.arange(*index_map.local_range), index_map.ghosts].astype(np.int64)
    cell_dofs = global_dofs[space.dofmap.list[:cell_count]]
    cell, opposite = np.divmod(_exterior(comm, cell_dofs[:, _FACE_OPPOSITE].reshape(-1, 3)), 4)

    x, cell_points = mesh.geometry.x, geometry_cells(mesh)
    corners = _FACE_OPPOSITE[opposite]
    a, b, c = x[cell_points[cell[:, None], corners]].transpose(1, 0, 2)
    inward = np.einsum("ij,ij->i", np.cross(b - a, c - a), x[cell_points[cell, opposite]] - a) > 0
    corners[inward] = corners[inward, ::-1]
    face_dofs, face_points = cell_dofs[cell[:, None], corners], cell_points[cell[:, None], corners]

    def everywhere(local: np.ndarray) -> np.ndarray:
        return np.concatenate(comm.allgather(local))

    local_dofs, first = np.unique(face_dofs, return_index=True)
    local_points = face_points.ravel()[first]
    dofs, first = np.unique(everywhere(local_dofs), return_index=True)
    ids = dofs if node_ids is None else everywhere(node_ids[local_points])[first]
    pieces = everywhere(label_pieces(mesh)[0][local_points])[first]
    triangles = np.searchsorted(dofs, everywhere(face_dofs))
    points, length = _normalised(everywhere(x[local_points])[first], triangles)

    order = np.lexsort((ids, *points.T))
    triangles = np.argsort(order)[triangles]
    triangles = np.take_along_axis(triangles, (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    sequence = np.lexsort(triangles.T[::-1])
    face_Ms = everywhere(Ms.x.array[Ms.function_space.dofmap.list[cell, 0]])
    return Surface(points[order], length, triangles[sequence], face_Ms[sequence], dofs[order], pieces[order])


def _exterior(comm: MPI.Comm, faces: np.ndarray) -> np.ndarray:
    """Which of a rank's faces belong to one cell only. Counting cells needs no ghosts, and holds on any submesh."""
    faces = np.sort(faces, axis=1)
    alone = _occurring_once(faces)
    faces, senders, indices = send_rows(
        comm, faces[alone, 0] % comm.size, faces[alone], np.full(len(alone), comm.rank), alone
    )
    alone = _occurring_once(faces)
    return send_rows(comm, senders[alone], indices[alone])[0]


def _occurring_once(rows: np.ndarray) -> np.ndarray:
    order = np.lexsort(rows.T)
    rows = rows[order]
    differs = np.ones(len(rows) + 1, dtype=bool)
    differs[1:-1] = (rows[1:] != rows[:-1]).any(axis=1)
    return order[differs[:-1] & differs[1:]]


def _normalised(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, float]:
    """Rounding to 1e-9 of the shortest edge keeps the unit's round-off from breaking ties in the compression."""
    length = float(np.ptp(points, axis=0).max())
    points = (points - points.min(axis=0)) / length
    shortest = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2).min()
    grid = 2.0 ** (np.round(np.log2(shortest) + 0.1) - 30)
    return np.round(points / grid) * grid, length
