"""The stray field against exact results."""

from mpi4py import MPI

import numpy as np
import pytest
from magnetostatics.magnets import Magnet, arrays, ball, box, part, prism_factors, prism_work, swirl, together
from scipy.special import elliprd

from llg_dolfinx.runtime.errors import SolverError

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("axes", [(1, 1, 1), (3, 2, 1)])
def test_ellipsoid(comm, axes):
    mesh = ball(comm, 10)
    mesh.geometry.x[:] *= axes
    squares = np.square(axes)
    exact = np.prod(axes) / 3 * elliprd(np.roll(squares, 1), np.roll(squares, 2), squares)
    assert Magnet(mesh).factors() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("sides", "cells"),
    [
        ((1, 1, 1), (1, 1, 1)),
        ((1, 1, 1), (4, 4, 4)),
        ((1, 2, 10), (2, 3, 10)),
        ((10, 10, 1), (10, 10, 1)),
        ((100, 100, 1), (5, 5, 1)),
        ((100, 50, 1), (24, 12, 1)),
    ],
)
def test_prism(comm, sides, cells):
    factors = Magnet(box(comm, sides, cells)).factors()
    assert factors == pytest.approx(prism_factors(sides), rel=0.01)
    assert factors.sum() == pytest.approx(1, rel=0.005)


def test_distant_spheres_act_as_dipoles(comm):
    sphere, offset = ball(MPI.COMM_SELF, 6), np.array([6.0, 3.0, 2.0])
    pair = Magnet(together(comm, arrays(sphere), arrays(sphere, offset)))
    moment, distance = np.array([0.6, 0.0, 0.8]), np.linalg.norm(offset)
    dipole = pair.volume / 2 * (3 * offset * (moment @ offset) / distance**2 - moment) / (4 * np.pi * distance**3)
    field = [
        pair.work(lambda x: np.outer(moment, x[0] < 3), lambda x, axis=axis: np.outer(axis, x[0] > 3))
        for axis in np.eye(3)
    ]
    assert np.array(field) / (pair.volume / 2) == pytest.approx(dipole, abs=0.005 * np.linalg.norm(dipole))


def test_hollow_sphere(comm):
    shell = Magnet(ball(comm, 12, cavity=0.5))

    def radial(x):
        return x / np.linalg.norm(x, axis=0)

    def cavity_field(x):
        """The shell is a ball, whose field is uniform, less a ball of half the radius, which is a dipole."""
        return -(3 * radial(x) * radial(x)[2] - [[0], [0], [1]]) / (24 * np.linalg.norm(x, axis=0) ** 3)

    # ∫ |cavity_field|² dx = (8π/3) (8 − 1) / 24², and it has no mean.
    assert shell.work([0, 0, 1], cavity_field) == pytest.approx(56 * np.pi / 3 / 576, rel=0.03)
    assert shell.factors() == pytest.approx(1 / 3, rel=0.01)
    # A radial magnetisation is a gradient with no field outside: H_d = −m.
    assert shell.work(radial, radial) == pytest.approx(-shell.volume, rel=0.02)


@pytest.mark.parametrize(
    ("sides", "cells", "second"),
    [((2, 1, 0.5), (8, 4, 2), 0.0), ((100, 100, 3), (10, 10, 1), 0.3), ((4, 100, 100), (2, 8, 8), 4.0)],
    ids=["one is no magnet", "side by side", "bilayer"],
)
def test_touching_blocks_of_different_saturation(comm, sides, cells, second):
    magnet = Magnet(box(comm, sides, cells), lambda x: np.where(x[0] < sides[0] / 2, 8e5, 8e5 * second))
    alone = prism_work(sides[0] / 2, *sides[1:])
    exact = (1 + second**2) * alone + second * (prism_work(*sides) - 2 * alone)
    assert magnet.factors() * magnet.volume == pytest.approx(8e5**2 * exact, rel=0.002)


def test_graded_saturation_acts_like_a_graded_length_of_m(comm):
    mesh = box(comm, (2, 1, 0.5), (12, 4, 2))
    graded, uniform = Magnet(mesh, lambda x: 1 + x[0]), Magnet(mesh)
    for axis in np.eye(3):

        def m(x, axis=axis):
            return np.outer(axis, 1 + x[0])

        assert graded.work(axis, axis) == pytest.approx(uniform.work(m, m), rel=0.01)


def test_blocks_that_touch_without_sharing_nodes(comm):
    coarse, fine = (box(MPI.COMM_SELF, (1, 1, 1), (cells,) * 3) for cells in (4, 6))
    magnet = Magnet(together(comm, arrays(coarse), arrays(fine, (1, 0, 0))))
    assert magnet.factors() == pytest.approx(prism_factors((2, 1, 1)), rel=0.01)


@pytest.mark.parametrize("contact", [2, 3], ids=["edge", "point"])
def test_cubes_that_touch_along_an_edge_or_at_a_point(comm, contact):
    sides = np.array([2, 2, contact - 1])
    magnet = Magnet(part(box(comm, sides, 5 * sides), lambda x: np.ptp(np.floor(x[:contact]), axis=0) == 0))
    # The cubes' interaction, by inclusion and exclusion of prisms.
    cube = prism_work(1, 1, 1)
    if contact == 2:
        mutual = (prism_work(2, 2, 1) - 2 * prism_work(2, 1, 1) - 2 * prism_work(1, 2, 1) + 4 * cube) / 2
    else:
        mutual = 0  # the diagonal of the tensor has no trace, and by symmetry three equal entries
    assert magnet.factors() * magnet.volume == pytest.approx(2 * cube + mutual, rel=0.01)


def test_ring(comm):
    """The full square less the hole, with their interaction by inclusion and exclusion of prisms."""
    ring = Magnet(part(box(comm, (3, 3, 1), (9, 9, 3)), lambda x: np.abs(x[:2] - 1.5).max(axis=0) > 0.5))
    cube = prism_work(1, 1, 1)
    hole_with_square = prism_work(2, 2, 1) - prism_work(2, 1, 1) - prism_work(1, 2, 1) + cube
    exact = prism_work(3, 3, 1) - 2 * hole_with_square + cube
    assert ring.factors() * ring.volume == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(("unit", "shift"), [(1e-9, 0), (1e3, 5e4)])
def test_length_unit_and_origin_do_not_matter(comm, unit, shift):
    mesh = box(comm, (100, 50, 3), (20, 10, 1))
    magnet = Magnet(mesh)
    m = magnet.nodal(swirl(100))
    mesh.geometry.x[:] = mesh.geometry.x * unit + shift
    assert magnet.distance(Magnet(mesh).load(m.T) / unit**3, magnet.load(m.T)) < 1e-9


def test_orientation_of_cells_does_not_matter(comm):
    points, cells = arrays(box(MPI.COMM_SELF, (3, 2, 1), (4, 3, 2)))
    shuffled = np.random.default_rng(0).permuted(cells, axis=1)
    first, second = (Magnet(together(comm, (points, corners))) for corners in (cells, shuffled))
    assert first.gathered(first.load(swirl(3))) == pytest.approx(second.gathered(second.load(swirl(3))), abs=1e-12)


def test_load_is_linear_to_round_off(comm):
    magnet = Magnet(box(comm, (100, 50, 1), (20, 10, 1)))
    a, b = magnet.nodal(swirl(100)).T, magnet.nodal([1, 0, 0]).T
    assert magnet.distance(magnet.load(a + 3 * b), magnet.load(a) + 3 * magnet.load(b)) < 1e-9


def test_magnetisation_that_is_not_finite(comm):
    magnet = Magnet(box(comm, (1, 1, 1), (3, 3, 3)))
    with pytest.raises(SolverError, match="stray field"):
        magnet.load([np.nan if comm.rank == 0 else 1, 0, 0])
