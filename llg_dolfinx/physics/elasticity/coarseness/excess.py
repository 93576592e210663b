"""How much too stiff linear elements make the body.

At rest K u = f, and in motion K u = f − M a. Quadratic elements are given the same right side, and their u is set
against that of the run. For a vibration the ratio is that of the squared frequencies. A uniform strain gives 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from llg_dolfinx.physics.elasticity.added_forces import AddedForces, added_terms
from llg_dolfinx.physics.elasticity.coarseness.quadratic import QuadraticBody
from llg_dolfinx.physics.elasticity.coarseness.roughness import roughness
from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.elasticity.rigid import FreeMotions
from llg_dolfinx.physics.elasticity.statics import SHIFT, own_system
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.parallel import largest

SMALL, LARGE = 20_000, 200_000
"""Cells. Quadratic elements are asked on a small mesh, on a larger one if the strain is rough, and on none beyond."""
ROUGH = 0.03
"""The share of the energy in the strain's jumps that is worth a closer look. For a motion half of it is."""
FELT = 0.02
"""An excess that changes the motion by less in the time that it has had does not count in full."""
NOISE = 1e-4
"""Times the size of its causes: a smaller displacement may be what a relaxation or a solve has left over."""


class Excess(NamedTuple):
    """How much too stiff the body is, and the typical length of the edges that are to blame."""

    share: float
    """By which quadratic elements change the displacement."""
    edge: float = 0.0
    iterations: int = 0
    lead: float = 0.0
    """How far a vibration has run ahead, in radians."""


def _forces(problem: ElasticProblem, added: Sequence[Term], state: State) -> np.ndarray:
    """All but the body's own −K u, and that of the electric field."""
    load = problem.energy.striction_load(state)
    problem.forces.add_load(state.t, load)
    for term in added:
        term.add_load(state, {"u": load})
    return load


class ExcessStiffness:
    """Measures the `Excess` of a body with linear elements, in a stage with these terms. All calls are collective."""

    def __init__(self, linear: ElasticProblem, terms: Sequence[Term], state: State) -> None:
        self._linear, self._body, self._nodes, self._comm = linear, linear.body, linear.body.nodes, linear.body.comm
        self._added = added_terms(linear, terms)
        self._striction = max(linear.striction_length, AddedForces(linear, terms).displacement(state, [state.t]))

    def at_rest(self, state: State) -> Excess:
        u = state.fields["u"][: self._nodes.owned]
        if (verdict := self._quick_verdict(u, NOISE * self._striction, ROUGH)) is not None:
            return verdict
        quadratic = QuadraticBody(self._linear)
        if (loads := self._quadratic_loads(quadratic, [state])) is None:
            return Excess(0.0)
        return self._compare(quadratic, u, loads[0], 0.0)[0]

    def in_motion(self, first: State, second: State, duration: float, noise: float) -> Excess:
        """For the motion between two states. What is too slow to show within `duration` counts for little.

        A motion below `noise`, relative to the displacement that it starts from, is not judged.
        """
        comm, body, nodes = self._comm, self._body, self._nodes
        first_u = first.fields["u"][: nodes.owned]
        change, rate = second.fields["u"][: nodes.owned] - first_u, np.pi / duration
        floor = noise * (self._striction + largest(comm, np.abs(first_u)))
        floor += NOISE * self._striction * largest(comm, np.abs(second.m - first.m))
        if largest(comm, body.squared_rates) < rate**2:
            return Excess(0.0)
        if (verdict := self._quick_verdict(change, floor, ROUGH / 2)) is not None:
            return verdict
        # The damping forces are left in with the inertia. That is exact for those in the volume.
        unbalanced = self._all_forces(second) - self._all_forces(first)
        nodes.half.add_product(body.stiffness, change, unbalanced, -1.0)
        acceleration = np.zeros_like(change)
        with own_system(self._linear, body.mass, 0.0, 1e-6) as system:
            system.solve(unbalanced, acceleration)
        quadratic = QuadraticBody(self._linear)
        if (loads := self._quadratic_loads(quadratic, [first, second])) is None:
            return Excess(0.0)
        load = loads[1] - loads[0]
        load -= quadratic.times_mass(quadratic.raised(acceleration), body.density)
        excess, along = self._compare(quadratic, change, load, rate)
        if along > FELT:
            # The shift keeps out slow modes that u does not hold, but it also hides the excess of those that it does.
            along = max(along, self._compare(quadratic, change, load, 0.0)[1])
        inertia = abs(nodes.dot(change, nodes.half.product(body.mass, acceleration)))
        frequency = np.sqrt(inertia / nodes.half.squared_norm(body.mass, self._deformation(change)))
        # A sudden start leaves small ragged waves, which shift no frequency. So what is unlike u counts for half.
        return excess._replace(share=max(along, excess.share / 2), lead=float(along / 2 * frequency * duration))

    def _quadratic_loads(self, quadratic: QuadraticBody, states: Sequence[State]) -> list[np.ndarray] | None:
        """The forces of some states on quadratic elements. None if one of the terms cannot be stated on those."""
        body = quadratic.problem.body
        added = [again for term in self._added if (again := term.restated(body.symbols)) is not None]
        if len(added) < len(self._added):
            return None
        raised = (state.having(u=body.nodes.with_ghosts(quadratic.raised(state.fields["u"]))) for state in states)
        loads = [_forces(quadratic.problem, added, state) for state in raised]
        if (electric := self._linear.electric) is None:
            return loads
        return [load + electric.force_on(body, state) for load, state in zip(loads, states, strict=True)]

    def _all_forces(self, state: State) -> np.ndarray:
        load, electric = _forces(self._linear, self._added, state), self._linear.electric
        return load + electric.force(state.fields["u"], state.t) if electric else load

    def _deformation(self, u: np.ndarray) -> np.ndarray:
        """u without the rigid motion that is free, or that the supports impose."""
        fixed = self._linear.supports.fixed
        carried = largest(self._comm, np.abs(u[fixed])) > 0
        return u - FreeMotions(self._nodes, fixed & (not carried), self._nodes.mass(1.0)).of_displacement(u)

    def _quick_verdict(self, u: np.ndarray, floor: float, rough: float) -> Excess | None:
        """None if it takes quadratic elements to tell. A deformation below `floor` is noise."""
        comm = self._comm
        size, cells = largest(comm, np.abs(u)), comm.allreduce(self._nodes.cell_count)
        if not floor < size < np.inf:
            return Excess(0.0)
        share, edge = roughness(self._body, u) if cells > SMALL else (1.0, 0.0)
        if share < rough or largest(comm, np.abs(self._deformation(u))) <= floor + 1e-6 * size:
            return Excess(0.0)
        return Excess(share / max(1 - share, 0.1), edge) if cells > LARGE else None

    def _compare(self, quadratic: QuadraticBody, u: np.ndarray, load: np.ndarray, rate: float) -> tuple[Excess, float]:
        """The change that quadratic elements make, and the part of it that is a multiple of u."""
        body, nodes = self._body, self._nodes
        deformation = self._deformation(u)
        residual = load - quadratic.times_stiffness(quadratic.raised(u))
        shift = rate**2 * body.density + SHIFT * body.moduli / body.diameter**2
        found = quadratic.correction(residual, shift)
        squared = nodes.graph.squared_norm(nodes.mass(1.0), deformation)
        along = nodes.dot(found.moments, deformation) / squared
        return Excess(found.size / squared**0.5, found.edge, found.iterations), along
