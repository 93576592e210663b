"""Abaqus files in the layout of Abaqus/CAE. They follow its keyword reference; CAE itself wrote none of them."""

import numpy as np
import pytest

from llg_dolfinx.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
CELL = 500 / 6
TETRAHEDRON = "*Node\n1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 2, 0\n4, 0, 0, 3\n*Element, type=C3D4, elset=body\n1, 1, 2, 3, 4\n"


@pytest.mark.mpi
def test_each_scope_has_its_own_numbers_and_names(load, whole, samples):
    assert whole(load(samples / "reference_point.inp")).volume() == pytest.approx(500)
    sets = whole(load(samples / "same_set_name.inp"))
    assert (sets.cells_in("Part-1-1.Set-1"), sets.cells_in("Set-1")) == ([0, 1], [4])
    domain = load(samples / "surface.inp")
    assert (domain.region_names, whole(domain).area("Base")) == ({}, pytest.approx(50))


def test_an_assembly_of_placed_instances(summary, samples):
    mesh = summary(samples / "assembly.inp")
    cells = {"Brick-1.Set-1": 3, "Brick 2.Set-1": 3, "Both": 3, "Dotted": 4, "Nickel": 12, "Brick-1": 6, "Brick 2": 6}
    assert mesh.regions == pytest.approx({name: count * CELL for name, count in cells.items()})
    assert (mesh.faces, mesh.notices) == ({"Base": 100, "Lid": 100}, "")
    assert mesh.bounds("Base") == ([0, 0, 0], [10, 10, 0])
    # Shifted to x = 30...40, and then turned a quarter about the vertical line through (20, 0).
    assert mesh.bounds("Brick 2") == ([10, 10, 1], [20, 20, 6])
    assert mesh.bounds("Lid") == ([10, 10, 6], [20, 20, 6])


def test_an_independent_instance_holds_its_own_mesh(summary):
    text = f"*Part, name=P\n*End Part\n*Assembly\n*Instance, name=I,\n part=P\n1., 2., 3.\n{TETRAHEDRON}*End Instance\n"
    assert summary("a.inp", text + "*End Assembly\n").bounds("body") == ([1, 2, 3], [2, 4, 6])


@pytest.mark.parametrize(
    ("system", "bounds"),
    [
        ("", ([0, 0, 0], [1, 2, 3])),
        ("1., 1., 1.\n", ([1, 1, 1], [2, 3, 4])),
        ("1., 1., 1., 1., 5., 9.\n", ([-1, 1, 1], [1, 2, 4])),
        ("1., 1., 1., 1., 5., 1.\n1., 3., 7.\n", ([1, 1, 1], [4, 2, 3])),
    ],
)
def test_a_flat_file_places_its_nodes_by_a_system(summary, system, bounds):
    assert summary("a.inp", f"*System\n9., 9., 9.\n*System\n{system}{TETRAHEDRON}").bounds("body") == bounds


@pytest.mark.parametrize("quadratic", [False, True])
def test_the_sides_of_a_tetrahedron(summary, quadratic):
    text = TETRAHEDRON
    if quadratic:
        middles = "".join(f"{number}, 9., 9., {number}.\n" for number in range(5, 11))
        text = text.replace("*Element, type=C3D4", f"{middles}*Element, type=C3D10MH")[:-1] + ", 5, 6, 7,\n8, 9, 10\n"
    surfaces = "".join(f"*Surface, name=side{number}\n1, S{number}\n" for number in range(1, 5))
    mesh = summary("a.inp", f"{text}{surfaces}*Surface, name=skin\nbody,\n*Surface, type=NODE, name=n\n1\n2\n3\n\n")
    assert mesh.faces == {"side1": 1, "side2": 1.5, "side3": 3.5, "side4": 3, "skin": 9, "n": 1}
    assert ("their corners" in mesh.notices) == quadratic


def test_the_edges_of_triangles(summary):
    nodes = "*Node\n1, 0, 0\n2, 3, 0\n3, 0, 4\n4, 1.5, 0\n5, 1.5, 2\n6, 0, 2\n"
    elements = "*Element, type=CPE6M\n1, 1, 2, 3, 4, 5, 6\n*Element, type=T2D3, elset=rod\n2, 2, 5, 3\n"
    surfaces = "".join(f"*Surface, name=side{number}\n1, S{number}\n" for number in range(1, 4))
    assert summary("a.inp", nodes + elements + surfaces).faces == {"rod": 5, "side1": 3, "side2": 5, "side3": 4}


def test_nodes_in_another_file(summary, tmp_path):
    nodes, elements = TETRAHEDRON.removeprefix("*Node\n").split("*")
    (tmp_path / "nodes.txt").write_text(nodes.replace("3\n", "0.3D+01\n"))
    assert summary("a.inp", f"*Node, input=nodes.txt\n*{elements}").volume == pytest.approx(1)


@pytest.mark.parametrize(
    ("more", "notice"),
    [
        ("*Tie, name=glue\nA, B\n", "*TIE is not applied"),
        ("*Node\n4, 0, 0, 6\n", "node 4 is given at two places"),
        ("*Surface, name=sum, combine=UNION\nA, B\n", '"sum" is left out'),
    ],
)
def test_what_is_not_followed_is_said(summary, more, notice):
    mesh = summary("a.inp", TETRAHEDRON + more)
    assert notice in mesh.notices
    assert np.isclose(mesh.volume, 2 if "*Node" in more else 1)


@pytest.mark.parametrize(
    ("more", "feature"),
    [
        ("*Ngen\n1, 4\n", "NGEN"),
        ("*Node, system=C\n5, 1, 90, 0\n", "cylindrical"),
        ("*Node\n5, <width>, 0, 0\n", "parameters"),
        ("*Element, type=CAX3\n2, 1, 2, 3\n", "CAX3"),
        ("*Element, type=T3D2\n2, Part-1.1, Part-1.2\n", "nodes of an instance"),
    ],
)
def test_what_is_not_known_is_named(summary, more, feature):
    with pytest.raises(InputError, match=f"{feature}.*does not know") as error:
        summary("a.inp", TETRAHEDRON + more)
    assert "damaged" not in str(error.value)
