"""Small cases that tests of the physics share."""

from mpi4py import MPI

import numpy as np
from dolfinx import mesh as dolfinx_mesh

from llg_dolfinx import Case, Simulation
from llg_dolfinx.mesh import build_domain, domain_from_arrays
from llg_dolfinx.physics.model import Model
from llg_dolfinx.runtime.compat import geometry_cells

GAMMA = 1.76085963e11
MU0 = 4e-7 * np.pi
NICKEL = {
    "Ms": 490e3,
    "A": 8e-12,
    "alpha": 0.05,
    "density": 8900,
    "stiffness": {"C11": 254e9, "C12": 155e9, "C44": 123e9},
    "magnetostriction": {"lambda100": -46e-6, "lambda111": -24e-6},
}
CLAMPED = [{"where": "all", "displacement": [0, 0, 0]}]
TWISTED = ["1 + 0.2 * x / nm", "sin(0.4 * (x + y - z) / nm)", "cos(0.3 * (x + 2 * z) / nm)"]


def box(upper, cells, unit=None):
    """An interval, rectangle or box from the origin."""
    kind = ("interval", "rectangle", "box")[len(upper) - 1]
    return {kind: {"lower": [0] * len(upper), "upper": upper, "cells": cells}} | ({"unit": unit} if unit else {})


def simulate(comm, *, terms=(), dolfinx_mesh=None, **case):
    return Simulation(Case(**case), comm=comm, mesh=dolfinx_mesh, terms=terms).run()


def mean_m(simulation):
    """(rows, 3)."""
    table = simulation.table
    return np.c_[table["mx"], table["my"], table["mz"]]


def gathered(function):
    """(positions, values) of all nodes, sorted by position."""
    space = function.function_space
    owned, comm = space.dofmap.index_map.size_local, space.mesh.comm
    x = np.concatenate(comm.allgather(space.tabulate_dof_coordinates()[:owned]))
    values = np.concatenate(comm.allgather(function.x.array.reshape(-1, 3)[:owned]))
    order = np.lexsort(np.round(x / np.abs(x).max(), 9).T[::-1])
    return x[order], values[order]


def irregular_arrays(dim, n=3, seed=0):
    """A cube of edge 6 whose nodes have been shaken."""
    create = (dolfinx_mesh.create_unit_interval, dolfinx_mesh.create_unit_square, dolfinx_mesh.create_unit_cube)[
        dim - 1
    ]
    regular = create(MPI.COMM_SELF, *[n] * dim)
    points = regular.geometry.x[:, :dim]
    return 6 * (points + np.random.default_rng(seed).uniform(-0.2, 0.2, points.shape) / n), geometry_cells(
        regular
    ).copy()


def irregular_mesh(comm, dim, n=3):
    return domain_from_arrays(*irregular_arrays(dim, n), comm).mesh


def anisotropic_solid(seed=0, striction=1e-3):
    """A stiffness with 21 different constants, and a magnetostriction with 36."""
    rng = np.random.default_rng(seed)
    root = rng.uniform(-1, 1, (6, 6)) + 2 * np.eye(6)
    pairs = ("11", "22", "33", "23", "13", "12")
    return {
        "density": 8000,
        "stiffness": {"voigt": (2e10 * root @ root.T).tolist()},
        "magnetostriction": {"components": {a + b: striction * rng.uniform(-1, 1) for a in pairs for b in pairs}},
    }


def rotation(seed=0):
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(np.random.default_rng(seed).uniform(-2, 2, 3)).as_matrix()


def model_of(comm, *, terms=(), dolfinx_mesh=None, **case):
    case = Case(**({"stages": [{"duration": 1e-12}]} | case))
    return Model(case, build_domain(case.mesh, comm, dolfinx_mesh), terms)


def spin(B, m=(0, 0, 1), cells=2, length=10, field=None, **material):
    """The tables of a short magnetic line in the field B. While m is uniform, it is a single spin."""
    return {
        "mesh": box([length], [cells], "nm"),
        "materials": [{"Ms": 8e5, "A": 1.3e-11, "alpha": 0} | material],
        "field": {"B": B} | (field or {}),
        "initial": {"m": list(m)},
    }


def sound_rod(cells, boundaries, **material):
    """The tables of a rod of 1 µm in which sound runs at 5 km/s."""
    return {
        "mesh": box([1000], [cells], "nm"),
        "materials": [{"density": 8000, "stiffness": {"E": 2e11, "nu": 0}} | material],
        "boundaries": boundaries,
    }
