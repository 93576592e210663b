import signal
from types import SimpleNamespace

import pytest

from llg_dolfinx.output import signals, watch
from llg_dolfinx.output.watch import StopAndSaveWatch, wall_seconds
from llg_dolfinx.runtime.errors import InputError


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(watch, "time", clock)
    monkeypatch.setattr(signals, "received", [])
    return clock


@pytest.mark.parametrize(
    ("text", "seconds"), [(2.5, 2.5), ("3600", 3600), ("90 min", 5400), ("1.5h", 5400), ("2-01:00:30", 176430)]
)
def test_wall_times(text, seconds):
    assert wall_seconds(text) == seconds


@pytest.mark.parametrize("text", ["0", "-5", "soon", "10 m", "12:30", "nan"])
def test_unclear_wall_times_are_refused(text):
    with pytest.raises(InputError, match="max-wall-time"):
        wall_seconds(text)


@pytest.mark.mpi
@pytest.mark.parametrize("step", [1e-3, 0.3, 20.0])
def test_the_stop_comes_before_the_limit_on_all_ranks_though_their_clocks_differ(comm, clock, step):
    watching, steps = StopAndSaveWatch(comm, 600, 100.0), 0
    while watching.stop_reason is None:
        clock.now += step * (1 - 0.1 * comm.rank)
        steps += 1
        watching.poll()
    assert 50 < steps * step < 100
    assert set(comm.allgather(steps)) == {steps}


@pytest.mark.mpi
def test_short_steps_seldom_confer_and_still_notice_one_ranks_signal(comm, clock):
    watching, looks = StopAndSaveWatch(comm, 600, None), 0
    for _ in range(3200):
        clock.now += 1e-4
        looks += watching.poll()
    assert looks < 110
    with signals.held_signals(signal.SIGUSR1):
        if comm.rank == comm.size - 1:
            signal.raise_signal(signal.SIGUSR1)
    for _ in range(32):
        watching.poll()
    assert watching.stop_reason == "Received SIGUSR1"
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL


def test_the_second_ctrl_c_does_not_wait(clock):
    with signals.held_signals(signal.SIGINT):
        signal.raise_signal(signal.SIGINT)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
