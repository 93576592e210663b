import re
from contextlib import suppress

import numpy as np
import pytest
import pyvista

from llg_dolfinx.formats.vtk import read_vtk
from llg_dolfinx.runtime.errors import InputError


def image():
    grid = pyvista.ImageData(dimensions=(6, 5, 4))
    grid.point_data["m"] = np.array(grid.points) + 1.5
    return grid


def test_a_field_array_that_claims_too_many_components_is_refused_before_it_is_read(tmp_path):
    image().save(path := tmp_path / "m.vtk", binary=False)
    path.write_bytes(path.read_bytes() + b"FIELD FieldData 1\nother 99999999 120 double\n1\n")
    with pytest.raises(InputError, match=r"claims 1.2e\+10"):
        read_vtk(path, None)


def test_the_array_is_chosen_by_name(tmp_path):
    grid, path = image(), tmp_path / "fields.vti"
    grid.point_data["H"] = -grid["m"]
    grid.save(path)
    assert read_vtk(path, None).values[1, 2, 3].tolist() == [2.5, 3.5, 4.5]
    assert read_vtk(path, "H").values[1, 2, 3].tolist() == [-2.5, -3.5, -4.5]
    grid.rename_array("m", "B")
    grid.save(path)
    with pytest.raises(InputError, match="`array`: 'H', 'B'"):
        read_vtk(path, None)
    grid.clear_data()
    grid.save(path)
    with pytest.raises(InputError, match="no array of three components"):
        read_vtk(path, None)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", ["image.vtk", "image.vti", "mesh.vtk", "mesh.vtu"])
def test_a_cut_file_is_refused_quietly(tmp_path, capfd, name, binary):
    path = tmp_path / name
    (image() if "image" in name else image().cast_to_unstructured_grid()).save(path, binary=binary)
    whole = path.read_bytes()
    for share in (0, 0.1, 0.5, 0.8, 0.97):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match=name):
            read_vtk(path, None)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("binary", [False, True])
def test_no_cut_of_a_legacy_file_gives_values_that_it_does_not_hold(tmp_path, binary):
    grid, path = pyvista.ImageData(dimensions=(2, 2, 1)), tmp_path / "m.vtk"
    grid.point_data["m"] = np.arange(12.0).reshape(4, 3) % 9 + 1
    grid.save(path, binary=binary)
    whole, expected, read = path.read_bytes(), read_vtk(path, None).values, []
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with suppress(InputError):
            assert np.array_equal(read_vtk(path, None).values, expected), whole[:size]
            read.append(size)
    assert read[0] == len(whole.rstrip())  # only the end of the last line may be missing


@pytest.mark.parametrize(
    ("name", "claim", "lie"),
    [
        ("m.vtk", rb"DIMENSIONS 6 5 4", b"DIMENSIONS 6000 5000 4000"),
        ("m.vtk", rb"DIMENSIONS 6 5 4", b"DIMENSIONS 6 5 5"),
        ("m.vtk", rb"POINT_DATA 120", b"POINT_DATA 90000000"),
        ("m.vti", rb"0 5 0 4 0 3", b"0 5000 0 4000 0 3000"),
        ("m.vti", rb"0 5 0 4 0 3", b"0 5 0 4 0 7"),
        ("m.vtu", rb'NumberOfPoints="120"', b'NumberOfPoints="120000000000"'),
    ],
)
def test_a_lying_header_is_refused(tmp_path, name, claim, lie):
    path = tmp_path / name
    (image().cast_to_unstructured_grid() if name == "m.vtu" else image()).save(path)
    path.write_bytes(re.sub(claim, lie, path.read_bytes()))
    with pytest.raises(InputError, match="damaged"):
        read_vtk(path, None)
