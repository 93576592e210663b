"""run.json: the case as resolved, its units, the software, and how the run went."""

import json
import math
import platform
import sys
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from llg_dolfinx.formats.axes import name_of
from llg_dolfinx.formats.run_folder import FORMAT_VERSION
from llg_dolfinx.output.files import replace_file
from llg_dolfinx.output.limits import mesh_size
from llg_dolfinx.runtime.version import VERSION

if TYPE_CHECKING:
    from llg_dolfinx.case import Case
    from llg_dolfinx.mesh.domain import Domain
    from llg_dolfinx.mesh.quality import AngleCondition


def versions() -> dict[str, str]:
    loaded = (name for name in ("dolfinx", "basix", "ufl", "ffcx", "numpy", "numba", "h5py") if name in sys.modules)
    vendor, release = MPI.get_vendor()
    return {
        "llg-dolfinx": VERSION,
        "python": platform.python_version(),
        **{name: sys.modules[name].__version__ for name in loaded},
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": f"{vendor} {'.'.join(map(str, release))}",
    }


def _plain(value: Any) -> Any:
    """Strict JSON, which has neither arrays nor NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


class RunReport:
    """The writer of run.json. Making one is collective. Writing it is not, so that it can be done after any failure."""

    def __init__(
        self, path: Path, case: "Case", domain: "Domain", columns: dict[str, Any], angles: "AngleCondition"
    ) -> None:
        self._path, self._writes = path, domain.comm.rank == 0
        nodes, cells = mesh_size(domain)
        self._fixed = {
            "started": _now(),
            "ranks": domain.comm.size,
            "versions": versions(),
            "units": {
                "system": case.units,
                "length_unit": domain.unit,
                **columns,
            },
            "mesh": {"dimension": domain.dim, "axes": name_of(domain.axes), "nodes": nodes, "cells": cells},
            "angle_condition": {"met": not angles.broken, **asdict(angles)},
            "regions": domain.region_names,
            # So that a program that does not know a stage's kind can still plot it.
            "stage_traits": [{"timed": stage.timed, "sets_field": stage.sets_field} for stage in case.stages],
            "case": case.resolved(),
        }

    def write(self, status: str, message: str | None, outcome: dict[str, Any]) -> None:
        if self._writes:
            head = {"format_version": FORMAT_VERSION, "status": status, "message": message, "updated": _now()}
            replace_file(self._path, json.dumps(_plain(head | outcome | self._fixed), indent=2).encode() + b"\n")
