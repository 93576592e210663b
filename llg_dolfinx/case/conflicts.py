"""Mistakes between the tables of a case. They are sought in the case as written, so that no bad value hides them."""

from collections.abc import Iterator

from llg_dolfinx.case.materials import Material, is_magnetic, is_stiff, preset_name, with_preset
from llg_dolfinx.case.mistakes import Key, Mistake
from llg_dolfinx.case.table import Given, is_zero, table_in, tables_in

NEEDS_3D = (
    "the stray field needs a 3D mesh. On a 1D or 2D mesh give a local demag_tensor instead, such as [0, 0, 1] for a "
    "thin film"
)


class Outline:
    """The facts about a case as written that its tables have to agree on."""

    def __init__(self, given: Given) -> None:
        self.given = given
        self.materials = [(index, with_preset(material)) for index, material in tables_in(given, "materials")]
        self.magnets = [(index, material) for index, material in self.materials if is_magnetic(material)]
        self.stages = tables_in(given, "stages")
        self.evolving = [(index, stage) for index, stage in self.stages if stage.get("kind", "evolve") == "evolve"]
        self.fields: list[tuple[Key, Given]] = [(("field",), table_in(given, "field"))]
        self.fields += [(("stages", index, "field"), table_in(stage, "field")) for index, stage in self.stages]
        self.prescribed = {name for _, field in self.fields for name in ("strain", "stress") if name in field}
        self.solids = [(index, material) for index, material in self.materials if is_stiff(material)]
        if len(self.evolving) == len(self.stages) and all("stiffness" in material for _, material in self.materials):
            self.solids = self.solids or self.materials  # loose mass, as in `Case.solves_elasticity`
        self.has_stiffness = bool(self.solids)
        self.switched_off = given.get("elasticity") is False
        self.elastic = self.has_stiffness and not self.switched_off and not self.prescribed

    def why_not_elastic(self) -> str:
        if self.prescribed:
            return f"no elastic problem is solved, because a {min(self.prescribed)} is prescribed"
        cause = "elasticity is false" if self.switched_off else "no material has a stiffness"
        return f"no elastic problem is solved, because {cause}"

    def elastic_inputs(self) -> Iterator[tuple[Key, bool]]:
        """The keys that only the elastic problem uses, each with whether it would move the body."""
        for index, boundary in tables_in(self.given, "boundaries"):
            yield ("boundaries", index), not is_zero([boundary.get("displacement"), boundary.get("traction")])
        for index, material in self.materials:
            if not is_zero(material.get("body_force")):
                yield ("materials", index, "body_force"), True
            if "rayleigh" in material:
                yield ("materials", index, "rayleigh"), False
        for name in ("u", "velocity"):
            if not is_zero(table_in(self.given, "initial").get(name)):
                yield ("initial", name), True
        if table_in(self.given, "solver").get("displacement_degree") == 2:
            yield ("solver", "displacement_degree"), False


def conflicts(given: Given) -> Iterator[Mistake]:
    case = Outline(given)
    if given.get("coupling_factor") == 1 and given.get("units", "SI") == "SI":
        yield ("coupling_factor",), 'must be 2 in SI, where the energy fixes it. 1 needs units = "dimensionless"'
    for name in ("materials", "stages"):
        if given.get(name) == []:
            yield (name,), f"is empty. Add a [[{name}]] table"
    for check in (_magnetism, _damping, _elasticity, _elastic_outputs, _stray_field):
        yield from check(case)


def _magnetism(case: Outline) -> Iterator[Mistake]:
    if case.magnets and "m" not in table_in(case.given, "initial"):
        yield ("initial", "m"), "is missing. A magnet needs a state to start from, such as [initial] m = [1, 0, 0]"
    # A misspelt key or preset is reported already, and may be what was to make a magnet.
    understood = all(
        material.keys() <= Material.model_fields.keys()
        and ("preset" not in material or preset_name(material["preset"]))
        for _, material in case.materials
    )
    if case.materials and understood and not case.magnets and not case.elastic:
        key = "C_e" if case.given.get("units") == "dimensionless" else "Ms"
        yield ("materials",), f"there is nothing to simulate: no material has {key}, and {case.why_not_elastic()}"
    for index, material in case.materials if len(case.materials) > 1 else ():
        if "region" not in material:
            yield (
                ("materials", index, "region"),
                "is missing. With several materials, each must say which cells it fills",
            )


def _damping(case: Outline) -> Iterator[Mistake]:
    for index, material in case.magnets:
        if "alpha" not in material and any("alpha" not in stage for _, stage in case.evolving):
            yield ("materials", index, "alpha"), "is missing. Give the Gilbert damping here, or in every evolving stage"
    for number, stage in case.evolving:
        owners = [(("materials", index), material) for index, material in case.magnets]
        for key, owner in [(("stages", number), stage)] if "alpha" in stage else owners:
            if stage.get("scheme") == "tangent-plane" and "alpha" in owner and is_zero(owner["alpha"]):
                yield (*key, "alpha"), 'must be above 0 for the scheme "tangent-plane". "second-order" works at 0'


def _elasticity(case: Outline) -> Iterator[Mistake]:
    for index, material in case.materials if case.elastic else ():
        if (index, material) not in case.solids:
            yield from _outside_the_body(index, material)
        elif case.evolving and "density" not in material:
            yield (
                ("materials", index, "density"),
                "is missing. Elastic waves need it. Add it, or set elasticity = false",
            )
    for index, material in case.magnets:
        coupling = table_in(material, "magnetostriction")
        # A strain couples to B1 and B2 directly, and a stress to the lambdas. The other pairs need Hooke's law.
        indirect = "stress" if coupling.keys() & {"B1", "B2"} else "strain"
        if coupling and indirect in case.prescribed and ("stiffness" not in material or case.switched_off):
            other = "lambda100 and lambda111" if indirect == "stress" else "B1 and B2"
            cure = "Remove elasticity = false" if case.switched_off else "Add it"
            yield (
                ("materials", index, "stiffness"),
                f"is needed to couple a prescribed {indirect} to {', '.join(coupling)}. {cure}, or give {other}",
            )
    if not case.elastic and not case.switched_off:
        for key, moves in case.elastic_inputs():
            if moves:
                yield key, f"would have no effect: {case.why_not_elastic()}. Change that, or remove it"


def _outside_the_body(index: int, material: Given) -> Iterator[Mistake]:
    key, why = ("materials", index), "a material with no stiffness is no part of the elastic body"
    if "stiffness" not in material and is_magnetic(material) and "magnetostriction" in material:
        yield (*key, "stiffness"), f"is missing, and its magnetostriction needs it: {why}. Add it"
    if not is_zero(material.get("body_force")):
        yield (*key, "body_force"), f"would have no effect: {why}. Add a stiffness, or remove the force"


def _elastic_outputs(case: Outline) -> Iterator[Mistake]:
    lacking = [index for index, magnet in case.magnets if not is_stiff(magnet)]
    for group in ("columns", "fields") if not case.elastic else ():
        wanted = table_in(case.given, "output").get(group)
        for name in ("velocity", "strain", "stress", "probe_strain", "probe_stress"):
            quantity = name.removeprefix("probe_")
            if not isinstance(wanted, list) or name not in wanted or case.prescribed == {quantity}:
                continue
            if name == "velocity" or not case.prescribed:
                yield ("output", group), f'there is no "{name}" to write: {case.why_not_elastic()}. Remove it'
            elif lacking or case.switched_off:
                cure = f"Add materials.{lacking[0]}.stiffness" if lacking else "Remove elasticity = false"
                yield (
                    ("output", group),
                    f"the {quantity} follows from a prescribed {min(case.prescribed - {quantity})} only through the "
                    f'stiffness. {cure}, or remove "{name}"',
                )


def _stray_field(case: Outline) -> Iterator[Mistake]:
    mesh = table_in(case.given, "mesh")
    flat = mesh.keys() & {"interval", "rectangle"} or ("disc" in mesh and "thickness" not in table_in(mesh, "disc"))
    for key, field in case.fields:
        merged = case.fields[0][1] | field
        if flat and field.get("stray") is True:
            yield (*key, "stray"), NEEDS_3D
        elif merged.get("stray") is True and "demag_tensor" in merged and field.keys() & {"stray", "demag_tensor"}:
            yield key, "stray = true and demag_tensor would count the same field twice. Keep one of them"
