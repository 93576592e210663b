"""Walls, spirals and sharp turns that the cells cannot hold are named, and a uniform m is left in peace."""

import json

import numpy as np
import pytest
from pytest import approx

from setups import MU0, box
from support import cli

RELAX = [{"kind": "relax"}]
PERMALLOY = {"Ms": 8e5, "A": 1.3e-11, "alpha": 1}
PLATINUM_COBALT = {"Ms": 580e3, "A": 15e-12, "uniaxial": {"K1": 8e5, "axis": [0, 0, 1]}, "dmi": {"interfacial": 3e-3}}
SKYRMION = """
[mesh]
unit = "nm"
disc = { radius = 50, thickness = 1, size = 4 }
[[materials]]
Ms = "580 kA/m"
A = "15 pJ/m"
uniaxial = { K1 = "0.8 MJ/m^3", axis = [0, 0, 1] }
dmi = { interfacial = "3 mJ/m^2" }
[field]
demag_tensor = [0, 0, 1]
[initial]
m = { preset = "skyrmion", radius = "12 nm" }
[[stages]]
kind = "relax"
"""


def skyrmion(size):
    return {
        "mesh": {"unit": "nm", "disc": {"radius": 30, "size": size}},
        "materials": [PLATINUM_COBALT],
        "field": {"demag_tensor": [0, 0, 1]},
        "initial": {"m": {"preset": "skyrmion", "radius": "12 nm"}},
        "stages": RELAX,
    }


def line(length, cells, m, stages=RELAX, **material):
    mesh = box([length], [cells], "nm")
    return {"mesh": mesh, "materials": [PERMALLOY | material], "initial": {"m": m}, "stages": stages}


def easy(K1):
    return {"K1": K1, "axis": [0, 0, 1]}


def test_a_skyrmion_survives_on_the_size_that_is_advised(heard):
    coarse = heard(run=False, **skyrmion(4))
    assert coarse.number("wall width .*? is # m") == approx(np.sqrt(15e-12 / (8e5 - MU0 * 580e3**2 / 2)), rel=2e-3)
    fine = heard(**skyrmion(1e9 * coarse.number("size of # m")), output={"columns": ["skyrmion_number"]})
    assert not fine and abs(fine.simulation.table["skyrmion_number"][-1]) > 0.8


@pytest.mark.slow
def test_check_warns_too_and_a_run_on_two_ranks_warns_once(tmp_path):
    (tmp_path / "case.toml").write_text(SKYRMION)
    checked, ran = cli("check", "case.toml", cwd=tmp_path), cli("run", "case.toml", "-o", "run", ranks=2, cwd=tmp_path)
    assert checked.stderr.count("wall width") == ran.stderr.count("wall width") == 1
    assert "wall width" in checked.stdout and "DMI length" in checked.stdout
    assert json.loads((tmp_path / "run" / "run.json").read_text())["warnings"][0] in checked.stderr


@pytest.mark.mpi
def test_a_smooth_start_that_will_sharpen_into_a_wall_is_told_at_once(heard):
    twist = [0, "sin(pi * x / 400 nm)", "cos(pi * x / 400 nm)"]
    assert heard(run=False, **line(400, 50, twist, uniaxial=easy(5e5))).number("cells are # m") == approx(8e-9)


def test_a_wall_that_forms_in_the_run_is_told(heard):
    case = line(100, 25, [0.1, 0, 1], uniaxial=easy(5e5)) | {"field": {"B": [0.1, 0, "3 T * (x / 50 nm - 1)"]}}
    assert not heard(run=False, **case)
    assert "wall width" in heard(**case)[0]


@pytest.mark.mpi
def test_a_spiral_is_foreseen_unless_a_field_unwinds_it(heard):
    case = line(400, 40, [0, 0, 1], dmi={"bulk": 3e-3})
    assert heard(run=False, **case).number("DMI length .*? is # m") == approx(2 * 1.3e-11 / 3e-3, rel=1e-3)
    assert not heard(run=False, **case, field={"B": [0, 0, 2]})
    assert not heard(run=False, **line(400, 200, [0, 0, 1], dmi={"bulk": 3e-3}))


@pytest.mark.mpi
def test_an_angle_that_grows_between_neighbours_is_told_once(heard):
    stages = [{"duration": 4e-11, "step": 5e-13, "field": {"B": [0, 0, "1 T * x / 100 nm"]}}]
    assert heard(**line(100, 5, [1, 0, 0], stages, alpha=0)).number(r"neighbouring nodes near \(.*\) is #°") > 90


SHARP = [0, "where(abs(x - 20 nm) < 0.3 nm, 1, 0)", "sign(x - 20 nm)"]
SOUND = {
    "a hard macrospin": line(100, 4, [0.1, 0, 1], uniaxial=easy(1e6)),
    "a sharp start that relaxes": line(40, 80, SHARP, uniaxial=easy(1e6)),
    "a sharp start that evolves": line(40, 80, SHARP, [{"duration": 4e-13, "step": 1e-14}], uniaxial=easy(1e6)),
    "a long spin wave": line(2000, 40, ["0.1 * sin(x / 200 nm)", 0, 1], uniaxial=easy(1e6)),
    "cells that are long along the wall": line(40, 80, SHARP, uniaxial=easy(1e6))
    | {"mesh": box([40, 20], [80, 2], "nm")},
}


@pytest.mark.parametrize("name", SOUND)
def test_a_uniform_or_resolved_m_draws_no_warning(heard, name):
    assert heard(**SOUND[name]) == []


def test_cells_far_above_the_exchange_length_matter_with_a_stray_field_or_a_wrong_unit(heard):
    case = line(8, 8, [1, 0, 0])
    assert "mesh.unit" in heard(run=False, **case | {"mesh": box([8], [8], "m")})[0]
    case["mesh"] = box([100, 100, 50], [2, 2, 1], "nm")
    assert heard(run=False, **case).number("exchange length is # m") == 5.69e-9
    assert not heard(run=False, **case, field={"B": [1, 0, 0]})
    assert not heard(run=False, **case, field={"stray": False})
