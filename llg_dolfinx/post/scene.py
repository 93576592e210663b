"""Draw surfaces with pyvista, in parallel projection, so that matplotlib can put true axes around the image."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyvista
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from llg_dolfinx.formats.grid import cell_centres, lattice
from llg_dolfinx.formats.simplices import Simplices
from llg_dolfinx.post.graphics import require_graphics

Colouring = Callable[[np.ndarray], np.ndarray]  # a field's values to RGB in [0, 1]
_EYES = {"top": (0, 0, 1), "front": (0, -1, 0), "side": (1, 0, 0), "oblique": (0.55, -1, 0.75)}
VIEWS = tuple(_EYES)
GREY = "#c9ccd1"


@dataclass(frozen=True)
class CameraView:
    """A parallel projection of a box, seen from one of the directions named in VIEWS."""

    name: str
    bounds: np.ndarray  # (2, 3): what has to be seen

    @property
    def basis(self) -> np.ndarray:
        """Rows: to the right, upwards, and towards the eye."""
        eye = np.array(_EYES[self.name]) / np.linalg.norm(_EYES[self.name])
        right = np.cross((0, 1, 0) if self.name == "top" else (0, 0, 1), eye)
        right /= np.linalg.norm(right)
        return np.array([right, np.cross(eye, right), eye])

    def project(self, x: np.ndarray) -> np.ndarray:
        return x @ self.basis[:2].T

    @property
    def window(self) -> np.ndarray:
        """(2, 2): the image's lower left and upper right corners, in projected coordinates."""
        corners = self.project(np.array(list(product(*self.bounds.T))))
        margin = 0.025 * np.ptp(corners, axis=0).max()
        return np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin])


def surface_of(body: Any, cut: tuple[int, float] | None = None) -> Any:
    """The triangles of a sheet, of a solid's boundary, or of its section at an axis and a position."""
    if cut is not None and body.n_cells:
        body = body.slice(normal=np.eye(3)[cut[0]], origin=np.full(3, cut[1]))
    outside = vtkGeometryFilter()  # pyvista's name for it differs between releases
    outside.SetInputData(body)
    outside.Update()
    if not (surface := pyvista.wrap(outside.GetOutput())).n_cells:
        return surface
    # A plane through nodes leaves doubled points and triangles without area, which the outline would show as cracks.
    return surface.triangulate().clean(tolerance=1e-7, absolute=False, polys_to_lines=False, lines_to_points=False)


def arrow_places(surface: Any, view: CameraView, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Points of a surface about `spacing` apart, and its array "values" there."""
    # Cast a lattice of rays at the surface: from the eye, or in an oblique view at each face of the box that it sees.
    lower, upper = np.reshape(surface.bounds, (3, 2)).T
    counts = np.maximum(np.round((upper - lower) / spacing), 1).astype(int)
    centres, eye = cell_centres(np.array([lower, upper]), tuple(counts)), view.basis[2]
    normals = np.abs(surface.compute_normals(point_normals=False)["Normals"])
    places, cells = [], []
    for axis in np.flatnonzero(eye):
        if view.name == "oblique" and np.delete((upper - lower) / spacing, axis).min() < 0.6:
            continue  # the edge of a film
        ends = (lower[axis] - spacing, upper[axis] + spacing)[:: -1 if eye[axis] > 0 else 1]
        starts, stops = (lattice((*centres[:axis], np.array([end]), *centres[axis + 1 :])) for end in ends)
        for start, stop in zip(starts, stops, strict=True):
            met, crossed = surface.ray_trace(start, stop)
            first = (met @ eye).argmax() if len(met) else None
            # Of the lattices that meet a curved face, only the squarest counts.
            if first is not None and (view.name != "oblique" or normals[crossed[first]].argmax() == axis):
                places.append(met[first])
                cells.append(crossed[first])
    mesh, x, hit = (
        Simplices(np.array(surface.points), surface.regular_faces),
        np.reshape(places, (-1, 3)),
        np.array(cells, int),
    )
    values = np.asarray(surface["values"])
    return x, values[hit] if "values" in surface.cell_data else mesh.interpolate(values, mesh.within(x, hit))


def _passes(triangles: int) -> int:
    """How many times to quarter the triangles. It aims at about 30,000, since long thin ones would give millions."""
    return max(round(math.log(30_000 / triangles, 4)), 3)


class OffscreenScene:
    """An off-screen window of pyvista, which is used again for every panel and frame."""

    def __init__(self) -> None:
        require_graphics()
        self._plotter = pyvista.Plotter(off_screen=True)
        self._plotter.set_background("white")
        self._plotter.enable_parallel_projection()
        self._plotter.disable_anti_aliasing()  # matplotlib smooths the image as it shrinks it

    def close(self) -> None:
        self._plotter.close()

    def draw(
        self,
        view: CameraView,
        pixels: int,
        body: Any,
        colouring: Colouring,
        rest: Any,
        arrows: tuple[np.ndarray, ...] | None,
    ) -> np.ndarray:
        """An RGB image of `view.window`: `body` coloured by its array "values", `rest` in grey, and solid arrows."""
        plotter, window, size = self._plotter, view.window, float(np.ptp(view.bounds, axis=0).max())
        plotter.suppress_rendering = True  # or pyvista draws again after each change
        plotter.clear_actors()
        # A flat view has exactly the legend's colours.
        light = {"ambient": 0.45, "diffuse": 0.6} if view.name == "oblique" else {"lighting": False}
        facing = np.array([0, 0, 1]) if view.name == "oblique" else view.basis[2]
        if body.n_cells:
            self._outline(body)
            if "values" in body.point_data:
                # Blending the corners' colours would give a coarse cell hues that its field never takes.
                body = body.subdivide_adaptive(max_edge_len=size / 100, max_n_passes=_passes(body.n_cells))
            body["colours"] = np.round(255 * colouring(np.asarray(body["values"]))).astype(np.uint8)
            plotter.add_mesh(body, scalars="colours", rgb=True, **light)
        if rest is not None and rest.n_cells:
            self._outline(rest)
            buried = body.n_cells and (rest.points @ facing).max() > (body.points @ facing).max() + 1e-4 * size
            plotter.add_mesh(rest, color=GREY, opacity=0.25 if buried else 1.0, **light)
            if arrows is not None and len(arrows[0]) and not buried:  # none on the faces that the grey hides
                _, nearest = rest.find_closest_cell(arrows[0], return_closest_point=True)
                free = np.linalg.norm(nearest - arrows[0], axis=1) > 1e-4 * size
                arrows = arrows[0][free], arrows[1][free]
        if arrows is not None and len(arrows[0]):
            # Lifted towards the eye, which this projection does not show, so that none is half buried.
            lift = np.linalg.norm(arrows[1], axis=1).max() * view.basis[2]
            centres = pyvista.PolyData(arrows[0] - arrows[1] / 2 + lift)
            centres["arrow"] = arrows[1]
            shape = pyvista.Arrow(tip_length=0.4, tip_radius=0.17, shaft_radius=0.06)
            glyphs = centres.glyph(orient="arrow", scale="arrow", geom=shape)
            plotter.add_mesh(glyphs, color="white", ambient=0.3, diffuse=0.75, silhouette={"line_width": 1.5})
        plotter.window_size = [
            max(round(side), 8) for side in pixels * np.ptp(window, axis=0) / np.ptp(window, axis=0).max()
        ]
        basis = view.basis
        centre = window.mean(axis=0) @ basis[:2] + (view.bounds.mean(axis=0) @ basis[2]) * basis[2]
        plotter.camera_position = [centre + 3 * size * basis[2], centre, basis[1]]
        plotter.camera.parallel_scale = np.ptp(window[:, 1]) / 2
        plotter.camera.clipping_range = (size, 5 * size)
        plotter.suppress_rendering = False
        plotter.render()
        return np.array(plotter.screenshot(return_img=True))

    def _outline(self, surface: Any) -> None:
        """Draw the surface's edges, without which a body magnetised along +z would vanish into the background."""
        kinds = {"non_manifold_edges": False, "manifold_edges": False}
        # A sheet or a section has a rim. Its triangles may face either way, which would be taken for creases.
        edges = surface.extract_feature_edges(feature_edges=False, **kinds)
        if not edges.n_cells:
            edges = surface.extract_feature_edges(50, boundary_edges=False, **kinds)
        if edges.n_cells:
            self._plotter.add_mesh(edges, color="#404040", line_width=2, lighting=False)
