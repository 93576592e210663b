"""Steps of ρ u_tt + D u_t + K u = F, with m held still.

Both schemes solve (M + h D + h² K) x = M w + h (F − K u) for a velocity x. Backward Euler takes h = k and w ← x. The
trapezoidal rule (Newmark's, with β = ¼ and γ = ½) takes h = k/2 and w ← 2x − w. Both take u ← u + k x.
"""

import numpy as np

from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.system import ElasticSystem
from llg_dolfinx.physics.history import History
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.model import Elasticity, Model
from llg_dolfinx.runtime.kernels import move


class Elastodynamics(Owner):
    def __init__(self, model: Model, elasticity: Elasticity, tally: Tally) -> None:
        self._elasticity, self._stopwatch, self._volume_unit = elasticity, model.stopwatch, model.volume_unit
        self.body = body = elasticity.body
        self._half, owned = body.nodes.half, body.nodes.owned
        self.u, self.w = body.u[:owned], body.w[:owned]
        self._system = ElasticSystem(body, elasticity.supports, model.case.solver.rtol, tally)
        self._h = np.nan
        self._striction, self._load, self._x, self._edge, self._work = np.zeros((5, owned, 3))
        # For first guesses. The two halves of a split step see different forces, so each has its own.
        self._accelerations = [History(owned), History(owned)]

    def follow_magnet(self) -> None:
        """Take the force of the present m."""
        with self._stopwatch("loads"):
            self._elasticity.term.striction_load(self._striction)

    def start(self, t: float, k: float, ledger: Ledger | None) -> None:
        """Give the supports their displacement and velocity at t. The trapezoidal rule never forgets wrong ones."""
        supports = self._elasticity.supports
        before = 0.0 if ledger is None else self._energy(t)
        now, soon, later = (supports.values(t + n * 1e-3 * k) for n in range(3))
        self.u.reshape(-1)[supports.indices] = now
        self.w.reshape(-1)[supports.indices] = (4 * (soon - now) - (later - now)) / (2e-3 * k)
        self.body.synchronise()
        if ledger is not None:
            ledger.work += self._energy(t) - before

    def _energy(self, t: float) -> float:
        return self._elasticity.term.energy(t) + self.body.kinetic_energy()

    def forget(self) -> None:
        """Drop the first guesses, after a step that did not count."""
        for history in self._accelerations:
            del history.times[:]

    def backward_euler(self, t: float, k: float, ledger: Ledger | None) -> None:
        x = self._solve(t, k, k, self._accelerations[0], ledger)
        if ledger is not None:
            jumps = self._half.squared_norm(self.body.mass, x - self.w)
            jumps += k**2 * self._half.squared_norm(self.body.stiffness, x)
            ledger.loss_scheme += jumps / 2 * self._volume_unit
        self.w[:] = x
        self._move(k)

    def trapezoid(self, t: float, k: float, half: int, ledger: Ledger | None) -> None:
        x = self._solve(t, k, k / 2, self._accelerations[half], ledger)
        np.subtract(x, self.w, out=self.w)
        self.w += x
        self._move(k)

    def _move(self, k: float) -> None:
        move(self.u, k, self._x, self.u, False)
        self.body.synchronise()

    def _solve(self, t: float, k: float, h: float, accelerations: History, ledger: Ledger | None) -> np.ndarray:
        elasticity, body, half = self._elasticity, self.body, self._half
        supports, damping, load, x = elasticity.supports, elasticity.damping, self._load, self._x
        with self._stopwatch("elastic_assembly"):
            if h != self._h:
                self._system.set(body.mass, body.stiffness, h**2, damping, h)
                self._h = h
            load[:] = self._striction
            elasticity.forces.add_load(t + h, load)
            load *= h
            half.add_product(body.mass, self.w, load)
            half.add_product(body.stiffness, self.u, load, -h)
            if supports.moving:
                self._edge.reshape(-1)[supports.indices] = (
                    supports.values(t + k) - self.u.reshape(-1)[supports.indices]
                ) / k
                self._subtract_operator(self._edge, h, load)
            move(self.w, h, accelerations.predict(t + h, x), x, False)
        with self._stopwatch("elastic_solve"):
            self._system.solve(load, x)
        if ledger is not None:
            self._account(t + h, k, h, ledger)
        if supports.moving:
            x += self._edge
        np.subtract(x, self.w, out=self._work)
        self._work /= h
        accelerations.push(t + h, self._work)
        return x

    def _subtract_operator(self, x: np.ndarray, h: float, out: np.ndarray) -> None:
        self._half.add_product(self.body.mass, x, out, -1.0)
        self._half.add_product(self.body.stiffness, x, out, -(h**2))
        if self._elasticity.damping is not None:
            self._half.add_product(self._elasticity.damping, x, out, -h)

    def _account(self, t: float, k: float, h: float, ledger: Ledger) -> None:
        """Called while x is still zero on the supports."""
        elasticity, nodes, velocity = self._elasticity, self.body.nodes, self._x + self._edge
        external = np.zeros_like(velocity)
        elasticity.forces.add_load(t, external)
        power = nodes.dot(external, velocity)
        if elasticity.supports.moving:
            # What the equations of the fixed components lack is the supports' reaction.
            self._subtract_operator(self._x, h, self._load)
            power -= nodes.dot(self._load, self._edge) / h
        ledger.work += k * power * self._volume_unit
        if elasticity.damping is not None:
            ledger.loss_elastic += k * self._half.squared_norm(elasticity.damping, velocity) * self._volume_unit
