"""What a run needs from a stage of any kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

import numpy as np

from llg_dolfinx.case import StageSettings
from llg_dolfinx.fem.space import Space
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.schemes.stillness import Noise

type SavedArrays = dict[str, tuple[Space, np.ndarray]]
"""Vector fields by name, each with the space whose nodes its rows belong to."""


@dataclass(frozen=True)
class Finding:
    """A result that is not a state, such as a mode. It becomes a row of the stage's own table, stage_N.csv."""

    row: Mapping[str, float]
    """A value for each of the stage's `finding_units`, the same on all ranks."""
    profile: Arrays = field(default_factory=dict)
    """Complex amplitudes of some of the model's fields, with their ghosts. It is empty if none are to be stored."""
    derived: Arrays = field(default_factory=dict)
    """Further complex scalars or vectors of the profile, on the rank's own nodes of the whole mesh."""


class Stage[Settings: StageSettings](Owner):
    """One [[stages]] table being carried out. It changes the run's `fields` in place, a little at each `advance`.

    A stage is made, and then either `begin` or `restore` is called. A subclass gives `settings_type`, `fraction` and
    `advance`, and adds `saved` and `restore` for whatever else it remembers. All calls but
    `progress_note` are collective.
    """

    settings_type: ClassVar[type[StageSettings]]
    """Its keys in a case."""
    records_start = True
    """Whether the state that it starts from gets a row and a snapshot."""
    repeats_rows = True
    """Whether a row is written even if it is the same as the last."""
    interpolates = False
    """Whether `state_at` can give the states within its last advance."""
    reached_new_state = True
    """Whether its last advance ended in a state that has not been recorded yet."""
    findings: Sequence[Finding] = ()
    """Those of its last advance."""

    def __init__(self, model: Model, start: State, tallies: Tallies) -> None:
        self.model, self.index, self.fields, self.tallies = model, start.stage, start.fields, tallies
        self.settings = cast(Settings, model.case.stages[start.stage])
        self.t = self.start_time = start.t
        self.steps = 0
        """What it adds to the table's column `step`: time steps, or iterations of the minimiser."""

    @classmethod
    def check(cls, model: Model, start: State) -> None:
        """Raise an InputError if the stage cannot work. It is called before any stage runs, with the initial fields."""

    @classmethod
    def finding_units(cls, model: Model, index: int) -> dict[str, str]:
        """The columns of its own table, each with its unit. It is empty for a stage that has no findings."""
        return {}

    @property
    def fraction(self) -> float:
        """How much of it is done. At 1 it has ended."""
        raise NotImplementedError

    @property
    def state(self) -> State:
        """The present state. Its arrays change with the next `advance`."""
        return State(self.t, self.fields, self.index, self.scalars())

    def progress_note(self) -> str | None:
        """Where it is, such as "point 12 of 101", for messages. None gives the time and the step."""
        return None

    def scalars(self) -> Mapping[str, float]:
        """The present `State.scalars`, for terms and observables to read."""
        return {}

    def state_at(self, t: float) -> State:
        """For a stage that `interpolates`."""
        raise NotImplementedError

    def begin(self, noise: dict[str, Noise]) -> None:
        """Start from the present fields. `noise` is what the stage before has left in them."""

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        """Go on to the next state that may be recorded, and return True.

        Long work may ask `should_pause` now and then. If that says yes, it returns False, so that a checkpoint can be
        written, and it is called again afterwards.
        """
        raise NotImplementedError

    def noise(self) -> dict[str, Noise]:
        """For each field, the motion that it leaves behind and that a following stage in time need not resolve."""
        return {}

    def counts(self) -> dict[str, dict[str, int]]:
        """What it adds to the iterations in run.json."""
        return {}

    def saved(self) -> dict[str, Any]:
        """What a checkpoint needs beside `t`, `steps` and the arrays. JSON must hold it, and all ranks must agree."""
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take up what `saved` gave. The fields and `arrays` are filled afterwards."""

    def arrays(self) -> SavedArrays:
        """Its own arrays that a checkpoint holds. After `restore` they are filled in place, on any number of ranks."""
        return {}
