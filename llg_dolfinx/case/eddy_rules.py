"""The rules of eddy currents for a case as written."""

from collections.abc import Iterator

from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.outline import Outline
from llg_dolfinx.case.table import table_in

_SWITCH = ("field", "eddy_currents")


def eddy_conflicts(case: Outline) -> Iterator[Mistake]:
    if case.has_eddies and case.given.get("units") == "dimensionless":
        yield _SWITCH, 'eddy currents need units = "SI"'
    wanted = table_in(case.given, "output").get("fields")
    for name in ("current_density", "eddy_field") if not case.has_eddies else ():
        if isinstance(wanted, list) and name in wanted:
            cure = "Give a material a conductivity" if case.wants_eddies else "Set field.eddy_currents = true"
            yield ("output", "fields"), f'there is no "{name}" to write, since no eddy currents flow. {cure}'


def eddy_advice(case: Outline) -> Iterator[Mistake]:
    if case.wants_eddies and not case.conductors:
        yield _SWITCH, "has no effect: no material has a conductivity"
    elif case.has_eddies and not case.moving:
        yield _SWITCH, "has no effect: no currents flow in a state of rest, and every stage only relaxes"
    elif case.conductors and "eddy_currents" not in table_in(case.given, "field"):
        yield ("materials", case.conductors[0], "conductivity"), "has no effect until field.eddy_currents = true"
