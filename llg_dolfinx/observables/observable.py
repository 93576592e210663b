"""Columns of the table, whose names and units are known before anything is measured."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from llg_dolfinx.physics.elasticity.prescribed import COMPONENTS


class Columns(NamedTuple):
    """Some that are measured together, and have one unit."""

    names: Sequence[str]
    unit: str
    """In SI; empty for a pure number."""
    measure: Callable[[], Iterable[float]]


def xyz(stem: str) -> list[str]:
    return [stem + axis for axis in "xyz"]


def tensor_columns(prefix: str, name: str, measure: Callable[[], Iterable[float]]) -> Columns:
    """Of the strain or the stress."""
    return Columns([f"{prefix}{name}_{pair}" for pair in COMPONENTS], "Pa" if name == "stress" else "", measure)
