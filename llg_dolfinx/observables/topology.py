"""How many times m covers the sphere."""

from collections.abc import Iterator

import numpy as np

from llg_dolfinx.fem.space import Space
from llg_dolfinx.formats.axes import plane_frame
from llg_dolfinx.observables.observable import Columns
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import InputError, warn

FACES = ((1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1))
"""Of a tetrahedron with positive volume, each anticlockwise from outside."""
THIN = 0.2
"""A magnet is a film if one side is less than this share of both the others."""


def skyrmion_number(model: Model) -> Iterator[Columns]:
    _require_xy_plane(model.magnet)
    yield Columns(["skyrmion_number"], "", lambda state: [coverings(model.magnet.nodes, state.m)])


def _require_xy_plane(magnet: Magnet) -> None:
    key = "output.columns: skyrmion_number"
    if magnet.nodes.dim == 1:
        raise InputError(f"{key} needs a 2D mesh or a 3D one, and this one is 1D. Leave it out.")
    if magnet.nodes.dim == 3 and magnet.nodes.count:
        sides = np.ptp(magnet.bounds, axis=0)
        if (normal := sides.argmin()) != 2 and sides[normal] < THIN * np.median(sides):
            warn(f"{key} counts in the xy plane, but this magnet is thin along {'xy'[normal]}. Lay it in that plane.")


def coverings(nodes: Space, m: np.ndarray) -> float:
    """∫ m · (∂_x m × ∂_y m)/4π over the xy plane, from solid angles. In 3D it is the mean over the thickness.

    A 2D mesh counts in its own plane, as seen from the positive end of its missing axis.
    """
    directions = m / np.linalg.norm(m, axis=1, keepdims=True)
    orientation = np.sign(np.linalg.det(nodes.shapes.gradients[:, :, plane_frame(nodes.axes)[: nodes.dim]]))
    if nodes.dim == 2:
        return nodes.comm.allreduce(float(orientation @ _solid_angles(directions, nodes.cells))) / (4 * np.pi)
    # The integrand is the z component of a field whose flux through a face is that face's solid angle. By Gauss's
    # theorem, its integral over a cell is the sum of these fluxes, each times its face's height over the centre.
    heights = nodes.x[2, nodes.cells]
    heights -= heights.mean(axis=1, keepdims=True)
    in_cells = sum(_solid_angles(directions, nodes.cells[:, face]) * heights[:, face].mean(axis=1) for face in FACES)
    return nodes.comm.allreduce(float(orientation @ in_cells)) / (4 * np.pi * _thickness(nodes)) if nodes.count else 0.0


def _solid_angles(directions: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    a, b, c = directions[triangles.T]
    return 2 * np.arctan2(np.sum(a * np.cross(b, c), axis=1), 1 + np.sum(a * b + b * c + c * a, axis=1))


def _thickness(nodes: Space) -> float:
    """The extent along z, less the gaps between layers."""
    z = nodes.x[2, nodes.cells]
    own = _merged(np.c_[z.min(axis=1), z.max(axis=1)])
    return float(np.diff(_merged(np.concatenate(nodes.comm.allgather(own)))).sum())


def _merged(intervals: np.ndarray) -> np.ndarray:
    """The union of rows (start, end), as rows that do not overlap."""
    starts, ends = np.sort(intervals, axis=0).T
    gaps = np.flatnonzero(starts[1:] > ends[:-1])
    return np.c_[np.r_[starts[:1], starts[gaps + 1]], np.r_[ends[gaps], ends[-1:]]]
