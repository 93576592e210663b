"""The algorithm of Baňas, Page, Praetorius and Rochat."""

import numpy as np

from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.runtime.kernels import move
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.scheme import Scheme


class TangentPlane(Scheme):
    """The paper's three steps. θ says how implicit the exchange is, and C_e is its constant, 2A in SI.

    h_m is the field of the strain, and π(m) holds the other lower-order terms. Both are taken at the step's start.
    """

    order_in_m = order_in_followers = 1

    def step(self, t: float, k: float) -> None:
        m, v = self.m, self.v
        if self.ledger is not None:
            self.m_before[:] = m

        # 1. Find v at right angles to m: α (v, φ) + (m × v, φ) + θk C_e (∇v, ∇φ) = (C_e Δm + h_m − π(m), φ).
        load = self.model.load(self.state.at(t), self.load)
        self.system.solve(m, load, k, self.settings.theta, self.history.predict(t + k / 2, v))
        self.history.push(t + k / 2, v)

        # 2. m ← (m + k v)/|m + k v| at every node.
        move(m, k, v, m, self.settings.projection)
        self.magnet.nodes.synchronise(self.state.m)
        self._account(t, k)

        # 3. One backward Euler step of the elastic body, with the new m.
        self.follow_at_first_order(t, k)

    def _account(self, t: float, k: float) -> None:
        """The scheme loses (θ − ½) k² C_e ‖∇v‖², and what the projection takes from the exchange energy."""
        if self.ledger is None:
            return
        self.account_for_magnet(t, k)
        stiffness, moved = self.magnet.stiffness, self.m_before + k * self.v
        loss = (self.settings.theta - 0.5) * k**2 * self.graph.squared_norm(stiffness, self.v)
        loss += self.magnet.nodes.dot(moved - self.m, self.graph.product(stiffness, moved + self.m)) / 2
        self.ledger.loss_scheme += loss * self.model.volume_unit

    def begin(self, t: float) -> None:
        """Warn if θ ≤ ½ is used outside the condition on k under which it is proved to converge."""
        magnet, theta, k = self.magnet, self.settings.theta, self.settings.step
        if theta > 0.5 or not magnet.exchange_rate:
            return
        if theta < 0.5:
            # Stable while (½ − θ) k C_e ‖∇v‖² ≤ α ‖v‖². Consistent mass is at least 1/(dim + 2) of the lumped one.
            damping = magnet.nodes.shares(self.alpha * magnet.spin) / (1 if self.lumped else magnet.nodes.dim + 2)
            with np.errstate(divide="ignore"):
                rate = largest(magnet.comm, self.graph.row_sums(np.abs(magnet.stiffness)) / damping)
            limit, condition = 1 / ((0.5 - theta) * rate), "k/h²"
        else:
            diffusivity = largest(magnet.comm, 2 * magnet.A / magnet.spin)
            limit, condition = self.model.domain.cell_sizes()[0] * magnet.diameter / diffusivity, "k/h"
        if k is not None and k > limit:
            warn(
                f"theta = {theta:g} needs a small {condition}: on this mesh, a step of at most {limit:.3g}, and it is "
                f"{k:.3g}. The run may be unstable. Take a smaller step, or theta above 0.5."
            )
