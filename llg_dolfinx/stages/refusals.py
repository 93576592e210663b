"""Mistakes that a stage would meet only as it begins or runs. They are sought before anything costly is built."""

import numpy as np

from llg_dolfinx.case import Evolve
from llg_dolfinx.linalg.options import check_options
from llg_dolfinx.physics.elasticity.statics import balanced_forces
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.parallel import collective

SAMPLES = (0.0, *(np.arange(8) + 0.9182736) / 8)
"""Fractions of a stage. They avoid round times, where a drive such as sin(x)/x has a gap that no step need meet."""
SOLVERS = ("llg_", "llg_scalar_", "elastic_", "stray_neumann_", "stray_dirichlet_", "stray_surface_")


def refuse_early(model: Model) -> None:
    """Collective. Only the balance of forces compiles a form, so it comes last."""
    stages, elasticity = model.case.stages, model.elasticity
    durations = [stage.duration if isinstance(stage, Evolve) else 0.0 for stage in stages]
    starts = np.cumsum([0.0, *durations[:-1]]).tolist()
    for index, (start, duration) in enumerate(zip(starts, durations, strict=True)):
        _try_drives(model, index, start, duration)
    _try_damping(model)
    check_options(model.comm, SOLVERS)
    model.try_field_terms()
    if elasticity is not None and elasticity.forces:
        for t in sorted({t for t, stage in zip(starts, stages, strict=True) if not isinstance(stage, Evolve)}):
            balanced_forces(elasticity, t)


def _try_drives(model: Model, index: int, start: float, duration: float) -> None:
    model.case.wants_stray(index, model.domain.dim)
    drives = model.drives_of(index)
    with collective(model.comm):
        for drive in drives:
            # A Python function may keep a state, or be dear, so it is not asked about the future.
            ahead = duration and drive.value.varies_in_time and not callable(drive.value.source)
            for fraction in SAMPLES if ahead else SAMPLES[:1]:
                drive.value(drive.x, start + fraction * duration)


def _try_damping(model: Model) -> None:
    evolving = [stage for stage in model.case.stages if isinstance(stage, Evolve)]
    if any(stage.alpha is None for stage in evolving):
        model.magnet.values(lambda material: material.alpha)
    if evolving and model.elasticity is not None:
        model.elasticity.body.values(lambda material: material.rayleigh and material.rayleigh.mass)
        model.elasticity.body.values(lambda material: material.rayleigh and material.rayleigh.stiffness)
