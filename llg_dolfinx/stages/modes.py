"""The stage that finds the free oscillations about a state of rest."""

from functools import partial

import numpy as np

from llg_dolfinx.case import Modes
from llg_dolfinx.linear.modes import ModeSearch, UnstableError
from llg_dolfinx.linear.shapes import actions, normalised, weighted
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.stages.linear import WAVEVECTOR
from llg_dolfinx.stages.search import SearchStage
from llg_dolfinx.stages.stage import Finding


class ModesStage(SearchStage[Modes]):
    """Each point gives a row for each mode."""

    settings_type = Modes

    @classmethod
    def finding_units(cls, model: Model, index: int) -> dict[str, str]:
        units = super().finding_units(model, index) | dict.fromkeys(WAVEVECTOR, "rad/m")
        units |= {"mode": "", "branch": "", "linewidth": "Hz", "growth_rate": "1/s", "magnetic_share": ""}
        return units | ({"group_velocity": "m/s"} if model.case.stages[index].has_wavevector else {})

    def solve(self, wavevector: int, frequency: float) -> list[Finding]:
        settings, linear, (direction, k) = self.settings, self.linear, self.wave(wavevector)
        search = ModeSearch(linear, direction, k, settings.near and 2 * np.pi * settings.near)
        alone = self.points * self.per_field == 1 and self.model.progress
        try:
            roots = search.find(settings.count, partial(alone, "modes") if alone else None)
            step = np.linalg.norm(np.diff(self.wavevectors, axis=0), axis=1).max(initial=0)
            velocities = search.group_velocities(roots, step) if settings.has_wavevector else None
        except UnstableError:
            raise SolverError(
                f"The state{self.place()} is not stable: a wave with the wavevector "
                f"{np.round(self.wavevectors[wavevector], 6).tolist()} lowers its energy, so it would break up into "
                "stripes. Raise the field, or mesh a period of that pattern and relax it."
            ) from None
        self._warn_of_missing(len(roots), search)
        findings, branches = [], self.branches([weighted(linear, root.x, abs(root.value)) for root in roots])
        for mode, root in enumerate(roots):
            rate, growth = -root.value.imag, root.value.real
            self.judge_mesh(root.x, rate / (2 * np.pi), k, f"mode {mode}")
            row = dict(zip(WAVEVECTOR, self.wavevectors[wavevector], strict=True))
            row |= {"frequency": rate / (2 * np.pi), "mode": mode, "branch": branches[mode]}
            row |= {"linewidth": abs(growth) / np.pi, "growth_rate": growth + 0.0}
            row |= {"magnetic_share": actions(linear, root.x, rate).magnetic_share}
            row |= {} if velocities is None else {"group_velocity": velocities[mode]}
            findings.append(self.finding(row, normalised(linear, root.x), self.wavevectors[wavevector]))
        return findings

    def _warn_of_missing(self, found: int, search: ModeSearch) -> None:
        if found < self.settings.count:
            others = "live in the perfectly matched layers" if self.linear.is_open else "are overdamped"
            self.warn_once(
                "few",
                f"Only {found} of {self.settings.count} modes were found{self.place()}. The mesh has no more, or the "
                f"next ones {others}. Lower `count`, refine the mesh, or look elsewhere with `near`.",
            )
        if search.is_overdamped:
            self.warn_once(
                "overdamped",
                f"A slow motion of m{self.place()} is so strongly damped that it does not oscillate, and it is not "
                "listed. Lower `alpha` to see it.",
            )
        if search.is_blurred:
            self.warn_once(
                "blurred",
                f"The slowest mode{self.place()} is so slow, against the sound that crosses one cell, that round-off "
                "changes its frequency or hides it. Use fewer and larger cells across the thin part, with "
                "`displacement_degree = 2`.",
            )
        if search.runs_away and self.linear.is_active:
            self.warn_once(
                "runs away",
                f"The spin torque makes the state{self.place()} unstable, in a way that does not oscillate and so is "
                "not listed. Weaken the current, or evolve to see where m goes.",
            )
