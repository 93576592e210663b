"""One relaxation: downhill until m is at rest, and on from there if that is no minimum."""

from dataclasses import dataclass

import numpy as np

from llg_dolfinx.case.stages import Minimising
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.schemes.minimising.curvature import Curvature
from llg_dolfinx.schemes.minimising.free_textures import LARGEST_TORQUE, FreeTextures
from llg_dolfinx.schemes.minimising.landscape import Landscape
from llg_dolfinx.schemes.minimising.minimiser import LARGEST_TURN, Minimiser
from llg_dolfinx.schemes.minimising.stability import Mode, softest_mode
from llg_dolfinx.schemes.minimising.stiffness_guess import HoldingFields, StiffnessGuess

DISTANCE = 1e-7
"""In radians: how far any node may still have to turn."""
POLISHED, MOST_POLISHING = 1e-10, 100
"""The distance to aim for before a stage in time, where what is left would ring, and the iterations to spend on it."""
QUICK = 0.1
"""While an iteration leaves no more than this share of the torque, more digits are cheap and are taken."""
SAME_STATE = 1e-3
"""In radians. A state that has moved less than this need not be tested again."""
MOST_LOOKS, MOST_ESCAPES = 5, 100
PROGRESS = 0.9
"""A torque counts as a new low if it is below this share of the last one."""


@dataclass
class Course:
    """How the relaxation under way has gone."""

    iterations: int = 0
    torque_left: float = 0.0
    """By the last iteration, as a share of the torque before it."""
    polishing: int = 0
    """Iterations that began within DISTANCE of the minimum."""
    looks: int = 0
    """At a free texture."""
    calm: bool = False
    """Whether the torque has been below LARGEST_TORQUE since the last look."""
    settled: bool = False
    """Whether the last look found it at rest."""
    may_climb: bool = True
    """To a crest. Not once such a place has proved unstable."""
    since_test: float | None = None
    """The sum of the turns since the state was found stable."""
    escapes: int = 0
    lowest_torque: float | None = None
    since_lowest: int = 0
    """Iterations since the torque was that low."""


class Descent(Owner):
    """Proposes the minimiser's steps until m rests, tests that state, and leaves it if it is a saddle."""

    def __init__(self, landscape: Landscape, settings: Minimising, fields: HoldingFields, tally: Tally) -> None:
        self._landscape, self._tolerance = landscape, settings.tolerance
        self.guess = StiffnessGuess(landscape, fields)
        self.minimiser = Minimiser(landscape, self.guess, biased=not settings.keep_symmetry)
        self._curvature = Curvature(landscape, self.guess, self.minimiser, tally)
        self._textures = FreeTextures(landscape, self._curvature, self.minimiser)
        self._keep_symmetry = settings.keep_symmetry
        self.course = Course()
        self.saddle = np.zeros_like(landscape.m)
        """The state that the last escape left."""

    @property
    def torque(self) -> float:
        return self._landscape.model.torque(self._landscape.m, self.minimiser.downhill)

    def forget(self) -> None:
        self.minimiser.forget()
        self.course = Course()

    def next_step(self, *, polish: bool) -> np.ndarray | None:
        """What `take` should try, or None at a stable minimum."""
        step = self._step_to_rest(polish)
        if step is not None or self._keep_symmetry or self.course.since_test is not None:
            return step
        landscape, course, minimiser = self._landscape, self.course, self.minimiser
        if course.escapes and not course.settled and landscape.longest(landscape.m - self.saddle) < SAME_STATE:
            landscape.place(self.saddle)  # the minimum lies too near to matter
            return None
        if course.escapes >= MOST_ESCAPES:
            warn(
                f"The relaxation left {MOST_ESCAPES} unstable states and stops at the next, which may be unstable too. "
                "Add another stage that relaxes, or evolve with a large `alpha`."
            )
            return None
        mode = softest_mode(landscape, self._curvature, minimiser)
        if mode.stable:
            # The minimiser may not have met the softest mode, along which a small torque means a long way.
            minimiser.learn(mode.step, mode.load)
            minimiser.reach, course.since_test = LARGEST_TURN, 0.0
            return self._step_to_rest(polish)
        return self._escape(mode)

    def rests_stably(self) -> bool:
        """The test that `keep_symmetry` leaves out, for a state without torque."""
        return softest_mode(self._landscape, self._curvature, self.minimiser).stable

    def _escape(self, mode: Mode) -> np.ndarray:
        landscape, course, minimiser = self._landscape, self.course, self.minimiser
        self.saddle[:] = landscape.m
        may_climb = course.may_climb and not course.settled
        self.course = Course(course.iterations, may_climb=may_climb, escapes=course.escapes + 1)
        minimiser.forget()
        landscape.turn(mode.step)
        minimiser.evaluate()
        minimiser.learn(mode.step, mode.load)
        return minimiser.proposal()

    def _step_to_rest(self, polish: bool) -> np.ndarray | None:
        landscape, course, minimiser, torque = self._landscape, self.course, self.minimiser, self.torque
        if self._tolerance is not None:
            return None if torque <= self._tolerance else minimiser.proposal()
        if course.settled or (np.isfinite(torque) and landscape.as_field(minimiser.downhill) <= minimiser.round_off):
            return None
        step = minimiser.proposal()
        distance = min(landscape.longest(step), minimiser.reach)
        if distance > DISTANCE or torque > LARGEST_TORQUE or course.torque_left <= QUICK:
            return step
        if polish and distance > POLISHED and course.polishing < MOST_POLISHING:
            course.polishing += 1
            return step
        return None

    def take(self, step: np.ndarray) -> None:
        landscape, course, torque = self._landscape, self.course, self.torque
        trial = self.minimiser.iterate(step)
        turn, torque_now = landscape.longest(trial.step), self.torque
        course.iterations += 1
        course.torque_left = torque_now / torque if torque else 1.0
        course.since_lowest += 1
        if course.lowest_torque is None or torque_now < PROGRESS * course.lowest_torque:
            course.lowest_torque, course.since_lowest = torque_now, 0
        if course.since_test is not None:
            course.since_test = course.since_test + turn if course.since_test + turn < SAME_STATE else None

        course.calm = course.calm or torque <= LARGEST_TORQUE
        due = not course.looks or (course.calm and course.looks < MOST_LOOKS)
        if due and self._textures.may_be_at_rest(trial, on_a_crest=course.may_climb and not course.looks):
            landscape.place(trial.start)
            self.minimiser.evaluate()
            course.looks, course.calm = course.looks + 1, False
            course.settled, course.since_test = self._textures.settle(may_climb=course.may_climb), None
