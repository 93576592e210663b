"""The times of run.json, and the same parts in PETSc's log."""

import json
import re

import pytest

from llg_dolfinx.runtime import stopwatch as module
from llg_dolfinx.runtime.stopwatch import Stopwatch
from support import ROOT, cli, python

LOG_VIEW = {"PETSC_OPTIONS": "-log_view"}
INTERRUPTED = """
from llg_dolfinx.runtime.stack import load_dolfinx
load_dolfinx()
from contextlib import suppress
from llg_dolfinx.runtime.stopwatch import Stopwatch

stopwatch = Stopwatch()
for _ in range(3):
    with suppress(KeyError), stopwatch("outer"), stopwatch("inner"):
        raise KeyError
"""


def logged(result):
    """How often each of our events ran."""
    assert result.returncode == 0, result.stderr
    return {name: int(count) for name, count in re.findall(r"^llg:(\w+) +(\d+)", result.stdout, re.MULTILINE)}


def test_each_stopwatch_gives_every_second_to_its_innermost_block(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(module, "perf_counter", lambda: now[0])
    first, second = Stopwatch(), Stopwatch()
    with first("outer"):
        now[0] += 1
        with pytest.raises(KeyError), first("inner"), second("inner"):
            now[0] += 2
            raise KeyError
        now[0] += 4
    now[0] += 8
    with first("inner"):
        now[0] += 16
    assert (first.seconds, second.seconds) == ({"outer": 5, "inner": 18}, {"inner": 2})


def test_an_exception_ends_the_events_that_it_passes():
    """PETSc would take an event that was left open for the outer one of all later calls, and count them as one."""
    assert logged(python("-c", INTERRUPTED, env=LOG_VIEW, timeout=120)) == {"outer": 3, "inner": 3}


@pytest.mark.parametrize("ranks", [1, 2])
def test_log_view_shows_the_parts_of_run_json(tmp_path, ranks):
    settings = ("mesh.rectangle.cells=[8,8]", "stages.0.step=1e-5", "stages.0.duration=3e-5")
    flags = [word for setting in settings for word in ("--set", setting)]
    result = cli("run", ROOT / "examples" / "bubble.toml", "-o", tmp_path / "run", *flags, ranks=ranks, env=LOG_VIEW)
    counts, report = logged(result), json.loads((tmp_path / "run" / "run.json").read_text())
    assert {"loads", "llg_assembly", "elastic_solve", "table"} <= set(counts) <= set(report["timings"])
    assert counts["llg_solve"] == report["iterations"]["llg"]["solves"]
