"""Columns that describe m as a whole, and the fields that act on it."""

from collections.abc import Iterator

import numpy as np

from llg_dolfinx.fem.cells import add_squares, steepest
from llg_dolfinx.observables.observable import Columns, SnapshotField, xyz
from llg_dolfinx.physics.magnetism.zeeman import Zeeman
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.parallel import largest, total


def mean_m(model: Model) -> Iterator[Columns]:
    """Weighted by Ms."""
    magnet = model.magnet

    def measure(state: State) -> np.ndarray:
        sums = total(magnet.comm, np.r_[magnet.moments @ state.m[: magnet.nodes.owned], magnet.moments.sum()])
        return sums[:3] / (sums[3] or 1)

    yield Columns(xyz("m"), "", measure)


def largest_gradient(model: Model, state: State) -> float:
    nodes = model.magnet.nodes
    return largest(nodes.comm, steepest(nodes.cells, nodes.shapes.gradients, state.m))


def norms(model: Model) -> Iterator[Columns]:
    """The largest |∇m|, and the root mean square of each component."""
    nodes = model.magnet.nodes

    def root_mean_squares(state: State) -> np.ndarray:
        squares = np.zeros(3)
        add_squares(nodes.cells, nodes.shapes.volumes, state.m, squares)
        sums = total(nodes.comm, np.r_[squares, nodes.shapes.volumes.sum()])
        return np.sqrt(sums[:3] / (sums[3] or 1))

    yield Columns(["max_grad_m"], "1/m", lambda state: [largest_gradient(model, state)])
    yield Columns(xyz("l2_m"), "", root_mean_squares)


def applied_field(model: Model) -> Iterator[Columns]:
    """Its mean over the magnet. The table has it if some stage sets the field."""

    def measure(state: State) -> np.ndarray:
        return sum((term.mean(state) for term in model.terms(state.stage) if isinstance(term, Zeeman)), np.zeros(3))

    if any(stage.sets_field for stage in model.case.stages):
        yield Columns(xyz("B" if model.case.si else "H"), "T", measure)


def unit_length(model: Model) -> Iterator[Columns]:
    def measure(state: State) -> list[float]:
        return [largest(model.comm, np.abs(np.linalg.norm(state.m, axis=1) - 1))]

    yield Columns(["max_length_error"], "", measure)


def torque(model: Model) -> Iterator[Columns]:
    yield Columns(["max_torque"], "", lambda state: [model.torque(state.m, model.load(state))])


def _field(model: Model, state: State, column: str | None = None) -> np.ndarray:
    """H in A/m, of the terms whose energy is in one column, or else of all."""
    terms = [term for term in model.terms(state.stage) if column in (None, term.column)]
    return model.magnet.spread(model.load(state, terms=terms) / (model.case.mu0 * model.magnet.moments[:, None]))


def effective_field(model: Model) -> Iterator[SnapshotField]:
    yield SnapshotField("effective_field", 3, lambda state: _field(model, state))


def stray_field(model: Model) -> Iterator[SnapshotField]:
    yield SnapshotField("stray_field", 3, lambda state: _field(model, state, "E_stray"))
