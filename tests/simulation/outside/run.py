"""Run or resume the case in argv[1], into the folder argv[2], and stop after argv[3] advances."""

import sys

import azimuth_observable  # noqa: F401
import hexagonal_term  # noqa: F401
import turn_stage  # noqa: F401

from llg_dolfinx import Case, Simulation

with Simulation(Case.load(sys.argv[1]), sys.argv[2], resume=True) as simulation:
    for _ in range(int(sys.argv[3])):
        simulation.step()
