"""Run every test that is marked `mpi` again on two ranks."""

import os

import pytest

from support import ROOT, python

FILES = sorted(path for path in (ROOT / "tests").glob("*/test_*.py") if "mark.mpi" in path.read_text())
FOLDERS = {path.parent.name for path in FILES}
# Starting two ranks takes seconds, so the folders of a group share them. Each step of a tiny case waits on dozens of
# messages, so the groups with many steps take minutes.
MANY_STEPS = {
    "physics": {"physics", "linear"},
    "schemes": {"schemes"},
    "runs": {"examples", "paper", "simulation", "stages"},
}
GROUPS = MANY_STEPS | {"fields": {"magnetostatics", "observables", "resolution"}}
GROUPS["others"] = FOLDERS.difference(*GROUPS.values())


def run_on_two_ranks(marks, files):
    # Through mpi4py, a rank that fails aborts the others, which would wait for it.
    arguments = ["-m", "mpi4py", "-m", "pytest", "-xq", "-p", "no:cacheprovider", "-m", marks, *files]
    # With a core each, ranks need not sleep while they wait, which slows every exchange.
    spin = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "0", "OMPI_MCA_mpi_yield_when_idle": "0"}
    alone = (os.cpu_count() or 1) > 1 and "PYTEST_XDIST_WORKER" not in os.environ
    result = python(*arguments, ranks=2, env=spin if alone else None, cwd=ROOT, timeout=1800)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in MANY_STEPS)) for name in GROUPS]
)
def test_on_two_ranks(name):
    run_on_two_ranks("mpi and not slow", [path for path in FILES if path.parent.name in GROUPS[name]])


@pytest.mark.slow
def test_the_slow_ones_on_two_ranks():
    run_on_two_ranks("mpi and slow", [path for path in FILES if "mark.slow" in path.read_text()])
