"""Everything that an energy, a load or an observable may depend on, apart from the case."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

type Arrays = Mapping[str, np.ndarray]
"""Fields, or the loads on them, by the fields' names."""


@dataclass(frozen=True)
class State:
    """The fields at one moment of one stage. Evaluating something at a state never changes it.

    A state refers to its arrays and does not copy them. Those of a running stage change as it advances, so whoever
    wants to keep a state takes a `copy`.
    """

    t: float
    fields: Arrays
    """m, and the fields of the subsystems, such as u and its velocity. Their ghosts are up to date."""
    stage: int = 0
    """The index of the stage. It selects the terms that act."""
    scalars: Mapping[str, float] = field(default_factory=dict)
    """Numbers that the stage sets, such as the field of a sweep or the energy that has been lost."""

    @property
    def m(self) -> np.ndarray:
        return self.fields["m"]

    def at(self, t: float, **fields: np.ndarray) -> "State":
        """The same state at another time, with other arrays for the fields that are named."""
        return State(t, {**self.fields, **fields} if fields else self.fields, self.stage, self.scalars)

    def having(self, **fields: np.ndarray) -> "State":
        """The same state with other arrays for the fields that are named."""
        return self.at(self.t, **fields)

    def copy(self) -> "State":
        return self.having(**{name: values.copy() for name, values in self.fields.items()})
