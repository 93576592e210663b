"""Terms of one's own, for `Simulation(..., terms=[...])`: the paper's general π(m)."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.linalg.blocks import Jacobian, shell_block
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.specimen import Specimen, TermBuilder
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.physics.term import Term
from llg_dolfinx.physics.user_densities import Variables, state_density
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import collective, largest

NUDGE = 1e-5
"""The change of m in a central difference, whose relative error is then about 1e-10."""


@dataclass(frozen=True)
class EnergyTerm:
    """A local term, stated as its energy density in J/m³. The table gets the column `E_<name>`.

    `density` takes an object with the UFL expressions `m`, `grad_m` (3 × 3, per metre), `x` (metres), `t`, `Ms`,
    `u` (metres), `grad_u` and `strain` (both 3 × 3). It covers the magnet, or with `over="body"` the elastic body.
    """

    name: str
    density: Callable[[Variables], Expr]
    over: Literal["magnet", "body"] = "magnet"


@dataclass(frozen=True)
class FieldTerm:
    """Any field, a nonlocal one too. Both callables take (m, t), with m a DOLFINx function, on every rank at once.

    `field` returns B in tesla at m's nodes: a function in m's space, or an array with a row for each node that the
    rank owns (ghosts may follow). `energy` returns the energy of the whole magnet in joules, for the column
    `E_<name>`. Without it the field counts as a torque, which does work.
    """

    name: str
    field: Callable[[fem.Function, float], np.ndarray | fem.Function]
    energy: Callable[[fem.Function, float], float] | None = None


class UserDensity(DensityTerm):
    """An `EnergyTerm` on the mesh."""

    def __init__(self, term: EnergyTerm, choices: Sequence[Symbols]) -> None:
        owner = f"term {term.name!r}: `density`"
        symbols, density, dx = state_density(owner, term.density, choices, term.over)
        super().__init__(symbols, f"E_{term.name}", [(density, dx)])
        # A plain zero is allowed, so that a scan of a constant may pass through it.
        if not self.fields and not (isinstance(density, fem.Constant) and density.value == 0):
            raise InputError(f"{owner} must return a scalar UFL expression that depends on m or on u, and has neither.")
        self.name, self._term, self._on_magnet = term.name, term, choices[0]

    def restated(self, symbols: Symbols) -> Term:
        return UserDensity(self._term, [self._on_magnet, symbols])


class UserField(Term):
    """A `FieldTerm` on the mesh. Its load is ∫ Ms B φ_i, with B interpolated between its values at the nodes."""

    varies_in_time = True

    def __init__(self, term: FieldTerm, magnet: Magnet) -> None:
        self.name, self._term, self._magnet, self._nodes = term.name, term, magnet, magnet.nodes
        self.column = None if term.energy is None else f"E_{term.name}"

    def _function_of(self, state: State) -> fem.Function:
        """Always the same function, so that the user's code may keep forms that hold it."""
        self._magnet.symbols.assign(state, self.fields)
        return self._magnet.symbols.m

    def _field(self, state: State) -> np.ndarray:
        nodes, given = self._nodes, self._term.field(self._function_of(state), state.t)
        with collective(nodes.comm):
            B = given.x.array.reshape(-1, 3) if isinstance(given, fem.Function) else np.asarray(given, dtype=float)
            if B.shape not in ((nodes.owned, 3), (nodes.local, 3)):
                raise InputError(
                    f"term {self.name!r}: `field` returned the shape {B.shape}. Return one row for each node "
                    f"of m, ({nodes.local}, 3)."
                )
        return np.array(B[: nodes.owned], order="C")

    def check(self, state: State) -> None:
        self._field(state)

    def energy(self, state: State) -> float:
        return 0.0 if self._term.energy is None else float(self._term.energy(self._function_of(state), state.t))

    def add_load(self, state: State, out: Arrays) -> None:
        if "m" in out:
            self._nodes.graph.add_product(self._magnet.moment_mass, self._field(state), out["m"])

    def linearise(self, state: State, fields: Collection[str] | None = None) -> Jacobian:
        """By central differences, since the user's code has no derivative."""
        nodes, m = self._nodes, state.m.copy()

        def product(change: np.ndarray) -> np.ndarray:
            step = NUDGE / (largest(nodes.comm, longest(np.array(change))) or 1.0)
            nudge = step * nodes.with_ghosts(change)
            difference = self._field(state.having(m=m + nudge)) - self._field(state.having(m=m - nudge))
            return nodes.graph.product(self._magnet.moment_mass, difference / (2 * step))

        return Jacobian([("m", "m", shell_block(nodes.graph, product))] if fields is None or "m" in fields else [])


def builder_of(term: EnergyTerm | FieldTerm) -> TermBuilder:
    if not isinstance(term, EnergyTerm | FieldTerm):
        raise InputError(f"terms: {term!r} is not a term. Wrap it in an EnergyTerm or a FieldTerm.")
    if not (term.name.isascii() and term.name.isidentifier()) or term.name in ("total", "kinetic"):
        raise InputError(
            f"terms: {term.name!r} cannot name a column. Use letters, digits and _, and not total or kinetic."
        )

    def build(specimen: Specimen, stage: int) -> list[Term]:
        if isinstance(term, EnergyTerm):
            return [UserDensity(term, specimen.symbols(stage))]
        return [UserField(term, specimen.magnet)]

    return build
