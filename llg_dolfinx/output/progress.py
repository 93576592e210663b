"""Tell the user how far a run is: a bar on a terminal, and ever rarer lines in a log."""

import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from llg_dolfinx.runtime.ranks import announced

if TYPE_CHECKING:
    from rich.progress import Progress as Bar


def span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class ProgressDisplay:
    """Shows how far a run is. It does not communicate, so let only one rank show it."""

    def __init__(self, shown: bool) -> None:
        self.shown = shown
        # Open MPI gives its ranks a terminal even when its own output goes to a log.
        self._terminal = shown and announced()[0] == 1 and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._bar: Bar | None = None
        self._label = ""
        self._start = self._last = time.monotonic()
        self._origin = (self._start, 0.0)  # when the present label was first seen, and how far it was

    def say(self, text: str) -> None:
        if self._bar is not None:
            self._bar.console.out(text, highlight=False)
        elif self.shown:
            with suppress(OSError, UnicodeError):  # a closed pipe or a full log must not end the run
                print(text, flush=True)

    def update(self, label: str, fraction: float, detail: str = "") -> None:
        if not self.shown:
            return
        now = time.monotonic()
        if label != self._label:
            self._label, self._origin = label, (now, fraction)
        age = now - self._start
        if now - self._last < (0.2 if self._terminal else min(max(age / 4, 5.0), 600.0)):
            return
        self._last = now
        spent, done = now - self._origin[0], fraction - self._origin[1]
        left = f"{span(spent * (1 - fraction) / done)} left" if done > 0 and spent > 0.5 else ""
        note = ", ".join(filter(None, (detail, left)))
        if self._terminal:
            bar = self._bar or self._open_bar()
            bar.update(bar.task_ids[0], description=label, completed=fraction, note=note, refresh=True)
        else:
            self.say(f"[{span(age)}] {label}: {fraction:.0%}{', ' * bool(note)}{note}")

    def _open_bar(self) -> "Bar":
        from rich.progress import BarColumn, TaskProgressColumn, TextColumn
        from rich.progress import Progress as Bar

        label, note = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[note]}"))
        self._bar = Bar(label, BarColumn(), TaskProgressColumn(), note, auto_refresh=False, transient=True)
        self._bar.add_task("", total=1.0, note="")
        self._bar.start()
        self._bar.console.show_cursor(True)  # or a killed run would leave the terminal without one
        return self._bar

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.stop()
            self._bar = None
