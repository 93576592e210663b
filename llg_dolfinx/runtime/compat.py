"""What differs between the supported versions of DOLFINx."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import ufl
from dolfinx import cpp
from dolfinx.mesh import Mesh, create_mesh, entities_to_geometry

from llg_dolfinx.runtime.jit import compile_expression


def geometry_cells(mesh: Mesh) -> np.ndarray:
    """The rows of `mesh.geometry.x` at the corners of each cell, ghost cells included."""
    dofmaps = getattr(mesh.geometry, "dofmaps", None)
    return mesh.geometry.dofmap if dofmaps is None or callable(dofmaps) else dofmaps[0]


def geometry_facets(mesh: Mesh, facets: np.ndarray) -> np.ndarray:
    """The rows of `mesh.geometry.x` at the corners of some facets."""
    dim = mesh.topology.dim
    if len(facets) == 0:  # 0.9 divides by their number
        return np.zeros((0, dim), dtype=np.int32)
    return entities_to_geometry(mesh, dim - 1, facets).reshape(-1, dim)


def point_values(vector: ufl.core.expr.Expr, mesh: Mesh, points: np.ndarray, cells: int) -> np.ndarray:
    """Collective. (cells, points, 3): a vector at the same points of the reference cell in each of the first cells."""
    compiled = compile_expression(vector, mesh, points)
    return compiled.eval(mesh, np.arange(cells, dtype=np.int32)).reshape(cells, len(points), 3)


def simplex_mesh(comm: MPI.Comm, points: np.ndarray, cells: np.ndarray, owners: np.ndarray) -> Mesh:
    """A mesh without ghost cells from each rank's slices of the points and cells. Cell i goes to rank `owners[i]`."""
    dim = points.shape[1]
    element = basix.ufl.element("Lagrange", ("interval", "triangle", "tetrahedron")[dim - 1], 1, shape=(dim,))

    def partitioner(*_: object) -> object:
        return cpp.graph.AdjacencyList_int32(owners.astype(np.int32), np.arange(len(owners) + 1, dtype=np.int32))

    # By keyword, since the order of x and e changed.
    return create_mesh(comm, cells, x=points, e=ufl.Mesh(element), partitioner=partitioner if comm.size > 1 else None)
