"""The table of all kinds of stage."""

from typing import Any

from llg_dolfinx.case import StageSettings
from llg_dolfinx.case.stages import STAGE_SETTINGS
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.stages.audit import audit_stage_class
from llg_dolfinx.stages.evolve import EvolveStage
from llg_dolfinx.stages.modes import ModesStage
from llg_dolfinx.stages.relax import RelaxStage
from llg_dolfinx.stages.response import ResponseStage
from llg_dolfinx.stages.stage import Stage
from llg_dolfinx.stages.sweep import SweepStage
from llg_dolfinx.stages.waves import WavesStage

STAGES: list[type[Stage[Any]]] = [EvolveStage, RelaxStage, SweepStage, ModesStage, WavesStage, ResponseStage]


def stage_for(settings: StageSettings) -> type[Stage[Any]]:
    return next(stage for stage in STAGES if stage.settings_type is type(settings))


def add_stage(stage: type[Stage[Any]]) -> None:
    """Add a line to STAGES from outside the package. Cases that are read afterwards may name its kind."""
    audit_stage_class(stage)
    kind = stage.settings_type.model_fields["kind"].default
    if not isinstance(kind, str) or kind in STAGE_SETTINGS:
        raise InputError(
            f"The settings of {stage.__name__} need a key `kind` whose default names the stage. The names "
            f"{', '.join(STAGE_SETTINGS)} are taken."
        )
    STAGE_SETTINGS[kind] = stage.settings_type
    STAGES.append(stage)
