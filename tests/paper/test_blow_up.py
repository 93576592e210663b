"""The diagnostics of the paper's bubble. T_B hangs on round-off, so no test holds it to a value."""

import json

import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation
from setups import CLAMPED, box, irregular_mesh, simulate

pytestmark = pytest.mark.mpi

ELASTIC = {
    "density": 1,
    "stiffness": {"components": {"1111": 40, "2222": 40}},
    "magnetostriction": {"components": {"1111": 10, "2222": 10}},
}
# The material, the stage, and an independent implementation's T_c by 1/h.
READINGS = {
    "as printed": ({"C_e": 1}, {}, {16: 0.006331, 32: 0.022046}),
    "lumped": ({}, {"mass": "lumped"}, {16: 0.004685, 32: 0.012457}),
    "midpoint": ({}, {"scheme": "midpoint"}, {16: 0.004666, 32: 0.012379}),
    "coupled": (ELASTIC, {"mass": "lumped"}, {16: 0.007506, 32: 0.006978}),
}


def run_bubble(comm, folder, cells, material, stage, **output):
    """The table, and what run.json says of the blow-up."""
    case = Case(
        units="dimensionless",
        coupling_factor=1,
        mesh={"rectangle": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5], "cells": [cells, cells]}},
        materials=[{"alpha": 1, "C_e": 2} | material],
        boundaries=CLAMPED if material is ELASTIC else [],
        initial={"m": {"preset": "bubble", "s": 4}},
        stages=[{"scheme": "tangent-plane", "step": 1e-5} | stage],
        output={"columns": ["blow_up", "skyrmion_number"], **output},
    )
    table = Simulation(case, folder / "run", comm=comm).run().table
    comm.barrier()
    return table, json.loads((folder / "run" / "run.json").read_text())["summary"]


@pytest.mark.parametrize("cells", [16, 32])
@pytest.mark.parametrize("reading", READINGS)
def test_crossing_time(comm, folder, reading, cells):
    material, stage, expected = READINGS[reading]
    _, summary = run_bubble(comm, folder, cells, material, stage | {"duration": round(1.05 * expected[cells], 4)})
    assert summary["T_c"] == pytest.approx(expected[cells], rel=1e-3)


def test_times_beyond_the_run_are_not_reported(comm, folder):
    _, summary = run_bubble(comm, folder, 16, {}, {"duration": 2e-3, "mass": "lumped"})
    assert summary["T_B"] is summary["T_c"] is None


def test_the_summary_agrees_with_the_table_through_a_collapse(comm, folder):
    table, summary = run_bubble(
        comm, folder, 16, {}, {"duration": 0.1, "step": 2e-4, "mass": "lumped"}, table_every=2e-4
    )
    t, gradient, number = table["t"], table["max_grad_m"], table["skyrmion_number"]
    assert (summary["T_B"], summary["peak_grad_m"]) == pytest.approx((t[gradient.argmax()], gradient.max()))
    assert np.interp(summary["T_c"], t, gradient) == pytest.approx(32)
    assert gradient[t < summary["T_c"]].max() < 32 < gradient.max() <= 2 * np.sqrt(2) * 16
    assert (number[0], number[-1]) == pytest.approx((1, 0), abs=1e-3)


def skyrmion_number(comm, m, **mesh):
    run = simulate(
        comm,
        units="dimensionless",
        materials=[{"alpha": 1, "C_e": 1}],
        initial={"m": m},
        stages=[{"duration": 1e-6, "step": 1e-6}],
        output={"columns": ["skyrmion_number"]},
        **mesh,
    )
    return run.table["skyrmion_number"][0]


@pytest.mark.parametrize(
    ("winding", "polarity", "rim"), [(1, 1, np.pi), (1, -1, np.pi), (-1, 1, np.pi), (2, 1, np.pi), (1, 1, np.pi / 2)]
)
def test_skyrmion_number(comm, winding, polarity, rim):
    """The polar angle goes from 0 to `rim`, so m covers (1 − cos rim)/2 of the sphere, `winding` times."""

    def m(x):
        place = x[0] - 3 + 1j * (x[1] - 3)
        polar, azimuth = rim * np.minimum(np.abs(place) / 2.5, 1), winding * np.angle(place) + 0.4
        return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), polarity * np.cos(polar)])

    number = skyrmion_number(comm, m, dolfinx_mesh=irregular_mesh(comm, 2, 12))
    assert number == pytest.approx(winding * polarity * (1 - np.cos(rim)) / 2, abs=1e-12)


def test_the_skyrmion_number_needs_a_plane(comm):
    with pytest.raises(InputError, match="skyrmion_number needs a 2D mesh"):
        skyrmion_number(comm, [0, 0, 1], mesh=box([1], [2]))
