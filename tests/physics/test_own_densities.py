"""Energy densities that treat their symbolic arguments as numbers."""

import math

import numpy as np
import pytest
import ufl

from llg_dolfinx import Case, EnergyTerm, InputError, Simulation

CASE = Case(
    mesh={"unit": "nm", "interval": {"lower": [0], "upper": [8], "cells": [2]}},
    materials=[{"Ms": 8e5, "A": 1e-11, "alpha": 1}],
    initial={"m": [0, 0, 1]},
    stages=[{"duration": 1e-13, "step": 5e-14}],
)


def envelope(x):
    return np.tanh(x / 1e-9)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("density", "cure"),
    [
        (lambda v: np.exp(v.m[2]), "ufl.exp for exp"),
        (lambda v: math.exp(v.m[2]), "ufl.exp for exp"),
        (lambda v: v.m[2] * math.cos(1e12 * v.t), "ufl.cos for cos"),  # float() would freeze the time at 0
        (lambda v: v.m[2] * math.sqrt(v.Ms), "ufl.sqrt for sqrt"),
        (lambda v: v.m[2] * envelope(v.x[0]), "ufl.tanh for tanh"),
        (lambda v: np.log(2 + v.m[2]), "ufl.ln for log"),
        (lambda v: np.arctan2(v.m[1], v.m[0]), "ufl.atan2 for arctan2"),
        (lambda v: np.where(v.m[2] > 0, v.m[2], 0), "ufl.conditional for where"),
        (lambda v: max(v.m[2], 0), "ufl.max_value for max"),
        (lambda v: v.m[2] if v.x[0] > 0 else 0, "ufl.conditional"),
        (lambda v: v.m[2] * (v.x[0] > 0), "a comparison as a number"),
        (lambda v: v.m[2] > 0, "ufl.conditional"),
        (lambda v: ufl.dot(v.m, [0, 0, 1]), "ufl.as_vector"),
        (lambda v: v.m[2] * (v.t != 0), "ufl.ne"),
        (lambda v: 1j * v.m[2], "must be real"),
    ],
)
def test_it_is_refused_with_the_ufl_to_write(density, cure):
    with pytest.raises(InputError, match=f"term 'own'.*{cure}"):
        Simulation(CASE, terms=[EnergyTerm("own", density)])


def test_the_advised_forms_give_the_closed_form():
    def density(v):
        right = ufl.conditional(ufl.And(v.x[0] > 4e-9, v.x[0] < 9e-9), 1, 0)
        return -right * v.Ms * ufl.exp(ufl.dot(v.m, ufl.as_vector([0, 0, 1]))) * ufl.cos(1e13 * v.t)

    table = Simulation(CASE, terms=[EnergyTerm("own", density)]).run().table
    assert table["E_own"] == pytest.approx(-4e-9 * 8e5 * math.e * np.cos(1e13 * table["t"]), rel=1e-9)
