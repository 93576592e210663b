"""Decide, alike on all ranks, when to write a checkpoint and when to stop."""

import math
import re
import signal
import time

from mpi4py import MPI

import numpy as np

from llg_dolfinx.formats.unit_names import find_unit
from llg_dolfinx.output import signals
from llg_dolfinx.runtime.errors import InputError

_PERIOD = 0.05  # seconds between two agreements, where steps are shorter than that
_LONGEST_STRIDE = 32
_EAGER_SECONDS, _EAGER_SHARE = 2.0, 0.02  # the least time between early checkpoints, and their most of the wall time


def wall_seconds(value: float | str) -> float:
    """Read seconds, a number with s, min, h or d, or a batch system's [days-]hours:minutes:seconds."""
    seconds, text = math.nan, str(value).strip()
    if clock := re.fullmatch(r"(?:(\d{1,4})-)?(\d{1,6}):(\d\d):(\d\d)", text):
        seconds = sum(int(part or 0) * size for part, size in zip(clock.groups(), (86400, 3600, 60, 1), strict=True))
    elif amount := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(|s|min|h|d)", text):
        unit = find_unit(amount[2].replace("d", "day")) if amount[2] else None
        seconds = float(amount[1]) * (unit.size if unit else 1)
    if not seconds > 0:
        raise InputError(
            f"--max-wall-time: {text[:60]!r} is not a positive span of time. Give seconds (3600), a number with s, "
            "min, h or d ('90 min'), or hours:minutes:seconds (12:00:00)."
        )
    return seconds


class StopAndSaveWatch:
    """Watches the wall clock and the signals, and tells all ranks alike when to write a checkpoint or to stop.

    Clocks and signals differ between ranks, so the ranks agree by a reduction. To keep short steps cheap, only some of
    the calls of `poll` make one.
    """

    def __init__(self, comm: MPI.Comm, checkpoint_every: float, limit: float | None) -> None:
        self.stop_reason: str | None = None
        self.checkpoint_due = self.signalled = False
        self._comm, self._every, self._limit = comm, checkpoint_every, limit or math.inf
        self._start = time.monotonic()
        self._agreed = np.zeros(4)
        self._last_look = self._last_checkpoint = self._longest_gap = self._checkpoint_cost = 0.0
        self._stride = self._countdown = 1

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def poll(self, eager: bool = False) -> bool:
        """Collective. Return True if the ranks have just agreed anew on `stop_reason` and `checkpoint_due`.

        If `eager`, a checkpoint is due before its time, as soon as it costs little beside the work that it saves.
        """
        self._countdown -= 1
        if self._countdown > 0:
            return False
        gap = self._look(eager)
        self._longest_gap = max(self._longest_gap, gap)
        fitting = int(self._stride * min(_PERIOD, self._every) / max(gap, 1e-9))
        self._stride = self._countdown = max(1, min(fitting, 2 * self._stride, _LONGEST_STRIDE))
        return True

    def restart(self) -> None:
        """Collective. Agree now and at the next poll, since the coming steps may be slower than the last ones."""
        self._look()
        self._stride = self._countdown = 1

    def saved(self, seconds: float) -> None:
        """Note that a checkpoint was written, and how many seconds that took."""
        self._last_checkpoint, self._checkpoint_cost = self.elapsed, seconds
        self.checkpoint_due = False

    def _look(self, eager: bool = False) -> float:
        """Agree on whether to save or to stop, and return the seconds since the last agreement."""
        elapsed = self.elapsed
        # Leave time for two more looks, a slow checkpoint and the exit.
        reserve = 2 * self._longest_gap + 3 * self._checkpoint_cost + min(0.1 * self._limit, 60.0)
        asked = signals.received[0] if signals.received else 0
        stop = asked or 0.5 * (elapsed + reserve >= self._limit)
        self._agreed[:] = elapsed, elapsed - self._last_checkpoint, stop, self._checkpoint_cost
        self._comm.Allreduce(MPI.IN_PLACE, self._agreed, MPI.MAX)
        elapsed, unsaved, stop, cost = self._agreed.tolist()
        self.checkpoint_due = unsaved >= self._every or (eager and unsaved >= max(_EAGER_SECONDS, cost / _EAGER_SHARE))
        self.signalled = stop >= 1
        if stop:
            self.stop_reason = (
                f"Received {signal.Signals(int(stop)).name}" if stop >= 1 else "The wall time is nearly up"
            )
        gap, self._last_look = elapsed - self._last_look, elapsed
        return gap
