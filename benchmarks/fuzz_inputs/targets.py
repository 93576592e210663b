"""Each target makes one input from a source of chance, and gives it to a parser as a user would."""

import json
import os
import shutil
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.fuzz_inputs.damage import damage
from llg_dolfinx import Case, open_run
from llg_dolfinx.case.expressions import Expression
from llg_dolfinx.case.formula import FUNCTIONS
from llg_dolfinx.case.initial import InitialFile
from llg_dolfinx.formats import apart
from llg_dolfinx.formats.grid import GridField
from llg_dolfinx.formats.ovf import write_ovf
from llg_dolfinx.formats.vtk import read_vtk
from llg_dolfinx.output.watch import wall_seconds
from llg_dolfinx.physics.initial.files import m_from_file

ROOT = Path(__file__).resolve().parents[2]
CASES = sorted((ROOT / "examples").glob("*.toml"))
POINTS = np.array([[0.0, 0, 0], [2, 1, 1], [0.7, 0.4, 0.5]])
WORDS = [*"xyzt+-*/^%(),<>", *FUNCTIONS, "pi", "and", "not", "<=", "==", "if", "lambda", "None", "nm", "ps", "mT", "Oe"]
WORDS += ["GHz", "mu0", "deg", "µm", "m3", "degC", "dB", "0", "1", "2.5", "1e308", "1e-320", "²"]
VALUES = ["", "0", "-1", "1e308", "1e-320", "nan", "true", "[]", "{}", "[[]]", "[{}]", "[1, 2, 3]", "x", "t", "1 nm"]
VALUES += ["2030-01-01", "12:00:00", "{ file = 1 }", "relax", "sweep", "free", "9223372036854775807", "[0, 0, 't']"]


@cache
def _samples(kind: str) -> list[bytes]:
    with TemporaryDirectory() as folder:
        path, samples = Path(folder, f"m.{kind}"), []
        for text in (True, False):
            if kind == "ovf":
                field = GridField.of_cells(POINTS[:2], np.arange(12.0).reshape(2, 2, 1, 3) + 1)
                write_ovf(path, field, name="m", value_unit="1", mesh_unit="m", time=0.0, text=text)
                samples.append(path.read_bytes())
                continue
            import pyvista

            grid = pyvista.ImageData(dimensions=(3, 2, 2))
            for data in (grid, grid.cast_to_rectilinear_grid(), grid.cast_to_structured_grid(), grid.triangulate()):
                data = data.copy()
                group, count = (data.point_data, data.n_points) if text else (data.cell_data, data.n_cells)
                group["m"], group["other"] = np.ones((count, 3)), np.ones(count)
                data.save(path, binary=not text)
                read_vtk(path, None)  # loads the parts of VTK that every forked reader would
                samples.append(path.read_bytes())
        return samples


def _field(kind: str, random: Random, folder: Path) -> None:
    (path := folder / f"m.{kind}").write_bytes(damage(random, random.choice(_samples(kind))))
    spec = InitialFile(file=path, align=random.choice(["none", "stretch"]))
    m, _ = m_from_file(spec, POINTS, np.arange(3), POINTS[:2], 1.0)
    assert np.isfinite(m).all() and m.any(axis=1).all()


def ovf(random: Random, folder: Path) -> None:
    _field("ovf", random, folder)


def _forked(*request: Any) -> str:
    """Stands in for the reader's own process, whose start would take a second for each input."""
    if not (child := os.fork()):
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            apart.answer(*request[:-1], seconds=2)
            os._exit(0)
        finally:
            os._exit(1)
    _, status, usage = os.wait4(child, 0)
    assert usage.ru_maxrss < 1e6, "too much memory"  # in kB
    return "it failed" * bool(status)


def vtk(random: Random, folder: Path) -> None:
    with patch.object(apart, "_run_child", _forked):
        _field("vtk", random, folder)


def _formula(random: Random, depth: int) -> str:
    if not depth:
        return random.choice(["x", "t", "0", "2", "-1.5", "1e308", "pi", "3 nm", "1 ps", "5 mT"])
    a, b = _formula(random, depth - 1), _formula(random, random.randrange(depth))
    function, sign = random.choice(FUNCTIONS), random.choice([*"+-*/^%<", "==", "and"])
    return random.choice([f"({a} {sign} {b})", f"{function}({a})", f"{function}({a}, {b})", f"where(x > 1, {a}, {b})"])


def expressions(random: Random, _: Path) -> None:
    text = _formula(random, random.randint(1, 4))
    spoilt = damage(random, text.encode()).decode(errors="replace")
    text = random.choice([text, text, spoilt, " ".join(random.choices(WORDS, k=random.randint(1, 6)))])
    values = Expression(text, random.choice(["", "T", "m"]))(POINTS.T, 1e-9)
    assert values.shape == (3,) and np.isfinite(values).all()


def _load(path: Path, overrides: list[str]) -> None:
    resolved = Case.load(path, overrides).resolved()
    Case(**json.loads(json.dumps(resolved, allow_nan=False)))


def cases(random: Random, folder: Path) -> None:
    (folder / "case.toml").write_bytes(damage(random, random.choice(CASES).read_bytes()))
    _load(folder / "case.toml", [])


def _places(value: object) -> list[tuple[object, str | int, str]]:
    """Each value within nested tables: what holds it, its name there, and its dotted key."""
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    places = []
    for name, inner in entries:
        places += [(value, name, str(name)), *((owner, slot, f"{name}.{key}") for owner, slot, key in _places(inner))]
    return places


@cache
def _keys(path: Path) -> list[str]:
    return [key for _, _, key in _places(Case.load(path).resolved())]


def overrides(random: Random, _: Path) -> None:
    path = random.choice(CASES)
    texts = [f"{random.choice(_keys(path))}={random.choice(VALUES)}" for _ in range(random.randint(1, 2))]
    if random.random() < 0.2:  # Few random values suit their keys, and damage needs a sound text to start from too.
        texts = ["solver.rtol=1e-6"]
    if random.random() < 0.3:
        texts[0] = damage(random, texts[0].encode()).decode(errors="surrogateescape")
    _load(path, texts)


def runs(random: Random, folder: Path) -> None:
    folder = Path(shutil.copytree(ROOT / "tests/fixtures/run_v1", folder / "run", dirs_exist_ok=True))
    path = folder / random.choice(["table.csv", "run.json", "run.json", "data/mesh.h5", "data/snapshot_000001.h5"])
    if path.suffix == ".h5":
        content, at = path.read_bytes(), random.randrange(path.stat().st_size)
        path.write_bytes(content[:at] + (random.randbytes(8) + content[at + 8 :]) * (random.random() < 0.9))
    elif path.suffix == ".json" and random.random() < 0.5:
        owner, slot, _ = random.choice(_places(record := json.loads(path.read_text())))
        owner[slot] = random.choice([None, 0, -1, "a", [], {}, float("nan"), 10**400])
        path.write_text(json.dumps(record))
    else:
        path.write_bytes(damage(random, path.read_bytes()))
    run = open_run(folder)
    assert repr(run) and len({len(column) for column in run.table.values()}) <= 1
    assert run.snapshot(1).n_cells and len(run.point([0.5, 0.5]).t) == len(run.times)


def wall_times(random: Random, _: Path) -> None:
    text = damage(random, random.choice([b"3600", b"90 min", b"1.5e1 h", b"12:00:00", b"2-00:30:00"]))
    assert wall_seconds(text.decode(errors="replace")) > 0


TARGETS = {each.__name__: each for each in (ovf, vtk, expressions, cases, overrides, runs, wall_times)}
