"""Whether a state without torque is a minimum.

Conjugate gradients solve (curvature) x = b for a load b that has a share in every mode. They cannot shrink the share of
a mode of negative curvature without finding a direction in which the energy bends down. If they converge there is none,
and x is made mostly of the softest modes.
"""

from dataclasses import dataclass

import numpy as np

from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.schemes.minimising.curvature import Curvature, CurvatureSolution
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.minimiser import Minimiser
from llg_dolfinx.schemes.minimising.seeds import OBLIQUE, scatter

KICK = 0.05
"""In radians: the largest turn of the step that leaves a saddle."""
SMALLEST_SHARE = 1e-2
"""A mode is found if b has this much of it, against what it has of a typical mode."""


@dataclass(frozen=True)
class Mode:
    """The way in which m moves most easily from a state without torque."""

    step: np.ndarray
    """A change of m. That of an unstable mode leads downhill."""
    load: np.ndarray
    """What holds m there; for an unstable mode, what would if its curvature had the other sign."""
    stable: bool


def softest_mode(landscape: Landscape, curvature: Curvature, at: Minimiser) -> Mode:
    magnet, moments = landscape.magnet, landscape.moments
    rtol = SMALLEST_SHARE / np.sqrt(magnet.nodes.count + 1000)
    load = landscape.tangent(np.sqrt(moments) * (scatter(magnet.nodes.keys) + OBLIQUE / 4))
    found = curvature.probe(load, rtol)
    if found.bends_down:
        # Of many ways down take one that a stray uniform field would open, as a rough one would leave domains behind.
        smooth = curvature.probe(landscape.tangent(moments * OBLIQUE), rtol)
        return _way_down(landscape, smooth if smooth.bends_down else found, at)
    size = KICK / landscape.longest(found.step)
    step, load = size * found.step, size * load
    if not found.converged:
        warn(
            "The relaxed state has no torque, but the test of its stability did not converge. To find out whether it "
            "is stable, tilt it a little and evolve with a large `alpha`."
        )
    if landscape.field_along(step, load) < 3 * found.neutral:
        for way in (step, -step):
            if (bend := _mean_curvature(landscape, way, at)) < -found.neutral:
                return Mode(way, -bend * moments * way, stable=False)
    return Mode(step, load, stable=True)


def _way_down(landscape: Landscape, found: CurvatureSolution, at: Minimiser) -> Mode:
    """A slope chooses the side, unless it may be round-off or a solver's error."""
    step = KICK / landscape.longest(found.step) * found.step
    if KICK * landscape.field_along(step, at.downhill) < -at.noise:
        step = -step
    return Mode(step, (found.neutral - found.last_curvature) * landscape.moments * step, stable=False)


def _mean_curvature(landscape: Landscape, step: np.ndarray, at: Minimiser) -> float:
    """Over a whole step, as a field. It tells a flat top from a neutral mode."""
    return landscape.field_along(step, at.downhill - landscape.downhill_after(step))
