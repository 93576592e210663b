"""A piezoelectric body at rest and in time, against closed forms and the balance of energy."""

import numpy as np
import pytest
from crystals import CERAMIC, EPSILON0, PLATES, STIFFENED, THICKNESS_COUPLING, free_constants

from llg_dolfinx import InputError
from setups import rotation, simulate
from stacks import QUADRATIC, stack

pytestmark = pytest.mark.mpi

RELAX = [{"kind": "relax"}]
BLOCK = {"unit": "nm", "box": {"lower": [0, 0, 0], "upper": [300, 200, 100], "cells": [3, 2, 2]}}
PAIRS = ("xx", "yy", "zz", "yz", "xz", "xy")


def driven(voltage):
    return [PLATES[0], PLATES[1] | {"voltage": voltage}]


def table_of(comm, **case):
    return simulate(comm, **case).table


def test_a_free_turned_block_takes_the_strain_and_the_capacitance_of_its_free_constants(comm):
    # Between plates that are as wide as the block, the field is uniform only if D runs along it. So the crystal's
    # permittivity at constant stress is made isotropic.
    axes, gain = rotation(3), free_constants(CERAMIC, np.eye(3))[1] / EPSILON0 - np.diag(CERAMIC["permittivity"])
    material = CERAMIC | {"permittivity": 1500 - np.diag(gain), "crystal_axes": axes}
    output = {"columns": ["strain", "stress"], "probes": [{"name": "p", "point": [1e-7, 1e-7, 2.5e-8]}]}
    table = table_of(comm, mesh=BLOCK, materials=[material], electrodes=driven(2), stages=RELAX, output=output)
    strain = free_constants(material, axes)[0][2] * -2 / 1e-7
    expected = [strain["xyz".index(a), "xyz".index(b)] for a, b in PAIRS]
    assert [table[f"strain_{pair}"][-1] for pair in PAIRS] == pytest.approx(expected, rel=1e-5)
    assert max(abs(table[f"stress_{pair}"][-1]) for pair in PAIRS) < 1e-5 * 1e11 * np.abs(strain).max()
    charge = 2 * 1500 * EPSILON0 * 6e-14 / 1e-7
    assert [table["top_charge"][-1] / charge, table["bottom_charge"][-1] / charge] == pytest.approx([1, -1], rel=1e-5)
    assert table["E_total"][-1] / charge == pytest.approx(1, rel=1e-5)
    assert table["p_potential"][-1] == pytest.approx(0.5, rel=1e-5)


def test_a_floating_electrode_between_a_crystal_and_air_divides_the_voltage(comm):
    case = stack((CERAMIC, 1000, 4), ({"permittivity": 1}, 2, 2)) | {"stages": RELAX, "solver": QUADRATIC}
    table = table_of(comm, **case, electrodes=[*driven(3), {"name": "mid", "where": "z == 1000 nm", "floating": True}])
    crystal, gap = 635 * EPSILON0 / (1 - THICKNESS_COUPLING) / 1e-6, EPSILON0 / 2e-9
    assert table["mid_voltage"][-1] == pytest.approx(3 * gap / (gap + crystal), rel=1e-6)
    assert table["top_charge"][-1] == pytest.approx(3 / (1 / gap + 1 / crystal), rel=1e-6)


@pytest.mark.parametrize("scheme", [{}, {"scheme": "tangent-plane", "step": 1e-13}], ids=["default", "paper"])
def test_the_energy_balance_counts_the_work_of_a_voltage(comm, scheme):
    stage = {"kind": "evolve", "duration": 5e-10} | scheme
    table = table_of(
        comm,
        **stack((CERAMIC | {"cut": "128Y-X", "rayleigh": {"mass": 1e9}}, 1000, 16)),
        electrodes=driven("1 V * sin(2 * pi * 2 GHz * t)"),
        stages=[stage],
        solver=QUADRATIC,
        output={"columns": ["energy_balance"], "table_every": 1e-12},
    )
    assert np.abs(table["balance_error"]).max() < 1e-3 * table["work"].max()
    voltage = (table["top_voltage"][1:] + table["top_voltage"][:-1]) / 2
    assert voltage @ np.diff(table["top_charge"]) == pytest.approx(table["work"][-1], rel=1e-3)


def test_an_open_plate_rings_in_time_at_the_stiffened_speed(comm):
    period, start = 2e-6 / np.sqrt(STIFFENED / 7500), [0, 0, "1 pm * cos(pi * z / um)"]
    output = {"probes": [{"name": "p", "point": [0]}], "table_every": period / 8}
    stages = [{"kind": "evolve", "duration": 2 * period}]
    table = table_of(
        comm, **stack((CERAMIC, 1000, 16)), initial={"u": start}, stages=stages, solver=QUADRATIC, output=output
    )
    assert table["p_uz"] / 1e-12 == pytest.approx(np.cos(2 * np.pi * table["t"] / period), abs=3e-3)


@pytest.mark.parametrize(
    ("electrodes", "message"),
    [
        ([*PLATES, {"name": "side", "where": "xmin"}], '"bottom" and "side" touch'),
        (driven(1)[1:], "has no reference"),
        ([PLATES[0] | {"floating": True}, driven(1)[1]], "has no reference"),
    ],
)
def test_electrodes_that_cannot_work_are_refused(comm, electrodes, message):
    with pytest.raises(InputError, match=message):
        simulate(comm, mesh=BLOCK, materials=[CERAMIC], electrodes=electrodes, stages=RELAX)
