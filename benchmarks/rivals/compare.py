"""Time both codes, and show that each is accurate at the setting that is timed."""

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.markdown import markdown
from benchmarks.rivals import problems as p
from benchmarks.speed.launch import launch

# First our defaults, then settings to try, and last a far finer one to hold them to.
OUR_CUBE: list[dict[str, float]] = [{}, *({"steps_a_row": steps, "rtol": 1e-3} for steps in (2, 3, 4))]
OUR_CUBE += [{"steps_a_row": 32, "rtol": 1e-6}]
THEIR_CUBE = [{"steps_a_row": steps} for steps in (3, 4, 5, 16)]
OUR_FILMS = {
    "step 2 ps, rtol 1e-3, stray_tolerance 1e-2": {
        "stage": {"step": 2e-12},
        "solver": {"rtol": 1e-3},
        "field": {"stray_tolerance": 1e-2},
    },
    "defaults": {"stage": {}, "solver": {}, "field": {}},
}


def _errors(run: p.Result, fine: p.Result) -> np.ndarray:
    """The largest over the rows: of the mean m relative to its length, and of the kinetic energy."""
    m = np.linalg.norm(np.subtract(run["m"], fine["m"]), axis=1) / np.linalg.norm(fine["m"], axis=1)
    kinetic = np.abs(np.divide(run["kinetic"], fine["kinetic"]) - 1)
    return np.array([m.max(), kinetic.max()])


def cube(quick: bool, magnum: str | None) -> str:
    ours = [setting | ({"cells": 8} if quick else {}) for setting in OUR_CUBE]
    sides = {"llg-dolfinx": launch("benchmarks.rivals.ours", "cube", ours)}
    if magnum:
        sides["magnum.np"] = launch("benchmarks.rivals.magnum", "cube", THEIR_CUBE, python=magnum)
    picoseconds, rows, best = 1e12 * p.CUBE_ROWS * p.CUBE_EVERY, [], []
    for name, runs in sides.items():
        for run in runs:
            errors = ["", ""] if run is runs[-1] else [f"{100 * error:.2g} %" for error in _errors(run, runs[-1])]
            label = name + ", defaults" * (run is sides["llg-dolfinx"][0])
            rows.append([label, f"{picoseconds / run['steps']:.3g}", *errors, f"{run['seconds'] / picoseconds:.3g}"])
        best.append(min(run["seconds"] for run in runs if np.all(_errors(run, runs[-1]) <= 0.01)))
    verdict = ""
    if magnum:
        verdict = f"\n\nEach at its quickest within 1 %: {best[1] / best[0]:.1f} times faster. On our defaults: "
        verdict += f"{sides['llg-dolfinx'][0]['seconds'] / best[1]:.1f} times magnum.np's time."
    return markdown(["", "step, ps", "error of m", "of kinetic energy", "CPU s a ps"], rows) + verdict


def _crossing(run: p.Result) -> str:
    roots = CubicSpline(1e12 * np.array(run["t"]), np.array(run["m"])[:, 0]).roots(extrapolate=False)
    return f"{roots[0]:.1f}" if len(roots) else "none"


def film(quick: bool, magnum: str | None) -> str:
    names = list(OUR_FILMS)[: 1 if quick else None]
    settings = [OUR_FILMS[name] | ({"rows": 3, "cells": [20, 5, 1]} if quick else {}) for name in names]
    runs = dict(zip(names, launch("benchmarks.rivals.ours", "film", settings), strict=True))
    if magnum:
        runs["magnum.np, defaults"] = launch("benchmarks.rivals.magnum", "film", [{}], python=magnum)[0]
    last, rows = list(runs.values())[-1], []
    for name, run in runs.items():
        apart = np.abs(np.subtract(run["m"][:30], last["m"][: min(30, len(run["m"]))])).max()
        times = [f"{run['set_up']:.1f}", f"{run['seconds']:.1f}", f"{run['seconds'] / last['seconds']:.2f}"]
        rows.append([name, run["steps"], _crossing(run), f"{apart:.3f}", *times])
    header = ["", "steps", "m_x = 0 at, ps", "from the last row's m, to 0.3 ns", "set-up and relaxation, s"]
    return markdown([*header, "1 ns, CPU s", "ratio"], rows)
