"""The stray field on 1D and 2D meshes, in simulations. The magnets are so thin that they stay nearly uniform."""

from mpi4py import MPI

import numpy as np
import pytest
from magnetostatics.sections import X, Z, bar_factor, film_factor
from pytest import approx

from llg_dolfinx import Case, Simulation, open_run
from llg_dolfinx.physics.magnetism.demagnetising import Stray
from llg_dolfinx.runtime.parallel import on_root
from setups import GAMMA, MU0, box, mean_m, simulate

MS = 8e5
MATERIAL = {"Ms": MS, "A": 13e-12, "alpha": 0}
WIRE, FACTORS = box((4, 2), (2, 1), "nm"), np.array([bar_factor(4, 2), bar_factor(2, 4)])
STACK = {"layers": [{"name": "film", "thickness": 2e-9, "cells": 2}]}
STEP = [{"duration": 1e-14, "step": 1e-14}]


@pytest.mark.mpi
def test_a_wire_rings_down_as_kittel_says(comm):
    alpha, tilt = 0.05, 0.01
    stiffness = GAMMA * MU0 * MS * FACTORS / (1 + alpha**2)
    decay = alpha * stiffness.mean()
    frequency = np.sqrt((1 + alpha**2) * stiffness.prod() - decay**2)
    run = simulate(
        comm,
        mesh=WIRE,
        materials=[MATERIAL | {"alpha": alpha}],
        field={"stray": True},
        initial={"m": [tilt, 0, 1]},
        stages=[{"duration": 4 / frequency, "tolerance": 1e-5}],
        output={"table_every": 4e-12},
    )
    t = run.table["t"]
    exact = stiffness[0] / frequency * np.exp(-decay * t) * np.sin(frequency * t)
    assert mean_m(run)[:, 1] / tilt == approx(exact, abs=2e-3)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("mesh", "field", "axis", "factor"),
    [
        (WIRE | {"axes": "xz"}, {"stray": True}, 2, FACTORS[1]),
        (box((2,), (2,), "nm"), {"stray": True}, 0, 1),
        (STACK, {}, 2, 1),
    ],
    ids=["wire", "interval", "stack"],
)
def test_a_field_along_the_hard_axis_is_balanced_by_the_stray_field(comm, folder, mesh, field, axis, factor):
    hard, applied = np.eye(3)[axis], 0.6 * factor * MS
    case = Case(
        mesh=mesh,
        materials=[MATERIAL],
        field=field | {"H": list(applied * hard)},
        initial={"m": [0, 1, 0]},
        stages=[{"kind": "relax"}],
        output={"fields": ["stray_field"]},
    )
    run = Simulation(case, folder, comm=comm).run()
    assert mean_m(run)[-1, axis] == approx(0.6, rel=1e-3)
    assert run.table["E_stray"][-1] == approx(-run.table["E_zeeman"][-1] / 2, rel=1e-3)
    written = on_root(comm, lambda: np.array(open_run(folder).snapshot()["stray_field"]))
    assert written.mean(axis=0) == approx(-applied * hard, abs=0.1 * applied)


@pytest.mark.mpi
def test_a_dimensionless_wire_on_a_substrate(comm):
    run = simulate(
        comm,
        units="dimensionless",
        mesh=box((4, 4), (2, 2)),
        materials=[{"region": "y < 2"}, {"region": "y > 2", "C_e": 1, "alpha": 1}],
        field={"stray": True},
        initial={"m": [1, 0, 0]},
        stages=STEP,
    )
    assert run.table["E_stray"][0] == approx(8 * FACTORS[0] / 2, rel=1e-6)


@pytest.mark.mpi
def test_the_term_takes_a_wavenumber_in_si(comm):
    """A film 2 nm thick and 4 µm wide, with its normal along z, and a wave along y."""
    mesh = box((4000, 2), (200, 1), "nm") | {"axes": "xz"}
    case = Case(mesh=mesh, materials=[MATERIAL], field={"stray": True}, initial={"m": [1, 0, 0]}, stages=STEP)
    model = Simulation(case, comm=comm)._stages.model
    (term,) = (term for term in model.terms(0) if isinstance(term, Stray))
    load = term.for_wave(1e8)(np.tile(1j * (1 - X), (model.magnet.nodes.owned, 1)))
    field = comm.allreduce(load.sum(axis=0)) / comm.allreduce(model.magnet.moments.sum())
    along = film_factor(0.2)
    assert field / (-1j * MU0 * MS) == approx(along * (1 - X - Z) + (1 - along) * Z, abs=1e-3)


@pytest.mark.parametrize(
    ("mesh", "field", "missing"),
    [
        (WIRE, {}, "z"),
        (box((2,), (2,), "nm"), {}, "y and z"),
        (WIRE, {"stray": False}, ""),
        (WIRE, {"demag_tensor": [0, 0, 1]}, ""),
        (STACK, {}, ""),
    ],
)
def test_a_run_says_so_if_the_stray_field_is_off_by_default(capsys, mesh, field, missing):
    case = Case(mesh=mesh, materials=[MATERIAL], field=field, initial={"m": [1, 0, 0]}, stages=STEP)
    Simulation(case, comm=MPI.COMM_SELF, quiet=False).close()
    said = capsys.readouterr().out
    assert f"infinite along {missing}, or field.stray = false" in said if missing else "Notice" not in said
