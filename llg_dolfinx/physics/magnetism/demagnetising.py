"""The stray field, and a local demagnetising tensor that stands in for it."""

from collections.abc import Callable

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.magnet import Magnet


def local_demagnetising(magnet: Magnet, tensor: np.ndarray, mu0: float) -> Term:
    density = energies.local_demagnetising(magnet.function, magnet.Ms_coefficient, magnet.nodes.constant(mu0 * tensor))
    return DensityTerm(magnet, "E_stray", density, quadratic=True)


class Stray(Term):
    column = "E_stray"

    def __init__(
        self, magnet: Magnet, mu0: float, tolerance: float, rtol: float, progress: Callable[[str, float], None] | None
    ) -> None:
        from llg_dolfinx.magnetostatics import StrayField

        self.magnet, self.nodes, self._mu0 = magnet, magnet.nodes, mu0
        self.field = StrayField(
            self.nodes.mesh,
            magnet.Ms_coefficient,
            tolerance=tolerance,
            rtol=rtol,
            node_ids=magnet.point_ids,
            progress=progress,
        )
        self._load = np.zeros((self.nodes.owned, 3))

    def _present_load(self) -> np.ndarray:
        self.field.load(self.magnet.m, self._load)
        self._load *= self._mu0
        return self._load

    def add_load(self, t: float, out: np.ndarray) -> None:
        out += self._present_load()

    def energy(self, t: float) -> float:
        return -self.nodes.dot(self._present_load(), self.magnet.m) / 2 * self.nodes.metres**self.nodes.dim

    def add_nodal_energy(self, t: float, out: np.ndarray) -> None:
        products = self.magnet.spread(self._present_load() * self.magnet.m[: self.nodes.owned])
        out[:, 0] -= products.sum(axis=1) / 2
