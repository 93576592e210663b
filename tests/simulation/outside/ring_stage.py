"""A stage from outside the package that has findings. They are made up, so that tests know each number."""

from typing import Annotated

import numpy as np

from llg_dolfinx.case import StageSettings
from llg_dolfinx.case.keys import Whole
from llg_dolfinx.stages.stage import Finding, Stage

UNITS = {"point": "", "mode": "", "frequency": "Hz", "kx": "rad/m", "linewidth": "Hz", "mx_re": "", "mx_im": ""}


def amplitude(name, x, point, mode):
    """The profile of a field at the positions x, (nodes, 3). It is no polynomial, so each node has its own value."""
    wave = np.exp(1j * (mode + 1) * x @ [3, 1, 2] + point)
    return np.outer(wave, [1, 0.5j, 0] if name == "m" else [0, 0.1, 0.2j])


class Ring(StageSettings):
    """Find some modes at each point, and turn m at every few points."""

    kind: str = "ring"
    points: Annotated[int, Whole("The number of points.")] = 6
    per_state: Annotated[int, Whole("How many points share a state.")] = 2
    profiles: bool = True

    def count_states(self, every):
        return -(-self.points // self.per_state)

    def count_findings(self):
        return self.points, self.points * self.profiles


class RingStage(Stage[Ring]):
    """Its points have 2, 1 and 0 findings in turn."""

    settings_type, records_start = Ring, False

    @classmethod
    def finding_units(cls, model, index):
        return UNITS

    @property
    def fraction(self):
        return self.steps / self.settings.points

    def progress_note(self):
        return f"point {self.steps} of {self.settings.points}"

    def advance(self, should_pause):
        point, self.steps = self.steps, self.steps + 1
        self.reached_new_state = point % self.settings.per_state == 0
        if self.reached_new_state:
            self.fields["m"][:] = np.cos(point), np.sin(point), 0
        self.findings = [self._finding(point, mode) for mode in range(2 - point % 3)]
        return True

    def _finding(self, point, mode):
        row = [point, mode, 10 * point + mode + 1, 0.5, np.nan if mode else 0.1, point, -mode]
        names = self.model.fields.keys() & {"m", "u"} if self.settings.profiles else ()
        profile = {name: amplitude(name, self.model.fields[name].nodes.x.T, point % 7, mode) for name in names}
        return Finding(dict(zip(UNITS, row, strict=True)), profile)
