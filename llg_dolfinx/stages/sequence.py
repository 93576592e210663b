"""The fields of a run, and its stages one after another."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.linalg.tally import Tally
from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.state import State
from llg_dolfinx.stages.audit import audit_advance
from llg_dolfinx.stages.catalogue import stage_for
from llg_dolfinx.stages.stage import Stage


@dataclass(frozen=True)
class KeyedArray:
    """The rows of a field on the rank's own nodes, with keys that are the same on any number of ranks."""

    keys: np.ndarray
    values: np.ndarray


class StageSequence:
    """Owns the fields that a run changes, and hands them to one `active` stage at a time. All calls are collective."""

    active: Stage[Any]

    def __init__(self, model: Model) -> None:
        self.model = model
        made = {name: field.nodes.function(name) for name, field in model.fields.items()}
        self.functions = {name: function for name, (function, _) in made.items()}
        """The fields as DOLFINx functions, for users. They share their values with the state."""
        self._initial = model.initial_state({name: values for name, (_, values) in made.items()})
        self.stage = -1
        """The index of the active stage; −1 before the first."""
        self.should_pause: Callable[[], bool] = lambda: False
        self.tallies: dict[str, Tally] = defaultdict(Tally)
        self._earlier_steps = 0

    @property
    def state(self) -> State:
        """The present state. Its arrays change with the next `advance`."""
        return self.active.state if self.stage >= 0 else self._initial

    @property
    def t(self) -> float:
        return self.active.t if self.stage >= 0 else 0.0

    @property
    def steps(self) -> int:
        """Time steps and iterations of the minimiser, over all stages."""
        return self._earlier_steps + (self.active.steps if self.stage >= 0 else 0)

    @property
    def stage_done(self) -> bool:
        return self.active.fraction >= 1

    def begin_stage(self, index: int) -> None:
        self._earlier_steps = self.steps
        with self.model.stopwatch("stage_setup"):
            noise = self.active.noise() if self.stage >= 0 and self.model.case.stages[index].timed else {}
            self._enter(index, self.t)
            self.active.begin(noise)

    def _enter(self, index: int, t: float) -> None:
        self.close()
        for term in self.model.terms(index):
            term.set_up()
        start = State(t, self._initial.fields, index)
        self.active, self.stage = stage_for(self.model.case.stages[index])(self.model, start, self.tallies), index

    def close(self) -> None:
        """Free the active stage's PETSc objects."""
        if self.stage >= 0:
            self.active.destroy()
            PETSc.garbage_cleanup(self.model.comm)

    def advance(self) -> bool:
        """One time step, one relaxation or one point of a sweep. False if `should_pause` cut it short."""
        t_before = self.active.t
        with self.model.stopwatch("other_stepping"):
            finished = self.active.advance(self.should_pause)
        audit_advance(self.active, t_before, finished)
        return finished

    def arrays(self) -> dict[str, KeyedArray]:
        """All that a checkpoint holds row by row."""
        fields, memories = self._initial.fields, self.model.memories
        return self._nodal() | {each.name: KeyedArray(each.keys, each.to_rows(fields[each.name])) for each in memories}

    def _nodal(self) -> dict[str, KeyedArray]:
        """These are the run's own arrays, and no copies."""
        arrays = {name: (field.nodes, self._initial.fields[name]) for name, field in self.model.fields.items()}
        own = self.active.arrays()
        if clashes := arrays.keys() & own.keys():
            raise ValueError(f"{type(self.active).__name__}.arrays: {min(clashes)!r} is the name of a field.")
        return {name: KeyedArray(nodes.keys, values[: nodes.owned]) for name, (nodes, values) in (arrays | own).items()}

    def saved(self) -> dict[str, Any]:
        """The rest of what `restore` needs."""
        return {
            "stage": self.stage,
            "stage_start": self.active.start_time,
            "earlier_steps": self._earlier_steps,
            "tallies": {name: asdict(tally) for name, tally in self.tallies.items()},
            "active": self.active.saved() | {"t": self.active.t, "steps": self.active.steps},
        }

    def restore(self, saved: dict[str, Any], fetch: Callable[[str, np.ndarray], np.ndarray]) -> None:
        """`fetch` gives the rows of a named array under some keys."""
        self._earlier_steps = saved["earlier_steps"]
        self.tallies.update({name: Tally(**counts) for name, counts in saved["tallies"].items()})
        with self.model.stopwatch("stage_setup"):
            self._enter(saved["stage"], saved["stage_start"])
            # Release 0.1 stored no time for a relaxation.
            self.active.t, self.active.steps = saved["active"].get("t", self.t), saved["active"]["steps"]
            self.active.restore(saved["active"])
        for name, array in self._nodal().items():
            array.values[:] = fetch(name, array.keys)
        for memory in self.model.memories:
            self._initial.fields[memory.name][:] = memory.from_rows(fetch(memory.name, memory.keys))
        for name, field in self.model.fields.items():
            field.nodes.synchronise(self._initial.fields[name])
        for nodes, values in self.active.arrays().values():
            if nodes.comm.allreduce(len(values) > nodes.owned):  # it has ghosts
                nodes.synchronise(values)

    @property
    def timings(self) -> dict[str, float]:
        return dict(self.model.stopwatch.seconds)

    @property
    def iterations(self) -> dict[str, dict[str, int]]:
        counts = {name: asdict(tally) for name, tally in self.tallies.items() if tally.solves}
        if stray := self.model.stray_iterations:
            counts["stray"] = {"total": sum(stray)}
        return counts | (self.active.counts() if self.stage >= 0 else {})
