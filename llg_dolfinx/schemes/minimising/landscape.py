"""The energy as a function of m alone, with the body in equilibrium: its slope, and how that changes with m."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext

import numpy as np

from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.elasticity.statics import Statics
from llg_dolfinx.physics.magnetism.demagnetising import Stray
from llg_dolfinx.physics.magnetism.torques import Torque
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.kernels import longest, move
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.minimising.uniformity import is_uniform

NUDGE = 1e-5
"""The change of m in a finite difference, and so about that difference's relative error."""
FLAT = 5e-3
"""A texture moves freely if its energy bends by less than this share of its exchange energy, a mesh's usual error."""

type Operator = Callable[[np.ndarray], np.ndarray]


def _is_linear(term: Term) -> bool:
    return isinstance(term, Stray) or (isinstance(term, DensityTerm) and term.quadratic)


class Landscape:
    """Fields have one row for each of the rank's own nodes."""

    def __init__(self, model: Model, statics: Statics | None, t: float) -> None:
        self.model, self.magnet, self._t = model, model.magnet, t
        self.m, self.dot = self.magnet.m[: self.magnet.nodes.owned], self.magnet.nodes.dot
        self.moments = self.magnet.moments[:, None]
        self._statics = statics if statics is not None and statics.depends_on_m else None
        responding = [term for term in model.lower_order if term.depends_on_m and not isinstance(term, Torque)]
        self._linear = [term for term in responding if _is_linear(term)]
        self._nonlinear = [term for term in responding if not _is_linear(term)]
        solves = self._statics is not None or any(isinstance(term, Stray) for term in responding)
        self.solver_error = model.case.solver.rtol if solves else 0.0
        self.uniform = is_uniform(model)

    def load(self) -> np.ndarray:
        if self._statics is not None:
            self._statics.solve()
        return self._load_of(self.model.terms)

    def applied_field(self) -> float:
        """The largest applied B."""
        return self.as_field(self._load_of([] if self.model.zeeman is None else [self.model.zeeman]))

    def as_field(self, load: np.ndarray) -> float:
        """The largest B that a load stands for."""
        return self.longest(load / self.moments)

    def field_along(self, step: np.ndarray, load: np.ndarray) -> float:
        """The B for each radian of a step that a load stands for. For the step's own load, that is the curvature."""
        return self.dot(step, load) / (self.dot(step, self.moments * step) or 1.0)

    def longest(self, field: np.ndarray) -> float:
        return largest(self.magnet.comm, longest(field))

    def tangent(self, field: np.ndarray) -> np.ndarray:
        return field - np.einsum("ni,ni->n", field, self.m)[:, None] * self.m

    def place(self, m: np.ndarray) -> None:
        self.m[:] = m
        self.magnet.synchronise()

    def turn(self, step: np.ndarray) -> None:
        move(self.m, 1.0, step, self.m, True)
        self.magnet.synchronise()

    def response(self, *, body_follows: bool) -> tuple[Operator, float]:
        """The change of the load, less exchange, for a change of m; and its error as a field. It leaves m and u as is.

        Terms that are linear in m act on the change itself. A difference would lose a soft mode beside a stiff one.
        """
        statics = self._statics if body_follows else None
        if statics is not None:
            statics.solve()
        start, before = self.m.copy(), self._load_of(self._nonlinear)

        def respond(change: np.ndarray) -> np.ndarray:
            self.place(change)
            result = self._load_of(self._linear)
            if self._nonlinear and (size := self.longest(change)):
                self.place(start + NUDGE / size * change)
                with nullcontext() if statics is None else statics.for_a_moment():
                    result += size / NUDGE * (self._load_of(self._nonlinear) - before)
            self.place(start)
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

    def _load_of(self, terms: Sequence[Term]) -> np.ndarray:
        return self.model.load(self._t, np.empty_like(self.m), terms)
