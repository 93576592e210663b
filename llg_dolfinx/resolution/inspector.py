"""When the mesh is judged, and what the user is told. Each kind of warning comes once in a run."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.physics.elasticity.coarseness.excess import NOISE, Excess, State, Stiffness
from llg_dolfinx.physics.elasticity.coarseness.excursion import Excursion
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.scales import magnetic_lengths, metres, warn_about_scales
from llg_dolfinx.resolution.drives import warn_about_drives
from llg_dolfinx.resolution.initial import warn_about_initial_waves
from llg_dolfinx.resolution.textures import WINDING, Shortfall, Texture
from llg_dolfinx.runtime.errors import SolverError, warn
from llg_dolfinx.stages.sequence import StageSequence

STIFFEST = 0.1
LARGEST_LEAD = 0.2
"""In radians. Half that excess is too much for a vibration that lasts long enough to run ahead by this."""
LARGEST_ANGLE, SOUND_ANGLE = np.radians(90), np.radians(30)
"""A vortex core on cells of one exchange length, which is common practice, reaches about 70°."""
SHARPENING = np.radians(15)
"""A larger rise of the angle is the run's own doing, and not what is left of a sharp initial state."""
LOOK_EVERY = 4
"""Time steps."""
SMOOTHING_TIME = 100.0
"""In radians of the shortest spin wave: the time that a sharp initial state is given to spread out."""


def inspect_case(model: Model) -> bool:
    """Collective. Warn of what the case shows before its first step, and say whether that was of a magnetic length."""
    stages = model.case.stages
    starts = np.cumsum([0.0, *(stage.duration if isinstance(stage, Evolve) else 0.0 for stage in stages)]).tolist()
    warn_about_drives(model, starts)
    warn_about_initial_waves(model)
    if not model.magnet.nodes.count:
        return False
    if warn_about_scales(model, starts):
        return True
    texture = Texture(model)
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
    """Follows a run. All calls are collective."""

    def __init__(self, solver: StageSequence) -> None:
        self._solver, self._model = solver, (model := solver.model)
        self._length_named = inspect_case(model)
        # A dimensionless magnet with exchange alone has no length to resolve. It is there for the study of collapse.
        has_length = model.magnet.nodes.count and (model.case.si or magnetic_lengths(model, 0))
        self._texture = Texture(model) if has_length else None
        linear = model.elasticity if model.case.solver.displacement_degree == 1 else None
        self._linear, self._stiffness = linear, linear and Stiffness(model, linear)
        self._excursion: Excursion | None = None
        self._least_angle, self._judged_early = np.pi, False
        self._advances = self._next_length_check = 0

    def stage_begun(self) -> None:
        """Also when a stage is resumed."""
        self._advances = self._next_length_check = 0
        self._excursion, self._judged_early = None, False
        if self._stiffness and self._linear and self._solver.evolution:
            self._excursion = Excursion(self._model, self._linear, self._solver.t)
        if self._texture:
            self._least_angle = min(self._least_angle, self._texture.largest_angle())

    def advanced(self) -> None:
        solver = self._solver
        self._advances += 1
        if solver.evolution and self._advances % LOOK_EVERY and not solver.stage_done:
            return
        with self._model.stopwatch("mesh_checks"):
            if self._texture:
                self._look_at_m(self._texture)
            if self._stiffness and self._excursion:
                self._look_at_motion(self._stiffness, self._excursion)
            elif self._stiffness:
                self._look_at_rest(self._stiffness)

    def _look_at_m(self, texture: Texture) -> None:
        solver, model, angle = self._solver, self._model, texture.largest_angle()
        if (
            angle > WINDING
            and not self._length_named
            and (self._advances >= self._next_length_check or solver.stage_done)
        ):
            self._next_length_check = 2 * self._advances
            self._length_named = _warn_about_length(model, texture.shortfall(solver.stage))
        self._least_angle = min(self._least_angle, angle)
        had_time = not solver.evolution or (
            solver.stage_done and solver.t * model.magnet.exchange_rate > SMOOTHING_TIME
        )
        if angle > LARGEST_ANGLE and (angle > self._least_angle + SHARPENING or had_time):
            cell, centre = texture.sharpest_cell()
            place = ", ".join(f"{coordinate:.3g}" for coordinate in centre[: model.domain.dim])
            when = f" at t = {solver.t:.4g}" if solver.evolution else ""
            warn(
                f"The mesh is too coarse for m: in stages.{solver.stage}{when}, the angle between neighbouring nodes "
                f"near ({place}) is {np.degrees(angle):.0f}°. What follows may depend on the mesh. Refine it to a size "
                f"of {metres(model, cell * SOUND_ANGLE / angle, 2)} or less. If the angle stays, m has a singular "
                "point there, as when a skyrmion collapses, and no mesh resolves that."
            )
            self._texture = None

    def _look_at_rest(self, stiffness: Stiffness) -> None:
        """At a stage's end, and at points 1, 4, 16 and so on of a sweep."""
        if self._linear and (self._solver.stage_done or np.log2(self._advances) % 2 == 0):
            state = State.of(self._model, self._linear, self._solver.t)
            self._judge("load", lambda: stiffness.at_rest(state))

    def _look_at_motion(self, stiffness: Stiffness, excursion: Excursion) -> None:
        """At a stage's end, and once before it if the motion has stopped growing."""
        solver, model = self._solver, self._model
        excursion.follow(solver.t)
        early = not self._judged_early and 0.1 < solver.stage_fraction < 0.5 and excursion.has_settled(solver.t)
        if early or solver.stage_done:
            self._judged_early = True
            wanted = solver.stage == 0 or any(drive.value.varies_in_time for drive in model.drives)
            noise = min(NOISE, 10 * model.case.solver.rtol) if wanted and not early else NOISE
            first, farthest = excursion.first, excursion.farthest
            self._judge("motion", lambda: stiffness.in_motion(first, farthest, solver.t - first.t, noise))

    def _judge(self, what: str, measure: Callable[[], Excess]) -> None:
        excess = Excess(0.0)
        with suppress(SolverError):  # a check must not end the run
            excess = measure()
        drifts = excess.share > STIFFEST / 2 and excess.lead > LARGEST_LEAD
        if excess.share > STIFFEST or drifts:
            # The excess falls as the square of the size at best, so this aims well below the limit.
            factor = np.sqrt(excess.share / (STIFFEST / (8 if drifts else 4)))
            amount = f"{excess.share:.0%}" if excess.share < 1 else f"{1 + excess.share:.3g} times"
            effect = "Its vibrations run ahead, and its resonances are too high" if drifts else "So u is off"
            warn(
                f"The mesh is too coarse for linear elements: they make the body about {amount} too stiff for its "
                f"{what} in stages.{self._solver.stage}. {effect}. Set `displacement_degree = 2` under [solver], or "
                f"make the cells {factor:.2g} times smaller: a size of {metres(self._model, excess.edge / factor, 2)} "
                f"where it is {metres(self._model, excess.edge, 2)}."
            )
            self._stiffness = self._excursion = None
