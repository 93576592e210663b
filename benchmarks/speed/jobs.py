"""The measurements. Each runs in a process of its own, so that its memory and its ranks are its own."""

import cProfile
import json
import pstats
import resource
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from benchmarks.speed.bandwidth import kernel_rates
from benchmarks.speed.bubble import SOLIDS, bubble, stage, started
from benchmarks.speed.plain import Plain
from llg_dolfinx import Simulation
from llg_dolfinx.stages.sequence import StageSequence

type Result = dict[str, Any]

COMM = MPI.COMM_WORLD
WARM_UP = 5
"""Steps that load the kernels, and fill the history for first guesses."""
REDUCTIONS = ("VecNorm", "VecDot", "VecTDot", "VecMDot")


def _seconds(step: Callable[[], object], steps: int, clock: Callable[[], float] = process_time) -> float:
    began = clock()
    for _ in range(steps):
        step()
    return (clock() - began) / steps


def _peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _totals(solver: StageSequence) -> dict[str, float]:
    return solver.timings | {name: counts["total"] for name, counts in solver.iterations.items()}


def _a_step(solver: StageSequence, before: dict[str, float], steps: int) -> dict[str, float]:
    """Seconds by part, and iterations by solve."""
    return {name: (total - before.get(name, 0)) / steps for name, total in _totals(solver).items()}


def against_plain(dim: int, cells: int, solid: str, rounds: int, steps: int) -> Result:
    """The two take the same steps, in turns."""
    k = 1e-5
    solver = started(bubble(dim, cells, [stage(k, WARM_UP + rounds * steps)], solid))
    plain = Plain(dim, cells, k, solid != "none")
    _seconds(plain.step, WARM_UP)
    _seconds(solver.advance, WARM_UP)
    before = _totals(solver)
    times = np.array([(_seconds(plain.step, steps), _seconds(solver.advance, steps)) for _ in range(rounds)])
    return {
        "nodes": solver.model.magnet.nodes.count,
        "plain": np.median(times[:, 0]),
        "tuned": np.median(times[:, 1]),
        "parts": _a_step(solver, before, rounds * steps),
        "energy_difference": abs(solver.model.energies(solver.state)["E_exchange"] / plain.exchange_energy() - 1),
    }


def coupled_steps(
    cells: int, steps: int, bandwidth: bool = False, apart: bool = False, scheme: str = "tangent-plane"
) -> Result:
    """The coupled bubble in a cube, at k/h² = 0.01, with its first row and snapshot written.

    With `apart`, each rank solves a copy of its own.
    """
    with tempfile.TemporaryDirectory() as folder:
        case = bubble(3, cells, [stage(0.01 / cells**2, WARM_UP + 3 * steps + 2, scheme=scheme)], "paper")
        comm = MPI.COMM_SELF if apart else COMM
        simulation = Simulation(case, comm.bcast(folder), comm=comm)
        solver = simulation._stages
        _seconds(solver.advance, WARM_UP)
        before = _totals(solver)
        COMM.barrier()
        seconds = np.median([_seconds(solver.advance, steps, perf_counter) for _ in range(3)])
        result = {"nodes": solver.model.magnet.nodes.count, "seconds": seconds}
        result["parts"] = _a_step(solver, before, 3 * steps)
        if bandwidth:
            result["kernels"] = kernel_rates(solver)
        COMM.barrier()
        simulation.close()
        COMM.barrier()
    return result | {"peak_bytes": _peak_bytes()}


def footprint(dim: int, cells: int, solid: str, degree: int = 1, long_steps: bool = False) -> Result:
    """The bytes a node that a run adds to the peak of the same run on a tiny mesh."""
    ratio, scheme = (100, "tangent-plane") if long_steps else (0.01, "second-order")

    def run(side: int) -> int:
        stages = [stage(ratio / cells**2, WARM_UP, scheme=scheme)]
        case = bubble(dim, side, stages, solid, solver={"displacement_degree": degree})
        with tempfile.TemporaryDirectory() as folder:
            Simulation(case, folder).run()
        return _peak_bytes()

    libraries, nodes = run(4), (cells + 1) ** dim
    return {"nodes": nodes, "libraries": libraries, "bytes": (run(cells) - libraries) / nodes}


def long_run(steps: int) -> Result:
    """The peak memory after a tenth of a small coupled run, and at its end."""
    k = 1e-5
    stages = [stage(k, steps, scheme="second-order")]
    with tempfile.TemporaryDirectory() as folder:
        output = {"table_every": k * steps / 100, "fields_every": k * steps / 20}
        simulation = Simulation(bubble(2, 4, stages, "isotropic", output=output), folder)
        _seconds(simulation.step, steps // 10)
        early = _peak_bytes()
        _seconds(simulation.step, steps - steps // 10 - 1)
        late = _peak_bytes()
        simulation.run()
    return {"steps": steps, "early": early, "late": late}


def iterations(dim: int, cells: int, solid: str, alpha: float, ratios: list[float]) -> list[Result]:
    """The most in a solve over two steps from the initial state, for each k/h². The first has no guess."""
    solver = started(bubble(dim, cells, [stage(ratio / cells**2, 2, alpha=alpha) for ratio in ratios], solid))
    counts = []
    for index in range(len(ratios)):
        solver.tallies.clear()
        solver.model.initial_state(solver.state.fields)
        solver.begin_stage(index)
        _seconds(solver.advance, 2)
        counts.append({name: tally["most"] for name, tally in solver.iterations.items()})
    return counts


def _logged(*events: str) -> int:
    return sum(PETSc.Log.Event(name).getPerfInfo()["count"] for name in events)


def communication(cells: int, steps: int) -> Result:
    """What a step of the default scheme sends, for a film that is the top quarter of a cube."""
    PETSc.Log.begin()
    film = {"region": "z > 0.25", "alpha": 0.1, "C_e": 1} | SOLIDS["isotropic"]
    substrate = {"region": "z < 0.25"} | {key: SOLIDS["isotropic"][key] for key in ("density", "stiffness")}
    stages = [stage(0.01 / cells**2, WARM_UP + steps, scheme="second-order")]
    solver = started(bubble(3, cells, stages, "isotropic", materials=[film, substrate]))
    _seconds(solver.advance, WARM_UP)
    before = _totals(solver)
    products, inner_products = _logged("MatMult"), _logged(*REDUCTIONS)
    with cProfile.Profile() as profile:
        _seconds(solver.advance, steps)
    calls = [(name, counts[0]) for (_, _, name), counts in pstats.Stats(profile).stats.items()]
    exchanges = sum(count for name, count in calls if name in ("scatter_forward", "scatter_reverse"))
    # A product by a kernel of ours is logged by PETSc, and exchanges through DOLFINx.
    products += sum(count for name, count in calls if name == "mult")
    reductions = sum(count for name, count in calls if name in ("largest", "total"))
    model = solver.model
    halo = model.magnet.whole.graph._halo_map
    shares = np.array(COMM.allgather([model.magnet.nodes.owned, model.magnet.whole.owned]))
    return {
        "nodes": model.magnet.whole.count,
        "parts": _a_step(solver, before, steps),
        "exchanges": (exchanges + _logged("MatMult") - products) / steps,
        "neighbours": COMM.allreduce(len(np.unique(halo.owners)), MPI.MAX),
        "reductions": (reductions + _logged(*REDUCTIONS) - inner_products) / steps,
        "imbalance": (shares.max(axis=0) / shares.mean(axis=0)).tolist(),
        "peak_bytes": COMM.allreduce(_peak_bytes(), MPI.MAX),
    }


if __name__ == "__main__":
    name, arguments, path = sys.argv[1:]
    jobs = {job.__name__: job for job in (against_plain, coupled_steps, footprint, long_run, iterations, communication)}
    answer = jobs[name](**json.loads(arguments))
    if COMM.rank == 0:
        Path(path).write_text(json.dumps(answer))
