"""A kernel beside its counterpart: whether they agree, and how long each takes."""

from collections.abc import Callable
from dataclasses import dataclass
from time import process_time
from typing import Any

import numpy as np

TOLERANCE = 1e-10
"""Relative to the largest number in a result."""


def flattened(result: Any) -> np.ndarray:
    """A copy of all numbers in an array, or in a list or tuple of them."""
    if isinstance(result, list | tuple):
        return np.concatenate([flattened(part) for part in result])
    return np.array(result, dtype=float).ravel()


@dataclass(frozen=True)
class Comparison:
    """`ours` and `plain` do the same work. The two readers bring their results into one form, and are not timed."""

    kernel: str
    counterpart: str
    ours: Callable[[], Any]
    plain: Callable[[], Any]
    read_ours: Callable[[Any], Any] = flattened
    read_plain: Callable[[Any], Any] = flattened


def written(out: Any, kernel: Callable[..., object], *arguments: object) -> Callable[[], Any]:
    """The call of a kernel that overwrites `out`, which is among its arguments."""

    def run() -> Any:
        kernel(*arguments)
        return out

    return run


def summed(shape: int | tuple[int, ...], kernel: Callable[..., object], *arguments: object) -> Callable[[], np.ndarray]:
    """The call of a kernel that adds to its last argument, with the time to clear that array."""
    out = np.empty(shape)

    def run() -> np.ndarray:
        out.fill(0.0)
        kernel(*arguments, out)
        return out

    return run


def check(comparison: Comparison) -> None:
    ours = flattened(comparison.read_ours(comparison.ours()))
    plain = flattened(comparison.read_plain(comparison.plain()))
    if ours.shape != plain.shape or not np.abs(ours - plain).max() < TOLERANCE * np.abs(plain).max():
        raise AssertionError(f"{comparison.kernel} does not agree with {comparison.counterpart}.")


def _seconds(work: Callable[[], object], least: float) -> float:
    began, calls = process_time(), 0
    while (spent := process_time() - began) <= least or not calls:
        work()
        calls += 1
    return spent / calls


def race(comparison: Comparison, rounds: int, seconds: float) -> tuple[float, float]:
    """The CPU time of a call of ours and of the plain one. They take turns, and the best round of each counts."""
    times = [[_seconds(work, seconds) for work in (comparison.ours, comparison.plain)] for _ in range(rounds)]
    ours, plain = np.min(times, axis=0)
    return ours, plain
