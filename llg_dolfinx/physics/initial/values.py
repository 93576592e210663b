"""The initial m, u and velocity at given nodes."""

from collections.abc import Callable
from functools import partial

from mpi4py import MPI

import numpy as np

from llg_dolfinx.case import InitialFile, InitialPreset, VectorExpression
from llg_dolfinx.formats.axes import Axes
from llg_dolfinx.formats.grid import directions
from llg_dolfinx.physics.initial.files import m_from_file, u_from_run
from llg_dolfinx.physics.initial.presets import evaluate_preset
from llg_dolfinx.runtime.errors import InputError, warn
from llg_dolfinx.runtime.parallel import collective, on_root


def initial_m(
    spec: VectorExpression | InitialPreset | InitialFile,
    x: np.ndarray,
    ids: np.ndarray,
    bounds: np.ndarray,
    unit: float,
    comm: MPI.Comm,
    axes: Axes = (0, 1, 2),
) -> np.ndarray:
    """Unit vectors (n, 3) at the points x (3, n). Collective.

    `ids` number the points alike on any number of ranks. `bounds` (2, 3) enclose the magnet. Both x and `bounds` are
    in metres, and `unit` is the mesh's unit in metres. The mesh spans the `axes`.
    """
    if isinstance(spec, InitialFile):
        return directions(_served(comm, "initial.m", x, ids, partial(m_from_file, spec, bounds=bounds, unit=unit)))
    with collective(comm):
        m = spec(x) if isinstance(spec, VectorExpression) else evaluate_preset(spec, x.T, ids, bounds, axes)
        return _normalised(m, x)


def initial_vector(
    spec: VectorExpression | InitialFile, x: np.ndarray, comm: MPI.Comm, ids: np.ndarray | None = None
) -> np.ndarray:
    """A displacement or a velocity (n, 3) in SI, at the points x (3, n) in metres. Collective.

    `ids` are the mesh's node numbers, or -1 for a point that is not a node.
    """
    if isinstance(spec, InitialFile):
        ids = np.full(x.shape[1], -1) if ids is None else ids
        return _served(comm, "initial.u", x, ids, partial(u_from_run, spec))
    with collective(comm):
        return np.array(spec(x), dtype=np.float64)


def _served(
    comm: MPI.Comm,
    key: str,
    x: np.ndarray,
    ids: np.ndarray,
    sample: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, list[str]]],
) -> np.ndarray:
    """Rank 0 samples a file at every rank's points, so that only one copy of the file is in memory."""
    requests = comm.gather(np.column_stack([ids, x.T])) or []
    answers: list[np.ndarray] = []

    def answer() -> list[str]:
        # Each node once and in one order, whatever the partition.
        nodes, inverse = np.unique(np.concatenate(requests), axis=0, return_inverse=True)
        try:
            values, notes = sample(nodes[:, 1:], nodes[:, 0].astype(np.int64))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        answers.extend(np.split(values[inverse.ravel()], np.cumsum([len(request) for request in requests])[:-1]))
        return notes

    for note in on_root(comm, answer):
        warn(f"{key}: {note}")
    return comm.scatter(answers or None)


def _normalised(m: np.ndarray, x: np.ndarray) -> np.ndarray:
    size = np.abs(m).max(axis=1, initial=0)
    for faulty, fault in ((~np.isfinite(size), "not finite"), (size == 0, "zero")):
        if faulty.any():
            place = ", ".join(f"{coordinate:.6g}" for coordinate in x[:, faulty.argmax()])
            raise InputError(
                f"initial.m is {fault} at (x, y, z) = ({place}), so it has no direction there. Give it one at every "
                "node of the magnet, for example with where(condition, a, b)."
            )
    return directions(m)
