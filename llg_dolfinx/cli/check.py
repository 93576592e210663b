"""`llg-dolfinx check`."""

from typing import TYPE_CHECKING

from llg_dolfinx.cli.launcher import start_mpi
from llg_dolfinx.cli.options import CaseFile, Overrides, load_case

if TYPE_CHECKING:
    from llg_dolfinx.case import Case


def _describe_stage(case: "Case", index: int) -> str:
    stage, unit = case.stages[index], " s" * case.si
    if stage.kind != "evolve":
        goal = "a state of rest" if stage.keep_symmetry else "a stable minimum"
        goal += "" if stage.tolerance is None else f", within a torque of {stage.tolerance:g}"
        if stage.kind == "sweep":
            return f"sweep over {len(stage.path.points())} fields, each to {goal}"
        return f"relax to {goal}"
    if stage.step is None:
        pace = f"adaptive steps to {stage.tolerance:g}"
    else:
        pace = f"about {stage.duration / stage.step:,.0f} steps of {stage.step:g}{unit}"
    return f"evolve for {stage.duration:g}{unit}, {stage.scheme}, {pace}"


def check(case: CaseFile, overrides: Overrides = None) -> None:
    """Find a case's mistakes and report its cost.

    Reads the case and its mesh, sets the solver up, and takes no step.
    """
    comm = start_mpi()
    from llg_dolfinx.mesh.quality import angle_condition
    from llg_dolfinx.output.limits import check_plan, mesh_size, size_text
    from llg_dolfinx.output.progress import ProgressDisplay
    from llg_dolfinx.physics.cost import estimate_memory
    from llg_dolfinx.resolution import inspect_case
    from llg_dolfinx.simulation import set_up

    settings, progress = load_case(comm, case, overrides), ProgressDisplay(comm.rank == 0)
    try:
        recorder = set_up(settings, comm, progress)
        domain, solver, plan = recorder.domain, recorder.solver, recorder.plan()
        check_plan(plan, comm, None)
        inspect_case(solver.model)
        solver.begin_stage(0)
    finally:
        progress.close()
    (nodes, cells), (lower, upper), unit = mesh_size(domain), domain.bounds(), " m" * settings.si
    lines = {
        "mesh": f"{domain.dim}D, {nodes:,} nodes, {cells:,} cells",
        "size": " x ".join(f"{length:.4g}" for length in (upper - lower)[: domain.dim]) + unit,
        "edges": "{:.3g} to {:.3g}".format(*domain.cell_sizes()) + unit,
        "regions": ", ".join(domain.region_names),
        "faces": ", ".join(domain.boundary_names),
        "angle condition": str(angle_condition(solver.m.function_space.mesh)),
        **solver.describe(),
        **{f"stages.{index}": _describe_stage(settings, index) for index in range(len(settings.stages))},
        "memory": f"about {size_text(estimate_memory(settings, nodes, cells, domain.dim))}",
        "output": str(plan),
    }
    for index in range(1, len(settings.stages)):
        solver.begin_stage(index)
    width = max(map(len, lines))
    progress.say("\n".join(f"{name:<{width}}  {text}" for name, text in lines.items() if text))
    progress.say(f"{case} is ready to run.")
