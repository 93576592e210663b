"""Measure the speed and the memory that docs/linear.md reports, and print them as Markdown. Use an idle machine.

Every figure comes from whole runs of `llg-dolfinx run` on one core, after a short run that fills the caches.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.markdown import markdown
from benchmarks.speed.launch import ONE_THREAD, ROOT

RELEASE = "79e7f4d"
"""Release 0.1, which could only step in time."""
JOB = """
import json, resource, sys
from llg_dolfinx import Case, Simulation
Simulation(Case(**json.load(sys.stdin)), sys.argv[1]).run()
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
RING_DOWN = Path("benchmarks/standard_problems/resonance.toml")

type Tables = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    """Of one run."""

    seconds: float
    """Its set-up and its output included."""
    peak_bytes: int
    report: Tables
    rows: np.ndarray | None
    """Of its first stage's own table."""


def run(case: Tables, tree: Path = ROOT) -> Outcome:
    """With the program in `tree`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, environment = Path(scratch) / "run", os.environ | ONE_THREAD | {"PYTHONPATH": str(tree)}
        command = [sys.executable, "-W", "ignore", "-c", JOB, str(folder)]
        printed = subprocess.check_output(command, input=json.dumps(case), text=True, cwd=tree, env=environment)
        report, table = json.loads((folder / "run.json").read_text()), folder / "stage_0.csv"
        rows = np.genfromtxt(table, delimiter=",", names=True, ndmin=1) if table.exists() else None
    return Outcome(report["timings"]["total"], int(printed.split()[-1]), report, rows)


def load(path: Path) -> Tables:
    return tomllib.loads(path.read_text())


def shortened(case: Tables) -> Tables:
    stages = [stage | {"duration": 1e-11} if "duration" in stage else stage for stage in case["stages"]]
    return case | {"stages": stages}


def square(quick: bool, stage: Tables) -> Tables:
    """The standard problem of resonance, in the field in which it rings."""
    case = load(ROOT / RING_DOWN)
    mesh = {"box": case["mesh"]["box"] | {"cells": [8, 8, 1]}, "unit": "nm"} if quick else case["mesh"]
    tables = {name: case[name] for name in ("materials", "initial")}
    return tables | {"mesh": mesh, "field": case["stages"][1]["field"], "stages": [stage]}


def modes(release: Path, quick: bool) -> str:
    ringing, ours = load(release / RING_DOWN), square(quick, {"kind": "modes", "count": 15})
    run(shortened(ringing), release)
    run(ours)
    before, now = run(shortened(ringing) if quick else ringing, release).seconds, run(ours).seconds
    header = ["ring-down of 20 ns, s", "15 modes, s", "times faster"]
    return markdown(header, [[f"{before:.1f}", f"{now:.2f}", f"{before / now:.1f}"]])


def loss(release: Path, quick: bool) -> str:
    """The old example has two fields. The one that takes less time counts, and its relaxation is left out."""
    stepped, case = load(release / "examples/surface_wave.toml"), load(ROOT / "examples/loss_map.toml")
    stepped["stages"] = stepped["stages"][:2]
    points, corners = 3 if quick else 200, [[B / 2**0.5, B / 2**0.5, 0] for B in (0.1, 0.005)]
    stage = {key: value for key, value in case["stages"][0].items() if key != "profiles"}
    ours = case | {"stages": [stage | {"path": {"B": corners, "steps": points - 1}}]}
    alone = case | {"stages": [stage | {"path": {"B": corners, "steps": 1}}]}
    run(shortened(stepped), release)
    run(alone)
    before = run(shortened(stepped) if quick else stepped, release).seconds
    start, now = run(alone).seconds, run(ours).seconds / points
    header = ["3 ns in time, s", f"a point of {points}, ms", "times faster", "a run of 2 points, s"]
    return markdown(header, [[f"{before:.1f}", f"{1e3 * now:.1f}", f"{before / now:,.0f}", f"{start:.2f}"]])


def dot(edge: float) -> Tables:
    """A nickel disc with a vortex, on glass. All its cells have about this edge, in nm."""
    disc = {"name": "dot", "disc": {"centre": [0, 0], "radius": 60}}
    shape = {"substrate": [160, 160, 40], "thickness": 24, "patches": [disc]}
    return {
        "mesh": {"film_on_substrate": shape | {"size": edge, "substrate_size": edge}, "unit": "nm"},
        "materials": [
            {"region": "dot", "preset": "nickel", "alpha": 0.02},
            {"region": "substrate", "preset": "silica"},
        ],
        "boundaries": [{"where": "bottom", "displacement": [0, 0, 0]}],
        "initial": {"m": {"preset": "vortex", "core_radius": 12e-9}},
        "stages": [{"kind": "modes", "count": 20}],
    }


def size(release: Path, quick: bool) -> str:
    run(dot(20))
    rows = []
    for edge in (20,) if quick else (5.2, 2.27):
        found = run(dot(edge))
        linear, nodes = found.report["timings"]["linear_problem"], found.report["mesh"]["nodes"]
        rows.append([f"{nodes:,}", f"{found.seconds:,.0f}", f"{linear:,.0f}", f"{found.peak_bytes / 1e9:.2f}"])
    return markdown(["nodes", "20 coupled modes, s", "of that in the linear problem", "peak memory, GB"], rows)


def spectrum(release: Path, quick: bool) -> str:
    """Only the linear problem is timed, since the set-up would flatter the ratio."""
    frequencies = np.linspace(5e9, 20e9, 200)
    stage = {"kind": "response", "drive": {"B": [0, 1e-4, 0]}}
    run(square(quick, stage | {"frequency": 1e10}))
    whole = run(square(quick, stage | {"frequency": frequencies.tolist()}))
    assert whole.rows is not None
    picked = [int(whole.rows["power"].argmax()), *range(5, 200, 190 if quick else 21)]
    singles = [run(square(quick, stage | {"frequency": frequencies[row]})) for row in picked]

    def measured(rows: np.ndarray) -> np.ndarray:
        return np.c_[rows["power"], rows["my_re"] + 1j * rows["my_im"]]

    exact = np.concatenate([measured(single.rows) for single in singles if single.rows is not None])
    error = np.abs(measured(whole.rows[picked]) / exact - 1).max()
    one, all_of_them = (np.mean([r.report["timings"]["linear_problem"] for r in runs]) for runs in (singles, [whole]))
    header = ["one frequency, s", "200, s", "in single ones", "solves", "largest difference in power and my"]
    solves = whole.report["iterations"]["linear"]["solves"]
    return markdown(header, [[f"{one:.2f}", f"{all_of_them:.2f}", f"{all_of_them / one:.1f}", solves, f"{error:.1e}"]])


def main() -> None:
    parts = {part.__name__: part for part in (modes, loss, spectrum, size)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.linear_stages", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts), help="the parts to measure")
    parser.add_argument("--release", type=Path, help=f"a checkout of {RELEASE}; without it, git makes one")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, which only show that it works")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.release is None:
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        for name in arguments.only:
            print(
                f"## {name}\n\n{parts[name]((arguments.release or Path(scratch)).absolute(), arguments.quick)}\n",
                flush=True,
            )


if __name__ == "__main__":
    main()
