import re
import warnings

import pytest

from llg_dolfinx import Case, Simulation


class Heard(list):
    """The warnings about the mesh that a run gave."""

    def number(self, pattern):
        """The number that stands for # in the only warning."""
        (message,) = self
        return float(re.search(pattern.replace("#", r"([\d.]+(?:e[-+]\d+)?)"), message)[1])


@pytest.fixture
def heard(comm):
    """Set a case up and, unless `run` is False, run it."""

    def listen(run=True, **case):
        with warnings.catch_warnings(record=True, action="always") as caught:
            simulation = Simulation(Case(**case), comm=comm)
            simulation.run() if run else simulation.close()
        messages = (str(warning.message) for warning in caught)
        found = Heard(message for message in messages if re.search("too coarse|exchange length", message))
        found.simulation = simulation
        return found

    return listen
