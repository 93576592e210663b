"""The voltages and the charges of electrodes, the electric field, and eddy currents."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from llg_dolfinx.observables.observable import Columns, SnapshotField, per_missing_axes
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.places import probe_points
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import Circuit, Currents


def _circuits(model: Model) -> list[Circuit]:
    return [circuit for subsystem in model.subsystems for circuit in subsystem.circuits]


def _of_electrodes(circuit: Circuit, which: int, state: State) -> np.ndarray:
    return circuit.voltages_and_charges(state)[which]


def _at_probes(circuit: Circuit, points: list[object], state: State) -> list[float]:
    return [circuit.potential_at(point, state) for point in points]


def electrodes(model: Model) -> Iterator[Columns]:
    for circuit in _circuits(model):
        for which, (quantity, unit) in enumerate([("voltage", "V"), ("charge", per_missing_axes(model, "C"))]):
            names = [f"{name}_{quantity}" for name in circuit.names]
            yield Columns(names, unit, partial(_of_electrodes, circuit, which))
        points = {f"{probe}_potential": circuit.point(x) for probe, x in probe_points(model).items()}
        yield Columns(list(points), "V", partial(_at_probes, circuit, list(points.values())))


def potential(model: Model, *, unasked: bool = False) -> Iterator[SnapshotField]:
    return (SnapshotField("potential", 1, circuit.nodal_potential, unasked) for circuit in _circuits(model))


def electric_field(model: Model) -> Iterator[SnapshotField]:
    return (SnapshotField("electric_field", 3, circuit.nodal_field) for circuit in _circuits(model))


def _currents(model: Model) -> list[Currents]:
    return [currents for subsystem in model.subsystems for currents in subsystem.currents]


def joule_power(model: Model) -> Iterator[Columns]:
    if currents := _currents(model):
        unit = per_missing_axes(model, "W")
        yield Columns(["joule_power"], unit, lambda state: [sum(each.joule_power(state) for each in currents)])


def current_density(model: Model) -> Iterator[SnapshotField]:
    return (SnapshotField("current_density", 3, currents.nodal_current) for currents in _currents(model))


def eddy_field(model: Model) -> Iterator[SnapshotField]:
    return (SnapshotField("eddy_field", 3, currents.nodal_field) for currents in _currents(model))
