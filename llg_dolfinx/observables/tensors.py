"""The strain and the stress, from whichever subsystem knows them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from llg_dolfinx.observables.observable import Columns, SnapshotField
from llg_dolfinx.physics.elasticity.strain_and_stress import COMPONENTS, NAMES
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.subsystem import TensorSource
from llg_dolfinx.runtime.errors import InputError


def _sources(model: Model) -> Iterator[TensorSource]:
    return (source for subsystem in model.subsystems for source in subsystem.tensors)


def source_of(model: Model, group: str, asked_as: str) -> TensorSource:
    """Of the tensor that an entry of `output.columns` or `output.fields` asks for."""
    name = asked_as.removeprefix("probe_")
    if name == "stress" and (terms := model.names_that_add_stress):
        raise InputError(
            f"output.{group}: the stress would lack the part of the term {terms[0]!r}, which depends on the strain. "
            f'Remove "{asked_as}". A Column can give the mean of the whole stress, written out in v.strain and v.m.'
        )
    for source in _sources(model):
        if source.known(name):
            return source
    raise InputError(
        f"output.{group}: the {name} is not known, because the stiffness is zero for some strains, or in "
        f'some cells. Give the magnet a positive definite stiffness, or remove "{asked_as}".'
    )


def tensor_columns(prefix: str, name: str, measure: Callable[[State], Iterable[float]]) -> Columns:
    return Columns([f"{prefix}{name}_{pair}" for pair in COMPONENTS], "Pa" if name == "stress" else "", measure)


def mean_tensor(name: str, model: Model) -> Iterator[Columns]:
    yield tensor_columns("", name, partial(source_of(model, "columns", name).means, name))


def tensor_field(name: str, model: Model) -> Iterator[SnapshotField]:
    yield SnapshotField(name, 9, partial(source_of(model, "fields", name).nodal, name))


def unasked_tensors(model: Model) -> Iterator[SnapshotField]:
    """Those that are stored without a request, since u at the mesh's points does not give them."""
    for source in _sources(model):
        for name in NAMES:
            if source.stored_unasked(name):
                yield SnapshotField(name, 9, partial(source.nodal, name), unasked=True)
