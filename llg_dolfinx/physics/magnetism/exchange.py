"""Exchange. The schemes take it implicitly, through the magnet's stiffness matrix."""

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.runtime.kernels import dot, kernel, plus, row, store


class Exchange(DensityTerm):
    """w = A |∇m|², for the exchange stiffness A. The load is −K m, where K is the magnet's stiffness matrix."""

    def __init__(self, magnet: Magnet) -> None:
        density = energies.exchange(magnet.symbols.grad_m, magnet.nodes.per_cell(magnet.A))
        super().__init__(magnet.symbols, "E_exchange", density)
        self.magnet = magnet

    def energy(self, state: State) -> float:
        nodes, graph = self.nodes, self.nodes.graph
        halo = graph.halo(state.m, graph.product_halo)
        mine = sum(_energy(*part, halo) for part in graph.parts(self.magnet.stiffness))
        return nodes.comm.allreduce(mine) * nodes.metres**nodes.dim

    def add_load(self, state: State, out: Arrays) -> None:
        if "m" in out:
            self.add_load_of(state.m, out["m"])

    def add_load_of(self, field: np.ndarray, out: np.ndarray) -> None:
        """Add the load that `field` would have in place of m."""
        graph = self.nodes.graph
        halo = graph.halo(field, graph.product_halo)
        for part in graph.parts(self.magnet.stiffness):
            _add_differences(*part, halo, out)


# SciPy's product takes 2 to 3 times as long.
@kernel
def _add_differences(
    starts: np.ndarray, columns: np.ndarray, stiffness: np.ndarray, m: np.ndarray, out: np.ndarray
) -> None:
    # The rows sum to zero, so differences give the same product, and exactly zero for a uniform m.
    for i in range(len(starts) - 1):
        here, load = row(m, i), row(out, i)
        for e in range(starts[i], starts[i + 1]):
            load = plus(load, stiffness[e], plus(here, -1.0, row(m, columns[e])))
        store(out, i, load)


# SciPy's product takes nearly 3 times as long.
@kernel
def _energy(starts: np.ndarray, columns: np.ndarray, stiffness: np.ndarray, m: np.ndarray) -> float:
    total = 0.0
    for i in range(len(starts) - 1):
        of_row = 0.0
        for e in range(starts[i], starts[i + 1]):
            difference = plus(row(m, i), -1.0, row(m, columns[e]))
            of_row -= stiffness[e] * dot(difference, difference)
        total += of_row
    return total / 4
