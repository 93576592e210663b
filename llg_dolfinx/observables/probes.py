"""The fields, the strain and the stress at single points."""

from collections.abc import Iterator
from functools import partial

from llg_dolfinx.observables.observable import Columns, xyz
from llg_dolfinx.observables.tensors import source_of, tensor_columns
from llg_dolfinx.physics.elasticity.strain_and_stress import NAMES
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.places import MeshPoint, probe_points


def probes(model: Model) -> Iterator[Columns]:
    output = model.case.output
    tensors = {
        name: source_of(model, "columns", f"probe_{name}") for name in NAMES if f"probe_{name}" in output.columns
    }
    for probe, point in probe_points(model).items():
        for field in model.fields.values():
            if field.in_table:
                place = MeshPoint(field.part.vertices, point)
                yield Columns(xyz(f"{probe}_{field.name}"), field.unit, partial(place.value, field))
        for name, source in tensors.items():
            place = MeshPoint(source.nodes, point)
            yield tensor_columns(f"{probe}_", name, partial(source.at, name, place.cells, place.hats))
