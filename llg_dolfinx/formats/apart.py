"""Call a function in a process of its own, since compiled libraries can crash or loop on a damaged file."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llg_dolfinx.runtime.errors import InputError

_START = (
    "import os, pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from llg_dolfinx.formats.apart import answer; answer(*pickle.load(sys.stdin.buffer)); "
    "os._exit(0)"  # freeing a large mesh takes seconds
)
# A library that is linked with MPI must not take itself for a rank of this job.
_LAUNCHER_VARIABLES = ("OMPI_", "PMI_", "PMIX_", "HYDRA_", "SLURM_")


class ProcessCrashed(Exception):
    """The child process ended without an answer. The message says how it ended."""


def call_apart[T](function: Callable[..., T], *arguments: Any, seconds: float = 0) -> T:
    """Call the function in a child process, and return its result or raise its InputError.

    The child may use `seconds` of processor time; 0 sets no limit.
    """
    with tempfile.TemporaryDirectory() as folder:
        reply = Path(folder, "reply")
        if last_words := _run_child(reply, function, arguments, seconds):
            raise ProcessCrashed(last_words)
        with reply.open("rb") as file:
            result = pickle.load(file)
    if isinstance(result, InputError):
        raise result
    return result


def _run_child(*request: Any) -> str:
    """Run the child process, and return how it failed, or an empty text if it did not."""
    message = pickle.dumps([os.path.abspath(entry) for entry in sys.path]) + pickle.dumps(request)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_VARIABLES)}
    child = subprocess.run([sys.executable, "-P", "-c", _START], input=message, env=environment, capture_output=True)
    if child.returncode == -signal.SIGPROF:
        return "it did not come to an end"
    if child.returncode <= 0:
        return f"it ended with signal {-child.returncode}" if child.returncode else ""
    return child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "it ended early"


def answer(reply: Path, function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> None:
    signal.setitimer(signal.ITIMER_PROF, seconds)  # its signal ends the process, in compiled code too
    try:
        result = function(*arguments)
    except InputError as error:
        result = error
    with reply.open("wb") as file:
        pickle.dump(result, file)
