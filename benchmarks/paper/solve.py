"""Run a job."""

import warnings
from dataclasses import replace
from functools import cache
from time import process_time

from mpi4py import MPI

import numpy as np

from llg_dolfinx import CaseWarning, SolverError
from llg_dolfinx.mesh import Domain, build_domain
from llg_dolfinx.observables.measurements import Measurements
from llg_dolfinx.observables.topology import coverings
from llg_dolfinx.physics.model import Model
from llg_dolfinx.stages.sequence import StageSequence

from .job import Job, Result

MOST_ROWS = 1000
COLUMNS = ("max_grad_m", "E_exchange", "E_total", "l2_mx", "l2_mz")


def solve(job: Job, comm: MPI.Comm) -> Result:
    """Collective. A scheme that fails gives a result too: up to its last step, with its message."""
    started, stepping, failure = process_time(), 0.0, None
    solver = _set_up(job, comm)
    measurements = Measurements(solver.model, solver.state)
    stride = max(1, round(job.duration / job.step / MOST_ROWS)) if job.step else 1
    rows = {solver.t: measurements.row(solver.state)}
    while not solver.stage_done and not (job.stop_at_T_c and measurements.summary()["T_c"] is not None):
        before = process_time()
        try:
            solver.advance()
        except SolverError as error:
            failure = str(error)
            break
        stepping += process_time() - before
        for tracker in measurements.trackers:
            tracker.see(solver.state)
        if solver.steps % stride == 0:
            rows[solver.t] = measurements.row(solver.state)
    rows[solver.t] = measurements.row(solver.state)

    m = solver.arrays()["m"]
    keys, values = (np.concatenate(comm.allgather(part)) for part in (m.keys, m.values))
    result = Result(
        h=solver.model.domain.cell_sizes()[0],
        **measurements.summary(),
        skyrmion_number=coverings(solver.model.magnet.nodes, solver.state.m),
        steps=solver.steps,
        iterations=solver.iterations.get("llg", {}).get("total", 0),
        failure=failure,
        cpu=comm.allreduce(process_time() - started),
        stepping_cpu=comm.allreduce(stepping),
        curves={"t": np.array(list(rows))} | {name: np.array([row[name] for row in rows.values()]) for name in COLUMNS},
        m=values[np.argsort(keys)],
    )
    solver.close()
    return result


@cache
def warm_up(scheme: str, coupled: bool) -> None:
    """Compile or load a scheme's kernels, so that no job's time includes that."""
    job = Job(8, 4e-5, scheme, step=1e-5, coupled=coupled)
    with warnings.catch_warnings(action="ignore", category=CaseWarning):
        solve(job, MPI.COMM_WORLD)
        solve(replace(job, duration=1.0, step=1.0), MPI.COMM_WORLD)  # the preconditioner for long steps


def _set_up(job: Job, comm: MPI.Comm) -> StageSequence:
    case = job.case()
    solver = StageSequence(Model(case, _graded(build_domain(case.mesh, comm), job.grading)))
    if job.tilt:
        m, x = solver.state.m, solver.functions["m"].function_space.tabulate_dof_coordinates()
        m[np.linalg.norm(x, axis=1) < 0.5 / job.cells] = np.array([job.tilt, 0, 1]) / np.hypot(job.tilt, 1)
    solver.begin_stage(0)
    return solver


def _graded(domain: Domain, grading: float) -> Domain:
    """Each axis is stretched on its own, so the triangles keep their right angles and meet the angle condition."""
    if grading:
        x = domain.mesh.geometry.x
        x[:] = np.sinh(2 * grading * x) / (2 * np.sinh(grading))
    return domain
