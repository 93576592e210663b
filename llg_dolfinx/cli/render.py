"""`llg-dolfinx render`."""

from pathlib import Path
from typing import Annotated

import typer

from llg_dolfinx.cli.export import ProfileMode, ProfilePoint, ProfileRow, ProfileStage, RunDirectory, Snapshot
from llg_dolfinx.cli.plot import length
from llg_dolfinx.runtime.errors import InputError


def render(
    directory: RunDirectory,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Where to write. By default the run's folder.")
    ] = None,
    field: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="m, u, strain or a stored field. By default the usual ones. Repeatable."),
    ] = None,
    snapshot: Snapshot = None,
    stage: ProfileStage = None,
    point: ProfilePoint = None,
    mode: ProfileMode = None,
    row: ProfileRow = None,
    slices: Annotated[
        list[str] | None,
        typer.Option("--slice", metavar="PLANE", help="Cut the body: z for its middle, or z=5nm. Repeatable."),
    ] = None,
    view: Annotated[
        str | None, typer.Option("--view", metavar="VIEW", help="top, front, side or oblique. By default by the shape.")
    ] = None,
    animate: Annotated[
        bool, typer.Option("--animate", help="Write a GIF of the whole run, or of a profile's period.")
    ] = False,
    frames: Annotated[int, typer.Option(metavar="N", min=2, max=1000, help="The most frames of an animation.")] = 60,
) -> None:
    """Draw a run's fields, or a mode or a response, as PNG files, or as an animation. Needs no display."""
    from llg_dolfinx.post.body import SlicePlane
    from llg_dolfinx.post.profiles import RowChoice
    from llg_dolfinx.post.render import render_run

    cuts = []
    for text in slices or ():
        axis, given, position = (part.strip() for part in text.partition("="))
        if axis not in ("x", "y", "z"):
            raise InputError(f"--slice {text} names no plane. Give x, y or z, alone or with a position: z=5nm.")
        cuts.append(SlicePlane("xyz".index(axis), length(position, "--slice") if given else None))
    most, choice = frames if animate else None, RowChoice(stage, row, point, mode)
    for path in render_run(
        directory,
        output or directory,
        names=field or (),
        index=snapshot,
        choice=choice,
        cuts=cuts,
        view=view,
        frames=most,
    ):
        print(f"wrote {path}")
