"""What the time-stepping schemes share."""

from functools import cached_property

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.physics.history import History
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Tallies
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.rate_systems.basis import CURE, TangentSystem, damping_mass
from llg_dolfinx.schemes.rate_systems.multiplier import MultiplierSystem


class Scheme(Owner):
    """A way to move the fields of `state`, in place, from a time t to t + k.

    Each scheme finds the mean rate v of m over the step, and lets the `followers` take their own steps. These are the
    steppers of the subsystems, such as the elastic body. `state.t` stays the time at which the stage began, so every
    call is given the present time.
    """

    order_in_m: int
    order_in_followers: int

    def __init__(self, model: Model, settings: Evolve, state: State, tallies: Tallies) -> None:
        self.model, self.settings, self.state, self.tallies = model, settings, state, tallies
        self.magnet = magnet = model.magnet
        self.graph, owned = magnet.nodes.graph, magnet.nodes.owned
        self.m = state.m[:owned]
        self.terms, self.lower_order = model.terms(state.stage), model.lower_order(state.stage)
        self.lumped = settings.mass == "lumped"
        if settings.alpha is None:
            self.alpha = magnet.values(lambda material: material.alpha)
        else:
            self.alpha = np.broadcast_to(float(settings.alpha), len(magnet.cells))
        self.v, self.load, self.m_before = np.zeros((3, owned, 3))
        self.history = History(owned)
        """Of v, at the middle of each step."""
        self.ledger = Ledger() if "energy_balance" in model.case.output.columns else None
        """Where the energy goes. It makes a step dearer, so it is kept only if it is needed."""
        self.followers = [
            dynamics
            for subsystem in model.subsystems
            for dynamics in subsystem.in_motion(state, self.terms, settings.duration, tallies)
        ]
        self.induced = [each for part in model.subsystems for each in part.induced(state, settings.duration, tallies)]

    @cached_property
    def system(self) -> TangentSystem | MultiplierSystem:
        """The linear system for v."""
        kind = TangentSystem if self.model.tuned else MultiplierSystem
        return kind(self.model, self.alpha, self.lumped, self.tallies["llg"])

    @cached_property
    def damping(self) -> np.ndarray:
        return damping_mass(self.magnet, self.alpha, self.lumped)

    @cached_property
    def least_damping(self) -> dict[str, float]:
        """For each field: the least share by which any of its waves decays as it turns by a radian."""
        alpha = -largest(self.model.comm, -self.alpha, -np.inf) if self.magnet.nodes.count else 0.0
        return {"m": alpha} | {follower.field.name: 0.0 for follower in self.followers}

    def begin(self, t: float) -> None:
        """Prepare a stage that starts at t, and is not being resumed."""

    def step(self, t: float, k: float) -> None:
        raise NotImplementedError

    def follow_at_first_order(self, t: float, k: float) -> None:
        """Step the followers, under the m that the step has just reached."""
        for follower in self.followers:
            follower.follow_magnet()
            follower.first_order_step(t, k, self.ledger)
        for induction in self.induced:
            induction.first_order_step(t, k, self.v, self.ledger)

    def speed(self, v: np.ndarray) -> float:
        """The largest |v|."""
        speed = largest(self.model.comm, longest(v))
        if not np.isfinite(speed):
            raise SolverError(f"The magnetisation's rate of change is not finite (NaN or infinity). {CURE}")
        return speed

    def account_for_magnet(self, t: float, k: float) -> None:
        """Book Gilbert damping and the work of drives, over the step that took `m_before` to m at the rate v."""
        if self.ledger is None:
            return
        model, nodes = self.model, self.magnet.nodes
        self.ledger.loss_damping += k * self.graph.squared_norm(self.damping, self.v) * model.volume_unit
        middle = self.state.at(t + k / 2, m=nodes.with_ghosts((self.m_before + self.m) / 2))
        for term in self.terms:
            if term.column is None:
                self.ledger.work += k * nodes.dot(model.load(middle, terms=[term]), self.v) * model.volume_unit
            elif term.varies_in_time:
                self.ledger.work += -term.energy(middle.at(t)) + term.energy(middle.at(t + k))
