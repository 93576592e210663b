"""When the mesh is judged, and what the user is told. Each kind of warning comes once in a run."""

import numpy as np

from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import magnetic_lengths, warn_about_scales
from llg_dolfinx.physics.specimen import metres
from llg_dolfinx.physics.state import State
from llg_dolfinx.resolution.drives import warn_about_drives
from llg_dolfinx.resolution.initial import warn_about_initial_waves
from llg_dolfinx.resolution.textures import WINDING, Shortfall, Texture
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.stages.sequence import StageSequence

LARGEST_ANGLE, SOUND_ANGLE = np.radians(90), np.radians(30)
"""A vortex core on cells of one exchange length, which is common practice, reaches about 70°."""
SHARPENING = np.radians(15)
"""A larger rise of the angle is the run's own doing, and not what is left of a sharp initial state."""
LOOK_EVERY = 4
"""Time steps."""
SMOOTHING_TIME = 100.0
"""In radians of the shortest spin wave: the time that a sharp initial state is given to spread out."""


def inspect_case(model: Model, initial: State) -> bool:
    """Collective. Warn of what the case shows before its first step, and say whether that was of a magnetic length."""
    starts = model.stage_bounds
    warn_about_drives(model, starts)
    warn_about_initial_waves(model, initial.m)
    if not model.magnet.nodes.count:
        return False
    if warn_about_scales(model, starts):
        return True
    texture = Texture(model, initial.m)
    found = texture.shortfall(0, least_angle=0.02 if texture.has_domains() else WINDING)
    return _warn_about_length(model, found or texture.spiral_shortfall(0, 0.0))


def _warn_about_length(model: Model, found: Shortfall | None) -> bool:
    if found is not None:
        length, value, cell = found
        warn(
            f"The mesh is too coarse for the {length.title} {length.formula}, which is {metres(model, value)}: "
            f"where m turns, the cells are {metres(model, cell)} long. {length.danger} Refine the magnet's mesh to a "
            f"size of {metres(model, min(0.7 * length.longest_cell, 1) * value, 2)} or less."
        )
    return found is not None


class Inspector:
    """Follows a run, and warns when m or a subsystem becomes too fine for the mesh. All calls are collective."""

    def __init__(self, stages: StageSequence) -> None:
        self._stages, self._model = stages, (model := stages.model)
        self._length_named = inspect_case(model, stages.state)
        # A dimensionless magnet with exchange alone has no length to resolve. It is there for the study of collapse.
        has_length = model.magnet.nodes.count and (model.case.si or magnetic_lengths(model, 0))
        self._texture = Texture(model, stages.state.m) if has_length else None
        """Of the run's own m, which changes as it goes."""
        self._checks = [check for subsystem in model.subsystems for check in subsystem.mesh_checks()]
        self._least_angle, self._timed = np.pi, False
        self._advances = self._next_length_check = 0

    def stage_begun(self) -> None:
        """Also when a stage is resumed."""
        self._advances = self._next_length_check = 0
        self._timed = self._stages.active.settings.timed
        for check in self._checks:
            check.stage_begun(self._stages.state)
        if self._texture:
            self._least_angle = min(self._least_angle, self._texture.largest_angle())

    def advanced(self) -> None:
        stages = self._stages
        self._advances += 1
        if self._timed and self._advances % LOOK_EVERY and not stages.stage_done:
            return
        with self._model.stopwatch("mesh_checks"):
            if self._texture:
                self._look_at_m(self._texture)
            for check in self._checks:
                check.look(stages.state, self._model.terms(stages.stage), self._advances, stages.active.fraction)

    def _look_at_m(self, texture: Texture) -> None:
        stages, model, angle = self._stages, self._model, texture.largest_angle()
        if (
            angle > WINDING
            and not self._length_named
            and (self._advances >= self._next_length_check or stages.stage_done)
        ):
            self._next_length_check = 2 * self._advances
            self._length_named = _warn_about_length(model, texture.shortfall(stages.stage))
        self._least_angle = min(self._least_angle, angle)
        had_time = not self._timed or (stages.stage_done and stages.t * model.magnet.exchange_rate > SMOOTHING_TIME)
        if angle > LARGEST_ANGLE and (angle > self._least_angle + SHARPENING or had_time):
            cell, centre = texture.sharpest_cell()
            place = ", ".join(f"{centre[axis]:.3g}" for axis in model.domain.axes)
            when = f" at t = {stages.t:.4g}" if self._timed else ""
            warn(
                f"The mesh is too coarse for m: in stages.{stages.stage}{when}, the angle between neighbouring nodes "
                f"near ({place}) is {np.degrees(angle):.0f}°. What follows may depend on the mesh. Refine it to a size "
                f"of {metres(model, cell * SOUND_ANGLE / angle, 2)} or less. If the angle stays, m has a singular "
                "point there, as when a skyrmion collapses, and no mesh resolves that."
            )
            self._texture = None
