"""Mistakes between the tables of a case. They are sought in the case as written, so that no bad value hides them."""

from collections.abc import Iterator
from itertools import chain

from llg_dolfinx.case.catalogue import settings_type
from llg_dolfinx.case.eddy_rules import eddy_conflicts
from llg_dolfinx.case.elastic_rules import elastic_conflicts
from llg_dolfinx.case.electric_rules import electric_conflicts
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.outline import Outline
from llg_dolfinx.case.table import Given, is_zero, table_in, tables_in


def conflicts(given: Given) -> Iterator[Mistake]:
    case = Outline(given)
    if given.get("coupling_factor") == 1 and given.get("units", "SI") == "SI":
        yield ("coupling_factor",), 'must be 2 in SI, where the energy fixes it. 1 needs units = "dimensionless"'
    for name in ("materials", "stages"):
        if given.get(name) == []:
            yield (name,), f"is empty. Add a [[{name}]] table"
    yield from chain(_magnetism(case), _damping(case), _harmonic_drives(case), elastic_conflicts(given))
    yield from chain(electric_conflicts(given), eddy_conflicts(case), _stray_field(case))


def _magnetism(case: Outline) -> Iterator[Mistake]:
    if case.magnets and "m" not in table_in(case.given, "initial"):
        yield ("initial", "m"), "is missing. A magnet needs a state to start from, such as [initial] m = [1, 0, 0]"
    for index, material in case.materials if len(case.materials) > 1 else ():
        if "region" not in material:
            yield (
                ("materials", index, "region"),
                "is missing. With several materials, each must say which cells it fills",
            )


def _damping(case: Outline) -> Iterator[Mistake]:
    for index, material in case.magnets:
        if "alpha" not in material and any("alpha" not in stage for _, stage in case.moving):
            yield (
                ("materials", index, "alpha"),
                "is missing. Give the Gilbert damping here, or in each stage that moves m",
            )
    for number, stage in case.evolving:
        owners = [(("materials", index), material) for index, material in case.magnets]
        for key, owner in [(("stages", number), stage)] if "alpha" in stage else owners:
            if stage.get("scheme") == "tangent-plane" and "alpha" in owner and is_zero(owner["alpha"]):
                yield (*key, "alpha"), 'must be above 0 for the scheme "tangent-plane". "second-order" works at 0'


def _harmonic_drives(case: Outline) -> Iterator[Mistake]:
    for key, drive in case.drives:
        for name in (
            sorted(drive.keys() & ({"strain"} if case.has_eddies else {"B", "H", "strain"})) if not case.magnets else ()
        ):
            yield (*key, name), "acts on a magnet, and no material is magnetic. Drive the body with boundaries"
        if "strain" in drive and "stress" in case.prescribed:
            yield (*key, "strain"), "cannot be used in a case that prescribes a stress. Prescribe a strain there too"
        elif "strain" in drive and not any("magnetostriction" in magnet for _, magnet in case.magnets):
            yield (*key, "strain"), "would have no effect: no magnet has a magnetostriction. Add one"
    layered = [index for index, boundary in tables_in(case.given, "boundaries") if "pml" in boundary]
    for index, stage in case.stages if layered else ():
        if "near" in settings_type(stage).model_fields and "near" not in stage:
            yield (
                ("stages", index, "near"),
                f"is missing. An open body has no lowest mode, and boundaries.{layered[0]}.pml must know which "
                'waves to absorb. Give the frequency to look at, as in near = "5 GHz"',
            )


def _stray_field(case: Outline) -> Iterator[Mistake]:
    for key, field in case.fields:
        merged = case.fields[0][1] | field
        if merged.get("stray") is True and "demag_tensor" in merged and field.keys() & {"stray", "demag_tensor"}:
            yield key, "stray = true and demag_tensor would count the same field twice. Keep one of them"
