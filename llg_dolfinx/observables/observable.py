"""The three kinds of thing that can be measured. Their names and units are known before anything is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llg_dolfinx.formats.axes import MISSING_AXES
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.errors import InputError


@dataclass(frozen=True)
class Columns:
    """Columns of the table that are measured together, and have one unit."""

    names: Sequence[str]
    unit: str
    """In SI; empty for a pure number."""
    measure: Callable[..., Iterable[float]]
    """It takes a state, and gives one number for each name, the same on all ranks. It must not change the state."""
    uses: Sequence[str] = ()
    """Earlier columns of the same row, whose values `measure` takes after the state."""

    def __post_init__(self) -> None:
        if isinstance(self.names, str):
            raise InputError(f"Columns takes a list of names. Write [{self.names!r}].")


@dataclass(frozen=True)
class SnapshotField:
    """A field in each snapshot."""

    name: str
    width: int
    """1 for a scalar, 3 for a vector, and 9 for a tensor."""
    measure: Callable[[State], np.ndarray]
    """It gives a value or a row for each of the rank's own nodes of the whole mesh, which is `magnet.whole`."""
    unasked: bool = False
    """Whether it is left out of a resumed run whose earlier snapshots lack it."""

    def __post_init__(self) -> None:
        if self.width not in (1, 3, 9):
            raise InputError(f"The field {self.name} has the width {self.width!r}. Snapshots can hold 1, 3 or 9.")


class Tracker(ABC):
    """Something that looks at every step of the stages in time, and reports in the summary of run.json."""

    @property
    def name(self) -> str:
        """Its key in a checkpoint."""
        return type(self).__name__

    def begin(self, initial: State) -> None:
        """Take in the state at t = 0."""
        return

    @abstractmethod
    def see(self, state: State) -> None: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def saved(self) -> Any:
        """What a checkpoint needs, in a form that JSON can hold."""

    @abstractmethod
    def restore(self, saved: Any) -> None: ...


type Observable = Columns | SnapshotField | Tracker
type ObservableBuilder = Callable[[Model], Iterable[Observable]]
"""It refuses what cannot be measured, by an InputError, and leaves all that is costly to the first measurement."""


def xyz(stem: str) -> list[str]:
    return [stem + axis for axis in "xyz"]


def per_missing_axes(model: Model, unit: str) -> str:
    """A mesh of fewer dimensions gives an amount per length or per area of the axes that it lacks."""
    return unit + MISSING_AXES[model.domain.dim]


def energy_unit(model: Model) -> str:
    return per_missing_axes(model, "J")
