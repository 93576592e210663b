"""`llg-dolfinx export`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from llg_dolfinx.runtime.errors import InputError

RunDirectory = Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.", show_default=False)]
Snapshot = Annotated[int | None, typer.Option(metavar="N", help="Which snapshot: 0 is the first and -1 the last.")]
ProfileStage = Annotated[int | None, typer.Option(metavar="N", help="Take a profile of this stage.")]
ProfileRow = Annotated[int | None, typer.Option(metavar="N", help="Take the profile of this row of stage_N.csv.")]
ProfilePoint = Annotated[int | None, typer.Option(metavar="N", help="Take a profile at this point of stage_N.csv.")]
ProfileMode = Annotated[int | None, typer.Option(metavar="N", help="Take the profile of this mode.")]


def export(
    directory: RunDirectory,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Ends in .ovf, .omf or .vtu.")],
    snapshot: Snapshot = None,
    field: Annotated[str, typer.Option(metavar="NAME", help="The vector field for an OVF file.")] = "m",
    cells: Annotated[
        str | None, typer.Option(metavar="NX,NY,NZ", help="The OVF grid. By default as fine as the mesh.")
    ] = None,
    text: Annotated[bool, typer.Option("--text", help="Write text in place of binary data.")] = False,
    stage: ProfileStage = None,
    point: ProfilePoint = None,
    mode: ProfileMode = None,
    row: ProfileRow = None,
) -> None:
    """Write a snapshot as OVF 2.0, for OOMMF, mumax3 and Ubermag, or a snapshot or a profile as VTU."""
    from llg_dolfinx.post.export import export_profile, export_snapshot
    from llg_dolfinx.post.profiles import RowChoice

    choice = RowChoice(stage, row, point, mode)
    choice.refuse_beside_snapshot(snapshot)
    if choice.given:
        print(f"wrote {output}: {export_profile(directory, output, choice, text)}")
        return
    if cells is not None and not re.fullmatch(r" *\d{1,9}( *[,x] *\d{1,9})* *", cells):
        raise InputError(f"--cells {cells} is not a list of whole numbers. Give one for each axis, as in 128,32,1.")
    counts = None if cells is None else [int(count) for count in re.split("[,x]", cells)]
    index = -1 if snapshot is None else snapshot
    print(f"wrote {output}: {export_snapshot(directory, output, index, field, counts, text)}")
