"""Where the time goes, for run.json and for PETSc's `-log_view`."""

from collections import defaultdict
from functools import cache
from time import perf_counter

from petsc4py import PETSc


@cache
def _event(name: str) -> PETSc.LogEvent:
    return PETSc.Log.Event(f"llg:{name}")


class Stopwatch:
    """`with stopwatch("name"):` times a block, as PETSc's log event "llg:name" and in `seconds["name"]`.

    `seconds` leaves out the blocks inside a block, so that its parts add up. It has a clock of its own, because
    PETSc's log counts the inner blocks too, holds one sum for all simulations in a process, and is off by default.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._running: list[str] = []
        self._since = 0.0

    def __call__(self, name: str) -> "Stopwatch":
        self._lap()
        _event(name).begin()
        self._running.append(name)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._lap()
        _event(self._running.pop()).end()

    def _lap(self) -> None:
        """Give the time since the last lap to the innermost block."""
        now = perf_counter()
        if self._running:
            self.seconds[self._running[-1]] += now - self._since
        self._since = now
