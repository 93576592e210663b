"""The load on several ranks against the load on one."""

import gc
import weakref

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx.mesh import GhostMode
from magnetostatics.magnets import Magnet, arrays, box, part, swirl, together

from llg_dolfinx.runtime.compat import simplex_mesh
from support import ROOT, python


def film(comm):
    return box(comm, (60, 10, 1), (30, 4, 1))


def porous(comm, ghost_mode=GhostMode.none):
    """A submesh with holes, contacts along edges, and faces that lie on the borders between ranks."""

    def keep(x):
        i, j, k = np.floor(x).astype(int)
        return (i != 6) & ((i < 3) | ((7 * i + 3 * j + 5 * k) % 4 > 0))

    return part(box(comm, (9, 3, 2), (9, 3, 2), ghost_mode), keep)


def porous_with_ghosts(comm):
    return porous(comm, GhostMode.shared_facet)


def corner(comm):
    """A submesh that leaves some rank without cells."""
    return part(box(comm, (12, 2, 2), (12, 2, 2), GhostMode.shared_facet), lambda x: x[0] < 2)


def on_first_rank(comm):
    return together(comm, arrays(box(MPI.COMM_SELF, (3, 2, 1), (3, 3, 3))))


def buried_rank(comm):
    """The last rank holds the core of a cube, and none of its surface."""
    points, cells = arrays(box(MPI.COMM_SELF, (4, 4, 4), (4, 4, 4)))
    owners = (comm.size - 1) * (np.abs(points[cells].mean(axis=1) - 2).max(axis=1) < 1)
    here = slice(None if comm.rank == 0 else 0)
    return simplex_mesh(comm, points[here], cells[here], owners[here])


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("shape", "jump"),
    [
        (film, 0),
        (porous, 0),
        (porous_with_ghosts, 0),
        (porous_with_ghosts, 1),
        (corner, 0),
        (corner, 1),
        (on_first_rank, 1),
        (buried_rank, 0),
    ],
)
def test_same_load_as_on_one_rank(comm, shape, jump):
    shared, alone = (Magnet(shape(ranks), lambda x: 1 + jump * (x[1] > 1)) for ranks in (comm, MPI.COMM_SELF))
    expected = alone.gathered(alone.load(swirl(10)))
    assert shared.gathered(shared.load(swirl(10))) == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


@pytest.mark.mpi
@pytest.mark.parametrize("jump", [0, 1])
def test_the_matrices_of_a_dropped_field_are_freed_by_the_next_one_and_those_of_a_kept_one_are_not(comm, jump):
    """Otherwise a series of runs on several ranks would use up the memory, or MPICH's communicators."""
    kept, dropped = (Magnet(box(comm, (2, 2, 1), (2, 2, 1)), lambda x: 1 + jump * (x[1] > 1)) for _ in range(2))
    before = kept.load([1, 0, 0])
    dropped.stray._charge.setAttr("witness", witness := np.zeros(1))
    witness = weakref.ref(witness)
    del dropped
    gc.collect()
    Magnet(box(comm, (1, 1, 1), (1, 1, 1)))
    assert witness() is None
    assert (kept.load([1, 0, 0]) == before).all()


def test_three_ranks():
    test = f"{__file__}::test_same_load_as_on_one_rank"
    result = python("-m", "mpi4py", "-m", "pytest", "-xq", "-p", "no:cacheprovider", test, ranks=3, cwd=ROOT)
    assert result.returncode == 0, result.stdout + result.stderr
