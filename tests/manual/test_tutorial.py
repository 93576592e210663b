"""Follow docs/tutorial.md: shortened, and in full with docs/results.md and ParaView."""

import re

import numpy as np
import pytest
from manual.pages import commands, follow
from PIL import Image
from post.programs import coloured_share, in_paraviews_window, needs_paraview, skip_without_graphics

from llg_dolfinx import open_run
from support import ROOT, skip_without_gmsh

PAGE = "docs/tutorial.md"
FEW_FRAMES = {"--animate": "--animate --frames 2"}
SHORTENED = FEW_FRAMES | {"} } = 20;": "} } = 40;", "} } = 7;": "} } = 12;", '"1 ns"': '"0.1 ns"'}


def follow_tutorial(folder, shortened):
    """Check what holds on any mesh and for any duration. Gives what each command printed, and Python's variables."""
    skip_without_graphics()
    skip_without_gmsh()
    names, run = {}, folder / "runs/dot"
    _, info, check, solved, plot, render, animate, _ = (text for _, text in follow(PAGE, folder, names, shortened))

    assert re.search(r"pieces +1\n", info)
    assert all(name in info for name in ('"glass"', '"dot"', '"bottom"'))
    assert "7.28e-09 m" in check
    assert "on 2 ranks" in solved
    assert "warning" not in check
    assert solved.count("warning") == solved.count("warning: The mesh is too coarse")
    assert solved.count("displacement_degree = 2") == 1
    assert re.findall(r"dot/(\w+)\.png", plot)[:2] == ["mean_m", "energies"]
    assert re.findall(r"dot/(\w+)\.png", render) == ["m", "m_slices", "u", "strain"]
    assert coloured_share(run / "m.png") > 0.05
    assert animate == "wrote runs/dot/m.gif\n"
    assert Image.open(run / "m.gif").n_frames == 2

    assert 40e-12 < names["t"][names["mz"].argmax()] < 40e-12 + 0.5 / 8.5e9  # within half a period of the pulse
    inward, _, upward = names["top"].values[0]
    assert inward < 0 < upward < 1e-12
    assert open_run(run).point([0, -50e-9, 12e-9]).values[-1, 0] > 0.9  # still a vortex
    return plot


def test_the_tutorial_shortened(tmp_path):
    follow_tutorial(tmp_path, SHORTENED)


@pytest.mark.slow
@needs_paraview
def test_the_tutorial_in_full_and_the_page_on_results(tmp_path):
    peak = float(re.search(r"peaks at ([\d.]+)", follow_tutorial(tmp_path, FEW_FRAMES))[1])
    assert f"peak: {peak:.1f} GHz" in (ROOT / PAGE).read_text()
    table = open_run(tmp_path / "runs/dot").table
    t, mz = table["t"][table["t"] > 1e-10], table["mz"][table["t"] > 1e-10]
    crests = t[1:-1][(mz[1:-1] > mz[:-2]) & (mz[1:-1] > mz[2:])]
    assert peak * 1e9 == pytest.approx(1 / np.diff(crests).mean(), rel=0.01)

    names = {}
    plot, render, _ = (text for _, text in follow("docs/results.md", tmp_path, names))
    assert re.findall(r"pictures/(\w+)\.png", plot + render) == ["columns", "spectrum", "strain_slices"]
    assert len(names["ringing"]) == 501
    assert names["dot"].volume == pytest.approx(np.pi * 60**2 * 24, rel=0.01)
    assert np.hypot(*names["core"][:2]) < 7e-9

    (script,) = (line.removeprefix("paraview --script=") for line in commands(PAGE) if line.startswith("paraview"))
    assert coloured_share(in_paraviews_window(script, tmp_path)) > 0.01
