"""The commands, and the one place where an error becomes a message and an exit code."""

import sys
import time
import traceback
import warnings
from typing import Annotated, Any, TextIO

import typer

from llg_dolfinx import __version__
from llg_dolfinx.cli import launcher, mesh
from llg_dolfinx.cli.check import check
from llg_dolfinx.cli.doctor import doctor
from llg_dolfinx.cli.export import export
from llg_dolfinx.cli.new import new
from llg_dolfinx.cli.plot import plot
from llg_dolfinx.cli.render import render
from llg_dolfinx.cli.run import run
from llg_dolfinx.cli.schema import schema
from llg_dolfinx.runtime.errors import Interrupted, LlgError
from llg_dolfinx.runtime.ranks import limit_threads

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run)
app.command()(check)
app.add_typer(mesh.app, name="mesh")
app.command()(new)
app.command()(schema)
app.command()(plot)
app.command()(render)
app.command()(export)
app.command()(doctor)
_PARALLEL_COMMANDS = {"run", "check", "mesh", "doctor"}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"llg-dolfinx {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Finite-element micromagnetics coupled to elastodynamics."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def _abort(text: str, code: int, stderr: TextIO) -> int:
    """Report a failure that the other ranks may know nothing of, and end them, since they would wait for ever."""
    print(text, file=stderr, flush=True)
    if (world := launcher.shared_world()) is not None:
        time.sleep(0.2)  # lets the launcher pass the text on
        world.Abort(code)
    return code


def _dispatch(arguments: list[str] | None, stderr: TextIO) -> int:
    try:
        app(arguments, prog_name="llg-dolfinx")
    except SystemExit as ending:
        code = ending.code if isinstance(ending.code, int) else int(ending.code is not None)
        return _abort("stopped: interrupted", code, stderr) if code == 130 else code  # typer's code for Ctrl-C
    except LlgError as error:
        text = f"{'stopped' if isinstance(error, Interrupted) else 'error'}: {error}"
        if not launcher.all_ranks_failed():
            return _abort(text, error.exit_code, stderr)
        print(text, file=sys.stderr, flush=True)
        return error.exit_code
    except MemoryError:
        return _abort("error: Out of memory. Use a coarser mesh, or spread the run over more machines.", 1, stderr)
    except Exception:
        return _abort(traceback.format_exc() + "This is a fault in llg-dolfinx. Please report it.", 1, stderr)
    return 0


def main(arguments: list[str] | None = None) -> None:
    stderr = sys.stderr
    limit_threads()
    # Before the arguments are parsed, so that a mistake in them is reported once.
    if _PARALLEL_COMMANDS.intersection((sys.argv[1:] if arguments is None else arguments)[:1]):
        launcher.choose_speaker()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        sys.exit(_dispatch(arguments, stderr))
