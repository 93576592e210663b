"""What every term gives, and the term that takes all of it from an energy density."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.fem.space import Space
from llg_dolfinx.forms import energies
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.jit import compile_form

type Densities = list[tuple[Expr, ufl.Measure]]


class Term:
    """A term acts on the present m and u. Its load on node i is ∫ Ms B φ_i, for its field B."""

    column: str | None = None
    """The table's column for its energy, or None if it has none."""
    name = ""
    """Of a user's own term."""
    varies_in_time = False
    depends_on_m = True
    """Whether the load does."""
    drives: tuple[Drive, ...] = ()

    def add_load(self, t: float, out: np.ndarray) -> None:
        raise NotImplementedError

    def energy(self, t: float) -> float:
        return 0.0

    def add_nodal_energy(self, t: float, out: np.ndarray) -> None:
        """Add ∫ (energy density) φ_i to the first column of `out`, on the rank's own nodes of the whole mesh."""


class DensityTerm(Term):
    """A term that is stated as its energy density. Subclasses may have a faster way to the same load."""

    def __init__(self, magnet: Magnet, column: str, density: Expr | Densities, *, quadratic: bool = False) -> None:
        self.magnet, self.column, self.quadratic = magnet, column, quadratic
        self.nodes: Space = magnet.nodes
        self.densities: Densities = density if isinstance(density, list) else [(density, magnet.nodes.dx)]

    def prepare(self, t: float) -> None:
        """Bring the density's coefficients up to date."""

    def energy(self, t: float) -> float:
        self.prepare(t)
        return sum(self.nodes.integrate(form) for form in self._energies)

    def add_load(self, t: float, out: np.ndarray) -> None:
        if self.quadratic:
            self.nodes.half.add_product(self._operator, self.magnet.m, out)
        else:
            self.add_form_load(t, out)

    def add_form_load(self, t: float, out: np.ndarray) -> None:
        """The load as DOLFINx assembles it from the energy's derivative: the reference for any faster way."""
        self.prepare(t)
        out += self.nodes.assemble(*self._loads)

    def add_nodal_energy(self, t: float, out: np.ndarray) -> None:
        self.prepare(t)
        out += self.magnet.spread(self.nodes.assemble(*self._nodal_energies))

    @cached_property
    def _energies(self) -> list[fem.Form]:
        return [compile_form(density * dx) for density, dx in self.densities]

    @cached_property
    def _loads(self) -> list[fem.Form]:
        return [compile_form(energies.load(density * dx, self.magnet.function)) for density, dx in self.densities]

    @cached_property
    def _nodal_energies(self) -> list[fem.Form]:
        return [
            compile_form(density * ufl.TestFunction(self.nodes.vector_space)[0] * dx) for density, dx in self.densities
        ]

    @cached_property
    def _operator(self) -> np.ndarray:
        m = self.magnet.function
        return self.nodes.blocks([ufl.derivative(energies.load(density * dx, m), m) for density, dx in self.densities])
