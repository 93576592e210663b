"""One row of the table, and one snapshot."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from llg_dolfinx.case import Sweep
from llg_dolfinx.fem.cells import add_squares, steepest
from llg_dolfinx.observables.blow_up import BlowUp
from llg_dolfinx.observables.fields import Fields
from llg_dolfinx.observables.observable import Columns, tensor_columns, xyz
from llg_dolfinx.observables.probes import probes
from llg_dolfinx.observables.regions import region_means
from llg_dolfinx.observables.topology import require_xy_plane, skyrmion_number
from llg_dolfinx.physics.elasticity.strain_and_stress import NAMES, TensorFields, refuse_unknown_tensors, tensor_fields
from llg_dolfinx.physics.ledger import Ledger
from llg_dolfinx.runtime.errors import InputError
from llg_dolfinx.runtime.parallel import largest, total
from llg_dolfinx.stages.sequence import StageSequence

ENERGY_UNITS = {1: "J/m^2", 2: "J/m", 3: "J"}


class Measurements:
    """Making them refuses what cannot be measured, and compiles nothing. No stage need have begun."""

    def __init__(self, solver: StageSequence) -> None:
        self._solver, self._model, self._magnet = solver, solver.model, solver.model.magnet
        model, wanted = solver.model, solver.case.output.columns
        if "skyrmion_number" in wanted:
            require_xy_plane(model.magnet)
        tensors = tensor_fields(solver)
        refuse_unknown_tensors(model, tensors)
        self.fields = Fields(model, tensors)
        self._blow_up = BlowUp(model, self._steepest()) if "blow_up" in wanted else None
        self._total_energy = 0.0
        """Of the row that is being measured."""
        self._columns = [*self._usual_columns(), *self._requested_columns(tensors), *probes(model, tensors)]
        for name, count in Counter(name for columns in self._columns for name in columns.names).items():
            if count > 1:
                raise InputError(f"output.probes: the table would have the column {name} twice. Rename that probe.")

    def _usual_columns(self) -> Iterator[Columns]:
        case, model = self._solver.case, self._model
        yield Columns(xyz("m"), "", self._mean_m)
        yield Columns(["E_total", *model.columns], ENERGY_UNITS[model.domain.dim], self._energies)
        yield Columns(["max_grad_m"], "1/m", lambda: [self._steepest()])
        yield Columns(xyz("l2_m"), "", self._root_mean_squares)
        if any(isinstance(stage, Sweep) for stage in case.stages):
            yield Columns(xyz("B" if case.si else "H"), "T", self._applied_field)

    def _requested_columns(self, tensors: TensorFields | None) -> Iterator[Columns]:
        model, wanted = self._model, self._solver.case.output.columns
        if "energy_balance" in wanted:
            yield Columns([*asdict(Ledger()), "balance_error"], ENERGY_UNITS[model.domain.dim], self._balance)
        if "region_means" in wanted:
            yield from region_means(model)
        for name in NAMES:
            if tensors is not None and name in wanted:
                yield tensor_columns("", name, partial(tensors.means, name))
        if "skyrmion_number" in wanted:
            yield Columns(["skyrmion_number"], "", lambda: [skyrmion_number(self._magnet)])
        if "unit_length" in wanted:
            yield Columns(["max_length_error"], "", self._length_error)
        if "torque" in wanted:
            yield Columns(["max_torque"], "", self._torque)

    def row(self) -> dict[str, float]:
        with self._model.stopwatch("measurements"):
            return {
                name: float(value)
                for names, _, measure in self._columns
                for name, value in zip(names, measure(), strict=True)
            }

    def units(self) -> dict[str, str]:
        """Of each column; empty for a pure number."""
        return {name: unit if self._solver.case.si else "" for names, unit, _ in self._columns for name in names}

    def cell_kinds(self) -> dict[str, np.ndarray]:
        """For each cell, whether it belongs to the magnet, and whether to the elastic body."""
        magnetic, elasticity = self._magnet.is_magnetic, self._model.elasticity
        return {"magnetic": magnetic, "elastic": elasticity.body.is_elastic if elasticity else np.zeros_like(magnetic)}

    def _mean_m(self) -> np.ndarray:
        magnet = self._magnet
        sums = total(magnet.comm, np.r_[magnet.moments @ magnet.m[: magnet.nodes.owned], magnet.moments.sum()])
        return sums[:3] / (sums[3] or 1)

    def _root_mean_squares(self) -> np.ndarray:
        nodes, squares = self._magnet.nodes, np.zeros(3)
        add_squares(nodes.cells, nodes.shapes.volumes, self._magnet.m, squares)
        sums = total(nodes.comm, np.r_[squares, nodes.shapes.volumes.sum()])
        return np.sqrt(sums[:3] / (sums[3] or 1))

    def _energies(self) -> list[float]:
        energies = self._model.energies(self._solver.t).values()
        self._total_energy = sum(energies)
        return [self._total_energy, *energies]

    def _steepest(self) -> float:
        nodes = self._magnet.nodes
        return largest(nodes.comm, steepest(nodes.cells, nodes.shapes.gradients, self._magnet.m))

    def _applied_field(self) -> np.ndarray:
        """Its mean over the magnet."""
        zeeman = self._model.zeeman
        return np.zeros(3) if zeeman is None else zeeman.mean(self._solver.t)

    def _balance(self) -> list[float]:
        evolution = self._solver.evolution
        if evolution is None or evolution.scheme.ledger is None:
            return [*asdict(Ledger()).values(), 0.0]
        sums = asdict(evolution.scheme.ledger)
        if evolution.ledger_before is not None:
            back = (evolution.t - self._solver.t) / evolution.last_step
            sums = {name: (1 - back) * sums[name] + back * old for name, old in asdict(evolution.ledger_before).items()}
        lost = sums["loss_damping"] + sums["loss_elastic"] + sums["loss_scheme"]
        return [*sums.values(), self._total_energy - evolution.first_energy + lost - sums["work"]]

    def _length_error(self) -> list[float]:
        return [largest(self._model.comm, np.abs(np.linalg.norm(self._magnet.m, axis=1) - 1))]

    def _torque(self) -> list[float]:
        return [self._model.torque(self._model.load(self._solver.t, np.zeros((self._magnet.nodes.owned, 3))))]

    def after_step(self) -> None:
        if self._blow_up is not None and self._solver.evolution is not None:
            self._blow_up.see(self._solver.t, self._steepest())

    def summary(self) -> dict[str, Any]:
        return {} if self._blow_up is None else self._blow_up.summary()

    def state(self) -> dict[str, Any]:
        blow_up = {} if self._blow_up is None else {"blow_up": self._blow_up.state()}
        return blow_up | {"unasked_fields": self.fields.unasked}

    def restore(self, state: dict[str, Any]) -> None:
        # One index lists all snapshots of a run, so the later ones have the fields of the earlier.
        self.fields.unasked = [name for name in self.fields.unasked if name in state.get("unasked_fields", ())]
        if self._blow_up is not None and "blow_up" in state:
            self._blow_up.restore(state["blow_up"])

    def point_data(self) -> dict[str, np.ndarray]:
        with self._model.stopwatch("measurements"):
            return self.fields.at_points(self._solver.t)
