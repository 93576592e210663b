"""The table of all observables."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal

from llg_dolfinx.case.settings import OUTPUT_NAMES
from llg_dolfinx.observables import electricity, energy, fields, magnetisation, tensors
from llg_dolfinx.observables.blow_up import blow_up
from llg_dolfinx.observables.observable import Columns, Observable, ObservableBuilder, SnapshotField, Tracker
from llg_dolfinx.observables.probes import probes
from llg_dolfinx.observables.regions import region_means
from llg_dolfinx.observables.topology import skyrmion_number
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.errors import InputError

OBSERVABLES: dict[tuple[str, str], ObservableBuilder] = {
    ("always", "mean_m"): magnetisation.mean_m,
    ("always", "energies"): energy.energies,
    ("always", "norms"): magnetisation.norms,
    ("always", "applied_field"): magnetisation.applied_field,
    ("columns", "energy_balance"): energy.energy_balance,
    ("columns", "region_means"): region_means,
    ("columns", "strain"): partial(tensors.mean_tensor, "strain"),
    ("columns", "stress"): partial(tensors.mean_tensor, "stress"),
    ("columns", "skyrmion_number"): skyrmion_number,
    ("columns", "unit_length"): magnetisation.unit_length,
    ("columns", "torque"): magnetisation.torque,
    ("columns", "blow_up"): blow_up,
    ("always", "probes"): probes,
    ("always", "m_and_u"): fields.m_and_u,
    ("fields", "velocity"): fields.velocity,
    ("fields", "strain"): partial(tensors.tensor_field, "strain"),
    ("fields", "stress"): partial(tensors.tensor_field, "stress"),
    ("fields", "effective_field"): magnetisation.effective_field,
    ("fields", "stray_field"): magnetisation.stray_field,
    ("fields", "energy_density"): energy.energy_density,
    ("always", "unasked_tensors"): tensors.unasked_tensors,
    ("always", "electrodes"): electricity.electrodes,
    ("fields", "potential"): electricity.potential,
    ("fields", "electric_field"): electricity.electric_field,
    ("always", "unasked_potential"): partial(electricity.potential, unasked=True),
    ("always", "joule_power"): electricity.joule_power,
    ("fields", "current_density"): electricity.current_density,
    ("fields", "eddy_field"): electricity.eddy_field,
}
"""By the key of [output] that asks for each, and its name there. Scripts count on the order, so new ones go last."""


def wanted_observables(model: Model) -> Iterator[Observable]:
    for (group, name), build in OBSERVABLES.items():
        if group == "always" or name in getattr(model.case.output, group):
            yield from build(model)


def add_observable(name: str, build: ObservableBuilder, group: Literal["columns", "fields"] = "columns") -> None:
    """Add a line to OBSERVABLES from outside the package. Cases that are read afterwards may ask for it by name."""
    if name in OUTPUT_NAMES[group]:
        raise InputError(f"output.{group} has an entry {name!r} already. Choose another name.")

    def checked(model: Model) -> list[Observable]:
        built = build(model)
        observables = list(built) if isinstance(built, Iterable) else [built]
        for each in observables:
            if not isinstance(each, Columns | SnapshotField | Tracker):
                raise InputError(f"The observable {name!r} gave {each!r}. Give Columns, a SnapshotField or a Tracker.")
        return observables

    OUTPUT_NAMES[group].append(name)
    OBSERVABLES[group, name] = checked
