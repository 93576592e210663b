"""Recompute the tables and figures of Baňas, Page, Praetorius and Rochat, and the studies of docs/paper.md.

Each finished job is kept in OUTPUT/jobs, so a command that was stopped goes on where it was.
"""

import argparse
import re
import shutil
import signal
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from llg_dolfinx.runtime.errors import Interrupted, LlgError
from llg_dolfinx.runtime.stack import load_dolfinx

from .job import Result, Results
from .plan import QUICK, Plan

DOCS = Path(__file__).resolve().parents[2] / "docs"


def compute(plan: Plan, folder: Path, retime: bool) -> Results:
    from mpi4py import MPI

    from llg_dolfinx.runtime.parallel import on_root

    from .solve import solve, warm_up

    comm, jobs = MPI.COMM_WORLD, plan.jobs()
    paths = {job: folder / f"{job.name}.npz" for job in jobs}
    on_root(comm, lambda: folder.mkdir(parents=True, exist_ok=True))
    again = plan.timed() if retime else []
    missing = on_root(comm, lambda: [job for job, path in paths.items() if job in again or not path.exists()])
    for job in missing:
        warm_up(job.scheme, job.coupled)
        result = solve(job, comm)
        on_root(comm, partial(result.save, paths[job]))
        if comm.rank == 0:
            print(f"{jobs.index(job) + 1}/{len(jobs)}  {job.name}  {result.cpu:.1f} s", flush=True)
    return {job: Result.load(path) for job, path in paths.items()} if comm.rank == 0 else {}


def report(plan: Plan, results: Results, folder: Path, update_docs: bool) -> None:
    from .figures import draw_figures
    from .tables import make_tables

    tables, pictures = make_tables(plan, results), draw_figures(plan, results, folder)
    (folder / "tables.md").write_text("\n".join(f"## {name}\n\n{text}\n" for name, text in tables.items()), "utf-8")
    if update_docs:
        page = DOCS / "paper.md"
        page.write_text(with_tables(page.read_text("utf-8"), tables), "utf-8")
        for picture in pictures:
            shutil.copy(picture, DOCS / "images")
    print(f"The tables and figures are in {folder}.")


def with_tables(page: str, tables: dict[str, str]) -> str:
    """Replace the table that follows each `<!-- table: NAME -->`."""
    return re.sub(r"(<!-- table: (.+) -->\n)\n?(?:\|.*\n)*", lambda match: f"{match[1]}\n{tables[match[2]]}\n", page)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, help="the folder for results (runs/paper, or runs/paper-quick)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="every experiment on tiny meshes, to try the command")
    mode.add_argument("--update-docs", action="store_true", help="put the tables and figures into docs/paper.md")
    parser.add_argument("--retime", action="store_true", help="run again the short jobs whose CPU time is shown")
    options = parser.parse_args(arguments)
    plan = QUICK if options.quick else Plan()
    folder = options.output or Path("runs", "paper-quick" if options.quick else "paper")
    if results := compute(plan, folder / "jobs", options.retime):
        report(plan, results, folder, options.update_docs)


if __name__ == "__main__":
    try:
        load_dolfinx()
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # PETSc's handler would report a crash
        main()
    except LlgError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the jobs that have finished.", file=sys.stderr)
        sys.exit(Interrupted.exit_code)
