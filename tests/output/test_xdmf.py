import os
from xml.etree import ElementTree

import numpy as np
import pytest

from llg_dolfinx.output.xdmf import XdmfGrid, XdmfIndex

MESH, FIELDS = ("data/mesh.h5", 9, 8, 3), {"m": (3,)}


def listed(path):
    grids = ElementTree.parse(path).findall("Domain/Grid/Grid")
    return [(float(grid[0].get("Value")), grid.find("Attribute/DataItem").text.split(":")[0]) for grid in grids]


def refuse(*_):
    raise PermissionError


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_long_index_is_whole_after_every_snapshot_and_lists_the_last_of_one_time(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    index, expected = XdmfIndex(tmp_path / "fields.xdmf", XdmfGrid(*MESH)), {}
    for number, time in enumerate(np.cumsum(np.random.default_rng(0).random(480) < 0.7) * 1.1e-13):
        expected[time] = "f" * (number % 5) + str(number)
        index.add(time, [(f"{expected[time]}:", FIELDS)])
        index.publish()
        if number > 440 or number % 50 == 0:
            assert listed(tmp_path / "fields.xdmf") == list(expected.items())
    index.close()
    assert os.listdir(tmp_path) == ["fields.xdmf"]


def test_the_work_of_one_more_snapshot_does_not_grow_with_the_index(tmp_path):
    class Counted(XdmfGrid):
        calls = 0

        def step(self, *values):
            Counted.calls += 1
            return super().step(*values)

    index = XdmfIndex(tmp_path / "fields.xdmf", Counted(*MESH))
    for number in range(5000):
        index.add(number, [("f:", FIELDS)])
        if number == 4900:
            Counted.calls = 0
        if number >= 4890:
            index.publish()
    assert Counted.calls == 200
    assert len(listed(tmp_path / "fields.xdmf")) == 5000
