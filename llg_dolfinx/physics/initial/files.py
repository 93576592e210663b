"""Carry a field from an OVF file, a VTK file or an earlier run over to the nodes. Serial; lengths in metres."""

from dataclasses import replace

import numpy as np

from llg_dolfinx.case import InitialFile
from llg_dolfinx.formats.axes import name_of
from llg_dolfinx.formats.field_files import read_field
from llg_dolfinx.formats.grid import GridField, directions
from llg_dolfinx.formats.run_folder import RunFolder
from llg_dolfinx.formats.simplices import MeshField, Simplices
from llg_dolfinx.runtime.errors import InputError

_ROUND_OFF = 1e-9  # of a cell, or of a box


def m_from_file(
    spec: InitialFile, x: np.ndarray, ids: np.ndarray, bounds: np.ndarray, unit: float
) -> tuple[np.ndarray, list[str]]:
    """Directions at the points x (n, 3), none of them zero, and the warnings to give."""
    from scipy.spatial import KDTree

    source, scale = _read_m(spec, unit)
    notes = [] if np.isfinite(source.values).all() else [f"{spec.file} holds NaN or infinities; they count as empty."]
    source = replace(source, values=directions(source.values))  # a larger Ms must not outweigh its neighbours
    values = source.values.reshape(-1, 3)
    filled = values.any(axis=1)
    if isinstance(source, MeshField):
        mesh = Simplices(source.mesh.points, source.mesh.cells[filled[source.mesh.cells].all(axis=1)])
        filled = np.isin(np.arange(len(values)), mesh.used)
    if not filled.any():
        raise InputError(f"{spec.file} holds only zeros or NaN. Choose a file with a magnetisation.")

    if isinstance(source, GridField):
        positions, cell = source.positions()[filled], source.spacing()
        body = np.clip([positions.min(axis=0) - cell / 2, positions.max(axis=0) + cell / 2], *source.bounds)
        # mumax3's VTK files put each cell's value at its lower corner, and so end a whole cell short.
        margin = np.where(source.bounds[0] == [axis[0] for axis in source.axes], cell, cell / 2)
        x = _place(spec, x / scale, bounds / scale, body, source.bounds, margin, scale)
        m = source.interpolate(x)
    else:
        positions, cell, body = mesh.points[filled], np.full(3, mesh.cell_size), mesh.bounds
        x = _place(spec, x / scale, bounds / scale, body, body, cell / 4, scale)
        m = _on_mesh(mesh, values, x, ids, reach=mesh.cell_size)

    # Where there are only empty cells, or opposite neighbours cancel, the nearest sample decides.
    if (lost := np.linalg.norm(m, axis=1) < 1e-6).any():
        distance, nearest = KDTree(positions).query(x[lost])
        m[lost] = values[filled][nearest]
        if far := np.count_nonzero(distance > 1.5 * np.linalg.norm(cell)):
            notes.append(
                f"{far} of the magnet's {len(x)} nodes lie where {spec.file} is empty, up to "
                f"{distance.max() * scale:.3g} from its data. They take the nearest value."
            )
    if spec.align != "stretch" and np.ptp(bounds, axis=0).max() < 1e-2 * scale * np.ptp(body, axis=0).max():
        notes.append(
            f"the magnet spans {_box(bounds)}, a tiny part of {spec.file}, which spans {_box(body * scale)}. "
            "If the file's lengths are in another unit, give `unit`."
        )
    return m, notes + _crossing(spec, bounds, body)


def u_from_run(spec: InitialFile, x: np.ndarray, ids: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """An earlier run's displacement in metres at the points x (n, 3), and the warnings to give."""
    if not spec.file.is_dir():
        raise InputError(f"{spec.file} is not a folder. A displacement comes only from the folder of an earlier run.")
    run = RunFolder(spec.file)
    mesh, scale = run.mesh, run.length_unit
    u = _nodal_vectors(run, spec, "u") * scale
    bounds = np.array([x.min(axis=0), x.max(axis=0)]) / scale
    x = _place(spec, x / scale, bounds, mesh.bounds, mesh.bounds, np.full(3, mesh.cell_size / 4), scale)
    return _on_mesh(mesh, u, x, ids, reach=np.inf), _crossing(spec, bounds, mesh.bounds)


def _crossing(spec: InitialFile, bounds: np.ndarray, body: np.ndarray) -> list[str]:
    """A warning if the mesh and the source each span an axis that the other lacks, as xy and xz do."""
    here, there = (
        tuple(np.flatnonzero(size > _ROUND_OFF * size.max()).tolist()) for size in np.ptp([bounds, body], axis=1)
    )
    if set(here) <= set(there) or set(there) <= set(here):
        return []
    return [
        f"{spec.file} spans {name_of(there)}, and the mesh {name_of(here)}. The source is not turned: only the values "
        "through its middle are used. Check mesh.axes."
    ]


def _read_m(spec: InitialFile, mesh_unit: float) -> tuple[GridField | MeshField, float]:
    """The field, and the metres in one of its lengths."""
    if spec.file.is_dir():
        run = RunFolder(spec.file)
        return MeshField(run.magnet(), _nodal_vectors(run, spec, "m")), run.length_unit
    field, own_unit = read_field(spec.file, spec.array)
    return field, spec.unit or own_unit or mesh_unit


def _nodal_vectors(run: RunFolder, spec: InitialFile, default: str) -> np.ndarray:
    if spec.array not in (None, default):
        raise InputError(f"`array` chooses among the arrays of a VTK file, and {spec.file} is a run. Leave it out.")
    return run.read(spec.snapshot, default)


def _box(bounds: np.ndarray) -> str:
    return ", ".join(f"{axis} = {low:.4g} to {high:.4g}" for axis, low, high in zip("xyz", *bounds, strict=True))


def _place(
    spec: InitialFile,
    x: np.ndarray,
    bounds: np.ndarray,
    body: np.ndarray,
    extent: np.ndarray,
    margin: np.ndarray,
    scale: float,
) -> np.ndarray:
    """Move the points, which lie within `bounds`, to where they are in the source. All in the source's unit.

    The source's `body` is what gets aligned; its `extent` may hold empty cells too, and must cover the points.
    """
    size, body_size = np.ptp(bounds, axis=0), np.ptp(body, axis=0)
    # Along an axis that either side lacks, nothing varies, and the source's middle stands for all of it.
    flat = (size <= _ROUND_OFF * size.max()) | (body_size <= _ROUND_OFF * body_size.max())
    factor = np.where(flat, 0, body_size / np.where(flat, 1, size) if spec.align == "stretch" else 1)
    moved = flat | (spec.align != "none")
    shift = np.where(moved, body.mean(axis=0) - factor * bounds.mean(axis=0), 0)
    lower, upper = factor * bounds + shift
    slack = margin * 1.001 + _ROUND_OFF * body_size.max()  # files in single precision
    if (lower < extent[0] - slack).any() or (upper > extent[1] + slack).any():
        if (factor * size <= np.ptp(extent, axis=0) + 2 * slack).all():
            cure = 'Add align = "centre" to put their centres together.'
        else:
            cure = 'Add align = "stretch" to fit it to the mesh, or `unit` if the file\'s lengths are in another unit.'
        raise InputError(
            f"{spec.file} does not cover the mesh. It spans {_box(extent * scale)}, and the nodes to fill span "
            f"{_box(bounds * scale)} (metres, in SI). {cure}"
        )
    return factor * x + shift


def _on_mesh(mesh: Simplices, values: np.ndarray, x: np.ndarray, ids: np.ndarray, reach: float) -> np.ndarray:
    """A node's own value at a node, linear in between, and zero farther than `reach` outside."""
    from scipy.spatial import KDTree

    tolerance = _ROUND_OFF * mesh.cell_size
    # Numbers go first: on the same mesh they tell apart the coincident nodes of solids that only touch.
    node = np.where(np.isin(ids, mesh.used), ids, mesh.used[0])
    distance = np.linalg.norm(mesh.points[node] - x, axis=1)
    if (rest := distance > tolerance).any():
        distance[rest], nearest = KDTree(mesh.points[mesh.used]).query(x[rest])
        node[rest] = mesh.used[nearest]
    result = values[node]
    if (rest := distance > tolerance).any():
        result[rest] = mesh.interpolate(values, mesh.locate(x[rest], reach))
    return result
