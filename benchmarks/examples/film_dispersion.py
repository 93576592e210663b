"""A film's dispersion, beside Kalinikos and Slavin's formula and their full theory."""

import numpy as np
from matplotlib.figure import Figure

from llg_dolfinx.post.run import Run

from .inputs import THEORY, Comparisons, magnet
from .mode_theory import film_modes


def study(run: Run, figure: Figure) -> Comparisons:
    case, table = run.info["case"], run.stage_table()
    count = case["stages"][0]["count"]
    k, computed = np.column_stack([table["kx"], table["ky"]])[::count], table["frequency"].reshape(-1, count) / 1e9
    constants = magnet(run), case["mesh"]["layers"][0]["thickness"] * case["mesh"]["unit"], case["field"]["B"][0]
    formula, exact = (
        np.array([film_modes(*constants, each, mixed=mixed)[:count] for each in k]) / 1e9 for mixed in (False, True)
    )

    along_path = np.r_[0, np.linalg.norm(np.diff(k, axis=0), axis=1).cumsum()] / 1e6
    lines = figure.axes[0].plot(along_path, formula, **THEORY)
    figure.axes[0].legend(lines[:1], ["Kalinikos and Slavin's formula"], loc="center left")
    middle, gaps = np.linalg.norm(k, axis=1).argmin(), (np.diff(each[:, :2]).min() for each in (computed, exact))
    worst = np.unravel_index(np.abs(computed / exact - 1).argmax(), exact.shape)
    return {
        "the uniform mode (GHz)": (computed[middle, 0], exact[middle, 0]),
        "the first standing mode (GHz)": (computed[middle, 1], exact[middle, 1]),
        "the shortest backward volume wave (GHz)": (computed[0, 0], exact[0, 0]),
        "the shortest surface wave (GHz)": (computed[-1, 1], exact[-1, 1]),
        "the gap (GHz)": tuple(gaps),
        "the frequency that differs most (GHz)": (computed[worst], exact[worst]),
    }
