"""The readers, on what other programs write. tests/fixtures/meshes/README.md names the program behind each file."""

import fcntl
import gzip
import shutil

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from scipy.io import netcdf_file
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from llg_dolfinx.mesh.converted import convert_file
from llg_dolfinx.runtime.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
PARTS, ENDS = {"left": 1, "right part": 2}, {"near": 1, "far": 1}
SIDES = {**ENDS, "bottom": 3, "back": 3}
NETGEN_FACES = dict(enumerate([100] * 7 + [200] * 4, start=1))
SAMPLES = {
    "medcoupling.med": ({**PARTS, "both": 3}, ENDS),
    "medcoupling_33_quadratic.med": ({**PARTS, "both": 3}, ENDS),
    "medcoupling_2d.med": (PARTS, ENDS),
    "exodus_netcdf3.e": (PARTS, SIDES),
    "exodus_netcdf4_quadratic.exo": (PARTS, SIDES),
    "exodus_2d.g": (PARTS, SIDES),
    "exodus_shell.g": (PARTS, SIDES),
    "ioss.exo": (PARTS, SIDES),
    "pynastran_small_quadratic.bdf": ({10: 1, 20: 2}, {1: 1, 2: 1}),
    "pynastran_double_local.bdf": ({10: 1, 20: 2}, {1: 1, 2: 1}),
    "two_bricks.bdf": ({1: 250, 2: 250}, {}),
    "netgen_2026.vol": ({"magnet": 1000, "substrate": 2000}, {"left end": 100, "right": 100, "default": 1300}),
    "netgen_neutral.mesh": ({1: 1000, 2: 2000}, NETGEN_FACES),
    "netgen_quadratic_neutral.mesh": ({1: 1, 2: 2}, {tag: area / 100 for tag, area in NETGEN_FACES.items()}),
    "netgen_2d.vol": (PARTS, {**ENDS, "default": 7}),
    "netgen_2d_neutral.mesh": ({1: 1, 2: 2}, {1: 1, 2: 1, 3: 1, 4: 1, 5: 2, 6: 1, 7: 2}),
    "netgen_1d.vol": ({"left": 1, "right": 2}, ENDS),
    "netgen.inp": (PARTS, {**ENDS, "default": 13}),
    "mmg.mesh": ({1: 500}, {1: 350, 5: 50}),
    "no_end.mesh": ({1: 500}, {5: 50}),
    "required.mesh": ({1: 500}, {5: 50}),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_has_its_groups_under_any_ending(summary, samples, name):
    regions, faces = SAMPLES[name]
    for mesh in (summary(samples / name), summary("misnamed.msh", (samples / name).read_bytes())):
        assert (mesh.regions, mesh.faces) == (pytest.approx(regions, rel=1e-6), pytest.approx(faces, rel=1e-6))
        assert "their corners" in mesh.notices if "quadratic" in name else not mesh.notices
        for face, axis, place in (("near", 0, 0), ("far", 0, 3), ("back", 1, 1)):
            assert face not in faces or [corner[axis] for corner in mesh.bounds(face)] == [place, place]


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["medcoupling.med", "exodus_netcdf3.e"])
def test_the_groups_reach_every_rank(load, whole, samples, name):
    mesh = whole(load(samples / name))
    assert (mesh.volume("right part"), mesh.area("near"), mesh.area("far")) == pytest.approx((2, 1, 1))


@pytest.mark.parametrize("name", ["a.vtk", "a.vtu", "a.xdmf", "a.meshb", "a.mesh", "a.avs", "a.med", "a.bdf", "a.inp"])
def test_what_meshio_writes_is_known_by_its_content(summary, bar, tmp_path, name):
    meshio.write(tmp_path / name, meshio.Mesh(bar.points, [("tetra", bar.cells)]))
    mesh = summary("a.dat", (tmp_path / name).read_bytes())
    assert np.array_equal(mesh.mesh.points[np.sort(mesh.mesh.cells)], bar.points[bar.cells])


@pytest.mark.parametrize(
    ("name", "settings", "with_text"),
    [
        ("a.vtu", [], False),
        ("a.vtk", ["SetFileTypeToBinary"], True),
        pytest.param("a.vtk", [], False, marks=pytest.mark.slow),
        pytest.param("a.vtu", ["SetCompressorTypeToLZ4"], True, marks=pytest.mark.slow),
        pytest.param("a.vtu", ["EncodeAppendedDataOff", "SetCompressorTypeToNone"], False, marks=pytest.mark.slow),
    ],
)
def test_what_vtk_writes(summary, bar, tmp_path, name, settings, with_text):
    grid = pyvista.UnstructuredGrid({5: bar.faces_at(2), 10: bar.cells}, bar.points)
    grid.cell_data["region"], grid.point_data["m"] = np.r_[7, 7, bar.tags], bar.points
    if with_text:
        grid.field_data["title"] = ["a bar"]
    writer = vtkUnstructuredGridWriter() if name == "a.vtk" else vtkXMLUnstructuredGridWriter()
    for setting in settings:
        getattr(writer, setting)()
    writer.SetInputData(grid)
    writer.SetFileName(str(tmp_path / name))
    writer.Write()
    mesh = summary(name)
    assert (mesh.regions, mesh.faces, mesh.notices) == ({1: 1, 2: 1}, {7: 1}, "")


@pytest.mark.slow
def test_a_file_that_crashes_vtk_is_refused(summary, bar, tmp_path):
    grid = pyvista.UnstructuredGrid({10: bar.cells}, bar.points)
    grid.field_data["title"], grid.point_data["m"] = ["a bar"], bar.points
    grid.save(tmp_path / "a.vtk")
    with pytest.raises(InputError, match="damaged"):
        summary("a.vtk", (tmp_path / "a.vtk").read_bytes().replace(b"POINT_DATA 12", b"POINT_DATA -1"))


def test_nastran_nodes_in_local_systems_land_on_the_bar(summary, samples):
    local, plain = (summary(samples / f"pynastran_{name}.bdf").mesh for name in ("double_local", "small_quadratic"))
    assert local.points == pytest.approx(plain.points, abs=1e-8)


def test_nastran_fields_in_all_their_forms(summary, tmp_path):
    (tmp_path / "nodes.bdf").write_text(
        "grid\t1\t\t0.\t0.\t0.\n"
        "GRID,2,,.1+1,,,,,,+A\n+A\n"
        f"GRID*   {3:<16}{'':16}{'0.':16}{'2.0D+00':16}*G3\n$ a comment\n*G3     0.\n"
        "GRID*,4,,0.,0.\n*,30.-1\n"
    )
    large = "".join(f"{field:>16}" for field in (1, 7, 1, 2)) + f"\n*       {3:16}{4:16}"
    mesh = summary(
        "a.nas",
        "SOL 101\nCEND\nTITLE = GRID, 1\nBEGIN BULK\nINCLUDE 'nodes.bdf'\n"
        "$ Femap Property 7 : soft iron\nPSOLID,7,1\n"
        f"CTETRA* {large}\n"
        '$HMNAME PROP                   2"floor" 4\nCTRIA3,2,2,1,2,3,0.,0. $ with an angle\n'
        "$ANSA_NAME_COMMENT;3;PSHELL;wall;;NO;\nCTRIA3  3       3       1       2       4\n"
        "$ Elements and Element Properties for region : roof\nPSHELL   4       1\nCTRIA3,4,4,2,3,4\n"
        "RBE2,9,1,123456,2\nENDDATA\nGRID,4,,9.,9.,9.\n",
    )
    assert (mesh.regions, mesh.faces, mesh.notices) == ({"soft iron": 1}, {"floor": 1, "wall": 1.5, "roof": 3.5}, "")


def test_a_cut_nastran_file_draws_a_notice(summary, samples):
    assert "ENDDATA" in summary("a.bdf", (samples / "two_bricks.bdf").read_text().partition("CTETRA  24")[0]).notices


@pytest.mark.parametrize(
    ("name", "old", "new", "feature"),
    [
        ("two_bricks.bdf", "GRID    1       0 ", "GRID    1       5 ", r"coordinate system \(5\)"),
        ("two_bricks.bdf", "ENDDATA", "=,*1,=\nENDDATA", "replicated"),
        ("two_bricks.bdf", "ENDDATA", "CHEXA,99,1,1,2,3,4,5,6\n,7,8\nENDDATA", "kind CHEXA"),
        ("two_bricks.unv", "  2411", "   781", "old dataset 781"),
        ("two_bricks.unv", "24       111", "24       312", "type 312"),
        ("required.mesh", "End", "Prisms\n1\n1 2 3 5 6 7 1\nEnd", "kind prisms"),
        ("netgen_2026.vol", "surfaceelementsuv", "surfaceelementsxy", "section surfaceelementsxy"),
        ("exodus_netcdf3.e", "CDF\x02", "CDF\x05", "CDF-5.*nccopy"),
        ("exodus_netcdf3.e", "TETRA", "WEDGE", "kind WEDGE"),
        ("partitioned_22.msh", "2.2 0 8", "5.0 0 8", "version 5"),
        ("partitioned_22.msh", "$MeshFormat", "$NOD", "format 1"),
        ("no_end.mesh", "MeshVersionFormatted 2", "MFEM mesh v1.0", "MFEM"),
    ],
)
def test_a_sound_file_is_not_called_damaged(summary, samples, name, old, new, feature):
    with pytest.raises(InputError, match=feature) as error:
        summary(name, (samples / name).read_bytes().replace(old.encode(), new.encode()))
    assert "damaged" not in str(error.value)


@pytest.mark.parametrize(
    "name", ["no_end.mesh", "netgen_neutral.mesh", "two_bricks.unv", "medcoupling.med", "exodus_netcdf3.e", "ioss.exo"]
)
def test_a_cut_file_is_called_so(summary, samples, name):
    with pytest.raises(InputError, match="damaged or cut off"):
        summary(name, (samples / name).read_bytes()[:-11])


def test_sections_of_a_later_netgen_are_skipped(summary, samples):
    text = (samples / "netgen_2026.vol").read_text().replace("\nmaterials\n", "\nnovelties\n2\n1 a\n2 b\nmaterials\n")
    assert summary("a.gz", gzip.compress(text.encode())).regions == {"magnet": 1000, "substrate": 2000}


def test_a_med_file_with_two_meshes(summary, samples, tmp_path):
    with h5py.File(shutil.copy(samples / "medcoupling.med", tmp_path), "a") as file:
        file.copy("ENS_MAA/bar", "ENS_MAA/other")
    with pytest.raises(InputError, match=r"has 2 \(bar, other\)"):
        summary("medcoupling.med")


def test_one_file_of_a_divided_exodus_mesh(summary, samples, tmp_path):
    with netcdf_file(shutil.copy(samples / "exodus_netcdf3.e", tmp_path / "a.e.2.0"), "a") as file:
        file.createVariable("el_blk_cnt_global", "i", ("num_el_blk",))[:] = [12, 12]
    with pytest.raises(InputError, match=r"one of several.*epu"):
        summary("a.e.2.0")


def test_exodus_triangles_in_space_with_the_sides_of_plane_ones(summary, samples, tmp_path):
    with netcdf_file(shutil.copy(samples / "exodus_shell.g", tmp_path), "a", mmap=False) as file:
        for number in (1, 2, 3):
            file.variables[f"side_ss{number}"][:] -= 2
    assert summary("exodus_shell.g").faces == SIDES


def test_hdf5_files_are_opened_without_locks(summary, samples, bar, tmp_path):
    """HDF5 fails alike where a lock is taken and where the file system has none."""
    meshio.write(tmp_path / "plain.xdmf", meshio.Mesh(bar.points, [("tetra", bar.cells)]))
    with open(tmp_path / "converted.h5.part", "wb") as unfinished:
        fcntl.flock(unfinished, fcntl.LOCK_EX)
        convert_file(samples / "medcoupling.med", tmp_path / "converted.xdmf", join=False, overwrite=False)
    copies = [shutil.copy(samples / name, tmp_path) for name in ("medcoupling.med", "exodus_netcdf4_quadratic.exo")]
    for name, data in [
        ("plain.xdmf", "plain.h5"),
        ("converted.xdmf", "converted.h5"),
        *zip(copies, copies, strict=True),
    ]:
        with open(tmp_path / data, "rb") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            with pytest.raises(OSError, match="lock"):
                h5py.File(tmp_path / data)
            assert summary(name).volume == pytest.approx(2 if name == "plain.xdmf" else 3)
