"""The anticrossing in a membrane, beside the closed form for a thin one."""

import numpy as np
from matplotlib.figure import Figure

from llg_dolfinx.post.run import Run

from .inputs import Comparisons, magnet, solid
from .mode_theory import membrane_polarons


def study(run: Run, figure: Figure) -> Comparisons:
    case, table = run.info["case"], run.stage_table()
    count, sheet = case["stages"][0]["count"], solid(run, 0)
    k = table["kx"][::count]
    frequencies, shares = (table[name].reshape(-1, count) for name in ("frequency", "magnetic_share"))
    thickness = case["mesh"]["layers"][0]["thickness"] * case["mesh"]["unit"]
    exact = np.array([membrane_polarons(sheet, magnet(run), thickness, case["field"]["B"][0], q) for q in k]) / 1e9
    # The polarons are the two modes with the most magnetic energy, apart from the lowest, which bends the membrane.
    pairs = np.sort(1 + shares[:, 1:].argsort(axis=1)[:, -2:], axis=1)
    computed, shares = (np.take_along_axis(values, pairs, axis=1) for values in (frequencies / 1e9, shares))

    lines = figure.axes[0].plot(k[::4] / 1e6, exact[::4], "ko", fillstyle="none", markersize=6)
    figure.axes[0].legend(lines[:1], ["closed form"], loc="upper left")
    crossing = np.ptp(exact, axis=1).argmin()
    worst = np.unravel_index(np.abs(computed / exact - 1).argmax(), exact.shape)
    # As for any two coupled oscillators, a mode's magnetic share grows with its distance from the bare sound in ω².
    sound = k[crossing] ** 2 * sheet.shear / sheet.density / (2e9 * np.pi) ** 2
    lower, upper = exact[crossing] ** 2
    return {
        "the lower branch at the crossing (GHz)": (computed[crossing, 0], exact[crossing, 0]),
        "the upper branch at the crossing (GHz)": (computed[crossing, 1], exact[crossing, 1]),
        "the gap (GHz)": (np.ptp(computed[crossing]), np.ptp(exact[crossing])),
        "the lower branch's magnetic share there": (shares[crossing, 0], (sound - lower) / (upper - lower)),
        "the frequency that differs most (GHz)": (computed[worst], exact[worst]),
    }
