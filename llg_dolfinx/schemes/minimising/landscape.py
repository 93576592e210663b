"""The energy as a function of m alone, with every subsystem at rest: its slope, and how that changes with m."""

from collections.abc import Callable, Sequence

import numpy as np

from llg_dolfinx.physics.magnetism.demagnetising import Stray
from llg_dolfinx.physics.magnetism.zeeman import Zeeman
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Equilibrium
from llg_dolfinx.runtime.kernels import longest, move
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.minimising.uniformity import is_uniform

NUDGE = 1e-5
"""The change of m in a finite difference, and so about that difference's relative error."""
FLAT = 5e-3
"""A texture moves freely if its energy bends by less than this share of its exchange energy, a mesh's usual error."""

type Operator = Callable[[np.ndarray], np.ndarray]


def _across(m: np.ndarray, field: np.ndarray) -> np.ndarray:
    return field - np.einsum("ni,ni->n", field, m)[:, None] * m


class Landscape:
    """What the minimiser sees of a stage, at the `state` that it moves. A load on m points downhill.

    `place` and `turn` move the state's m, and `load` brings its subsystems to rest. All else works on copies. Fields
    have one row for each of the rank's own nodes.
    """

    def __init__(self, model: Model, state: State, equilibria: Sequence[Equilibrium]) -> None:
        self.model, self.magnet, self.state, self._nodes = model, model.magnet, state, model.magnet.nodes
        self.m, self.dot = state.m[: self._nodes.owned], self._nodes.dot
        self.moments = self.magnet.moments[:, None]
        self._following = [equilibrium for equilibrium in equilibria if equilibrium.depends_on_m]
        terms = model.lower_order(state.stage)
        responding = [term for term in terms if term.depends_on_m and not term.is_spin_torque]
        self._linear = [term for term in responding if term.is_linear]
        self._nonlinear = [term for term in responding if not term.is_linear]
        self._applied = [term for term in terms if isinstance(term, Zeeman)]
        solves = self._following or any(isinstance(term, Stray) for term in responding)
        self.solver_error = model.case.solver.rtol if solves else 0.0
        """The relative error that linear solves leave in a load."""
        self.uniform = is_uniform(model, state.stage)

    def load(self) -> np.ndarray:
        return self.model.load(self._settled(self.state))

    def _settled(self, state: State) -> State:
        for equilibrium in self._following:
            equilibrium.settle(state)
        return state

    def _trial(self, m: np.ndarray, *, followed: bool) -> State:
        """A state with another m. If it is `followed`, the subsystems have come to rest under that m."""
        state = self.state.having(m=self._nodes.with_ghosts(m))
        return self._settled(state.copy()) if followed and self._following else state

    def downhill_after(self, step: np.ndarray) -> np.ndarray:
        """The load's part at right angles to m, if m were turned by a step."""
        turned = np.empty_like(self.m)
        move(self.m, 1.0, step, turned, True)
        return _across(turned, self.model.load(self._trial(turned, followed=True)))

    def applied_field(self) -> float:
        """The largest applied B."""
        return self.as_field(self.model.load(self.state, terms=self._applied))

    def as_field(self, load: np.ndarray) -> float:
        """The largest B that a load stands for."""
        return self.longest(load / self.moments)

    def field_along(self, step: np.ndarray, load: np.ndarray) -> float:
        """The B for each radian of a step that a load stands for. For the step's own load, that is the curvature."""
        return self.dot(step, load) / (self.dot(step, self.moments * step) or 1.0)

    def longest(self, field: np.ndarray) -> float:
        return largest(self.magnet.comm, longest(field))

    def tangent(self, field: np.ndarray) -> np.ndarray:
        """A field's part at right angles to m."""
        return _across(self.m, field)

    def place(self, m: np.ndarray) -> None:
        self.m[:] = m
        self._nodes.synchronise(self.state.m)

    def turn(self, step: np.ndarray) -> None:
        move(self.m, 1.0, step, self.m, True)
        self._nodes.synchronise(self.state.m)

    def response(self, *, body_follows: bool) -> tuple[Operator, float]:
        """The change of the load, less exchange, for a change of m; and the error of that, as a field.

        Terms that are linear in m act on the change itself, and the others through a finite difference, which needs
        no further forms or matrices. A difference of all would lose a soft mode beside a stiff one.
        """
        load, start = self.model.load, self.m.copy()
        before = load(self._settled(self.state) if body_follows else self.state, terms=self._nonlinear)

        def respond(change: np.ndarray) -> np.ndarray:
            result = load(self._trial(change, followed=False), terms=self._linear)
            if self._nonlinear and (size := self.longest(change)):
                nudged = self._trial(start + NUDGE / size * change, followed=body_follows)
                result += size / NUDGE * (load(nudged, terms=self._nonlinear) - before)
            return result

        return respond, NUDGE * self.as_field(before)

    def exchange_load(self, field: np.ndarray) -> np.ndarray:
        load = np.zeros_like(self.m)
        self.model.exchange.add_load_of(field, load)
        return load

    def slack(self) -> Operator:
        """FLAT · 2A ∇m ∇mᵀ. It acts on changes that shift a wall or a vortex, and is zero where m is uniform."""
        rows = np.stack([self.exchange_load(self.m * self.m[:, [axis]]) for axis in range(3)], axis=1)
        return lambda change: FLAT / 2 * self.tangent(np.einsum("nij,nj->ni", rows, self.tangent(change)))
