"""What the time-stepping schemes share."""

from functools import cached_property

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.linalg.owner import Owner
from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.elasticity.dynamics import Elastodynamics
from llg_dolfinx.physics.history import History
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.rate_systems.basis import CURE, TangentSystem, damping_mass
from llg_dolfinx.schemes.rate_systems.multiplier import MultiplierSystem


class Scheme(Owner):
    """`step` moves m and u from t to t + k. It keeps its accounts in `ledger`, if there is one."""

    def __init__(self, model: Model, stage: Evolve, tallies: dict[str, Tally]) -> None:
        self.model, self.stage, self.tallies = model, stage, tallies
        self.magnet = magnet = model.magnet
        self.graph, owned = magnet.nodes.graph, magnet.nodes.owned
        self.m = magnet.m[:owned]
        self.lumped = stage.mass == "lumped" or stage.scheme == "midpoint"
        if stage.alpha is None:
            self.alpha = magnet.values(lambda material: material.alpha)
        else:
            self.alpha = np.broadcast_to(float(stage.alpha), len(magnet.cells))
        self.v, self.load, self.m_before = np.zeros((3, owned, 3))
        self.history = History(owned)
        """Of v, at the middle of each step."""
        self.ledger = Ledger() if "energy_balance" in model.case.output.columns else None
        self.elastic = Elastodynamics(model, model.elasticity, tallies["elastic"]) if model.elasticity else None

    @cached_property
    def system(self) -> TangentSystem | MultiplierSystem:
        kind = TangentSystem if self.model.tuned else MultiplierSystem
        return kind(self.model, self.alpha, self.lumped, self.tallies["llg"])

    @cached_property
    def damping(self) -> np.ndarray:
        return damping_mass(self.magnet, self.alpha, self.lumped)

    @cached_property
    def least_damping(self) -> dict[str, float]:
        """Of m and of u: by what share every wave decays, at the least, as it turns by a radian."""
        alpha = -largest(self.model.comm, -self.alpha, -np.inf) if self.magnet.nodes.count else 0.0
        return {"m": alpha, "u": 0.0}

    def begin(self, t: float) -> None:
        """Prepare a stage that starts at t, and is not being resumed."""

    def step(self, t: float, k: float) -> None:
        raise NotImplementedError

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
        model, m_after = self.model, self.m.copy()
        self.ledger.loss_damping += k * self.graph.squared_norm(self.damping, self.v) * model.volume_unit
        self.m[:] = (self.m_before + m_after) / 2
        self.magnet.synchronise()
        for term in model.lower_order:
            if term.column is None:
                load = model.load(t + k / 2, np.zeros_like(self.v), [term])
                self.ledger.work += k * self.magnet.nodes.dot(load, self.v) * model.volume_unit
            elif term.varies_in_time:
                self.ledger.work += -term.energy(t) + term.energy(t + k)
        self.m[:] = m_after
        self.magnet.synchronise()
