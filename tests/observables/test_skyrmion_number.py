"""The skyrmion number of a 3D magnet is the mean over its thickness."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial import Delaunay

from llg_dolfinx import Case, CaseWarning, Simulation
from llg_dolfinx.mesh import domain_from_arrays

pytestmark = pytest.mark.mpi


def unstructured_slab(comm, layers=4):
    """−1 < x, y < 1 and 0 < z < 0.5, from points that are shaken along each face or edge that they lie on."""
    axes = *[np.linspace(-1, 1, 3 * layers + 1)] * 2, np.linspace(0, 0.5, layers + 1)
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    inside = (points > points.min(axis=0)) & (points < points.max(axis=0))
    points += inside * np.random.default_rng(0).uniform(-0.16, 0.16, points.shape) / layers
    cells = Delaunay(points).simplices
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    return domain_from_arrays(points, cells[volumes > 1e-12], comm).mesh


def number(comm, m, own_mesh=None, materials=({"C_e": 1, "alpha": 1},), **more):
    case = Case(
        units="dimensionless",
        materials=list(materials),
        initial={"m": m},
        stages=[{"duration": 1e-9, "step": 1e-9, "scheme": "tangent-plane"}],
        output={"columns": ["skyrmion_number"]},
        **more,
    )
    with Simulation(case, comm=comm, mesh=own_mesh) as simulation:
        return simulation.measure()["skyrmion_number"]


def test_a_soliton_whose_radius_grows_with_height(comm):
    """Belavin and Polyakov's, of radius a, has the number (4/π) s arctan s on this square, with s = 1/√(1 + a²)."""

    def m(x):
        a = 0.4 + 2 * x[2]
        return np.array([2 * a * x[0], 2 * a * x[1], a**2 - x[0] ** 2 - x[1] ** 2])

    def in_plane(z):
        s = 1 / np.hypot(1, 0.4 + 2 * z)
        return 4 / np.pi * s * np.arctan(s)

    exact = quad(in_plane, 0, 0.5)[0] / 0.5
    coarse, fine = (number(comm, m, unstructured_slab(comm, layers)) / exact - 1 for layers in (4, 8))
    assert abs(fine) < 3e-3
    assert coarse / fine == pytest.approx(4, rel=0.2)


def tube(x):
    """Down on a leaning axis, and exactly up from 0.8 away from it."""
    across, along = x[0] - 0.2 * x[2], x[1]
    polar, azimuth = np.pi * (1 - np.hypot(across, along) / 0.8).clip(min=0), np.arctan2(along, across)
    return np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])


def test_a_whole_tube_counts_exactly_once(comm):
    assert number(comm, tube, unstructured_slab(comm)) == pytest.approx(-1, abs=1e-12)


def test_a_film_in_another_plane_draws_a_warning(comm):
    with pytest.warns(CaseWarning, match="thin along y"):
        number(comm, [0, 0, 1], mesh={"box": {"lower": [0, 0, 0], "upper": [1, 0.1, 1], "cells": [2, 1, 2]}})


def test_a_spacer_adds_nothing_to_the_thickness(comm):
    mesh = {"box": {"lower": [-1, -1, 0], "upper": [1, 1, 0.4], "cells": [8, 8, 4]}}
    layers = [{"region": "abs(z - 0.2) > 0.1", "C_e": 1, "alpha": 1}, {"region": "abs(z - 0.2) < 0.1"}]
    assert number(comm, tube, materials=layers, mesh=mesh) == pytest.approx(-1, abs=1e-12)
