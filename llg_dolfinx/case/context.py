"""What the reader of one value must know about the rest of the case."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class ReadingContext:
    """What the meaning of a value depends on, beside its key."""

    si: bool = True
    mesh_unit: float = 1.0
    piezoelectricity: bool = False  # whether presets bring their electric constants
    folder: Path | None = None  # of the case file, if there is one


CONTEXT = ContextVar("context", default=ReadingContext())  # noqa: B039 (frozen)


@contextmanager
def reading_with(**changes: Any) -> Iterator[None]:
    """Change the context for the values that are read inside the block."""
    token = CONTEXT.set(replace(CONTEXT.get(), **changes))
    try:
        yield
    finally:
        CONTEXT.reset(token)
