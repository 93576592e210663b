"""When the stiffness of linear elements is judged, and what the user is told."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from llg_dolfinx.physics.elasticity.coarseness.excess import NOISE, Excess, ExcessStiffness
from llg_dolfinx.physics.elasticity.coarseness.excursion import Excursion
from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.specimen import metres
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import SolverError, warn

STIFFEST = 0.1
"""The largest excess of stiffness that draws no warning."""
LARGEST_LEAD = 0.2
"""In radians. Half that excess is too much for a vibration that lasts long enough to run ahead by this."""


class StiffnessCheck:
    """A `MeshCheck` that warns once in a run. It judges the motion in a stage in time, and else the load."""

    def __init__(self, problem: ElasticProblem) -> None:
        self._problem, self._specimen = problem, problem.specimen
        self._excursion: Excursion | None = None
        self._has_warned = self._judged_early = False

    def stage_begun(self, state: State) -> None:
        moves = self._specimen.case.stages[state.stage].timed and not self._has_warned
        self._excursion, self._judged_early = Excursion(self._problem.body.nodes, state) if moves else None, False

    def look(self, state: State, terms: Sequence[Term], advances: int, fraction: float) -> None:
        if self._excursion is not None:
            self._look_at_motion(self._excursion, state, terms, fraction)
        elif not self._has_warned and (fraction >= 1 or np.log2(advances) % 2 == 0):
            # At a stage's end, and at points 1, 4, 16 and so on of a sweep.
            self._judge("load", state.stage, lambda: ExcessStiffness(self._problem, terms, state).at_rest(state))

    def _look_at_motion(self, excursion: Excursion, state: State, terms: Sequence[Term], fraction: float) -> None:
        """At a stage's end, and once before it if the motion has stopped growing."""
        excursion.follow(state)
        early = not self._judged_early and 0.1 < fraction < 0.5 and excursion.has_settled(state.t)
        if early or fraction >= 1:
            self._judged_early = True
            drives = [*self._problem.drives, *(drive for term in terms for drive in term.drives)]
            wanted = state.stage == 0 or any(drive.value.varies_in_time for drive in drives)
            noise = min(NOISE, 10 * self._specimen.case.solver.rtol) if wanted and not early else NOISE
            stiffness, first = ExcessStiffness(self._problem, terms, state), excursion.first
            self._judge(
                "motion", state.stage, lambda: stiffness.in_motion(first, excursion.farthest, state.t - first.t, noise)
            )

    def _judge(self, what: str, stage: int, measure: Callable[[], Excess]) -> None:
        excess = Excess(0.0)
        with suppress(SolverError):  # a check must not end the run
            excess = measure()
        drifts = excess.share > STIFFEST / 2 and excess.lead > LARGEST_LEAD
        if excess.share > STIFFEST or drifts:
            # The excess falls as the square of the size at best, so this aims well below the limit.
            factor = np.sqrt(excess.share / (STIFFEST / (8 if drifts else 4)))
            amount = f"{excess.share:.0%}" if excess.share < 1 else f"{1 + excess.share:.3g} times"
            effect = "Its vibrations run ahead, and its resonances are too high" if drifts else "So u is off"
            present, needed = (metres(self._specimen, edge, 2) for edge in (excess.edge, excess.edge / factor))
            warn(
                f"The mesh is too coarse for linear elements: they make the body about {amount} too stiff for its "
                f"{what} in stages.{stage}. {effect}. Set `displacement_degree = 2` under [solver], or "
                f"make the cells {factor:.2g} times smaller: a size of {needed} where it is {present}."
            )
            self._has_warned, self._excursion = True, None
