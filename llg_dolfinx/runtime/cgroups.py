"""The memory that Linux's control groups allow this process, as Slurm, systemd and containers set them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_LIMIT_FILE = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}


def allowed_memory(root: Path = Path("/")) -> float:
    """In bytes, or infinity. Slurm limits the job and runs its tasks in groups below, so every ancestor counts."""
    limits = [math.inf]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # a group with no limit has no file, or "max" in it
            limits.append(int(path.read_text()))
    return min(limits)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _limit_files(root: Path) -> Iterator[Path]:
    own = {}
    for line in _lines(root / "proc/self/cgroup"):
        if entry := re.fullmatch(r"\d+:(|(?:[^:]*,)?memory(?:,[^:]*)?):(.*)", line):
            own["cgroup" if entry[1] else "cgroup2"] = PurePosixPath(entry[2])
    for kind, top, place in _mounts(root):
        # A container may see only its own part of the tree, under a name that is not the one it is given.
        group = own.get(kind, top)
        below = group.relative_to(top) if group.is_relative_to(top) and ".." not in group.parts else PurePosixPath()
        for ancestor in (below, *below.parents):
            yield root / place.lstrip("/") / ancestor / _LIMIT_FILE[kind]


def _mounts(root: Path) -> list[tuple[str, PurePosixPath, str]]:
    """Each tree of groups that may limit memory: its kind, the group at its top, and where it is mounted."""
    found = []
    for line in _lines(root / "proc/self/mountinfo"):
        mount = re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)", line)
        if mount and (mount[3] == "cgroup2" or "memory" in mount[4].split(",")):
            found.append((mount[3], PurePosixPath(_unescaped(mount[1])), _unescaped(mount[2])))
    top = PurePosixPath("/")
    return found or [("cgroup2", top, "/sys/fs/cgroup"), ("cgroup", top, "/sys/fs/cgroup/memory")]


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)
