"""Cross-sections of bodies that are infinite along z, and exact results to hold them to."""

import numpy as np
from dolfinx import mesh as meshes
from magnetostatics.magnets import centres

from llg_dolfinx.fem.space import Space
from llg_dolfinx.magnetostatics import SectionField

X, Y, Z = np.eye(3)


def rectangle(comm, sides, cells, keep=None):
    """Centred on the origin. `keep` is a condition on the cells' centres."""
    half = np.array(sides) / 2
    mesh = meshes.create_rectangle(comm, [-half, half], cells, ghost_mode=meshes.GhostMode.none)
    return meshes.create_submesh(mesh, 2, np.flatnonzero(keep(centres(mesh))).astype(np.int32))[0] if keep else mesh


def inflate(x):
    """Turn squares about the origin into circles."""
    return x * (np.abs(x).max(axis=1) / np.maximum(np.linalg.norm(x, axis=1), 1e-30))[:, None]


def ellipse(comm, cells, semi_axes=(1, 1), hole=0.0):
    mesh = rectangle(comm, (2, 2), (cells, cells), lambda x: np.abs(x).max(axis=0) > hole)
    mesh.geometry.x[:] = inflate(mesh.geometry.x) * [*semi_axes, 0]
    return mesh


class Section:
    """A mesh with its stray field. Fields are functions of x (3, n), or constants."""

    def __init__(self, mesh, Ms=lambda x: 1.0, axes=None):
        self.nodes = nodes = Space(mesh, 1.0, axes=axes)
        self.comm, self.x = mesh.comm, nodes.x[:, : nodes.owned]
        self.area = self.comm.allreduce(nodes.shapes.volumes.sum())
        self.field = SectionField(nodes, np.broadcast_to(Ms(centres(mesh)), nodes.cell_count))

    def nodal(self, m):
        return np.broadcast_to(m(self.x) if callable(m) else m, self.x.T.shape)

    def load(self, m):
        out = np.full(self.x.T.shape, np.nan)
        self.field.load(self.nodal(m), out)
        return out

    def dot(self, test, load):
        return self.comm.allreduce(np.vdot(self.nodal(test), load))

    def factor(self, m, k=None, test=None):
        """−∫ Ms H_d(m) · conj(test) dx over the area."""
        load = self.load(m) if k is None else self.field.for_wave(k)(self.nodal(m))
        return -self.dot(m if test is None else test, load) / self.area

    def matrix(self, k=None):
        """The whole operator on every rank, with the nodes in the order of their positions."""
        x = np.concatenate(self.comm.allgather(self.x.T))
        places, start = np.argsort(np.lexsort(np.round(x, 9).T)), self.comm.exscan(self.nodes.owned) or 0
        own = places[start : start + self.nodes.owned]
        apply = self.load if k is None else self.field.for_wave(k)
        columns = np.zeros((3 * len(x), len(x), 3), dtype=complex)
        for column, unit in zip(columns, np.eye(3 * len(x)), strict=True):
            column[own] = apply(unit.reshape(-1, 3)[own])
        return self.comm.allreduce(columns).reshape(3 * len(x), -1).T


def bar_factor(along, across):
    """Brown's demagnetising factor of an infinite rectangular bar, for m parallel to the side `along`."""
    p = across / along
    return (2 * np.arctan(p) + p / 2 * np.log1p(p**-2) - np.log1p(p**2) / (2 * p)) / np.pi


def film_factor(kd):
    """Of a film of thickness d, for m along a wave that is uniform through the thickness."""
    return 1 + np.expm1(-kd) / kd
