"""Walls, vortices and skyrmions that next to nothing holds in place.

No texture on a mesh is quite free: the ends of a wire draw a wall away from its middle, however far off they are. A
minimiser would follow such a force until the wall was gone. So a texture is at rest under a force that is faint beside
both its own exchange field and the applied field, and on a crest that is flatter than the mesh can resolve. The
latter holds only in a uniform case: any other may have made the crest on purpose.
"""

import numpy as np

from llg_dolfinx.schemes.minimising.curvature import Curvature
from llg_dolfinx.schemes.minimising.landscape import FLAT, Landscape
from llg_dolfinx.schemes.minimising.minimiser import Minimiser, Trial

LARGEST_TORQUE = 1e-5
"""Over Ms. No state with more counts as at rest."""
FAINT_BESIDE_EXCHANGE, FAINT_BESIDE_APPLIED = 1e-5, 1e-3
CREST_WITHIN, HOLLOW_WITHIN, ARRIVED = 0.45, 0.02, 1e-5
"""In radians, and so in wall widths. Newton's step against the pull of a distant end is ½."""
PIN = 20.0
"""This many times the slack holds a texture in place while its shape relaxes."""
MOST_STEPS = 8


class FreeTextures:
    """Tells whether such a texture counts as at rest, so that the minimiser does not chase it out of the magnet."""

    def __init__(self, landscape: Landscape, curvature: Curvature, minimiser: Minimiser) -> None:
        self._landscape, self._curvature, self._minimiser = landscape, curvature, minimiser

    def may_be_at_rest(self, trial: Trial, *, on_a_crest: bool) -> bool:
        """Whether the step has shifted a free texture under a force that is faint, or as weak as on a crest."""
        landscape, step = self._landscape, trial.step
        slack = landscape.dot(step, landscape.slack()(step))
        if abs(trial.curvature) >= slack:
            return False
        push, inertia = trial.slope * landscape.longest(step), landscape.moments * step
        if on_a_crest and landscape.uniform and push <= slack and not landscape.applied_field():
            return True
        return self._is_faint(FLAT * push / slack, trial.slope / landscape.dot(step, inertia) * inertia)

    def settle(self, *, may_climb: bool) -> bool:
        """Relax the texture's shape, move it to a place without force if one is near, and say whether it rests."""
        landscape, minimiser = self._landscape, self._minimiser
        faint, start = self._relax_shape(), landscape.m.copy()
        step = self._curvature.newton_step(0.0)
        uphill = landscape.dot(step, minimiser.downhill) < 0
        if uphill and not landscape.uniform:
            return faint
        within = CREST_WITHIN if uphill and may_climb and not faint else HOLLOW_WITHIN
        for _ in range(MOST_STEPS):
            if not landscape.longest(landscape.m + step - start) < within:
                break
            self._move(step)
            if landscape.longest(step) < ARRIVED:
                return landscape.model.torque(landscape.m, minimiser.downhill) <= LARGEST_TORQUE
            self._relax_shape()
            step = self._curvature.newton_step(0.0)
        landscape.place(start)
        minimiser.evaluate()
        return faint

    def _relax_shape(self) -> bool:
        """Then say whether the force that is left is faint."""
        landscape, minimiser = self._landscape, self._minimiser
        for _ in range(MOST_STEPS):
            before, step = landscape.as_field(minimiser.downhill), self._curvature.newton_step(PIN)
            if not (turn := landscape.longest(step)) < CREST_WITHIN / 2:
                return False
            self._move(step)
            if turn < ARRIVED or landscape.as_field(minimiser.downhill) > before / 2:
                break
        return self._is_faint(PIN * FLAT * turn, minimiser.downhill)

    def _move(self, step: np.ndarray) -> None:
        self._landscape.turn(step)
        self._minimiser.evaluate()

    def _is_faint(self, share_of_exchange: float, force: np.ndarray) -> bool:
        landscape = self._landscape
        if share_of_exchange > FAINT_BESIDE_EXCHANGE or landscape.model.torque(landscape.m, force) > LARGEST_TORQUE:
            return False
        applied = landscape.applied_field()
        return not applied or landscape.as_field(force) <= FAINT_BESIDE_APPLIED * applied
