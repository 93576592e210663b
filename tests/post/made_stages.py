"""Run folders with a stage's own table, from closed forms and without the solver."""

import json
from itertools import product

import numpy as np
from formats.made_runs import box, vectors, write_run

from llg_dolfinx.case import SweepPath

UNITS = {"B": "T", "k": "rad/m", "angle": "rad", "frequency": "Hz", "linewidth": "Hz", "growth_rate": "1/s"}
UNITS |= {"wavenumber": "rad/m", "speed": "m/s", "attenuation": "dB/m", "power": "W/m^2", "tip_u": "m"}
GAMMA = 28e9


def two_modes(B, k, f):
    """A magnon and a phonon that repel each other."""
    magnon, phonon = GAMMA * (np.linalg.norm(B) + 0.05 + 0.3 * B[0]) + 2e-7 * k @ k, 500 * np.linalg.norm(k)
    frequencies, shapes = np.linalg.eigh([[magnon, 2e-1 * np.sqrt(magnon * phonon) / 4], [0, phonon]], "U")
    for mode, (frequency, share) in enumerate(zip(frequencies, shapes[0] ** 2, strict=True)):
        if frequency > 1e6:
            width = 0.03 * frequency * share
            found = {"mode": mode, "branch": mode, "frequency": frequency, "magnetic_share": share}
            yield found | {"linewidth": width, "growth_rate": -np.pi * width}


def susceptibility(B, k, f):
    resonance = GAMMA * np.sqrt((b := np.linalg.norm(B) + 1e-3) * (b + 0.6)) + 60 * np.linalg.norm(k)
    return 1e19 / (resonance**2 - f**2 - 1e9j * f)


def loss(B, k, f):
    """In dB/m. It has four lobes, of which those at 45° and 225° are the stronger."""
    angle = np.arctan2(B[1], B[0])
    return 1e3 + 1e5 * susceptibility(B, k, f).imag * np.sin(2 * angle) ** 2 * (1 + 0.3 * np.sin(2 * angle))


def one_wave(B, k, f):
    speed = 3400 - 5 * susceptibility(B, k, f).real
    yield {"mode": 0, "frequency": f, "wavenumber": 2 * np.pi * f / speed, "speed": speed, "attenuation": loss(B, k, f)}


def response(B, k, f):
    chi = susceptibility(B, k, f)
    parts = {"mx": 0j, "my": 3e-3 * chi, "mz": 4e-3j * chi, "tip_ux": 1e-12 * chi, "tip_uy": 0j, "tip_uz": 0j}
    halves = {f"{name}_{half}": x for name, z in parts.items() for half, x in (("re", z.real), ("im", z.imag))}
    yield {"frequency": f, "power": 1e-12 * f * chi.imag} | halves


def write_stage(folder, find, path=None, ks=None, fs=(5e9,), *, keep=None, si=True, status="finished"):
    """`find(B, k, f)` yields the rows of a point, and `keep(row)` says whether one is written."""
    path = path and SweepPath(**path)
    fields = path.points() if path else np.array([[0.02, 0, 0]])
    angles, key = path.angles() if path else None, "B" if si else "H"
    rows = []
    for point, (n, k, f) in enumerate(product(range(len(fields)), np.zeros((1, 3)) if ks is None else ks, fs)):
        place = {"point": point} | {key + axis: part for axis, part in zip("xyz", fields[n], strict=True)}
        place |= {} if angles is None else {"angle": angles[n]}
        place |= {} if ks is None else dict(zip(["kx", "ky", "kz"], k, strict=True))
        rows += [place | row for row in find(fields[n], np.array(k), f)]
    write_run(folder, box([10], [1]), {"m": lambda x, y, z, t: vectors(0, 0, 1)}, kinds=["unknown"], si=si)
    kept = [list(row.values()) for row in rows if keep is None or keep(row)]
    np.savetxt(folder / "stage_0.csv", kept, "%.17g", ",", header=",".join(rows[0]), comments="")
    record = json.loads((folder / "run.json").read_text())
    units = {name: UNITS.get(name) or UNITS.get(name[:-1]) or UNITS.get(name[:-4], "") for name in rows[0]}
    record["units"]["stage_columns"] = {"0": units if si else dict.fromkeys(units, "")}
    record["case"]["stages"][0] |= {"path": path.resolved()} if path else {}
    (folder / "run.json").write_text(json.dumps(record | {"status": status}))
    return folder
