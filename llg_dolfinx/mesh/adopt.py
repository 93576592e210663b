"""Make a Domain of a DOLFINx mesh that the user already has."""

from contextlib import suppress

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags

from llg_dolfinx.formats.axes import Axes, first_axes
from llg_dolfinx.mesh.arrays import CellRegions, TaggedFacets
from llg_dolfinx.mesh.clean import require_volume
from llg_dolfinx.mesh.distribute import dense_numbers
from llg_dolfinx.mesh.domain import Domain, facet_corners
from llg_dolfinx.mesh.placing import choose_axes
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective

SOURCE = "The DOLFINx mesh"


def adopt(
    mesh: Mesh, unit: float, cell_tags: MeshTags | None, facet_tags: MeshTags | None, axes: Axes | None = None
) -> Domain:
    _require_supported(mesh)
    comm, dim = mesh.comm, mesh.topology.dim
    owned = mesh.topology.index_map(dim).size_local
    cells = geometry_cells(mesh)[:owned]
    with collective(comm):
        require_volume(mesh.geometry.x, cells, SOURCE)
        _require_tags_of(mesh, cell_tags, dim, "cell_tags")
        _require_tags_of(mesh, facet_tags, dim - 1, "facet_tags")

    # The input numbers have gaps in a submesh, or if the input had unused nodes.
    node_ids = dense_numbers(comm, np.array(mesh.geometry.input_global_indices, dtype=np.int64)[:, None])
    original = np.empty(0, dtype=np.int64)
    with suppress(RuntimeError, IndexError):  # a submesh has none
        original = np.array(mesh.topology.original_cell_index[:owned], dtype=np.int64)
    numbered = comm.allreduce(len(original) == owned, MPI.LAND)
    cell_ids = dense_numbers(comm, original[:, None] if numbered else np.sort(node_ids[cells], axis=1))

    labels = np.full(owned, 1 if cell_tags is None else 0, dtype=np.int32)
    if cell_tags is not None:
        own = cell_tags.indices < owned
        labels[cell_tags.indices[own]] = cell_tags.values[own]
    facets = TaggedFacets(np.empty((0, dim), dtype=np.int64), np.empty(0, dtype=np.int32))
    if facet_tags is not None:
        nodes = np.sort(node_ids[facet_corners(mesh, facet_tags.indices)], axis=1)
        own = facet_tags.indices < mesh.topology.index_map(dim - 1).size_local
        facets = TaggedFacets(nodes[own], facet_tags.values[own].astype(np.int32))
    return Domain(
        mesh, unit, node_ids, cell_ids, CellRegions(labels), facets, choose_axes(axes, first_axes(dim), SOURCE)
    )


def _require_supported(mesh: Mesh) -> None:
    if not isinstance(mesh, Mesh):
        raise InputError(f"The mesh must be a dolfinx.mesh.Mesh, not a {type(mesh).__name__}.")
    dim, kind = mesh.topology.dim, mesh.topology.cell_type.name
    if kind not in ("interval", "triangle", "tetrahedron"):
        raise InputError(f"{SOURCE} has cells of the kind {kind}. Create it with intervals, triangles or tetrahedra.")
    if geometry_cells(mesh).shape[1] != dim + 1:
        raise InputError(f"{SOURCE} has cells of second or higher order. Create it with a geometry of degree 1.")
    if mesh.geometry.dim != dim:
        raise InputError(
            f"{SOURCE} has {dim}D cells in {mesh.geometry.dim}D space. Create it with {dim} coordinates a node "
            f"(gdim={dim}) and name its axes in mesh.axes, or mesh the volume."
        )
    if mesh.geometry.x.dtype != np.float64:
        raise InputError(f"{SOURCE} has single-precision coordinates. Create it with dtype=numpy.float64.")


def _require_tags_of(mesh: Mesh, tags: MeshTags | None, dim: int, key: str) -> None:
    if tags is None:
        return
    if tags.dim != dim:
        raise InputError(f"{key} marks entities of dimension {tags.dim}. Give MeshTags of dimension {dim}.")
    if getattr(tags.topology, "_cpp_object", tags.topology) is not mesh.topology._cpp_object:
        raise InputError(f"{key} belongs to another mesh. Give MeshTags of the mesh that is simulated.")
    if not np.array_equal(tags.values, tags.values.astype(np.int32)):
        raise InputError(f"{key} has values that are not 32-bit integers. Number the groups 1, 2, 3 and so on.")
