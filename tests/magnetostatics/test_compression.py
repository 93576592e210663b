"""The closed-form integrals against brute force, and the compressed operator against the dense one."""

import numpy as np
import pytest
from magnetostatics.magnets import Magnet, ball, box, part, swirl
from scipy.spatial.transform import Rotation

from llg_dolfinx.magnetostatics.compression import compress
from llg_dolfinx.magnetostatics.double_layer import DoubleLayer, dipole_potentials
from llg_dolfinx.magnetostatics.galerkin import GalerkinRows, Panels, quadrature, triangle_rule


def test_closed_form_equals_quadrature():
    points = np.array([[0, 0, 0], [1, 0.1, 0], [0.3, 0.8, 0.2], [0.2, 0, 1], [1.5, 0.5, 0.9], [-0.4, 1, 1.2]])
    panels = Panels.of(points, np.array([[0, 1, 2], [3, 4, 5]]))
    layer = DoubleLayer(points, panels, GalerkinRows(panels, np.ones(2)), 1e-4)
    targets, weights = layer.targets(np.arange(3))
    sources = quadrature(panels, np.array([1]), triangle_rule(30))
    expected = weights @ (dipole_potentials(targets, sources.points) * sources.weights) @ sources.hats[3:].T
    assert layer.dense()[:3, 3:] == pytest.approx(expected, rel=1e-9)


def film(comm):
    return box(comm, (100, 20, 1), (32, 6, 1))


def tilted_film(comm):
    mesh = film(comm)
    mesh.geometry.x[:] = Rotation.from_rotvec([0.3, 0.5, 0.7]).apply(mesh.geometry.x)
    return mesh


def two_films(comm):
    return part(box(comm, (100, 15, 6), (22, 3, 3)), lambda x: np.abs(x[2] - 3) > 1)


def graded_block(comm):
    mesh = box(comm, (1, 0.5, 10), (20, 8, 1))
    mesh.geometry.x[:, :2] = 100 * mesh.geometry.x[:, :2] ** 2
    return mesh


def long_ellipsoid(comm):
    mesh = ball(comm, 9)
    mesh.geometry.x[:] *= (50, 12, 8)
    return mesh


@pytest.mark.mpi
@pytest.mark.parametrize("shape", [film, tilted_film, two_films, graded_block, long_ellipsoid])
def test_compressed_field_equals_dense_one(comm, shape):
    magnet = Magnet(shape(comm))
    states = [swirl(100), [1, 0, 0], [0, 0, 1]]
    compressed = [magnet.load(m) for m in states]
    boundary = magnet.stray.boundary
    assert boundary.operator.bounds[-2] > boundary.operator.bounds[0], "no block is of low rank"
    dense = boundary.layer.dense()
    # The solid angles of a closed surface.
    assert dense.sum(axis=1) == pytest.approx(-boundary.layer.rows.weights.sum(axis=1), abs=1e-7)
    boundary.use(dense)
    assert max(magnet.distance(load, magnet.load(m)) for load, m in zip(compressed, states, strict=True)) < 1e-4


@pytest.mark.mpi
def test_tolerance_sets_accuracy_and_memory(comm):
    mesh = film(comm)
    reference = Magnet(mesh)
    reference.stray.boundary.use(reference.stray.boundary.layer.dense())
    sizes = []
    for tolerance in (1e-2, 1e-5, 1e-7):
        magnet = Magnet(mesh, tolerance=tolerance)
        assert magnet.distance(magnet.load(swirl(100)), reference.load(swirl(100))) < tolerance
        sizes.append(comm.allreduce(magnet.stray.boundary.operator.nbytes))
    assert sizes[0] < sizes[1] < sizes[2]


def test_memory_is_in_proportion_to_the_nodes(comm):
    short, long = (Magnet(box(comm, (n, 4, 1), (n, 4, 1))).stray.boundary.operator.nbytes for n in (64, 256))
    assert long < 5 * short


@pytest.mark.mpi
def test_ranks_share_the_work_and_report_progress(comm):
    layer, fractions = Magnet(film(comm)).stray.boundary.layer, []
    operator = compress(comm, layer, 1e-3, lambda label, fraction: fractions.append(fraction))
    assert operator.nbytes < 1.4 * comm.allreduce(operator.nbytes) / comm.size
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert len(fractions) > 10
