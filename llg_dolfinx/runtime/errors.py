"""The errors and the warning that users meet. Under MPI every rank raises the same error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class LlgError(Exception):
    """A failure whose message is meant for the user."""

    exit_code = 1


class InputError(LlgError, ValueError):
    """The case, a file, a flag or the installation is wrong. The message names the cause and the cure."""

    exit_code = 2


class SolverError(LlgError, RuntimeError):
    """A solve did not converge, or gave a value that is not finite."""

    exit_code = 3


class Interrupted(LlgError):
    """The run stopped early and left a checkpoint."""

    exit_code = 75


class CaseWarning(UserWarning):
    """The case runs, but may not mean what its author intended."""


_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


@contextmanager
def noting_warnings(messages: list[str]) -> Iterator[None]:
    """Add the block's warnings to a list, whether or not Python's filters show them."""
    token = _noted.set(messages)
    try:
        yield
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    if (noted := _noted.get()) is not None:
        noted.append(message)
    warnings.warn(message, CaseWarning, stacklevel=2)
