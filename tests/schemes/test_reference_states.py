"""The paper's bubble after 500 steps, against the values of an independent implementation."""

import numpy as np
import pytest

from setups import CLAMPED, gathered, simulate

pytestmark = pytest.mark.mpi

ELASTIC = {
    "density": 1,
    "stiffness": {"components": {"1111": 40, "2222": 40}},
    "magnetostriction": {"components": {"1111": 10, "2222": 10}},
}
# The stage's keys, the coupling factor, then ½‖∇m‖², mean m₃, ‖m₁‖, max |∇m| and max |u_i|.
STATES = {
    "theta 1": ({}, None, [12.20732379, -0.93425841, 0.18649312, 30.083628]),
    "theta 1/2": ({"theta": 0.5}, None, [12.20603990, -0.93427639, 0.18650454, 30.099672]),
    "lumped": ({"mass": "lumped"}, None, [12.83883825, -0.92846235, 0.18612239, 26.830111]),
    "midpoint": ({"scheme": "midpoint"}, None, [12.83824525, -0.92847346, 0.18613860, 26.844163]),
    "c = 1": ({}, 1, [19.84958428, -0.93077676, 0.10113411, 36.740358, 0.02131136]),
    "c = 2": ({}, 2, [21.95105344, -0.92928326, 0.07368728, 41.322411, 0.01218325]),
}
START = [14.95243265, -0.91951736, 0.16920621, 22.327949]


@pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
@pytest.mark.parametrize(
    ("name", "constraint"), [*((name, "basis") for name in STATES), ("lumped", "multiplier"), ("c = 1", "multiplier")]
)
def test_state_after_500_steps(comm, name, constraint):
    stage, factor, expected = STATES[name]
    run = simulate(
        comm,
        units="dimensionless",
        mesh={"rectangle": {"lower": [-0.5, -0.5], "upper": [0.5, 0.5], "cells": [16, 16]}},
        materials=[{"alpha": 1, "C_e": 1} | (ELASTIC if factor else {})],
        initial={"m": {"preset": "bubble", "s": 4}},
        stages=[{"scheme": "tangent-plane", "step": 1e-5, "duration": 5e-3} | stage],
        solver={"constraint": constraint},
        **({"coupling_factor": factor, "boundaries": CLAMPED} if factor else {}),
    )
    first, last = np.transpose([run.table[column] for column in ("E_exchange", "mz", "l2_mx", "max_grad_m")])
    largest_u = [np.abs(gathered(run.u)[1]).max()] if factor else []
    assert run.table["step"][-1] == 500
    np.testing.assert_allclose(first, START, rtol=1e-7)
    np.testing.assert_allclose([*last, *largest_u], expected, rtol=1e-6)
    np.testing.assert_allclose([*last, *largest_u], expected, atol=1e-6, rtol=0)
    if name != "midpoint":
        assert np.abs(np.linalg.norm(gathered(run.m)[1], axis=1) - 1).max() < 1e-14
