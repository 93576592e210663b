"""Solve muMAG's standard problems 3, 4 and 5 and that of ferromagnetic resonance, each on several meshes.

Every run is kept in OUTPUT/runs, so a command that was stopped goes on where it was. It also runs under mpirun.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from llg_dolfinx.runtime.errors import Interrupted, LlgError
from llg_dolfinx.runtime.stack import load_dolfinx


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.standard_problems", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("runs", "standard"), help="(runs/standard)")
    parser.add_argument("--only", nargs="+", choices=("3", "4", "5", "fmr"), help="these problems alone")
    parser.add_argument("--public", type=Path, help="a folder of other codes' curves to compare with and overlay")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="coarse meshes and short times, to try the command")
    mode.add_argument("--update-docs", action="store_true", help="put the results into docs/standard-problems.md")
    options = parser.parse_args(arguments)

    load_dolfinx()
    from mpi4py import MPI

    from llg_dolfinx.runtime.parallel import on_root

    from . import report

    if missing := [name for name in report.PUBLIC_FILES if options.public and not (options.public / name).is_file()]:
        parser.error(
            f"{options.public} lacks {', '.join(missing)}. docs/standard-problems.md says where they are from."
        )
    comm = MPI.COMM_WORLD
    problems = [kind(options.quick) for kind in report.PROBLEMS if not options.only or kind.name in options.only]
    results = {job: job.solve(comm, options.output / "runs") for problem in problems for job in problem.jobs}
    on_root(comm, lambda: report.write(problems, results, options.output, options.public, options.update_docs))


if __name__ == "__main__":
    try:
        main()
    except LlgError as error:
        stopped = "Stopped. The same command goes on from here."
        print(stopped if isinstance(error, Interrupted) else error, file=sys.stderr)
        sys.exit(error.exit_code)
