"""What the studies share: the figure to draw on, and a run's materials as the theories take them."""

from typing import Any

from matplotlib.figure import Figure

from llg_dolfinx import plot_stage
from llg_dolfinx.post.figures import new_figure
from llg_dolfinx.post.run import Run

from .theory import Magnet, Solid

type Comparisons = dict[str, tuple[float, float]]
"""By quantity, what was computed and what the theory gives."""

THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def canvas(run: Run) -> Figure:
    """The picture of `llg-dolfinx plot` if the run is a single linear stage, and else an empty figure."""
    return plot_stage(run) if len(run.info["case"]["stages"]) == len(run.stage_units) == 1 else new_figure(9, 3.6)


def solid(run: Run, index: int) -> Solid:
    material = run.info["case"]["materials"][index]
    return Solid(material["stiffness"]["E"], material["stiffness"]["nu"], material.get("density", 0))


def magnet(run: Run) -> Magnet:
    """The last material."""
    material = run.info["case"]["materials"][-1]
    coupling = material.get("magnetostriction", {"B2": 0})
    b = coupling["B2"] if "B2" in coupling else -3 * coupling["lambda_s"] * solid(run, -1).shear
    return Magnet(material["Ms"], material["A"], material["alpha"], b)
