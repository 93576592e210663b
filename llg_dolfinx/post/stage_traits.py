"""What a run's stages did, from its run.json. Their kinds may be unknown to the program that reads it."""

from typing import Any, Literal


def _settings_type(record: dict[str, Any], stage: int) -> Any:
    from llg_dolfinx.case.catalogue import settings_type  # slow to import, and most runs do not need it

    return settings_type(record["case"]["stages"][stage])


def stages_that(record: dict[str, Any], trait: Literal["timed", "sets_field"], only: int | None = None) -> list[int]:
    """The numbers of the stages that advance the time, or that set the field; among all stages, or `only` one."""
    numbers = [number for number in range(len(record["case"]["stages"])) if only in (None, number)]
    if "stage_traits" in record:
        return [number for number in numbers if record["stage_traits"][number][trait]]
    return [number for number in numbers if getattr(_settings_type(record, number), trait)]  # release 0.1 stored none


def turning_path(record: dict[str, Any], stage: int) -> Any:
    """The SweepPath of a stage if it has one that turns, and otherwise None."""
    stages = record["case"]["stages"]
    path = stages[stage].get("path") if stage < len(stages) else None
    if not isinstance(path, dict) or "turn" not in path:
        return None
    from llg_dolfinx.case.paths import SweepPath  # slow to import

    return SweepPath(**path)


def caption(record: dict[str, Any], stage: int, point: int) -> str:
    """For a snapshot of a stage that does not advance the time."""
    return str(_settings_type(record, stage).caption(point))
