"""The applied field. One that varies in space is interpolated at the nodes."""

import numpy as np

from llg_dolfinx.case import VectorExpression
from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.runtime.parallel import collective, total


class Zeeman(DensityTerm):
    depends_on_m = False

    def __init__(self, magnet: Magnet, field: VectorExpression | None, tesla_per_unit: float) -> None:
        """With no `field`, it is uniform and set by `apply`."""
        function, self._B = magnet.nodes.function()
        super().__init__(magnet, "E_zeeman", energies.zeeman(magnet.function, magnet.Ms_coefficient, function))
        self._field, self._tesla_per_unit = field, tesla_per_unit
        self._load = np.zeros((self.nodes.owned, 3))
        self._time: float | None = None
        if field is not None:
            self.varies_in_time = field.varies_in_time
            self.drives = tuple(Drive(component, self.nodes.x) for component in field.components)

    def apply(self, uniform: np.ndarray) -> None:
        self._B[:] = self._tesla_per_unit * uniform
        np.outer(self.magnet.moments, self._tesla_per_unit * uniform, out=self._load)

    def prepare(self, t: float) -> None:
        if self._field is None or t == self._time or (self._time is not None and not self.varies_in_time):
            return
        self._time = t
        if not self._field.varies_in_space:
            self.apply(self._field(np.zeros((3, 1)), t)[0])
            return
        with collective(self.nodes.comm):
            self._B[:] = self._tesla_per_unit * self._field(self.nodes.x, t)
        self._load[:] = 0.0
        self.nodes.graph.add_product(self.magnet.moment_mass, self._B, self._load)

    def add_load(self, t: float, out: np.ndarray) -> None:
        self.prepare(t)
        out += self._load

    def mean(self, t: float) -> np.ndarray:
        """B over the magnet, weighted by Ms."""
        self.prepare(t)
        sums = total(self.nodes.comm, np.r_[self._load.sum(axis=0), self.magnet.moments.sum()])
        return sums[:3] / (sums[3] or 1)

    def energy(self, t: float) -> float:
        self.prepare(t)
        return -self.nodes.dot(self._load, self.magnet.m) * self.nodes.metres**self.nodes.dim
