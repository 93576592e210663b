"""The arguments that `run` and `check` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mpi4py import MPI

    from llg_dolfinx.case import Case

CaseFile = Annotated[Path, typer.Argument(metavar="CASE.toml", help="The case file.", show_default=False)]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the case, as in stages.0.step=1e-6. Repeatable."),
]


def load_case(comm: "MPI.Comm", path: Path, overrides: list[str] | None) -> "Case":
    from llg_dolfinx.case import Case
    from llg_dolfinx.runtime.parallel import collective

    with collective(comm):
        return Case.load(path, overrides or ())
