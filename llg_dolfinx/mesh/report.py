"""What `mesh info` prints."""

import numpy as np

from llg_dolfinx.mesh.arrays import listing
from llg_dolfinx.mesh.domain import Domain
from llg_dolfinx.mesh.pieces import label_pieces
from llg_dolfinx.mesh.quality import POOR, angle_condition, cell_quality, cell_volumes
from llg_dolfinx.mesh.simplices import CELL_NAMES
from llg_dolfinx.runtime.parallel import total


def describe(domain: Domain) -> list[tuple[str, str]]:
    """Labelled lines, with lengths in the mesh's unit. Collective."""
    mesh, comm, dim = domain.mesh, domain.comm, domain.dim
    measure, volumes = ("length", "area", "volume")[dim - 1], cell_volumes(mesh)
    shortest, longest = np.array(domain.cell_sizes()) / domain.unit
    quality, angles = cell_quality(mesh), angle_condition(mesh)
    lines = [
        ("nodes", str(mesh.geometry.index_map().size_global)),
        ("cells", f"{mesh.topology.index_map(dim).size_global} {CELL_NAMES[dim]} ({dim}D)"),
        ("pieces", str(label_pieces(mesh)[1])),
        ("size", domain.spans(domain.unit)),
        (measure, f"{comm.allreduce(volumes.sum()):.6g}"),
        ("edges", f"from {shortest:.4g} to {longest:.4g} long"),
        ("quality", f"worst {quality.worst:.3g}, mean {quality.mean:.3g}, {quality.poor} cells below {POOR}"),
        ("angle condition", str(angles)),
    ]
    for tag in domain.region_tags():
        inside = domain.regions.cells_in(tag)
        count, volume = total(comm, [inside.sum(), volumes[inside].sum()])
        lines.append(("region", f"{listing(domain.region_names, [tag])}: {count:.0f} cells, {measure} {volume:.6g}"))
    for tag in domain.boundary_tags():
        outer, interior = domain.exterior_part(tag)
        counts = f"{comm.allreduce(int(outer.sum()))} boundary facets" + f", {interior} interior" * bool(interior)
        lines.append(("face", f"{listing(domain.boundary_names, [tag])}: {counts}"))
    return lines
