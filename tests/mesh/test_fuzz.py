"""Spoil sound files at random: each must be read or refused clearly, in little time and memory."""

import random
import re
import signal
import tracemalloc
from contextlib import contextmanager

import pytest

from llg_dolfinx.mesh import readers
from llg_dolfinx.mesh.clean import clean
from llg_dolfinx.runtime.errors import InputError

CPU_SECONDS, BYTES = 5, 50e6
NAMES = [
    *("assembly.inp", "required.mesh", "netgen_1d.vol", "netgen_2d.vol", "netgen_2d_neutral.mesh"),
    *("two_bricks.unv", "pynastran_double_local.bdf", "exodus_2d.g"),
]
WORDS = [b"", b"0", b"-1", b"2", b"7", b"0.5", b"2147483647", b"9" * 15, b"9" * 30, b"1e308", b"nan", b"x", b"\xff\0"]
LONG_RUNS = [letter * 20_000 for letter in (b"1", b" ", b"\n", b",", b'"', b"_", b"A")]


def spoilt(content, dice):
    start = dice.randrange(len(content))
    lines = content.splitlines(keepends=True)
    word = dice.choice([*re.finditer(rb"[\w.+-]+", content)] or [re.match(b"", content)])
    match dice.randrange(9):
        case 0:
            return content[:start]
        case 1:
            return content[:start] + dice.randbytes(4) + content[start + 4 :]
        case 2:
            lines.pop(dice.randrange(len(lines)))
        case 3:
            lines.insert(dice.randrange(len(lines)), dice.choice(lines))
        case 4:
            return content[:start] + dice.choice(LONG_RUNS) + content[start:]
        case _:
            return content[: word.start()] + dice.choice(WORDS) + content[word.end() :]
    return b"".join(lines)


@contextmanager
def within_caps():
    def stop(*_):
        pytest.fail(f"reading took more than {CPU_SECONDS} s of CPU time")

    handler = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < BYTES
    finally:
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


def refusal(path):
    try:
        clean(readers.read(path, "file"), "file")
    except InputError as error:
        return str(error)
    return None


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)], ids=["few", "many"]
)
@pytest.mark.parametrize("name", NAMES)
def test_a_spoilt_file_is_read_or_refused_clearly(samples, tmp_path, monkeypatch, name, seeds):
    def without_gmsh(*_):
        raise InputError("file: what follows is Gmsh's work. It runs apart, and takes too long to start.")

    monkeypatch.setattr("llg_dolfinx.mesh.io.unv.run_gmsh", without_gmsh)
    sound, path, messages = (samples / name).read_bytes().partition(b"TextOutArchive")[0], tmp_path / name, set()
    refusal(samples / name)  # imports what is needed, outside the caps
    for seed in seeds:
        dice = random.Random(seed)
        content = spoilt(sound, dice)
        path.write_bytes(spoilt(content, dice) if content and seed % 2 else content)
        with within_caps():
            message = refusal(path)
        if message:
            assert re.fullmatch(r"file: .{10,400}\. .{10,400}\.", message), (seed, message)
            # SciPy parses the binary file, and its errors are passed on.
            assert name.endswith(".g") or not re.search(r"cannot be read \(|memory", message), (seed, message)
            messages.add(message)
    assert len(messages) > 3
