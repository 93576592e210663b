"""A state in which all torques cancel, where a spin torque is so strong that the minimiser only circles around it.

Each step is one of the implicit Euler method on the true motion. The steps grow longer as the torque falls, until they
are those of Newton's method. So they also end at a state whose modes grow.
"""

from contextlib import suppress

import numpy as np

from llg_dolfinx.linear.equations import Equations, Inverse
from llg_dolfinx.linear.linearisation import Linearisation
from llg_dolfinx.linear.open_body import layer_rate
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.schemes.minimising.descent import DISTANCE
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.minimiser import LARGEST_TURN

MOST_STEPS = 200
LONGEST_STEP = 1e5
"""In radians of precession. With no limit, a free body or a free turn of m would make the equations singular."""
SOLVE_TOLERANCE = 1e-4


def balance_torques(linear: Linearisation, landscape: Landscape) -> bool:
    """Collective. Move the landscape's m to such a state and return True, or leave it as it was."""
    start = landscape.m.copy()
    with suppress(SolverError):
        for _ in range(MOST_STEPS):
            load = landscape.tangent(landscape.load())
            linear.rest_at(landscape.state)
            step = _euler_step(linear, load, landscape.longest(load / landscape.magnet.spins[:, None]))
            turn = landscape.longest(step)
            landscape.turn(step * LARGEST_TURN / max(turn, LARGEST_TURN))
            if turn <= DISTANCE:
                return True
    landscape.place(start)
    return False


def _euler_step(linear: Linearisation, load: np.ndarray, turning_rate: float) -> np.ndarray:
    """The change of m over the time in which it would turn by LARGEST_TURN at that rate."""
    typical = max(linear.precession_rate, turning_rate)
    equations = Equations(linear, np.zeros(3), layer_rate(typical))
    rate = max(turning_rate / LARGEST_TURN, typical / LONGEST_STEP)
    inverse = Inverse(equations, 0.0, rate, equations.distant(0.0, rate), SOLVE_TOLERANCE)
    x = inverse.solve_once(linear.unknowns.vector({"m": load}))
    return linear.unknowns.field(x.real, "m")
