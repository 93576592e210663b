from mpi4py import MPI

import numpy as np
import pytest
import pyvista
from formats.made_runs import box, unit, vectors, write_run
from physics.initial_nodes import initial, m_at

from llg_dolfinx.formats.grid import GridField, cell_centres, lattice
from llg_dolfinx.formats.ovf import write_ovf
from llg_dolfinx.physics.initial import initial_m, initial_vector
from llg_dolfinx.runtime.errors import CaseWarning, InputError
from llg_dolfinx.runtime.parallel import on_root

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")]
SIDES = np.array([40, 20, 10])
POINTS, _ = box(SIDES, [7, 6, 3])
INNER = ((POINTS > 0) & (POINTS < SIDES - 1e-9)).all(axis=1)


@pytest.fixture(autouse=True)
def vtk_in_this_process(monkeypatch):
    """Its own would take a second to start for each file, and tests/formats tries that."""
    monkeypatch.setattr("llg_dolfinx.formats.field_files.call_apart", lambda read, *given, seconds: read(*given))


def twist(x, y, z, t=0):
    angle = x / 40 + y / 30 + z / 20 + t
    return unit(vectors(np.cos(angle), np.sin(angle), 0.5))


def ovf(comm, folder, function, counts=(20, 10, 5)):
    bounds = np.array([[0, 0, 0], SIDES], float)
    field = GridField.of_cells(bounds * 1e-9, function(*lattice(cell_centres(bounds, counts)).T).reshape(*counts, 3))
    on_root(comm, lambda: write_ovf(folder / "m.ovf", field, name="m", value_unit="A/m", mesh_unit="m", time=0.0))
    return {"file": folder / "m.ovf"}


def run(comm, folder, mesh, fields, **options):
    return {"file": on_root(comm, lambda: write_run(folder / "run", mesh, fields, **options))}


def test_ovf_is_interpolated_to_second_order_whatever_the_magnitude(comm, folder):
    errors = []
    for n in (1, 2):
        source = ovf(comm, folder, lambda x, y, z: twist(x, y, z) * (1e5 + x**4)[:, None], (20 * n, 10 * n, 5 * n))
        errors.append(np.abs(m_at(comm, source, POINTS) - twist(*POINTS.T))[INNER].max())
    assert errors[0] < 1e-3
    assert errors[1] < errors[0] / 3


def test_the_vortex_of_standard_problem_5(comm, public):
    m = m_at(comm, {"file": public / "data/ovf/oommf_sp5_vortex.omf"}, [[0, 0, 0], [40, 0, 5], [0, 40, -5]])
    assert np.allclose(m, [[0, 0, 1], [0, 1, 0], [-1, 0, 0]], atol=0.03)


def test_empty_cells_take_their_neighbours_direction(comm, folder):
    source = ovf(comm, folder, lambda x, y, z: vectors(0, 3, 4) * ((x < 38) & (y > 2))[:, None])
    assert np.allclose(m_at(comm, source, POINTS), [0, 0.6, 0.8])
    source = ovf(comm, folder, lambda x, y, z: np.where((x < 20)[:, None], vectors(0, 3, 4), np.nan))
    with pytest.warns(CaseWarning, match="holds NaN"), pytest.warns(CaseWarning, match="84 of the magnet's 224 nodes"):
        assert np.allclose(m_at(comm, source, POINTS), [0, 0.6, 0.8])
    with pytest.raises(InputError, match="only zeros"):
        m_at(comm, ovf(comm, folder, lambda x, y, z: vectors(0 * x, 0, 0)), POINTS)


def test_a_node_between_opposite_cells_takes_one_of_them(comm, folder):
    source = ovf(comm, folder, lambda x, y, z: vectors(0, 0, np.sign(x - 20)))
    assert np.abs(m_at(comm, source, [[20, 5, 5], [20, 10, 0]])).tolist() == [[0, 0, 1]] * 2


def test_ranks_may_have_no_nodes(comm, folder):
    x = POINTS[: len(POINTS) * (comm.rank == comm.size - 1)]
    for m in (ovf(comm, folder, twist), {"preset": "random"}, {"preset": "vortex", "core_radius": 1e-9}, [1, "x", 0]):
        arguments = initial(m=m).m, x.T * 1e-9, np.arange(len(x)), np.array([[0, 0, 0], SIDES]) * 1e-9, 1e-9, comm
        assert np.linalg.norm(initial_m(*arguments), axis=1) == pytest.approx(np.ones(len(x)))


def test_a_source_that_does_not_cover_gives_both_extents_and_a_cure_that_works(comm, folder):
    source = ovf(comm, folder, twist)
    expected = m_at(comm, source, POINTS)
    with pytest.raises(InputError, match=r'initial.m: .* x = 0 to 4e-08.* x = -2e-08 to 2e-08.*align = "centre"'):
        m_at(comm, source, POINTS - SIDES / 2)
    assert np.allclose(m_at(comm, source | {"align": "centre"}, POINTS - SIDES / 2), expected)
    with pytest.raises(InputError, match='align = "stretch"'):
        m_at(comm, source | {"align": "centre"}, POINTS * [3, 1, 2])
    assert np.allclose(m_at(comm, source | {"align": "stretch"}, POINTS * [3, 1, 2] + 5), expected)


def test_a_flat_mesh_takes_the_middle_plane_and_a_flat_source_is_extruded(comm, folder):
    flat = POINTS * [1, 1, 0]
    assert np.allclose(
        m_at(comm, ovf(comm, folder, twist), flat)[INNER], twist(*np.add(flat, [0, 0, 5]).T)[INNER], atol=1e-3
    )
    source = run(comm, folder, box(SIDES[:2], [20, 10]), {"m": twist})
    assert np.allclose(m_at(comm, source, POINTS), twist(*flat.T), atol=1e-3)


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("name", ["image.vti", "uneven.vtk", "uneven.vtr", "image.vts", "hexahedra.vtu", "tets.vtk"])
def test_vtk(comm, folder, name, on_cells):
    grid = pyvista.ImageData(dimensions=(21, 11, 9), spacing=(2, 2, 1.25))
    if "uneven" in name:
        grid = pyvista.RectilinearGrid(40 * np.linspace(0, 1, 21) ** 1.2, np.linspace(0, 20, 11), np.linspace(0, 10, 9))
    elif name != "image.vti":
        grid = grid.cast_to_structured_grid() if "image" in name else grid.cast_to_unstructured_grid()
    grid = grid.triangulate() if "tets" in name else grid
    places = grid.cell_centers().points if on_cells else grid.points
    (grid.cell_data if on_cells else grid.point_data)["field"] = 8e5 * twist(*np.array(places).T)
    on_root(comm, lambda: grid.save(folder / name))
    m = m_at(comm, {"file": folder / name}, POINTS)
    error = np.abs(m - twist(*POINTS.T))
    assert error[INNER].max() < (1e-2 if on_cells and "tets" in name else 1e-3)
    assert error.max() < (0.1 if on_cells else 1e-3)  # cells do not reach the faces
    assert np.array_equal(m, m_at(MPI.COMM_SELF, {"file": folder / name}, POINTS))


def test_vtk_in_metres_with_a_point_for_each_cell_as_mumax3_writes_it(comm, folder):
    grid = pyvista.ImageData(dimensions=(20, 10, 1), spacing=(2e-9, 2e-9, 1e-8)).cast_to_structured_grid()
    grid.points = grid.points.astype(np.float32)
    grid["m"] = vectors(0, 3, 4) * (grid.points[:, :1] > 0)
    on_root(comm, lambda: grid.save(folder / "m.vts"))
    with pytest.raises(InputError, match="`unit`"):
        m_at(comm, {"file": folder / "m.vts"}, POINTS)
    assert np.allclose(m_at(comm, {"file": folder / "m.vts", "unit": "1 m"}, POINTS), [0, 0.6, 0.8])
    with pytest.warns(CaseWarning, match="a tiny part"):
        m_at(comm, {"file": folder / "m.vts", "unit": 1e9}, np.add(POINTS, [2e9, 0, 0]))


def test_a_run_on_the_same_mesh_is_exact_in_any_order(comm, folder):
    noise = unit(np.random.default_rng(0).normal(size=(2, *POINTS.shape)))
    source = run(comm, folder, box(SIDES, [7, 6, 3]), {"m": lambda x, y, z, t: noise[t]}, times=[0, 1])
    assert np.array_equal(m_at(comm, source, POINTS), noise[1])
    assert np.array_equal(m_at(comm, source | {"snapshot": 0}, POINTS[::-1] / 1000, unit=1e-6), noise[0, ::-1])
    with pytest.raises(InputError, match=r"no snapshot 2\. Choose from 0 to 1"):
        m_at(comm, source | {"snapshot": 2}, POINTS)


def test_coincident_nodes_keep_their_own_values(comm, folder):
    points, m = vectors([0, 1, 1, 2], 0, 0), vectors(0, 0, [1, 1, -1, -1])
    source = run(comm, folder, (points, np.array([[0, 1], [2, 3]])), {"m": lambda *_: m})
    assert np.array_equal(m_at(comm, source, points), m)


def test_a_run_on_another_mesh_gives_m_from_its_magnet_and_u_from_all_of_it(comm, folder):
    fields = {"m": twist, "u": lambda x, y, z, t: 1e-3 * vectors(y, x + z, 1)}
    source = run(comm, folder, box(SIDES, [20, 10, 6]), fields, magnetic=lambda x, y, z: z > 5)
    film = POINTS * [1, 1, 0.52] + [0, 0, 4.8]  # a little thicker
    assert np.allclose(m_at(comm, source, film), twist(*np.maximum(film, [0, 0, 5]).T), atol=1e-3)
    with pytest.raises(InputError, match="z = 5e-09 to 1e-08"):
        m_at(comm, source, POINTS)
    mine = POINTS[comm.rank :: comm.size]
    u = initial_vector(initial(u=source).u, mine.T * 1e-9, comm)
    assert np.allclose(u / 1e-9, fields["u"](*mine.T, 0), rtol=0, atol=1e-14)


def test_u_comes_only_from_a_run_that_has_it(comm, folder):
    with pytest.raises(InputError, match=r"initial\.u: .*no field 'u'"):
        initial_vector(initial(u=run(comm, folder, box([1], [1]), {"m": twist})).u, POINTS.T, comm)
    with pytest.raises(InputError, match="not a folder"):
        initial_vector(initial(u=ovf(comm, folder, twist)).u, POINTS.T, comm)
