"""Files of fields are known by their content, and placed as their format says."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import pyvista
from formats.test_ovf import VALUES, ovf_bytes

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.formats.apart import ProcessCrashed, call_apart
from llg_dolfinx.formats.field_files import read_field
from llg_dolfinx.formats.vtk import is_vtk, read_vtk

FIELDS = Path(__file__).parents[1] / "fixtures" / "fields"


@pytest.fixture
def read(tmp_path):
    def read(content, name="m.ovf"):
        (tmp_path / name).write_bytes(content)
        return read_field(tmp_path / name, None)[0]

    return read


@pytest.mark.mpi
def test_xml_under_the_name_vtk_as_ubermag_writes_it():
    row = Simulation(Case.load(FIELDS / "xml_inside.toml")).measure()
    assert (row["mx"], row["my"]) == pytest.approx((0.526, 0.526), abs=5e-4)


@pytest.mark.parametrize("kind", [".vtk", ".vti", ".vtr", ".vts", ".vtu", ".vtp"])
def test_a_vtk_file_is_read_under_any_name(tmp_path, kind):
    grid = pyvista.ImageData(dimensions=(3, 2, 1))
    grid.point_data["m"] = np.array(grid.points) + 1
    cast = {".vtr": grid.cast_to_rectilinear_grid, ".vts": grid.cast_to_structured_grid}
    cast |= {".vtu": grid.cast_to_unstructured_grid, ".vtp": lambda: pyvista.PolyData(grid.points, [4, 0, 2, 5, 3])}
    data = cast.get(kind, grid.copy)()
    data.point_data["m"] = grid["m"]
    data.save(tmp_path / f"source{kind}")
    path = tmp_path / f"source{kind}"
    assert is_vtk(path.read_bytes())
    for name in ("m.vtk", "m.VTU", "m.ovf", "m"):
        values = read_vtk(path := path.rename(tmp_path / name), None).values
        assert sorted(values.reshape(-1, 3).tolist()) == sorted(grid["m"].tolist())


def test_a_reader_that_never_ends_is_stopped():
    with pytest.raises(ProcessCrashed, match="did not come to an end"):
        call_apart(sum, range(10**15), seconds=0.1)


def test_a_file_that_crashes_vtk_is_refused(read):
    head = b"# vtk DataFile Version 5.1\nm\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS 2 1 1\n"
    with pytest.raises(InputError, match="damaged"):
        read(head + b"POINTS 2 double\n0 0 0 1 0 0\nPOINT_DATA 2\nVECTORS m double\n1 0 0 1 0 0\nFIELD Fie")


@pytest.mark.parametrize("name", ["m.vtk", "m.h5", "m.txt"])
def test_an_ovf_file_is_read_under_any_name(read, name):
    assert np.array_equal(read(ovf_bytes(VALUES), name).values, VALUES)


@pytest.mark.parametrize("base", [10.5, 10, 10.25, 11, -7])
@pytest.mark.parametrize("frame", [{}, {"xmin": 10, "xmax": 14}, {"xmin": 0, "xmax": 50}], ids=str)
def test_xbase_places_the_first_value_whatever_the_frame(read, base, frame):
    assert read(ovf_bytes(VALUES, xbase=base, **frame)).axes[0] == pytest.approx(base + np.arange(4))


def test_without_xbase_the_frame_places_it(read):
    assert read(ovf_bytes(VALUES, xbase=None, xmin=3, xmax=7)).axes[0] == pytest.approx(3.5 + np.arange(4))


def test_a_negative_step_runs_backwards_from_the_base(read):
    field = read(ovf_bytes(VALUES, ybase=5, ystepsize=-2, ymin=0, ymax=6))
    for j, y in enumerate([5, 3, 1]):
        assert field.interpolate(np.array([[10.5, y, 11.5]]))[0] == pytest.approx(VALUES[0, j, 0])


ROWS = b"0.5 0.5 0  1 0 0\n1.5 0.5 0  -.6 8e-1 0\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"# OOMMF: irregular mesh v0.0\n## Grid step: 1 1 0\n" + ROWS, r"OVF 0\.0.*avf2ovf"),
        (b"## File: a.svf\r\n# x y z mx my mz\r\n\r\n" + ROWS.replace(b"\n", b"\r\n"), r"OVF 0\.0.*avf2ovf"),
        (ROWS, r"OVF 0\.0.*avf2ovf"),
        (ovf_bytes(VALUES, meshtype="irregular"), "rectangular.*avf2ovf"),
        (b"1 0 0\n0 1 0\n", "neither an OVF file"),
        (b"100000\n", "neither an OVF file"),
        (b"", "is empty"),
        (ovf_bytes(VALUES, newline="\r"), "CR alone"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (gzip.compress(ovf_bytes(VALUES), mtime=0), "Unpack"),
        (ovf_bytes(VALUES).decode().encode("utf-16"), "UTF-16"),
        (b"\x89HDF\r\n\x1a\n", "HDF5.*run's folder"),
        (b'<?xml version="1.0"?>\n<Xdmf Version="3.0">', "run's folder"),
        (b'<VTKFile header_type="UInt32" type="Collection">', "type Collection.*one of the files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named_with_the_cure(read, content, words):
    with pytest.raises(InputError, match=words) as caught:
        read(content)
    assert "damaged" not in str(caught.value)
