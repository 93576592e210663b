from mpi4py import MPI

import numpy as np
import pytest
from formats.made_runs import box, unit, vectors
from physics.initial_nodes import initial, m_at

from llg_dolfinx.physics.initial import initial_vector
from llg_dolfinx.runtime.errors import InputError

pytestmark = pytest.mark.mpi
POINTS, TRIANGLES = box([100, 100], [50, 50])


def skyrmion_number(m):
    a, b, c = m[TRIANGLES.T]
    return np.arctan2((a * np.cross(b, c)).sum(1), 1 + (a * b + b * c + c * a).sum(1)).sum() / (2 * np.pi)


def test_expressions_are_normalised_whatever_their_size(comm):
    expected = unit(vectors(1, POINTS[:, 0], 0))
    for size in ("1", "1e-200", "1e200"):
        assert np.allclose(m_at(comm, [size, f"{size} * x / nm", 0], POINTS), expected, atol=1e-14)
    assert initial_vector(initial(u=["2*y", 0, "1 pm"]).u, np.array([[0.0], [3], [0]]), comm).tolist() == [
        [6, 0, 1e-12]
    ]


def test_a_zero_at_one_node_stops_every_rank_and_gives_the_place(comm):
    with pytest.raises(InputError, match=r"initial.m is zero at \(x, y, z\) = \(2, 0, 0\)"):
        m_at(comm, ["x - 2", 0, 0], [[1, 0, 0], [2, 0, 0]], unit=1)


def test_the_bubble_has_the_published_exchange_energy(comm):
    points, cells = box([1, 1], [16, 16])
    m = m_at(comm, {"preset": "bubble", "s": 4}, points - [0.5, 0.5, 0], unit=1)[cells]
    gradient = np.linalg.solve(points[cells[:, 1:], :2] - points[cells[:, :1], :2], m[:, 1:] - m[:, :1])
    assert (gradient**2).sum() / len(cells) / 2 == pytest.approx(14.95243265, abs=1e-8)


def test_the_bubble_is_a_ball_in_3d_and_is_refused_at_the_nanoscale(comm):
    assert m_at(comm, {"preset": "bubble", "s": 4}, [[0, 0, 0], [0, 0, 0.3]], unit=1)[:, 2].tolist() == [1, -1]
    with pytest.raises(InputError, match="skyrmion"):
        m_at(comm, {"preset": "bubble", "s": 4}, POINTS)


@pytest.mark.parametrize(("polarity", "circulation"), [(1, 1), (-1, 1), (1, -1)])
def test_vortex(comm, polarity, circulation):
    keys = {"preset": "vortex", "core_radius": "8 nm", "polarity": polarity, "circulation": circulation}
    m = m_at(comm, keys, POINTS)
    assert skyrmion_number(m) == pytest.approx(polarity / 2)
    assert np.allclose(m.reshape(51, 51, 3)[[25, 50], 25], [[0, 0, polarity], [0, circulation, 0]])


@pytest.mark.parametrize(("helicity", "wall"), [(0, [1, 0, 0]), ("90 deg", [0, 1, 0])])
def test_skyrmion(comm, helicity, wall):
    keys = {"preset": "skyrmion", "radius": "20 nm", "centre": ["40 nm", "50 nm"], "helicity": helicity}
    m = m_at(comm, keys, POINTS)
    assert skyrmion_number(m) == pytest.approx(-1, abs=1e-3)
    assert np.allclose(m.reshape(51, 51, 3)[[20, 30], 25], [[0, 0, -1], wall])
    assert np.isfinite(m_at(comm, keys | {"wall_width": "1 pm"}, POINTS)).all()


def test_domain_wall(comm):
    keys = {"preset": "domain_wall", "width": "5 nm", "normal": [0, 2, 0], "left": [3, 0, 0], "middle": [0, 0, 1]}
    angle = 2 * np.arctan(np.exp((POINTS[:, 1] - 50) / 5))
    assert np.allclose(m_at(comm, keys, POINTS), vectors(np.cos(angle), 0, np.sin(angle)), atol=1e-14)


def test_random_is_uniform_uncorrelated_and_the_same_on_any_ranks(comm):
    m, other = (m_at(comm, {"preset": "random", "seed": seed}, POINTS) for seed in (1, 2))
    assert np.array_equal(m, m_at(MPI.COMM_SELF, {"preset": "random", "seed": 1}, POINTS))
    noise = 4 / np.sqrt(3 * len(m))
    assert np.abs(m.mean(axis=0)).max() < noise
    assert np.abs(m.T @ m / len(m) - np.eye(3) / 3).max() < noise / 2
    assert abs((m * other).sum(1).mean()) < noise
    assert abs((m[1:] * m[:-1]).sum(1).mean()) < noise
