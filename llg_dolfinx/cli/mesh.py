"""`llg-dolfinx mesh`: look at a mesh file, or convert it."""

from pathlib import Path
from typing import Annotated

import typer

from llg_dolfinx.runtime.errors import InputError, warn
from llg_dolfinx.runtime.stack import load_dolfinx

app = typer.Typer(help="Look at a mesh file, or convert it.", no_args_is_help=True, rich_markup_mode=None)

MeshFile = Annotated[
    Path,
    typer.Argument(help="A Gmsh, XDMF, VTK, VTU, Netgen, Abaqus, AVS-UCD, Medit, UNV, Nastran, MED or Exodus file."),
]
Join = Annotated[bool, typer.Option("--join", help="Merge nodes that coincide.")]


@app.command()
def info(file: MeshFile, join: Join = False) -> None:
    """Show a mesh's counts, size, regions, faces, quality and angle condition."""
    load_dolfinx(may_be_alone=True)
    from mpi4py import MPI

    from llg_dolfinx.mesh.arrays import printable
    from llg_dolfinx.mesh.build import domain_from_file
    from llg_dolfinx.mesh.placing import AS_DRAWN
    from llg_dolfinx.mesh.report import describe

    lines = describe(domain_from_file(file, MPI.COMM_WORLD, 1.0, join, printable(file, 1000), axes=AS_DRAWN))
    if MPI.COMM_WORLD.rank == 0:
        print("\n".join(f"{label:<17}{text}" for label, text in lines))


@app.command()
def convert(
    file: MeshFile,
    target: Annotated[Path | None, typer.Argument(help="The XDMF file to write. Default: FILE's name, here.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The same as TARGET.")] = None,
    join: Join = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Check a mesh and write it as XDMF, with its regions and faces, for all ranks to read in parallel."""
    if target and output:
        raise InputError("The output is given twice. Give TARGET or --output.")
    load_dolfinx(may_be_alone=True)
    from mpi4py import MPI

    from llg_dolfinx.mesh.converted import convert_file
    from llg_dolfinx.runtime.parallel import on_root

    path = target or output or Path(f"{Path(file.name.removesuffix('.gz')).stem}.xdmf")
    written, notices = on_root(MPI.COMM_WORLD, lambda: convert_file(file, path, join, overwrite))
    for notice in notices:
        warn(notice)
    if MPI.COMM_WORLD.rank == 0:
        print("wrote", ", ".join(map(str, written)))
