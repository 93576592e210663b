"""Free what earlier simulations of this process have left behind."""

import gc

MOST_RUNS, MOST_NODES = 8, 100_000
"""A collection is due after so many simulations, or after simulations with so many nodes in all."""


class Litter:
    """A simulation's objects refer to each other, so only Python's full collection frees them, and that is rare.

    Meanwhile each holds its memory and some MPI communicators, of which MPICH has 2,048. DOLFINx crashes without one.
    """

    def __init__(self) -> None:
        self._runs = self._nodes = 0

    def add(self, nodes: int) -> None:
        self._runs, self._nodes = self._runs + 1, self._nodes + nodes

    def collect_if_due(self) -> None:
        if self._runs >= MOST_RUNS or self._nodes >= MOST_NODES:
            self._runs = self._nodes = 0
            gc.collect()


litter = Litter()
