from mpi4py import MPI

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import mesh as meshes

from llg_dolfinx.case import Case, Mesh
from llg_dolfinx.mesh import build_domain, domain_from_arrays
from llg_dolfinx.mesh.distribute import _bisect
from llg_dolfinx.runtime.compat import geometry_cells
from llg_dolfinx.runtime.errors import CaseWarning, InputError

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")]


def grid(comm, cells, lower=None, upper=None, **settings):
    dim = len(cells)
    shape = {"lower": lower or [0] * dim, "upper": upper or [1] * dim, "cells": cells}
    return build_domain(Mesh(**{("interval", "rectangle", "box")[dim - 1]: shape}, **settings), comm)


def condition(text):
    material = {"region": text, "Ms": 8e5, "A": 1e-11, "alpha": 1}
    stage = {"duration": 1e-12}
    return Case(materials=[material], initial={"m": [0, 0, 1]}, stages=[stage]).materials[0].region[0]


@pytest.mark.parametrize("cells", [[1], [5], [1, 1], [3, 2], [1, 1, 1], [2, 3, 4]], ids=str)
def test_grids_equal_those_of_dolfinx(comm, whole, cells):
    dim = len(cells)
    lower, upper = [-1.0, 0.5, 2.0][:dim], [0.3, 1.2, 2.9][:dim]
    if dim == 1:
        reference = meshes.create_interval(MPI.COMM_SELF, cells[0], [lower[0], upper[0]])
    else:
        create = meshes.create_rectangle if dim == 2 else meshes.create_box
        reference = create(MPI.COMM_SELF, [np.array(lower), np.array(upper)], cells)
    ids = np.array(reference.geometry.input_global_indices)
    ours = whole(grid(comm, cells, lower, upper))
    np.testing.assert_allclose(ours.points[ids], reference.geometry.x, atol=1e-15)
    assert np.array_equal(ours.cells[reference.topology.original_cell_index], ids[geometry_cells(reference)])

    in_faces = 0
    for axis, letter in enumerate("xyz"[:dim]):
        for end, place in (("min", lower), ("max", upper)):
            corners = ours.corners(letter + end)
            assert (corners[..., axis] == place[axis]).all()
            in_faces += len(corners)
    assert in_faces == len(ours.corners("all"))


def test_lengths_are_metres_and_conditions_forgive_round_off(comm, whole):
    domain = grid(comm, [3, 1, 1], upper=[0.3, 0.1, 0.2], unit="nm")
    np.testing.assert_allclose(domain.bounds(), [[0, 0, 0], [0.3e-9, 0.1e-9, 0.2e-9]])
    np.testing.assert_allclose(domain.cell_sizes(), [0.1e-9, 0.06**0.5 * 1e-9])
    mesh = whole(domain)
    assert mesh.cells_in(condition("x < 0.1*nm")) == list(range(6))
    assert mesh.cells_in(condition("x < 0.1*nm"), condition("x > 0.2*nm")) == [*range(6), *range(12, 18)]
    assert mesh.area(condition("x == 0.1*nm * 3")) == pytest.approx(0.02)
    assert mesh.area(condition("x <= 0.15*nm")) == pytest.approx(0.02 + 0.06)  # all vertices must meet it


def test_what_is_not_there_is_an_error_that_lists_what_is(comm, bar):
    faces = {"end": bar.faces_at(0), "seam": bar.faces_at(1)}
    domain = domain_from_arrays(bar.points, bar.cells, comm, regions={"left": bar.tags == 1}, boundaries=faces)
    for item in ("lefft", 7, condition("x > 5")):
        with pytest.raises(InputError, match=r'materials.0.region: .*regions are 0, "left" \(1\)'):
            domain.select_cells(("left", item), "materials.0.region")
        with pytest.raises(InputError, match=r'boundaries.0.where: .*faces are "end" \(1\), "seam" \(2\)'):
            domain.select_facets((item,), "boundaries.0.where")
    with pytest.raises(InputError, match=r'"seam" \(2\) is interior'):
        domain.select_facets(("seam",), "where")


def test_a_partly_interior_face_gives_its_outer_part_and_a_warning(comm, bar, whole):
    skin = np.concatenate([bar.faces_at(0), bar.faces_at(1)])
    domain = domain_from_arrays(bar.points, bar.cells, comm, boundaries={5: skin})
    with pytest.warns(CaseWarning, match="2 interior facets"):
        assert whole(domain).area(5) == pytest.approx(1)


def test_the_fingerprint_sees_the_mesh_but_not_the_ranks(comm, bar):
    def fingerprint(comm, points=bar.points, left=(0, 1), end=0):
        groups = {"regions": {"left": list(left)}, "boundaries": {"end": bar.faces_at(end)}}
        return domain_from_arrays(points, bar.cells, comm, **groups).fingerprint()

    original = fingerprint(comm)
    assert original == fingerprint(MPI.COMM_SELF)
    others = {fingerprint(comm, points=bar.points + 1e-12), fingerprint(comm, left=(0, 2)), fingerprint(comm, end=2)}
    assert len(others | {original}) == 4
    assert grid(comm, [3, 2, 2]).fingerprint() == grid(MPI.COMM_SELF, [3, 2, 2]).fingerprint()


@pytest.mark.parametrize("ranks", [2, 3, 8])
def test_bisection_shares_out_both_a_film_and_its_deep_substrate(ranks):
    centres = np.random.default_rng(0).random((6000, 3)) * [1, 1, 1.5]
    cuts = {}
    _bisect(centres, (centres[:, 2] > 1.3).astype(int), 0, ranks, cuts)
    assert len(cuts) == ranks - 1
    assert {axis for axis, _ in cuts.values()} <= {0, 1}


def test_ranks_get_equal_shares_with_a_small_cut(comm):
    domain = grid(comm, [3, 4 * comm.size, 3], upper=[1, 4 * comm.size, 1])
    assert len(domain.cells) == 6 * 3 * 4 * 3
    assert len(domain.node_ids) == 4 * 5 * 4


@pytest.mark.parametrize("cells", [[10**12], [10**5, 10**5], [3000, 3000, 3000], [10**9] * 3], ids=str)
def test_a_grid_beyond_32_bit_indices_is_refused(comm, cells):
    with pytest.raises(InputError, match=r"cells.*(32-bit|at most)"):
        grid(comm, cells)


def test_a_grid_beyond_the_memory_is_refused(comm, monkeypatch):
    monkeypatch.setattr("llg_dolfinx.mesh.limits.memory_limit", lambda sharers=1: 1e9 / sharers)
    with pytest.raises(InputError, match=r"mesh.box.cells: 4.8e\+07 cells would take at least .* GB .* fewer cells"):
        grid(comm, [200, 200, 200])


def test_a_users_mesh_with_ghost_cells_and_tags(comm, whole):
    def adopted(comm):
        mesh = meshes.create_unit_cube(comm, 4, 2, 2, ghost_mode=meshes.GhostMode.shared_facet)
        left = meshes.locate_entities(mesh, 3, lambda x: x[0] < 0.3)
        top = meshes.locate_entities(mesh, 2, lambda x: x[2] > 0.99)
        tags = meshes.meshtags(mesh, 3, left, 4), meshes.meshtags(mesh, 2, top, 9)
        return build_domain(Mesh(unit="nm"), comm, mesh, *tags)

    domain = adopted(comm)
    mesh = whole(domain)
    assert (domain.unit, mesh.count, mesh.nodes) == (1e-9, 96, 45)
    assert (mesh.volume(4), mesh.volume(0), mesh.area(9), mesh.area("all")) == pytest.approx((0.25, 0.75, 1, 6))
    assert domain.fingerprint() == adopted(MPI.COMM_SELF).fingerprint()


def test_a_submesh_is_numbered_without_gaps(comm, whole):
    def adopted(comm):
        mesh = meshes.create_unit_square(comm, 6, 4)
        part = meshes.create_submesh(mesh, 2, meshes.locate_entities(mesh, 2, lambda x: x[0] > 0.6))[0]
        return whole(build_domain(None, comm, part))

    mesh, serial = adopted(comm), adopted(MPI.COMM_SELF)
    assert (mesh.nodes, mesh.count) == (15, 16)
    assert np.array_equal(mesh.points[mesh.cells], serial.points[serial.cells])


def test_unsupported_dolfinx_meshes_are_refused(comm):
    def triangle(points, degree):
        element = basix.ufl.element("Lagrange", "triangle", degree, shape=(len(points[0]),))
        cells = np.arange(len(points))[None]
        return meshes.create_mesh(MPI.COMM_SELF, cells, x=np.array(points, dtype=float), e=ufl.Mesh(element))

    square, other = meshes.create_unit_square(comm, 3, 3), meshes.create_unit_square(comm, 3, 3)
    none = np.empty(0, dtype=np.int32)
    for arguments, message in [
        ([meshes.create_unit_square(comm, 3, 3, meshes.CellType.quadrilateral)], "quadrilateral"),
        ([meshes.create_unit_square(comm, 3, 3, dtype=np.float32)], "single-precision"),
        ([triangle([[0, 0, 0], [1, 0, 0], [0, 1, 1]], 1)], "2D cells in 3D space"),
        ([triangle([[0, 0], [2, 0], [0, 2], [1, 1], [0, 1], [1, 0]], 2)], "higher order"),
        ([triangle([[0, 0], [1, 1], [2, 2]], 1)], "flat"),
        ([square, meshes.meshtags(square, 0, none, none)], "cell_tags marks entities of dimension 0"),
        ([square, meshes.meshtags(other, 2, none, none)], "another mesh"),
        (["mesh.msh"], "must be a dolfinx.mesh.Mesh"),
        ([], "give one of file"),
    ]:
        with pytest.raises(InputError, match=message):
            build_domain(None, comm, *arguments)
