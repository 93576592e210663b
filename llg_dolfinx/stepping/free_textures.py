"""Walls, vortices and skyrmions that next to nothing holds in place.

No texture on a mesh is quite free: the ends of a wire draw a wall away from its middle, however far off they are. A
minimiser would follow such a force until the wall was gone. So a texture is at rest on a crest that is flatter than the
mesh can resolve, and under a force that is faint beside both its own exchange field and the applied field.
"""

from enum import Enum, auto

from llg_dolfinx.stepping.curvature import Curvature
from llg_dolfinx.stepping.landscape import FLAT, Landscape
from llg_dolfinx.stepping.minimiser import Minimiser, Trial

FAINT_BESIDE_EXCHANGE, FAINT_BESIDE_APPLIED = 1e-5, 1e-3
NEARBY = 0.45
"""In radians, and so in wall widths. Newton's step against the pull of a distant end is ½."""
PIN = 20.0
"""This many times the slack holds a texture in place while its shape relaxes."""
MOST_STEPS = 8


class Verdict(Enum):
    AT_REST = auto()
    HELD = auto()
    """A shallow minimum is near."""
    DRIVEN = auto()


class FreeTextures:
    def __init__(self, landscape: Landscape, curvature: Curvature, minimiser: Minimiser) -> None:
        self._landscape, self._curvature, self._minimiser = landscape, curvature, minimiser

    def worth_a_look(self, trial: Trial, *, faint_only: bool) -> bool:
        """Whether the step has shifted a free texture that may be at rest."""
        landscape = self._landscape
        slack = landscape.dot(trial.step, landscape.slack()(trial.step))
        if abs(trial.curvature) >= slack:
            return False
        push, applied = trial.slope * landscape.longest(trial.step), landscape.applied_field()
        field = push / landscape.dot(trial.step, landscape.moments * trial.step)
        return self._is_faint(FLAT * push / slack, field) or not (faint_only or applied or push > slack)

    def look(self) -> Verdict:
        """Relax the texture's shape, and put it on a crest if one is near."""
        landscape, minimiser = self._landscape, self._minimiser
        faint, start = self._relax_shape(), landscape.m.copy()
        for count in range(MOST_STEPS):
            step = self._curvature.newton_step(0.0)
            if not landscape.longest(landscape.m + step - start) < NEARBY:
                break
            if count == 0 and landscape.dot(step, minimiser.downhill) > 0:
                minimiser.learn(step, minimiser.downhill)
                return Verdict.HELD
            landscape.turn(step)
            minimiser.evaluate()
            if self._relax_shape() and (landscape.longest(step) < 1e-5 or count == MOST_STEPS - 1):
                return Verdict.AT_REST
        landscape.place(start)
        minimiser.evaluate()
        return Verdict.AT_REST if faint else Verdict.DRIVEN

    def _relax_shape(self) -> bool:
        """Then say whether the force that is left is faint."""
        landscape, minimiser = self._landscape, self._minimiser
        field = landscape.as_field(minimiser.downhill)
        for _ in range(MOST_STEPS):
            step = self._curvature.newton_step(PIN)
            if not (turn := landscape.longest(step)) < NEARBY / 2:
                return False
            landscape.turn(step)
            minimiser.evaluate()
            before, field = field, landscape.as_field(minimiser.downhill)
            if field > before / 2 or field <= minimiser.round_off:
                break
        return self._is_faint(PIN * FLAT * turn, field)

    def _is_faint(self, share_of_exchange: float, field: float) -> bool:
        applied = self._landscape.applied_field()
        return share_of_exchange <= FAINT_BESIDE_EXCHANGE and (not applied or field <= FAINT_BESIDE_APPLIED * applied)
