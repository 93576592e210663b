"""Paths of applied fields that turn."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from llg_dolfinx import InputError
from llg_dolfinx.case import SweepPath
from llg_dolfinx.case.context import reading_with

LEG = {"B": [[1, 0, 0], [-1, 0, 0]], "steps": 2}


@pytest.mark.parametrize("corner", [["50 mT", 0, 0], [[0.05, 0, 0]]])
def test_one_corner_makes_a_full_turn_about_z_with_exact_zeros(corner):
    path = SweepPath(B=corner, turn={"steps": 4})
    assert path.points().tolist() == [[0.05, 0, 0], [0, 0.05, 0], [-0.05, 0, 0], [0, -0.05, 0], [0.05, 0, 0]]
    assert np.degrees(path.angles()) == pytest.approx([0, 90, 180, 270, 360])
    assert path.run_length == 1
    assert path.describe() == "5 angles from 0° to 360°"


def test_legs_are_repeated_at_each_angle_about_any_axis():
    legs = {"H": [[1, 2, 3], [0, 0, 0], [-2, 0, 1]], "steps": [2, 1]}
    straight = SweepPath(**legs)
    path = SweepPath(**legs, turn={"axis": [2, -1, 2], "from": "30°", "to": -1, "steps": 2})
    angles = np.linspace(np.pi / 6, -1, 3)
    turns = [Rotation.from_rotvec(angle * np.array([2, -1, 2]) / 3) for angle in angles]
    assert path.points() == pytest.approx(np.vstack([turn.apply(straight.points()) for turn in turns]))
    assert path.angles() == pytest.approx(np.repeat(angles, 4))
    assert (path.run_length, straight.run_length, straight.angles()) == (4, 4, None)


@pytest.mark.parametrize(("to", "angle"), [("720 deg", 4 * np.pi), ("4*pi", 4 * np.pi), ("5 rad", 5), (6.28, 6.28)])
@pytest.mark.parametrize("si", [True, False])
def test_a_stored_turn_reads_back_the_same(to, angle, si):
    with reading_with(si=si):
        path = SweepPath(H=[1, 0, 0], turn={"to": to, "steps": 3})
        assert path.angles()[-1] == pytest.approx(angle)
        assert SweepPath(**json.loads(json.dumps(path.resolved()))) == path


def test_a_path_that_does_not_turn_is_stored_as_released():
    assert SweepPath(**LEG).resolved() == LEG


MISTAKES = {
    r'turn.to: 90 has no unit.*"90 deg"': LEG | {"turn": {"to": 90, "steps": 2}},
    r'turn.to: "360" has no unit': LEG | {"turn": {"to": "360", "steps": 2}},
    r"turn.from: -5 has no unit": LEG | {"turn": {"from": -5, "steps": 2}},
    r"turn.to: equals from": LEG | {"turn": {"to": 0, "steps": 2}},
    r"turn.axis: is zero": LEG | {"turn": {"axis": [0, 0, 0], "steps": 2}},
    r"turn.steps: is missing": LEG | {"turn": {}},
    r"turn: turns nothing": LEG | {"turn": {"axis": [-3, 0, 0], "steps": 2}},
    r"turn: turns nothing, because no corner": {"B": [0, 0, 0], "turn": {"steps": 2}},
    r"turn.steps: gives more than": LEG | {"steps": 2000, "turn": {"steps": 2000}},
    r"^steps: is missing": {"B": LEG["B"], "turn": {"steps": 2}},
    r"^steps: .*one corner has no leg": {"B": [1, 0, 0], "steps": 2, "turn": {"steps": 2}},
    r"B: needs two corners.*turn": {"B": [1, 0, 0]},
    r"B: needs two corners": {"B": [], "turn": {"steps": 2}},
    r"B: must be a list of 3": {"B": [1, 0], "turn": {"steps": 2}},
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_name_their_cure(message):
    with pytest.raises(InputError, match=message):
        SweepPath(**MISTAKES[message])
