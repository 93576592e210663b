"""Mistakes that a stage would meet only as it begins or runs. They are sought before anything costly is built."""

import numpy as np

from llg_dolfinx.linalg.options import check_options
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.runtime.parallel import collective
from llg_dolfinx.stages.audit import audit_term
from llg_dolfinx.stages.catalogue import stage_for

SAMPLES = (0.0, *(np.arange(8) + 0.9182736) / 8)
"""Fractions of a stage. They avoid round times, where a drive such as sin(x)/x has a gap that no step need meet."""
SOLVERS = (
    "llg_",
    "llg_scalar_",
    "elastic_",
    "electric_",
    "eddy_",
    "stray_neumann_",
    "stray_dirichlet_",
    "stray_surface_",
    "linear_",
)


def refuse_early(model: Model, initial: State) -> None:
    """Collective. The stages' own checks come last, and of those the ones at rest, since these may compile a form."""
    stages = model.case.stages
    starts = [State(t, initial.fields, index) for index, t in enumerate(model.stage_bounds[:-1])]
    for start, settings in zip(starts, stages, strict=True):
        _try_drives(model, start.stage, start.t, settings.span)
        for term in model.terms(start.stage):
            audit_term(model, term, start)
    check_options(model.comm, SOLVERS)
    for term in model.terms(0):
        term.check(initial)
    for start in sorted(starts, key=lambda start: not stages[start.stage].timed):
        stage_for(stages[start.stage]).check(model, start)


def _try_drives(model: Model, index: int, start: float, duration: float) -> None:
    drives = model.drives(index)
    with collective(model.comm):
        for drive in drives:
            # A Python function may keep a state, or be dear, so it is not asked about the future.
            ahead = duration and drive.value.varies_in_time and not callable(drive.value.source)
            for fraction in SAMPLES if ahead else SAMPLES[:1]:
                drive.value(drive.x, start + fraction * duration)
