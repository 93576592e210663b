"""`llg-dolfinx new`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from llg_dolfinx.runtime.errors import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"


def new(example: Annotated[str | None, typer.Argument(help="The example's name. Left out: list them.")] = None) -> None:
    """Write a commented case to start from into the current folder."""
    cases = {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}
    if example is None:
        typer.echo(_listing(cases))
        return
    name = example.removesuffix(".toml").replace("-", "_")
    if name not in cases:
        raise InputError(f"There is no example {example!r}. Choose one of:\n{_listing(cases)}")
    sources = sorted(path for path in EXAMPLES.iterdir() if path.stem == name and path.is_file())
    if taken := [source.name for source in sources if os.path.lexists(source.name)]:
        raise InputError(f"This folder has {' and '.join(taken)} already. Rename that, or work in another folder.")
    for source in sources:
        try:
            with open(source.name, "xb") as file:
                file.write(source.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot write {source.name}: {error.strerror}. Work in another folder.") from None
    typer.echo(f"Wrote {' and '.join(source.name for source in sources)}.")
    typer.echo(f"Run it with: llg-dolfinx run {name}.toml -o {name}")


def _listing(cases: dict[str, Path]) -> str:
    width = max(map(len, cases), default=0)
    return "\n".join(f"  {name:{width}}  {_first_comment(path)}".rstrip() for name, path in cases.items())


def _first_comment(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line[1:].strip() for line in lines if line.startswith("# ")), "")
