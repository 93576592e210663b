"""Columns of one's own, for `Simulation(..., columns=[...])`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from llg_dolfinx.observables.observable import Columns
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.physics.user_densities import Variables, state_density
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import collective


class RowFields(NamedTuple):
    """Copies of the fields at the time of one row. As in a `Simulation`, those that the case lacks are None."""

    t: float
    m: fem.Function
    u: fem.Function | None = None
    velocity: fem.Function | None = None


@dataclass(frozen=True)
class Column:
    """One more column of the table. Give exactly one of `mean`, `integral` and `value`.

    `mean` and `integral` are written like the density of an `EnergyTerm`, and cover what `over` says. `value` takes
    an object with the time `t` and the DOLFINx functions `m`, `u` and `velocity`. It is called on every rank at once,
    and must return the same number on all. `unit` labels the column in run.json and in plots.
    """

    name: str
    _: KW_ONLY
    mean: Callable[[Variables], Expr] | None = None
    integral: Callable[[Variables], Expr] | None = None
    value: Callable[[RowFields], float] | None = None
    over: Literal["magnet", "body"] = "magnet"
    unit: str = ""


def observable_of(column: Column, model: Model) -> Columns:
    if not isinstance(column, Column):
        raise InputError(f"columns: {column!r} is not a column. Wrap it in a Column.")
    if not (isinstance(column.name, str) and column.name.isascii() and column.name.isidentifier()):
        raise InputError(f"columns: {column.name!r} cannot name a column. Use letters, digits and _.")
    if column.name.startswith("E_"):
        raise InputError(f"columns: names that start with E_ belong to the parts of E_total. Rename {column.name!r}.")
    if not isinstance(column.unit, str):
        raise InputError(f'column {column.name!r}: `unit` must be a text, such as "A/m", and not {column.unit!r}.')
    given = {key: getattr(column, key) for key in ("mean", "integral", "value") if getattr(column, key) is not None}
    if len(given) != 1 or not callable(*given.values()):
        raise InputError(f"column {column.name!r}: give exactly one of `mean`, `integral` and `value`, as a function.")
    ((key, function),) = given.items()
    owner = f"column {column.name!r}: `{key}`"
    measure = _by_value(owner, function, model) if key == "value" else _by_form(owner, function, model, column)
    return Columns([column.name], column.unit, lambda state: [measure(state)])


def _by_form(
    owner: str, function: Callable[[Variables], Expr], model: Model, column: Column
) -> Callable[[State], float]:
    state_density(owner, function, model.symbols(0), column.over)  # to refuse a faulty one now

    @lru_cache(maxsize=1)
    def in_stage(stage: int) -> Callable[[State], float]:
        symbols, density, dx = state_density(owner, function, model.symbols(stage), column.over)
        nodes, form, fields = symbols.nodes, compile_form(density * dx), symbols.fields_in([density * dx])
        volume = nodes.integrate(compile_form(nodes.constant(1.0) * dx)) if column.mean else 1.0

        def measure(state: State) -> float:
            symbols.assign(state, fields)
            return nodes.integrate(form) / (volume or 1.0)

        return measure

    return lambda state: in_stage(state.stage)(state)


def _by_value(owner: str, function: Callable[[RowFields], float], model: Model) -> Callable[[State], float]:
    def measure(state: State) -> float:
        copies = {}
        for name in (name for name in model.fields if name in RowFields._fields):
            copies[name], values = model.fields[name].nodes.function(name)
            values[:] = state.fields[name]
        result = function(RowFields(state.t, **copies))
        with collective(model.comm):
            if np.ndim(result) or np.asarray(result).dtype.kind not in "biuf":
                raise InputError(f"{owner} returned {repr(result)[:60]}. Return one real number.")
        everyone = model.comm.allgather(float(result))
        if not np.allclose(everyone, everyone[0], rtol=1e-12, atol=0, equal_nan=True):
            raise InputError(
                f"{owner} returned a different number on each rank, since a rank holds only its part of a field. "
                "Combine the parts with comm.allreduce, or write the column as a `mean` or an `integral`."
            )
        return everyone[0]

    return measure
