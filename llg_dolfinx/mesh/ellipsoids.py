"""An ellipsoid whose cells follow its curvature. This runs in Gmsh's process, and lengths count in cell sizes."""

from math import pi, prod
from typing import Any

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh
from llg_dolfinx.mesh.gmsh_process import model_mesh

LEAST_FILLING = 0.99
"""The share of the ellipsoid's volume that its cells must have."""
GENTLE = 2.0
"""A radius of curvature that cells of full size can follow."""
STRETCHES = (4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 8.0)
"""The fewest cells along a semi-axis, in the order tried. A needle is full with the first, and a sphere needs 6.5."""
SLIMMEST = 8.0
"""The most by which a needle's cells are longer than wide. Slimmer ones would overstate the exchange energy."""
INTERIOR = 0.4
"""The largest cell inside, in mean radii. With larger ones a small body would be all slivers from side to side."""


def mesh_ellipsoid(gmsh: Any, axes: list[float]) -> RawMesh:
    gmsh.option.setNumber("Mesh.MeshSizeMax", 1.0)
    if min(axes) ** 2 / max(axes) >= GENTLE:
        gmsh.model.occ.dilate([(3, gmsh.model.occ.addSphere(0, 0, 0, 1))], 0, 0, 0, *axes)
        raw = _generated(gmsh, 3)
        if _filling(raw.points[raw.elements[2]] / axes) >= LEAST_FILLING:
            return raw
    for stretch in STRETCHES:
        points, triangles = _sphere(gmsh, _stretched(np.array(axes), stretch))
        if _filling(points[triangles]) >= LEAST_FILLING:
            break
    return _filled(gmsh, points * axes, triangles, min(1.0, INTERIOR * prod(axes) ** (1 / 3)))


def _stretched(axes: np.ndarray, least: float) -> np.ndarray:
    """The semi-axes, each in the cell size along it."""
    stretched = np.maximum(axes, max(least, np.sqrt(axes.max())))
    _, middle, longest = np.argsort(axes, kind="stable")
    stretched[longest] = max(stretched[longest], axes[longest] * stretched[middle] / axes[middle] / SLIMMEST)
    return stretched


def _generated(gmsh: Any, dim: int) -> RawMesh:
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(dim)
    raw = model_mesh(gmsh)[0]
    if dim not in raw.elements:
        raise RuntimeError("the ellipsoid got no cells")
    return raw


def _filling(corners: np.ndarray) -> float:
    """The share of the unit sphere's volume within triangles on it."""
    return float(np.abs(np.linalg.det(corners)).sum() / (8 * pi))


def _sphere(gmsh: Any, axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangles on the unit sphere, which are even and of size 1 once it is stretched to these semi-axes.

    Stretched to thinner ones they are short across the sharp rim and stay long along it, where small even triangles
    would take a hundred times the nodes. The two halves meet on that rim, so that edges run along it.
    """
    gmsh.clear()
    # Gmsh does best with the poles on the longest axis. The shortest is y, across which the sphere is halved.
    occ, order = gmsh.model.occ, np.argsort(axes, kind="stable")[[1, 0, 2]]
    front, back = ([(3, occ.addSphere(0, 0, 0, 1, angle3=pi))] for _ in range(2))
    occ.rotate(back, 0, 0, 0, 0, 0, 1, pi)
    occ.dilate(occ.fragment(front, back)[0], 0, 0, 0, *axes[order])
    raw = _generated(gmsh, 2)
    points = raw.points[:, np.argsort(order)] / axes
    triangles = raw.elements[2]
    outer = triangles[np.abs(raw.points[triangles, 1]).max(axis=1) > 1e-6]
    used, renumbered = np.unique(outer, return_inverse=True)
    return points[used], renumbered.reshape(outer.shape)


def _filled(gmsh: Any, points: np.ndarray, triangles: np.ndarray, size: float) -> RawMesh:
    gmsh.clear()
    model, surface = gmsh.model, gmsh.model.addDiscreteEntity(2)
    model.mesh.addNodes(2, surface, np.arange(1, len(points) + 1), points.ravel())
    model.mesh.addElementsByType(surface, model.mesh.getElementType("Triangle", 1), [], triangles.ravel() + 1)
    model.geo.addVolume([model.geo.addSurfaceLoop([surface])])
    model.geo.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    return _generated(gmsh, 3)
