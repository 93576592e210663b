"""Terms of one's own, for `Simulation(..., terms=[...])`: the paper's general π(m)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.user_densities import Variables, density_of, not_a_density
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import collective


@dataclass(frozen=True)
class EnergyTerm:
    """A local term, stated as its energy density in J/m³. The table gets the column `E_<name>`.

    `density` takes an object with the UFL expressions `m`, `grad_m` (3 × 3, per metre), `x` (metres), `t` and `Ms`.
    """

    name: str
    density: Callable[[Variables], Expr]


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


class _Density(DensityTerm):
    def __init__(self, magnet: Magnet, term: EnergyTerm) -> None:
        nodes = magnet.nodes
        self._t = nodes.constant(0.0)
        position = ufl.SpatialCoordinate(nodes.mesh) * nodes.unit
        x = ufl.as_vector([position[i] if i < nodes.dim else 0 for i in range(3)])
        variables = Variables(magnet.function, magnet.gradient, x, self._t, magnet.Ms_coefficient)
        density = density_of(term.name, term.density, variables)
        if magnet.function not in (density * nodes.dx).coefficients():
            raise not_a_density(term.name)
        super().__init__(magnet, f"E_{term.name}", density)
        self.varies_in_time = any(constant is self._t for constant in (density * nodes.dx).constants())

    def prepare(self, t: float) -> None:
        self._t.value = t


class GivenField(Term):
    varies_in_time = True

    def __init__(self, magnet: Magnet, term: FieldTerm) -> None:
        self._magnet, self._term = magnet, term
        self.column = None if term.energy is None else f"E_{term.name}"

    def add_load(self, t: float, out: np.ndarray) -> None:
        self._magnet.nodes.graph.add_product(self._magnet.moment_mass, self.values(t), out)

    def values(self, t: float) -> np.ndarray:
        magnet, nodes = self._magnet, self._magnet.nodes
        given = self._term.field(magnet.function, t)
        with collective(magnet.comm):
            B = given.x.array.reshape(-1, 3) if isinstance(given, fem.Function) else np.asarray(given, dtype=float)
            if B.shape not in ((nodes.owned, 3), (nodes.local, 3)):
                raise InputError(
                    f"term {self._term.name!r}: `field` returned the shape {B.shape}. Return one row for each node "
                    f"of m, ({nodes.local}, 3)."
                )
        return np.ascontiguousarray(B)

    def energy(self, t: float) -> float:
        return 0.0 if self._term.energy is None else float(self._term.energy(self._magnet.function, t))


def custom_term(magnet: Magnet, term: EnergyTerm | FieldTerm) -> Term:
    if not isinstance(term, EnergyTerm | FieldTerm):
        raise InputError(f"terms: {term!r} is not a term. Wrap it in an EnergyTerm or a FieldTerm.")
    if not (term.name.isascii() and term.name.isidentifier()) or term.name in ("total", "kinetic"):
        raise InputError(
            f"terms: {term.name!r} cannot name a column. Use letters, digits and _, and not total or kinetic."
        )
    built = _Density(magnet, term) if isinstance(term, EnergyTerm) else GivenField(magnet, term)
    built.name = term.name
    return built
