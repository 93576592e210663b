"""A figure of one field in one snapshot."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from llg_dolfinx.formats.axes import missing_axes, name_of
from llg_dolfinx.formats.simplices import Simplices
from llg_dolfinx.post import panels
from llg_dolfinx.post.fields import RunFields
from llg_dolfinx.post.figures import DPI, label, new_figure, plain, prefixed
from llg_dolfinx.post.scale import FieldScale
from llg_dolfinx.post.scene import CameraView, OffscreenScene, arrow_places, surface_of
from llg_dolfinx.post.stage_traits import caption, stages_that
from llg_dolfinx.runtime.errors import InputError

_ARROWS_PER_INCH = 3.6
_ALONG = ("side", "front", "top")  # the views along x, y and z


class SlicePlane(NamedTuple):
    """A plane that cuts a 3D body, normal to the axis 0, 1 or 2."""

    axis: int
    position: float | None  # metres; None for the middle of the body


class FieldPicture:
    """Draws one field, a snapshot at a time.

    The layout and the scales suit all of the snapshots `indices`, so that frames can be compared. Lengths are held in
    the unit that the axes show.
    """

    def __init__(
        self,
        fields: RunFields,
        name: str,
        indices: Sequence[int],
        view: str | None = None,
        cuts: Sequence[SlicePlane] = (),
    ) -> None:
        self._fields, self._name, folder = fields, name, fields.folder
        self._scale = FieldScale(fields, name, indices)
        self._on_cells = fields.names(indices[0])[name] == "cell"
        self._metres, self._unit = prefixed(folder.mesh.bounds * folder.length_unit / 2, "m" if folder.si else "")
        factor = folder.length_unit / self._metres
        self._mesh = Simplices(folder.mesh.points * factor, folder.mesh.cells)
        # Beside an elastic body, what is neither that nor a magnet is air, and would only hide them.
        self._matter = folder.magnetic | folder.elastic | (not folder.elastic.any()) | fields.cells(name)
        self._extent = Simplices(self._mesh.points, self._mesh.cells[self._matter]).bounds
        self._body = fields.support(name).bounds * factor
        # A small magnet on a large substrate is shown with only its surroundings.
        size = np.ptp(self._body, axis=0).max()
        self._frame = np.clip(self._body + np.outer([-1, 1], [0.2 * size] * 3), *self._extent)
        # Real displacements are too small to see.
        largest = self._scale.largest / self._metres if name == "u" and self._mesh.dim > 1 else 0
        self._magnification = float(f"{max(0.04 * size / largest, 1):.1g}") if largest else 0
        self._frame += np.outer([-1, 1], np.isin(range(3), self._mesh.axes)) * self._magnification * largest
        self._cuts: list[tuple[int, float] | None] = [self._placed(cut) for cut in cuts] or [None]
        self._view = self._chosen_view(view)

    def _placed(self, cut: SlicePlane) -> tuple[int, float]:
        if self._mesh.dim < 3:
            raise InputError(f"--slice needs a 3D mesh, and this one is {self._mesh.dim}D. Leave it out.")
        lower, upper = self._body[:, cut.axis] * self._metres
        position, slack = (lower + upper) / 2 if cut.position is None else cut.position, 1e-6 * (upper - lower)
        if not lower - slack <= position <= upper + slack:
            axis, unit = "xyz"[cut.axis], " m" if self._unit else ""
            raise InputError(
                f"The slice at {axis} = {position:.4g}{unit} misses the body that has {self._name}. "
                f"Choose {axis} from {lower:.4g} to {upper:.4g}{unit}."
            )
        return cut.axis, float(np.clip(position, lower + slack, upper - slack)) / self._metres

    def _chosen_view(self, wanted: str | None) -> str:
        if self._mesh.dim == 2:
            facing = _ALONG[missing_axes(self._mesh.axes)[0]]
            if wanted in _ALONG and wanted != facing:
                raise InputError(f"A 2D mesh is only a line from the {wanted}. Choose the view {facing} or oblique.")
            return wanted or facing
        sides = np.ptp(self._extent, axis=0)
        return wanted or ("top" if sides[2] <= 0.15 * sides[:2].min() else "oblique")

    def draw(self, scene: OffscreenScene, index: int) -> Figure:
        values = self._fields.values(index, self._name)
        values = values.reshape(len(values), -1)
        figure = self._draw_line(scene, values) if self._mesh.dim == 1 else self._draw_body(scene, values)
        title = f"{plain(self._name)} {self._moment(index)}"
        figure.suptitle(title + (f", deformation × {self._magnification:g}" if self._magnification > 1 else ""))
        ConstrainedLayoutEngine().execute(figure)  # panels of fixed shape need one pass more than drawing makes
        return figure

    def _moment(self, index: int) -> str:
        folder = self._fields.folder
        at = folder.attributes(index)
        if not stages_that(folder.record, "timed", int(at["stage"])):
            return caption(folder.record, int(at["stage"]), int(at["point"]))
        scale, unit = prefixed(folder.attributes(-1)["t"], "s" if folder.si else "")
        return f"at $t$ = {at['t'] / scale:.4g} {unit}".rstrip()

    def _parts(self, mesh: Simplices, values: np.ndarray, inside: np.ndarray) -> tuple[Any, Any]:
        """The cells that have the field, and the others or None."""
        body = Simplices(mesh.points, mesh.cells[inside]).to_pyvista()
        (body.cell_data if self._on_cells else body.point_data)["values"] = values[inside] if self._on_cells else values
        others = np.resize(self._matter, len(inside)) & ~inside  # a ribbon has each cell twice
        if not others.any():
            return body, None
        rest = Simplices(mesh.points, mesh.cells[others]).to_pyvista()
        for side, axis in np.argwhere((self._frame - self._extent) * [[1], [-1]] > 0) if mesh is self._mesh else ():
            rest = rest.clip(normal=np.eye(3)[axis], origin=self._frame[side], invert=bool(side))
        return body, rest

    def _draw_body(self, scene: OffscreenScene, values: np.ndarray) -> Figure:
        parts = self._parts(self._mesh, values, self._fields.cells(self._name))
        views = [CameraView(_ALONG[cut[0]] if cut else self._view, self._frame) for cut in self._cuts]
        components = [""] if self._scale.is_vector else list(self._scale.columns)
        figure, places, legend, width = _lay_out(views, len(components), 1.5 if self._name == "m" else 0.2)
        for cut, view in zip(self._cuts, views, strict=True):
            body, rest = _surfaces(*parts, cut)
            if self._magnification and body.n_cells:
                body.points = body.points + self._magnification / self._metres * body["values"]
            where = self._plane_name(*cut) if cut else ""
            for component in components:
                axes = places.pop(0)
                self._draw_panel(scene, axes, view, width, body, rest, component)
                axes.set_title(", ".join(filter(None, [component and self._scale.symbol(component), where])))
        self._scale.draw_legend(legend)
        return figure

    def _plane_name(self, axis: int, position: float) -> str:
        digits = 2 - math.floor(math.log10(np.ptp(self._body[:, axis])))
        return f"${'xyz'[axis]} = {round(position, digits) + 0.0:g}$ {self._unit}".rstrip()

    def _draw_panel(
        self,
        scene: OffscreenScene,
        axes: Axes,
        view: CameraView,
        width: float,
        body: Any,
        rest: Any,
        component: str = "",
    ) -> None:
        arrows, oblique = None, view.name == "oblique"
        spacing = float(np.ptp(view.bounds, axis=0).max()) / (_ARROWS_PER_INCH * width) * (1.4 if oblique else 1)
        # On the ribbon of a mesh along y or z, an arrow along x would seem to point along the mesh.
        if self._scale.is_vector and self._scale.largest and body.n_cells and self._mesh.axes not in ((1,), (2,)):
            places, vectors = arrow_places(body, view, spacing)
            arrows = places, vectors * (0.85 * spacing / self._scale.largest)
        colouring = partial(self._scale.colours, component=component)
        image = scene.draw(view, round(1.5 * DPI * width), body, colouring, rest, arrows if oblique else None)
        panels.show(axes, image, view, self._unit)
        if arrows and not oblique:
            panels.flat_arrows(axes, view.project(arrows[0]), view.project(arrows[1]), spacing)

    def _draw_line(self, scene: OffscreenScene, values: np.ndarray) -> Figure:
        """The components as curves, and m as a coloured ribbon too."""
        scale, x = self._scale, self._mesh.points[:, self._mesh.axes[0]]
        figure = new_figure(8.5, 4.8)
        grid = figure.add_gridspec(2, 2, width_ratios=[7, 1.5], height_ratios=[1, 7])
        axes = figure.add_subplot(grid[1, 0] if self._name == "m" else grid[:, :])
        chosen = np.flatnonzero(self._fields.cells(self._name))
        chosen = chosen[np.argsort(x[self._mesh.cells[chosen, 0]])]
        cells = np.take_along_axis(self._mesh.cells[chosen], np.argsort(x[self._mesh.cells[chosen]]), axis=1)
        ends = np.repeat(values[chosen], 2, axis=0) if self._on_cells else values[cells.ravel()]
        gaps = 2 * np.flatnonzero(cells[1:, 0] != cells[:-1, 1]) + 2
        # Components often coincide, and dashes let one show through the other.
        for (component, column), dashes in zip(scale.columns.items(), cycle(["-", "--", ":"])):
            curve = (np.insert(series, gaps, np.nan) for series in (x[cells.ravel()], ends[:, column] / scale.divisor))
            axes.plot(*curve, linestyle=dashes, label=scale.symbol(component))
        axes.set(xlabel=label(f"${name_of(self._mesh.axes)}$", self._unit), ylabel=label(scale.symbol(), scale.unit))
        axes.set_ylim(-1.08 * scale.limit, 1.08 * scale.limit)
        axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        axes.grid(alpha=0.25)
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
        if self._name == "m":
            self._draw_ribbon(scene, figure.add_subplot(grid[0, 0], sharex=axes), values)
            scale.draw_legend(figure.add_subplot(grid[:, 1]))
        return figure

    def _draw_ribbon(self, scene: OffscreenScene, axes: Axes, values: np.ndarray) -> None:
        (axis,), (a, b), count = self._mesh.axes, self._mesh.cells.T, len(self._mesh.points)
        # The ribbon lies along x, as the curves do, and ends where the magnet's surroundings do.
        points = np.outer(self._mesh.points[:, axis].clip(*self._frame[:, axis]), [1, 0, 0])
        up = np.array([0, np.ptp(points[:, 0]) / 20, 0])
        ribbon = Simplices(
            np.vstack([points, points + up]), np.r_[np.c_[a, b, a + count], np.c_[b, b + count, a + count]]
        )
        parts = self._parts(ribbon, np.tile(values, (2, 1)), np.tile(self._fields.cells("m"), 2))
        body, rest = _surfaces(*parts)
        self._draw_panel(scene, axes, CameraView("top", ribbon.bounds), 6.5, body, rest)
        axes.set_aspect("auto")
        axes.set_axis_off()


def _surfaces(body: Any, rest: Any, cut: tuple[int, float] | None = None) -> tuple[Any, Any]:
    return surface_of(body, cut), None if rest is None else surface_of(rest, cut)


def _lay_out(views: Sequence[CameraView], components: int, legend: float) -> tuple[Figure, list[Axes], Axes, float]:
    """A figure, its panels, the place of its legend (`legend` inches wide), and a panel's longer side in inches."""
    count, oblique = len(views) * components, views[0].name == "oblique"
    aspect = max(float(np.divide(*np.ptp(view.window, axis=0)[::-1])) for view in views) * (0.8 if oblique else 1)
    across = min(count, 1 if aspect < 0.25 else 2 if aspect < 0.5 or count == 4 or (oblique and aspect < 0.9) else 3)
    down, side = math.ceil(count / across), {1: 7.0, 2: 5.0, 3: 4.0}[across]
    width, height = max(side / max(aspect, 1), 2), side * min(aspect, 1)
    figure = new_figure(across * (width + 0.7) + legend + 0.7, max(down * (height + 0.9) + 0.4, 2.6))
    grid = figure.add_gridspec(down, across + 1, width_ratios=[width] * across + [legend])
    places = [figure.add_subplot(grid[divmod(number, across)]) for number in range(count)]
    return figure, places, figure.add_subplot(grid[:, -1]), side
