"""Finite-element micromagnetics coupled to elastodynamics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from llg_dolfinx.runtime.version import VERSION

if TYPE_CHECKING:
    from llg_dolfinx.case import Case
    from llg_dolfinx.observables.user_columns import Column
    from llg_dolfinx.physics.user_terms import EnergyTerm, FieldTerm
    from llg_dolfinx.post import open_run
    from llg_dolfinx.post.stage_plots.of_runs import plot_stage
    from llg_dolfinx.runtime.errors import CaseWarning, InputError, Interrupted, SolverError
    from llg_dolfinx.simulation import Simulation

__version__ = VERSION
__all__ = [
    "Case",
    "CaseWarning",
    "Column",
    "EnergyTerm",
    "FieldTerm",
    "InputError",
    "Interrupted",
    "Simulation",
    "SolverError",
    "open_run",
    "plot_stage",
]

# Names load on first use, so that reading a case or a result needs no DOLFINx.
_HOMES = {
    "Case": "case",
    "CaseWarning": "runtime.errors",
    "Column": "observables.user_columns",
    "EnergyTerm": "physics.user_terms",
    "FieldTerm": "physics.user_terms",
    "InputError": "runtime.errors",
    "Interrupted": "runtime.errors",
    "Simulation": "simulation",
    "SolverError": "runtime.errors",
    "open_run": "post",
    "plot_stage": "post.stage_plots.of_runs",
}
_WITHOUT_DOLFINX = {"case", "runtime.errors", "post", "post.stage_plots.of_runs"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] not in _WITHOUT_DOLFINX:
        import_module("llg_dolfinx.runtime.stack").load_dolfinx()
    return getattr(import_module(f"llg_dolfinx.{_HOMES[name]}"), name)
