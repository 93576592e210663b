"""Checks of terms and stages that come from outside the package, where a slip would give wrong numbers or a hang."""

from typing import Any

import numpy as np

from llg_dolfinx.physics.density import FormTerm
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.term import Term
from llg_dolfinx.physics.user_terms import UserField
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.schemes.minimising.seeds import OBLIQUE
from llg_dolfinx.stages.stage import Stage

NUDGE = 1e-4
"""The change of m in a central difference."""
LARGEST_MISMATCH = 0.1
"""Between a load and the slope of its energy. It allows for an operator that is only nearly symmetric."""


def audit_term(model: Model, term: Term, state: State) -> None:
    """For one that computes its load and its energy apart: the first must be the slope of the second."""
    if not term.name or isinstance(term, FormTerm | UserField) or "m" not in term.fields:
        return
    nodes, load = model.magnet.nodes, np.zeros((model.magnet.nodes.owned, 3))
    if term.add_load(state, {"m": load}) is not None:  # type: ignore[func-returns-value]
        raise InputError(f'term {term.name!r}: `add_load` returned something. Add the load to out["m"] in place.')
    if term.column is not None:
        change = state.m + OBLIQUE
        before, after = (term.energy(state.having(m=state.m + sign * NUDGE * change)) for sign in (-1, 1))
        fall, work = (before - after) / (2 * NUDGE), nodes.dot(load, change) * model.volume_unit
        if abs(fall - work) > LARGEST_MISMATCH * abs(fall) + 1e-6 * (abs(before) + abs(after)):
            raise InputError(
                f"term {term.name!r}: along a change of m its load does the work {work:.3g}, but its energy falls by "
                f"{fall:.3g}. The load must be −∂E/∂m divided by `specimen.volume_unit`, which is "
                f"{model.volume_unit:.3g} here, and the energy must be that of all ranks together."
            )


def audit_stage_class(stage: type[Stage[Any]]) -> None:
    def gives(name: str) -> bool:
        return getattr(stage, name, None) is not getattr(Stage, name, None)

    for name in ("settings_type", "fraction", "advance", *["restore"] * gives("saved")):
        if not gives(name):
            raise InputError(f"{stage.__name__} lacks `{name}`. Add it: the docstring in `Stage` says what it must do.")


def audit_advance(stage: Stage[Any], t_before: float, finished: object) -> None:
    """After each call of `advance`, with what it returned."""
    name, end = type(stage).__name__, stage.start_time + stage.settings.span
    if finished is None:
        raise InputError(f"{name}.advance returned nothing. Return True, or False after `should_pause` said yes.")
    early = stage.t < end * (1 - 1e-9)
    if stage.t > end * (1 + 1e-9) or (finished and early and (stage.t <= t_before or stage.fraction >= 1)):
        raise InputError(
            f"{name}.advance went from t = {t_before:.6g} to {stage.t:.6g}, and by its settings' `span` the stage "
            f"ends at {end:.6g}. Each advance of a timed stage must raise self.t, and the last must end there exactly."
        )
