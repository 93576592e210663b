"""A case as written, before its values are read."""

from llg_dolfinx.case.catalogue import settings_type
from llg_dolfinx.case.materials import is_magnetic, wants_piezoelectricity, with_preset
from llg_dolfinx.case.mistakes import Key
from llg_dolfinx.case.table import Given, is_zero, table_in, tables_in


class Outline:
    """The facts about a case as written that its tables have to agree on."""

    def __init__(self, given: Given) -> None:
        self.given = given
        electric = wants_piezoelectricity(given)
        self.materials = [(index, with_preset(own, electric=electric)) for index, own in tables_in(given, "materials")]
        self.magnets = [(index, material) for index, material in self.materials if is_magnetic(material)]
        self.conductors = [index for index, material in self.materials if not is_zero(material.get("conductivity"))]
        self.wants_eddies = table_in(given, "field").get("eddy_currents") is True
        self.has_eddies = self.wants_eddies and bool(self.conductors)
        self.stages = tables_in(given, "stages")
        self.evolving = [(index, stage) for index, stage in self.stages if settings_type(stage).timed]
        self.moving = [(index, stage) for index, stage in self.stages if settings_type(stage).vibrates] + self.evolving
        """The stages that need the damping and the density."""
        self.drives: list[tuple[Key, Given]] = [
            (("stages", index, "drive"), table_in(stage, "drive")) for index, stage in self.stages
        ]
        self.fields: list[tuple[Key, Given]] = [(("field",), table_in(given, "field"))]
        self.fields += [(("stages", index, "field"), table_in(stage, "field")) for index, stage in self.stages]
        self.prescribed = {name for _, field in self.fields for name in ("strain", "stress") if name in field}
        self.prescribed |= {"strain" for _, drive in self.drives if "strain" in drive}
