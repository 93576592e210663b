"""Shapes that Gmsh meshes. It gets lengths in cell sizes, so that the mesh does not depend on the length unit."""

from collections.abc import Callable
from math import pi, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh
from llg_dolfinx.mesh.ellipsoids import mesh_ellipsoid
from llg_dolfinx.mesh.gmsh_process import model_mesh, run_gmsh
from llg_dolfinx.mesh.limits import BYTES_TO_MESH_A_CELL, require_memory
from llg_dolfinx.mesh.shape_groups import FILM, FLUSH, SUBSTRATE, name_parts
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.stack import load_h5py

if TYPE_CHECKING:
    from llg_dolfinx import case

# How many cells Gmsh makes, at the least, in a square or a cube whose edge is the cell size.
TRIANGLES_A_SQUARE, TETRAHEDRA_A_CUBE = 2.0, 4.0
# A polygon of this many sides lacks less than 1 % of its circle's area. It takes about this many triangles to fill.
CIRCLE_SIDES, CIRCLE_TRIANGLES = 26, 120

type PatchOutline = tuple[str, list[float]]  # "rectangle" or "disc", and its bounds (x0, y0, x1, y1)


def mesh_shape(kind: str, shape: Any) -> RawMesh:
    makers: dict[str, Callable[..., RawMesh]] = {"disc": _disc, "ellipsoid": _ellipsoid, "film_on_substrate": _film}
    raw = makers[kind](shape, f"mesh.{kind}")
    raw.points *= shape.size
    return name_parts(raw, kind, shape)


def stored_shape(kind: str, shape: Any, path: Path, top_first: bool) -> RawMesh:
    """The mesh that a run wrote to `path`, with the regions and faces that it had."""
    with path.open("rb") as file, load_h5py().File(file) as stored:
        raw, cells = RawMesh(stored["points"][:]), stored["cells"][:]
    raw.add(cells.shape[1] - 1, cells)
    return name_parts(raw, kind, shape, top_first)


def _in_cells(length: float, size: float) -> float:
    """A length in cell sizes. It is rounded, since its last bit depends on the unit and can change Gmsh's mesh."""
    return float(f"{length / size:.12g}")


def _layers(thickness: float) -> int:
    return max(1, round(min(thickness, 1e18)))


def _generate(job: Callable[..., RawMesh], arguments: tuple[object, ...], cells: float, source: str) -> RawMesh:
    cure = "Raise size, and check that it is in the mesh's unit."
    require_memory(cells * BYTES_TO_MESH_A_CELL, source, f"meshing about {cells:.3g} cells", cure)
    return run_gmsh(job, arguments, source, "Check the lengths, and bring size nearer to the smallest of them.")


def _disc(disc: "case.Disc", source: str) -> RawMesh:
    radius, thickness = _in_cells(disc.radius, disc.size), _in_cells(disc.thickness or 0.0, disc.size)
    layers = disc.layers or _layers(thickness)
    cells = max(TRIANGLES_A_SQUARE * pi * radius * radius, CIRCLE_TRIANGLES) * (3 * layers if thickness else 1)
    return _generate(_mesh_disc, (radius, thickness, layers), cells, source)


def _ellipsoid(ellipsoid: "case.Ellipsoid", source: str) -> RawMesh:
    axes = [_in_cells(axis, ellipsoid.size) for axis in ellipsoid.semi_axes]
    cells = TETRAHEDRA_A_CUBE * 4 / 3 * pi * prod(max(axis, 0.3) for axis in axes)
    return _generate(mesh_ellipsoid, (axes,), cells, source)


def _film(film: "case.FilmOnSubstrate", source: str) -> RawMesh:
    block = [_in_cells(length, film.size) for length in film.substrate]
    thickness, coarse = (_in_cells(length, film.size) for length in (film.thickness, film.substrate_size or film.size))
    top = [-block[0] / 2, -block[1] / 2, block[0] / 2, block[1] / 2]
    outlines = [_outline(patch, film, f"{source}.patches.{index}") for index, patch in enumerate(film.patches)]
    outlines = outlines or [("rectangle", top)]
    area = max(max(x1 - x0, 1) * max(y1 - y0, 1) for _, (x0, y0, x1, y1) in outlines) * pi / 4
    cells = TRIANGLES_A_SQUARE * area * 3 * _layers(thickness)
    cells += TETRAHEDRA_A_CUBE * prod(max(length / max(coarse, 1e-300), 1) for length in block)
    return _generate(_mesh_film, (block, thickness, coarse, outlines), cells, source)


def _outline(patch: "case.Patch", film: "case.FilmOnSubstrate", key: str) -> PatchOutline:
    if patch.name in (FILM, SUBSTRATE, "all"):
        raise InputError(f'{key}.name: "{patch.name}" already names a region. Choose another name.')
    if patch.rectangle is not None:
        kind, corners = "rectangle", np.array([patch.rectangle.lower, patch.rectangle.upper])
    else:
        assert patch.disc is not None
        kind, corners = "disc", np.array(patch.disc.centre) + np.array([[-1], [1]]) * patch.disc.radius
    half = np.array(film.substrate[:2]) / 2
    if (np.abs(corners) > half * (1 + FLUSH)).any():
        raise InputError(
            f"{key}: it reaches beyond the substrate, which spans x = ±{half[0]:.6g} and y = ±{half[1]:.6g} in the "
            "mesh's unit. Move it, or enlarge the substrate."
        )
    return kind, [_in_cells(value, film.size) for value in np.clip(corners, -half, half).ravel()]


# The functions below run in Gmsh's process.


def _mesh_disc(gmsh: Any, radius: float, thickness: float, layers: int) -> RawMesh:
    base = (2, gmsh.model.occ.addDisk(0, 0, 0, radius, radius))
    if thickness:
        gmsh.model.occ.extrude([base], 0, 0, thickness, numElements=[layers])
    return _meshed(gmsh, 3 if thickness else 2)


def _mesh_film(gmsh: Any, block: list[float], thickness: float, coarse: float, outlines: list[PatchOutline]) -> RawMesh:
    occ = gmsh.model.occ
    box = (3, occ.addBox(-block[0] / 2, -block[1] / 2, -block[2], *block))
    drawn = []
    for kind, (x0, y0, x1, y1) in outlines:
        if kind == "rectangle":
            drawn.append((2, occ.addRectangle(x0, y0, 0, x1 - x0, y1 - y0)))
        else:
            drawn.append((2, occ.addDisk((x0 + x1) / 2, (y0 + y1) / 2, 0, (x1 - x0) / 2, (x1 - x0) / 2)))
    # Imprinted on the block and then extruded, the film shares its nodes with the block and has even layers.
    _, (_, *footprints) = occ.fragment([box], drawn)
    bases = sorted({face for footprint in footprints for face in footprint})
    bodies = [item for item in occ.extrude(bases, 0, 0, thickness, numElements=[_layers(thickness)]) if item[0] == 3]
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), coarse)
    gmsh.model.mesh.setSize(gmsh.model.getBoundary(bodies, combined=False, recursive=True), 1.0)
    return _meshed(gmsh, 3, largest=max(coarse, 1.0))


def _meshed(gmsh: Any, dim: int, largest: float = 1.0) -> RawMesh:
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", CIRCLE_SIDES)
    gmsh.model.mesh.generate(dim)
    if not all(len(gmsh.model.mesh.getElementTypes(*part)) for part in gmsh.model.getEntities(dim)):
        raise RuntimeError("a part got no cells")
    return model_mesh(gmsh)[0]
