"""Small magnets, and exact results to hold them to."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx import mesh as meshes

from llg_dolfinx.magnetostatics import StrayField
from llg_dolfinx.runtime.compat import geometry_cells, simplex_mesh
from llg_dolfinx.runtime.parallel import total


def box(comm, sides, cells, ghost_mode=meshes.GhostMode.none):
    return meshes.create_box(comm, [np.zeros(3), np.array(sides, dtype=float)], cells, ghost_mode=ghost_mode)


def centres(mesh):
    return mesh.geometry.x[geometry_cells(mesh)].mean(axis=1).T


def part(mesh, keep):
    """The submesh of the cells whose centres meet a condition."""
    return meshes.create_submesh(mesh, 3, np.flatnonzero(keep(centres(mesh))).astype(np.int32))[0]


def ball(comm, cells, cavity=0.0):
    """The unit ball, made by inflating a cube."""
    mesh = box(comm, (2, 2, 2), (cells,) * 3)
    mesh.geometry.x[:] -= 1
    if cavity:
        mesh = part(mesh, lambda x: np.abs(x).max(axis=0) > cavity)
    x = mesh.geometry.x
    x *= (np.abs(x).max(axis=1) / np.maximum(np.linalg.norm(x, axis=1), 1e-30))[:, None]
    return mesh


def arrays(mesh, shift=(0, 0, 0)):
    return mesh.geometry.x + shift, np.array(geometry_cells(mesh), dtype=np.int64)


def together(comm, *bodies):
    """One mesh of bodies (points, cells) that share no node. Body i lies on rank i, or on the last rank."""
    starts = np.cumsum([0] + [len(points) for points, _ in bodies])
    points = np.concatenate([points for points, _ in bodies])
    cells = np.concatenate([cells + start for (_, cells), start in zip(bodies, starts, strict=False)])
    owners = np.concatenate([np.full(len(cells), min(i, comm.size - 1)) for i, (_, cells) in enumerate(bodies)])
    here = slice(None if comm.rank == 0 else 0)
    return simplex_mesh(comm, points[here], cells[here], owners[here])


class Magnet:
    """A mesh with its stray field. Fields are functions of x (3, n), or constants."""

    def __init__(self, mesh, Ms=lambda x: 1.0, **options):
        self.comm = mesh.comm
        space = fem.functionspace(mesh, ("P", 1))
        self.owned = space.dofmap.index_map.size_local
        self.x = space.tabulate_dof_coordinates().T
        saturation = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        saturation.x.array[saturation.function_space.dofmap.list[:, 0]] = Ms(centres(mesh))
        volumes = fem.assemble_vector(fem.form(ufl.TestFunction(space) * ufl.dx))
        volumes.scatter_reverse(la.InsertMode.add)
        self.volumes = volumes.array[: self.owned].copy()
        self.volume = self.comm.allreduce(self.volumes.sum())
        self.stray = StrayField(mesh, saturation, **options)

    def nodal(self, m):
        return np.broadcast_to(np.transpose(m(self.x) if callable(m) else m), self.x.T.shape).astype(float)

    def load(self, m):
        out = np.full((self.owned, 3), np.nan)
        self.stray.load(self.nodal(m), out)
        return out

    def symmetric_load(self, m):
        out = np.full((self.owned, 3), np.nan)
        self.stray.symmetric_load(self.nodal(m), out)
        return out

    def work(self, m, test):
        """∫ Ms H_d(m)·test dx."""
        return self.comm.allreduce(np.vdot(self.load(m), self.nodal(test)[: self.owned]), MPI.SUM)

    def factors(self):
        return np.array([-self.work(axis, axis) for axis in np.eye(3)]) / self.volume

    def distance(self, load, reference):
        """The relative L² distance between the fields of two loads."""
        squares = [(values**2 / self.volumes[:, None]).sum() for values in (load - reference, reference)]
        return np.sqrt(np.divide(*total(self.comm, squares)))

    def gathered(self, load):
        """A load on every rank, ordered by position."""
        x, load = (np.concatenate(self.comm.allgather(rows)) for rows in (self.x.T[: self.owned], load))
        return load[np.lexsort(np.round(x / np.abs(x).max(), 9).T)]


def swirl(length):
    return lambda x: [np.cos(5 * x[0] / length), np.sin((4 * x[0] + 3 * x[1]) / length), 0.1 * x[2] / length]


def prism_factors(sides):
    """Aharoni's closed form, J. Appl. Phys. 83, 3432 (1998)."""
    a, b, c = (np.roll(sides, -shift) / 2 for shift in (1, 2, 0))
    r, ab, bc, ac = np.sqrt(a**2 + b**2 + c**2), np.hypot(a, b), np.hypot(b, c), np.hypot(a, c)

    def log(root, side):
        return np.log((root + side) / (root - side))

    logarithms = ((c**2 - b**2) / b * log(r, a) + (c**2 - a**2) / a * log(r, b) + b * log(ab, a) + a * log(ab, b)) / c
    logarithms -= c / a * log(bc, b) + c / b * log(ac, a)
    cubes = a**3 + b**3 - 2 * c**3 + (a**2 + b**2 - 2 * c**2) * r + 3 * c**2 * (ac + bc) - ab**3 - bc**3 - ac**3
    return (logarithms / 2 + 2 * np.arctan(a * b / (c * r)) + cubes / (3 * a * b * c)) / np.pi


def prism_work(*sides):
    """−∫ H_d·m dx of a prism that is magnetised along each axis in turn."""
    return prism_factors(sides) * np.prod(sides)
