"""Draw every figure that suits some runs, or those asked for."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from llg_dolfinx.post import curves, waves
from llg_dolfinx.post.figures import save
from llg_dolfinx.post.run import Run
from llg_dolfinx.post.spectra import FEWEST_SAMPLES
from llg_dolfinx.runtime.errors import InputError

_SNAPSHOTS_FOR_A_CLEAR_MAP = 64
NEEDS = {
    "mean_m": "a magnetic material",
    "energies": "an energy that is not zero",
    "columns": "a --column",
    "loop": 'a stage of kind = "sweep", and a magnet',
    "spectrum": f"a signal that changes over {FEWEST_SAMPLES} or more rows of one stage (see output.table_every)",
    "dispersion": f"a field that changes over {FEWEST_SAMPLES} or more snapshots of a stage (see output.fields_every)",
}


def plot_runs(
    directories: Sequence[Path],
    output: Path,
    *,
    only: Sequence[str] = (),
    columns: Sequence[str] = (),
    stage: int | None = None,
    field: str | None = None,
    line: waves.Line | None = None,
) -> Iterator[str]:
    """Write KIND.png files into `output`, and yield a line of text for each file and each finding."""
    if unknown := [kind for kind in only if kind not in NEEDS]:
        raise InputError(f"There is no plot {unknown[0]!r}. Choose from {', '.join(NEEDS)}.")
    runs = _comparable(directories, stage)
    demanded = {*only, *(["dispersion"] if field or line else [])}
    fewest = FEWEST_SAMPLES if "dispersion" in demanded else _SNAPSHOTS_FOR_A_CLEAR_MAP
    findings: list[str] = []

    def spectrum() -> Figure | None:
        figure, findings[:] = waves.spectrum(runs, columns, stage)
        return figure if findings or "spectrum" in demanded else None

    makers = {
        "mean_m": lambda: curves.mean_m(runs, stage),
        "energies": lambda: curves.energies(runs, stage),
        "columns": lambda: curves.history(runs, columns, "Columns", stage),
        "loop": lambda: curves.loop(runs, stage),
        "spectrum": spectrum,
        "dispersion": lambda: waves.dispersion(runs, field, line, stage, fewest),
    }
    for kind in NEEDS if not only else [kind for kind in NEEDS if kind in demanded]:
        if (figure := makers[kind]()) is not None:
            yield f"wrote {save(figure, output / f'{kind}.png')}"
        elif kind in demanded:
            raise InputError(f"Cannot plot {kind}: that needs {NEEDS[kind]}.")
    yield from findings


def _comparable(directories: Sequence[Path], stage: int | None) -> list[Run]:
    runs = [Run(directory) for directory in directories]
    for run in runs:
        if not len(run.table.get("t", ())):
            raise InputError(f"The table in {run.directory} has no rows yet. Wait for the run to write some.")
        if run.info["units"]["system"] != runs[0].info["units"]["system"]:
            raise InputError(f"Of {runs[0].directory} and {run.directory}, only one is in SI. Plot them apart.")
    stages = sorted({int(number) for run in runs for number in run.table["stage"]})
    if stage is not None and stage not in stages:
        raise InputError(f"The table has no row of stage {stage}. Choose from {', '.join(map(str, stages))}.")
    return runs
