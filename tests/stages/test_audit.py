"""Slips in a term, a stage or an observable from outside the package."""

from typing import Annotated

import numpy as np
import pytest
import ufl

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.case import StageSettings
from llg_dolfinx.case.keys import Number
from llg_dolfinx.case.settings import OUTPUT_NAMES
from llg_dolfinx.case.stages import STAGE_SETTINGS
from llg_dolfinx.linalg.blocks import Jacobian
from llg_dolfinx.observables.catalogue import OBSERVABLES, add_observable
from llg_dolfinx.observables.observable import Columns, SnapshotField, Tracker
from llg_dolfinx.physics.catalogue import TERMS, add_term
from llg_dolfinx.physics.density import DensityTerm, FormTerm
from llg_dolfinx.physics.term import Term
from llg_dolfinx.stages.catalogue import STAGES, add_stage
from llg_dolfinx.stages.stage import Stage
from setups import GAMMA, spin

pytestmark = pytest.mark.mpi

SPIN = spin([0, 0, 0], m=(1, 0, 0)) | {"stages": [{"duration": 1e-12, "step": 1e-13}]}


@pytest.fixture(autouse=True)
def tables_as_they_were():
    tables = [TERMS, OBSERVABLES, STAGE_SETTINGS, STAGES, *OUTPUT_NAMES.values()]
    copies = [table.copy() for table in tables]
    yield
    for table, copy in zip(tables, copies, strict=True):
        table.clear()
        (table.extend if isinstance(table, list) else table.update)(copy)


class Bias(Term):
    """1 T along z, with its load times a factor."""

    column = "E_bias"

    def __init__(self, specimen, factor=1.0):
        self.specimen, self.load, self.factor = specimen, np.outer(specimen.magnet.moments, [0, 0, 1]), factor

    def energy(self, state):
        return -self.specimen.volume_unit * self.specimen.magnet.nodes.dot(self.load, state.m)

    def add_load(self, state, out):
        out["m"] += self.factor * self.load

    def linearise(self, state, fields=None):
        return Jacobian()


class Returning(Bias):
    def add_load(self, state, out):
        return self.load


def as_a_form(specimen, stage):
    symbols = specimen.magnet.symbols
    return [FormTerm(symbols, [symbols.Ms * ufl.TestFunction(symbols.nodes.vector_space)[2] * symbols.nodes.dx])]


@pytest.mark.parametrize("build", [lambda specimen, stage: [Bias(specimen)], as_a_form])
def test_a_sound_term_turns_m_at_larmors_rate(build):
    add_term("own", build)
    assert Simulation(Case(**SPIN)).run().table["my"][-1] == pytest.approx(np.sin(GAMMA * 1e-12), rel=1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s, _: [Bias(s, s.volume_unit)], "divided by `specimen.volume_unit`"),
        (lambda s, _: [Returning(s)], "in place"),
        (lambda s, _: Bias(s), "Return a list"),
        (lambda s, _: [FormTerm(s.magnet.symbols, [s.magnet.symbols.m[0] * s.magnet.nodes.dx])], "TestFunction"),
        (lambda s, _: [DensityTerm(s.magnet.symbols, "mx", s.magnet.symbols.m[0])], "in your term or observable"),
    ],
)
def test_a_faulty_term_is_refused(build, message):
    add_term("own", build)
    with pytest.raises(InputError, match=message):
        Simulation(Case(**SPIN))


class Wait(StageSettings):
    timed = True
    kind: str = "wait"
    duration: Annotated[float, Number("How long.", "s")] = 4e-12

    @property
    def span(self):
        return self.duration


class Waiting(Stage):
    settings_type, stride, answer, count = Wait, 1e-12, True, 0

    @property
    def fraction(self):
        return round((self.t - self.start_time) / self.settings.duration, 9)

    def advance(self, should_pause):
        self.t, self.count = self.t + self.stride, self.count + 1
        return self.answer

    def saved(self):
        return {"count": self.count}

    def restore(self, saved):
        self.count = saved["count"]


def test_a_timed_stage_resumes_at_its_time_with_its_own_number(folder):
    add_stage(Waiting)
    case = Case(**SPIN | {"stages": [{"kind": "wait"}], "output": {"table_every": 1e-12}})
    with Simulation(case, folder) as first:
        first.step()
    resumed = Simulation(case, folder, resume=True).run()
    np.testing.assert_allclose(resumed.table["t"], 1e-12 * np.arange(5))
    assert resumed._stages.active.count == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"answer": None}, "returned nothing"),
        ({"stride": 0.0}, "must raise self.t"),
        ({"stride": 3e-12}, "must end there exactly"),
        ({"restore": Stage.restore}, "lacks `restore`"),
        ({"fraction": Stage.fraction}, "lacks `fraction`"),
    ],
)
def test_a_faulty_stage_neither_hangs_nor_goes_on(changes, message):
    with pytest.raises(InputError, match=message):
        add_stage(type("Faulty", (Waiting,), changes))
        Simulation(Case(**SPIN | {"stages": [{"kind": "wait"}]})).run()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda model: [Tracker], "Give Columns, a SnapshotField or a Tracker"),
        (lambda model: [SnapshotField("m", 3, len)], "the field m twice"),
        (lambda model: [SnapshotField("own", 2, len)], "1, 3 or 9"),
        (lambda model: [SnapshotField("own", 1, lambda state: np.zeros(99))], "one row for each"),
        (lambda model: Columns("own", "", len), "a list of names"),
        (lambda model: Columns(["a", "b"], "", lambda state: [1.0]), "got 1 numbers"),
    ],
)
def test_a_faulty_observable_is_refused_before_anything_is_written(folder, build, message):
    add_observable("own", build)
    with pytest.raises(InputError, match=message):
        Simulation(Case(**SPIN | {"output": {"columns": ["own"]}}), folder / "run")
    assert not (folder / "run").exists()
