"""A wave in the initial state on too few cells is named before the first step, whatever its amplitude."""

import pytest

from setups import box

PERMALLOY = {"Ms": 8e5, "A": 1.3e-11, "alpha": 0.01}
GLASS = {"density": 2203, "stiffness": {"E": 72.6e9, "nu": 0.17}}
EVOLVE = {"duration": 1e-10, "step": 1e-12}


def spin_wave(cells, mx="1e-6 * cos(2*pi * x / 40 nm)", stages=(EVOLVE,)):
    mesh = box([120], [cells], "nm")
    return {"mesh": mesh, "materials": [PERMALLOY], "initial": {"m": [mx, 0, 1]}, "stages": list(stages), "run": False}


def sound_wave(cells, key):
    initial = {key: ["1e-15 * cos(2*pi * x / 40 nm)", 0, 0]}
    return spin_wave(cells) | {"materials": [GLASS], "initial": initial, "solver": {"displacement_degree": 2}}


@pytest.mark.mpi
def test_a_spin_wave_is_told_a_size_that_does(heard):
    size = 1e9 * heard(**spin_wave(12)).number("initial.m.0: .* size of # m")
    assert size > 2 and not heard(**spin_wave(round(120 / size)))
    assert not heard(**spin_wave(24))


@pytest.mark.mpi
@pytest.mark.parametrize(("cells", "key"), [(3, "u"), (4, "velocity"), (6, "u")])
def test_sound_on_quadratic_elements_is_told_a_size_that_does(heard, cells, key):
    size = 1e9 * heard(**sound_wave(cells, key)).number(f"initial.{key}.0: .* size of # m")
    assert size > 2 and not heard(**sound_wave(round(120 / size), key))
    assert not heard(**sound_wave(9, key))


def test_a_state_that_is_relaxed_or_given_in_pieces_draws_no_warning(heard):
    assert not heard(**spin_wave(12, stages=[{"kind": "relax"}, EVOLVE]))
    assert not heard(**spin_wave(12, "where(x < 20 nm, 0.01, 0)"))
