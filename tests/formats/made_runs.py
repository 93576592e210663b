"""Run folders with known fields, written without the solver."""

import json
from itertools import permutations

import numpy as np

from llg_dolfinx.runtime.stack import load_h5py


def box(sides, counts):
    """Points (n, 3) and simplices of a box from the origin, in as many dimensions as there are sides."""
    dim, shape = len(sides), np.add(counts, 1)
    nodes = np.indices(shape).reshape(dim, -1).T
    corners = np.indices(counts).reshape(dim, -1).T
    paths = [
        np.vstack([np.zeros(dim, int), np.eye(dim, dtype=int)[list(p)].cumsum(0)]) for p in permutations(range(dim))
    ]
    cells = np.concatenate([np.ravel_multi_index((corners[:, None] + path).T, shape).T for path in paths])
    inverted = np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]]) < 0
    cells[inverted, :2] = cells[inverted, 1::-1]
    return np.pad(nodes * np.divide(sides, counts), ((0, 0), (0, 3 - dim))), cells


def vectors(*components):
    return np.column_stack(np.broadcast_arrays(*components)).astype(float)


def unit(values):
    return values / np.linalg.norm(values, axis=-1, keepdims=True)


def write_run(folder, mesh, fields, times=(0.0,), *, magnetic=None, table=None, kinds=("evolve",), si=True):
    """`fields` maps a name to a function of (x, y, z, t) in the mesh's unit, which is nm in SI."""
    points, cells = mesh
    inside = np.ones(len(cells), bool) if magnetic is None else magnetic(*points[cells].mean(axis=1).T)
    (folder / "data").mkdir(parents=True)
    with load_h5py().File(folder / "data/mesh.h5", "w") as file:
        file.update(points=points, cells=cells, region=inside.astype(np.int32), magnetic=inside.astype(np.int8))
    for number, t in enumerate(times):
        with load_h5py().File(folder / f"data/snapshot_{number:06d}.h5", "w") as file:
            file.attrs.update(t=float(t), stage=0, step=number, point=number)
            for name, function in fields.items():
                values = np.broadcast_to(function(*points.T, t), points.shape)
                file[f"point/{name}"] = values * (np.isin(range(len(points)), cells[inside])[:, None] | (name != "m"))
    table = table or {"t": times}
    table = {"stage": np.zeros(len(table["t"])), "step": np.arange(len(table["t"]))} | table
    np.savetxt(folder / "table.csv", vectors(*table.values()), "%.17g", ",", header=",".join(table), comments="")
    columns = {name: {"t": "s", "E": "J", "B": "T"}.get(name[0], "") if si else "" for name in table}
    units = {"system": "SI" if si else "dimensionless", "length_unit": 1e-9 if si else 1, "columns": columns}
    record = {
        "format_version": 1,
        "status": "running",
        "units": units,
        "case": {"stages": [{"kind": k} for k in kinds]},
    }
    (folder / "run.json").write_text(json.dumps(record))
    return folder


def write_findings(folder, table, profiles, stage=0):
    """Give a stage of a made run its own table. `profiles` maps a name to a function of (x, y, z, row)."""
    record, rows = json.loads((folder / "run.json").read_text()), len(next(iter(table.values())))
    units = {name: {"f": "Hz", "B": "T", "k": "rad/m"}.get(name[0], "") for name in table}
    record["units"].setdefault("stage_columns", {})[str(stage)] = units
    (folder / "run.json").write_text(json.dumps(record))
    columns = vectors(*table.values())
    np.savetxt(folder / f"stage_{stage}.csv", columns, "%.17g", ",", header=",".join(table), comments="")
    with load_h5py().File(folder / "data/mesh.h5") as file:
        points, magnet = file["points"][()], file["cells"][()][file["magnetic"][()] > 0]
    with load_h5py().File(folder / f"data/stage_{stage}_000000.h5", "w") as file:
        file.update(written=[1] * rows, snapshot=[0] * rows, has_profile=[int(bool(profiles))] * rows)
        for row in range(rows):
            group = file.create_group(str(row))
            for name, function in profiles.items():
                values = np.column_stack(np.broadcast_arrays(*function(*points.T, row), points[:, 0]))[:, :3] + 0j
                values *= np.isin(range(len(points)), magnet)[:, None] | (name != "m")
                group.update({f"point/{name}_re": values.real, f"point/{name}_im": values.imag})
    return folder
