import sys
from types import SimpleNamespace

from llg_dolfinx.output import progress


def play(monkeypatch, seconds, updates):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    shown = progress.ProgressDisplay(True)
    for update in range(updates):
        clock.now = seconds * update / updates
        shown.update("evolve [/x]", update / updates, "t = 1")
    shown.close()


def test_a_log_of_an_hour_has_a_few_plain_lines_with_the_time_left(monkeypatch, capsys):
    play(monkeypatch, 3600, 3600)
    lines = capsys.readouterr().out.splitlines()
    assert 10 < len(lines) < 30
    assert lines[0] == "[5.0 s] evolve [/x]: 0%, t = 1, 60 min left"


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    play(monkeypatch, 40, 4)
    shown = capsys.readouterr().out
    assert "━" in shown
    assert "75%" in shown
    assert "10 s left" in shown


def test_the_terminal_that_open_mpi_gives_a_rank_gets_plain_lines(monkeypatch, capsys):
    monkeypatch.setattr("os.environ", {"TERM": "xterm", "OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"})
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    play(monkeypatch, 40, 4)
    shown = capsys.readouterr().out
    assert "75%" in shown and "\x1b" not in shown
