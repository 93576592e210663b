"""The map of a surface wave's loss, beside the wavenumber of a half-space under a magnetic film."""

import numpy as np
from matplotlib.figure import Figure

from llg_dolfinx.post.run import Run

from . import theory
from .inputs import Comparisons, magnet, solid


def study(run: Run, figure: Figure) -> Comparisons:
    """The picture is left as `plot` draws it. The theory is slow, so it is asked only for the peak of each lobe."""
    case, table = run.info["case"], run.stage_table()
    thickness = case["mesh"]["layers"][-1]["thickness"] * case["mesh"]["unit"]
    layers, omega = (solid(run, 0), solid(run, 1), thickness, magnet(run)), 2 * np.pi * table["frequency"][0]
    comparisons = {}
    quadrants = table["angle"] // (np.pi / 2) % 4
    for quadrant in np.unique(quadrants):
        row = np.where(quadrants == quadrant, table["attenuation"], 0).argmax()
        Bx, By = table["Bx"][row], table["By"][row]
        # The theory's film has the normal y, so its z is the case's −y.
        k, _ = theory.rayleigh_wave(*layers, np.array([Bx, 0, -By]), omega)
        where = f"{np.degrees(table['angle'][row]):.0f}°, {1e3 * np.hypot(Bx, By):.3g} mT"
        comparisons[f"{where}: loss (dB/mm)"] = (table["attenuation"][row] / 1e3, 20 / np.log(10) * k.imag / 1e3)
        comparisons[f"{where}: speed (m/s)"] = (table["speed"][row], omega / k.real)
    return comparisons
