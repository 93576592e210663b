"""An unusual size draws a warning only if it was written with no unit."""

import pytest

from llg_dolfinx import CaseWarning

pytestmark = pytest.mark.filterwarnings("error")
SOLID = {"density": 8000, "stiffness": {"E": 1e11, "nu": 0.3}, "magnetostriction": {"lambda_s": 1e-5}}
UNUSUAL = {
    "density": (1.2, "1.2 kg/m^3", lambda v: {"material": SOLID | {"density": v}}),
    "stiffness": (500, "0.5 kPa", lambda v: {"material": SOLID | {"stiffness": {"E": v, "nu": 0.3}}}),
    "lambda_s": (0.3, "30 percent", lambda v: {"material": SOLID | {"magnetostriction": {"lambda_s": v}}}),
    "Ms": (2100, "2.1 kA/m", lambda v: {"material": {"Ms": v}}),
    "A": (2e-8, "20 nJ/m", lambda v: {"material": {"A": v}}),
    "gamma": (3e10, "30 rad/(ns T)", lambda v: {"material": {"gamma": v}}),
    "field.B": (45, "45 T", lambda v: {"field": {"B": [0, 0.1, v]}}),
    "field.H": (1, "1 A/m", lambda v: {"field": {"H": [0, 0, v]}}),
    "path.B": (
        30,
        "30 T",
        lambda v: {"stages": [{"kind": "sweep", "path": {"B": [[0, 0, v], [1, 0, 0]], "steps": 2}}]},
    ),
    "duration": (0.02, "20 ms", lambda v: {"stage": {"duration": v}}),
    "table_every": (1, "1 s", lambda v: {"output": {"table_every": v}}),
    "core_radius": (0.02, "2 cm", lambda v: {"initial": {"m": {"preset": "vortex", "core_radius": v}}}),
    "point": (0.02, "2 cm", lambda v: {"output": {"probes": [{"name": "a", "point": [v, 0, 0]}]}}),
}


@pytest.mark.parametrize("key", UNUSUAL)
def test_the_unit_settles_it(build, key):
    number, with_unit, changes = UNUSUAL[key]
    build(**changes(with_unit))
    for bare in (number, f"{number}", f"{number} * pi / 3"):
        with pytest.warns(CaseWarning, match=key):
            build(**changes(bare))


def test_each_entry_of_a_list_answers_for_itself(build):
    build(field={"H": ["10 kA/m", 1, 0]})
    with pytest.warns(CaseWarning, match="reaches 80000 T"):
        build(field={"B": ["10 mT", 8e4, 0]})


def test_a_unit_counts_in_a_file_and_in_an_override(load, text):
    load(text.replace("800 kA/m", "800 A/m"), "stages.1.duration=1 s")
