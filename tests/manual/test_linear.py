"""The tables in docs/linear.md run as they stand."""

import tomllib

import pytest
from manual.pages import blocks

from llg_dolfinx import Case, Simulation
from stacks import SILICA, film, stack

MODES, WAVES, RESPONSE, LAYER = (
    tomllib.loads(text) for language, text in blocks("docs/linear.md") if language == "toml"
)
SHORTER = {"path": WAVES["stages"][0]["path"] | {"steps": 1, "turn": {"to": "90 deg", "steps": 1}}}


@pytest.mark.parametrize(
    ("case", "rows"),
    [
        (MODES, 12),
        (film([0, 0.05, 0], alpha=0.01) | RESPONSE, 181),
        (stack((SILICA, 4000, 80)) | LAYER | {"stages": [WAVES["stages"][0] | SHORTER]}, 4),
    ],
)
def test_a_table_of_the_page_gives_its_rows(case, rows):
    assert len(Simulation(Case(**case)).run().stage_table()["point"]) == rows
