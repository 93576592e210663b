"""The table of the settings of all kinds of stage."""

from llg_dolfinx.case.linear import Modes, Response, Waves
from llg_dolfinx.case.stages import STAGE_SETTINGS, Evolve, Relax, StageSettings, Sweep
from llg_dolfinx.case.table import CaseTable, Given, pick_by

DEFAULT_KIND = "evolve"

STAGE_SETTINGS.update(evolve=Evolve, relax=Relax, sweep=Sweep, modes=Modes, waves=Waves, response=Response)


def pick_stage(given: Given) -> type[CaseTable]:
    return pick_by("kind", given.get("kind", DEFAULT_KIND), dict(STAGE_SETTINGS))


def settings_type(given: Given) -> type[StageSettings]:
    """Of a stage as written or stored. It is the base class if the kind is not known."""
    return STAGE_SETTINGS.get(str(given.get("kind", DEFAULT_KIND)), StageSettings)
