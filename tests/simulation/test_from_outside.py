"""A term, a stage and an observable that the package does not know. Each is one file in outside/."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from llg_dolfinx import InputError, open_run
from llg_dolfinx.case.stages import STAGE_SETTINGS
from llg_dolfinx.observables.catalogue import add_observable
from llg_dolfinx.physics.catalogue import add_term
from llg_dolfinx.stages.catalogue import STAGES, add_stage
from setups import GAMMA
from support import cli, python

K, MS, LENGTH = 2e3, 8e5, 40e-9
CASE = """
mesh = { unit = "nm", interval = { lower = [0], upper = [40], cells = [8] } }
materials = [{ Ms = 8e5, A = 1e-11, alpha = 0 }]
field = { demag_tensor = [0, 0, 1] }
initial = { m = [1, 0, 0] }
output = { columns = ["azimuth"], table_every = "5 ps" }
stages = [
    { kind = "turn", angle = "40 deg", points = 8 },
    { kind = "relax" },
    { kind = "turn", angle = 1e-3, points = 1 },
    { duration = "100 ps", step = "0.5 ps" },
]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Stopped in the new stage on two ranks, then in the last one on one rank, and ended on two."""
    folder = tmp_path_factory.mktemp("outside")
    (folder / "case.toml").write_text(CASE)
    for ranks, advances, status in ((2, 3, "stopped"), (1, 50, "stopped"), (2, 1000, "finished")):
        arguments = (Path(__file__).with_name("outside") / "run.py", folder / "case.toml", folder / "run", advances)
        result = python(*arguments, ranks=ranks, timeout=300)
        assert result.returncode == 0, result.stderr
        assert open_run(folder / "run").info["status"] == status
    return open_run(folder / "run")


def rows(run, stage):
    return {name: values[run.table["stage"] == stage] for name, values in run.table.items()}


def test_the_stage_traces_the_terms_energy_across_a_checkpoint(run):
    turned, angles = rows(run, 0), np.radians(np.arange(0, 41, 5))
    np.testing.assert_allclose(turned["azimuth"], angles, atol=1e-14)
    np.testing.assert_allclose(turned["E_hexagonal"] / LENGTH, K * np.cos(6 * angles), atol=1e-9)
    np.testing.assert_allclose(run.snapshot(8)["azimuth"], angles[-1])
    assert run.info["units"]["columns"]["azimuth"] == "rad"


def test_m_relaxes_to_the_terms_easy_axis_and_rings_about_it_as_kittel_says(run):
    assert rows(run, 1)["azimuth"][-1] == pytest.approx(np.pi / 6, abs=1e-7)
    ringing, omega = rows(run, 3), GAMMA * np.sqrt(36 * K / MS * (6 * K / MS + 4e-7 * np.pi * MS))
    assert len(ringing["t"]) == 21
    np.testing.assert_allclose(ringing["azimuth"] - np.pi / 6, 1e-3 * np.cos(omega * ringing["t"]), atol=2e-6)


def test_a_program_that_knows_none_of_them_plots_the_run(run, tmp_path):
    result = cli("plot", run.directory, "-o", tmp_path, "--stage", 0, "--column", "azimuth")
    assert result.returncode == 0, result.stderr
    for name in ("columns", "energies"):
        red, _, blue = imread(tmp_path / f"{name}.png")[..., :3].T
        assert (blue > red + 0.3).sum() > 500  # the pixels of a curve


def test_every_kind_of_stage_has_its_class():
    assert [stage.settings_type for stage in STAGES] == list(STAGE_SETTINGS.values())


def test_a_name_that_is_taken_is_refused():
    for add, arguments in ((add_term, ("zeeman", None)), (add_observable, ("strain", None)), (add_stage, STAGES[:1])):
        with pytest.raises(InputError, match=r"already|are taken"):
            add(*arguments)
