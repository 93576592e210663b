"""What real mesh files get wrong, and the right result for each."""

import numpy as np
import pytest

from llg_dolfinx.mesh import domain_from_arrays
from llg_dolfinx.mesh.pieces import label_pieces
from llg_dolfinx.runtime.errors import CaseWarning, InputError

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")]

POINT, LINE, TRIANGLE, TETRAHEDRON, HEXAHEDRON, TETRAHEDRON_10 = 15, 1, 2, 4, 5, 11


def apart(bar, scale=1.0):
    """The same bar, with the right cube on nodes of its own, which round-off has moved a little."""
    points = np.concatenate([bar.points[:8], bar.points[4:] + 1e-9]) * scale
    return bar.but(points=points, cells=np.concatenate([bar.cells[:6], bar.cells[6:] + 4]))


def test_no_groups_give_one_region(load, bar, whole):
    domain = load("a.msh", bar.but(tags=0).msh())
    assert (whole(domain).region, domain.region_names, domain.boundary_names) == ([1] * 12, {}, {})


def test_lower_dimensions_beside_the_cells_only_give_tags(load, bar, whole):
    blocks = [
        (POINT, 1, [[0]]),
        (LINE, 1, [[0, 1]]),
        (TRIANGLE, 1, bar.faces_at(2)),
        (TETRAHEDRON, bar.tags, bar.cells),
    ]
    names = [(0, 1, "corner"), (1, 1, "edge"), (2, 1, "left"), (3, 1, "left")]
    domain = load("a.msh", bar.msh(blocks, names))
    mesh = whole(domain)
    assert (mesh.count, domain.region_names, domain.boundary_names) == (12, {"left": 1}, {"left": 1})
    assert (mesh.cells_in("left"), mesh.cells_in(2)) == ([*range(6)], [*range(6, 12)])
    assert mesh.corners("left")[..., 0].tolist() == [[2] * 3] * 2


def test_second_order_cells_give_their_corners_and_a_notice(load, bar, whole):
    corners = bar.points[bar.cells]
    middles = (corners[:, [0, 1, 2, 3, 3, 3]] + corners[:, [1, 2, 0, 0, 2, 1]]) / 2 + 0.01
    cells = np.hstack([bar.cells, 12 + np.arange(72).reshape(12, 6)])
    text = bar.but(points=np.vstack([bar.points, *middles])).msh([(TETRAHEDRON_10, 1, cells)])
    with pytest.warns(CaseWarning, match="Only their corners are used"):
        mesh = whole(load("a.msh", text))
    assert np.array_equal(mesh.points, bar.points)
    assert mesh.volume() == pytest.approx(2)


def test_node_numbers_with_gaps_and_an_unused_node(load, bar, whole):
    points = np.insert(bar.points, 5, [9, 9, 9], axis=0)
    text = bar.but(points=points, cells=bar.cells + (bar.cells >= 5)).msh(numbers=48 + np.arange(13) ** 3)
    mesh = whole(load("a.msh", text))
    assert np.array_equal(mesh.points, bar.points)
    assert np.array_equal(np.sort(mesh.cells), bar.cells)


def test_orientation_makes_no_difference(load, bar, whole):
    shuffled = np.random.default_rng(0).permuted(bar.cells, axis=1)
    first, second = whole(load("a.msh", bar.msh())), whole(load("b.msh", bar.but(cells=shuffled).msh()))
    assert np.array_equal(first.cells, second.cells)
    corners = first.points[first.cells]
    np.testing.assert_allclose(np.linalg.det(corners[:, 1:] - corners[:, :1]), 1)


@pytest.mark.parametrize("scale", [1.0, 1e-9])
def test_touching_solids_warn_and_can_be_joined(load, bar, whole, scale):
    with pytest.warns(CaseWarning, match=r"4 nodes lie on other nodes.*not joined.*join = true"):
        assert label_pieces(load("a.msh", apart(bar, scale).msh()).mesh)[1] == 2
    joined = load("a.msh", join=True)
    assert label_pieces(joined.mesh)[1] == 1
    assert np.array_equal(np.sort(whole(joined).cells), bar.cells)


def test_joining_faces_that_do_not_match_warns(comm, bar):
    two = apart(bar)
    two.points[8:, 1] = 1 - two.points[8:, 1]  # mirrored, the right cube's faces have the other diagonal
    with pytest.warns(CaseWarning, match="faces do not match"):
        domain_from_arrays(two.points, two.cells, comm, join=True)


def test_metres_and_nanometres_give_the_same_mesh(load, bar, whole):
    small, large = load("m.msh", bar.but(points=bar.points * 1e-9).msh()), load("nm.msh", bar.msh(), unit="nm")
    assert np.array_equal(whole(small).cells, whole(large).cells)
    np.testing.assert_allclose(small.bounds(), large.bounds(), rtol=1e-15)
    np.testing.assert_allclose(small.cell_sizes(), large.cell_sizes(), rtol=1e-15)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_no_check_has_an_absolute_tolerance(comm, bar, whole, scale):
    assert whole(domain_from_arrays(bar.points * scale, bar.cells, comm, join=True)).nodes == 12
    with pytest.raises(InputError, match="only a surface"):
        domain_from_arrays(bar.points * scale, bar.cells[:, 1:], comm)


def test_constant_coordinates_lower_the_dimension(comm, load, bar, whole):
    sheet = bar.but(points=bar.points[:, [1, 2, 0]])
    domain = load("a.msh", sheet.msh([(TRIANGLE, 1, bar.faces_at(2)), (LINE, 3, [[8, 9]])]))
    assert (domain.dim, domain.mesh.geometry.dim, whole(domain).volume()) == (2, 2, pytest.approx(1))
    assert whole(domain).corners(3).tolist() == [[[0, 0, 0], [0, 1, 0]]]
    wire = domain_from_arrays(bar.points, [[3, 7], [11, 7]], comm, boundaries={"tip": [11]})
    assert (wire.dim, whole(wire).corners("tip").tolist()) == (1, [[[2, 0, 0]]])


def test_unusable_meshes_name_the_cause_and_the_cure(load, bar):
    surface = np.concatenate([bar.faces_at(0), bar.faces_at(2)])
    brick = [(TETRAHEDRON, 1, bar.cells[:6]), (HEXAHEDRON, 1, [[4, 8, 10, 6, 5, 9, 11, 7]])]
    text = bar.msh()
    for content, message in [
        (bar.msh([(TRIANGLE, 1, surface)]), "only a surface.*Physical Volume"),
        (bar.msh(brick), "hexahedron.*tetrahedra alone"),
        (bar.but(cells=np.vstack([bar.cells, [0, 1, 2, 3]]), tags=1).msh(), r"\(0, 0.5, 0.5\) is flat.*again"),
        (text[: len(text) * 3 // 4], "cut off: copy it or export it again"),
        (text.replace("$Elements\n12", "$Elements\n14"), "damaged or cut off"),
        (text.partition("$Elements")[0], "no cells.*copy the whole file"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n", "Git LFS pointer.*git lfs pull"),
        ("", "empty"),
    ]:
        with pytest.raises(InputError, match=f'mesh.file ".*a.msh": .*{message}'):
            load("a.msh", content)
    with pytest.raises(InputError, match="does not exist"):
        load("b.msh")


def test_damaged_arrays_are_refused(comm, bar):
    for points, cells, message in [
        (bar.points, bar.cells + 1, "node that is not there"),
        (bar.points, bar.cells - 1, "node that is not there"),
        (np.where(bar.points == 2, np.nan, bar.points), bar.cells, "not a finite number"),
        (bar.points, np.vstack([bar.cells, [4, 5, 7, 3]]), "cells overlap"),
        (bar.points[:, :2], bar.cells, "need 3 coordinates"),
        (bar.points, [[0, 1]], "only lines"),
        (bar.points, bar.cells * 1.0, "rows of 2, 3 or 4 node numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            domain_from_arrays(points, cells, comm)
