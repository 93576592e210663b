"""What the stages modes and waves share: each point is an eigenproblem, whose roots lie on branches."""

from typing import Any

from llg_dolfinx.case.linear import Linearising
from llg_dolfinx.linear.branches import Branches
from llg_dolfinx.linear.shapes import Shape
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.runtime.stack import require_slepc
from llg_dolfinx.stages.linear import LinearStage
from llg_dolfinx.stages.stage import SavedArrays


class SearchStage[Settings: Linearising](LinearStage[Settings]):
    """A linear stage that needs SLEPc, and remembers the shapes of earlier points."""

    def __init__(self, model: Model, start: State, tallies: Tallies) -> None:
        super().__init__(model, start, tallies)
        self._branches = Branches(self.linear)

    @classmethod
    def check(cls, model: Model, start: State) -> None:
        require_slepc()
        super().check(model, start)

    def branches(self, shapes: list[Shape]) -> list[int]:
        """The branch of each weighted shape at the point under way."""
        path, (field, within) = self.settings.path, divmod(self.solved, self.per_field)
        level = 0 if within else 1 if path and field % path.run_length else 2
        is_last = self.solved + 1 == self.points * self.per_field
        return self._branches.number(shapes, level, 0 if is_last else 3 if path and path.turn else 2 if path else 1)

    def saved(self) -> dict[str, Any]:
        return super().saved() | {"branches": self._branches.saved()}

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self._branches.restore(saved["branches"])

    def arrays(self) -> SavedArrays:
        return super().arrays() | self._branches.arrays()
