"""Run Gmsh in a process of its own.

Gmsh keeps global state, changes signal handlers and the environment, and can crash on a damaged file. Apart, it harms
neither the solver nor a Gmsh session of the user's, and its memory is returned before the run starts.
"""

import os
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from llg_dolfinx.formats.apart import ProcessCrashed, call_apart
from llg_dolfinx.mesh.arrays import RawMesh, printable
from llg_dolfinx.runtime.errors import InputError

_SIMPLICES = ("Point", "Line", "Triangle", "Tetrahedron")


def run_gmsh(job: Callable[..., RawMesh], arguments: tuple[object, ...], source: str, cure: str) -> RawMesh:
    """The result of `job(gmsh, *arguments)`, which runs in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = call_apart(_work, job, arguments, folder)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        except ProcessCrashed as crash:
            result = str(crash)
    if isinstance(result, str):
        raise InputError(f"{source}: Gmsh failed ({printable(result)}). {cure}")
    return result


def _work(job: Callable[..., RawMesh], arguments: tuple[object, ...], folder: str) -> RawMesh | str:
    os.chdir(folder)
    try:
        return job(_started_gmsh(), *arguments)
    except InputError:
        raise
    except Exception as error:  # Gmsh raises nothing more specific
        return str(error) or type(error).__name__


def _started_gmsh() -> Any:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise InputError(
            f"Gmsh is needed for this, and cannot be imported ({error}). Install the Python package gmsh and the "
            "system libraries that it loads (on Debian: libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 "
            "libxrender1)."
        ) from None
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)  # threads would make the mesh differ from run to run
    return gmsh


def model_mesh(gmsh: Any) -> tuple[RawMesh, dict[int, np.ndarray]]:
    """The current model's mesh, ordered by node and element numbers, and the elements' numbers by dimension."""
    node_numbers, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    node_numbers, first = np.unique(node_numbers, return_index=True)
    raw = RawMesh(coordinates.reshape(-1, 3)[first])
    found: dict[int, list[np.ndarray]] = {}
    for kind, numbers, nodes in zip(*gmsh.model.mesh.getElements(), strict=True):
        name, dim, *_ = gmsh.model.mesh.getElementProperties(kind)
        if name.startswith(_SIMPLICES[dim]):
            raw.add(dim, np.searchsorted(node_numbers, nodes).reshape(len(numbers), -1))
            found.setdefault(dim, []).append(numbers)
        else:
            raw.other_kinds[dim] = name.split()[0].lower()
    element_numbers = {}
    for dim, parts in found.items():
        numbers = np.concatenate(parts)
        order = np.argsort(numbers)
        raw.elements[dim], element_numbers[dim] = raw.elements[dim][order], numbers[order]
        if (np.diff(element_numbers[dim]) == 0).any():
            raise InputError("two elements have the same number. Export the mesh again, from Gmsh itself.")
    return raw, element_numbers


def entity_rows(gmsh: Any, dim: int, entities: list[int], element_numbers: dict[int, np.ndarray]) -> np.ndarray:
    """The rows of `model_mesh`'s elements that some entities hold."""
    numbers = [part for entity in entities for part in gmsh.model.mesh.getElements(dim, entity)[1]]
    return np.flatnonzero(np.isin(element_numbers.get(dim, []), np.concatenate(numbers) if numbers else []))
