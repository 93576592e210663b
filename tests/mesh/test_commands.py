"""`mesh info` and `mesh convert`."""

import json
import re

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from llg_dolfinx.cli.mesh import convert, info
from llg_dolfinx.mesh.io import own_xdmf
from llg_dolfinx.runtime.errors import CaseWarning, InputError
from llg_dolfinx.runtime.parallel import on_root
from support import cli

ODD_NAME = "<a&b> [red]\x1b[2J µ"


@pytest.fixture
def original(load, bar):
    blocks = [(2, 5, bar.faces_at(0)), (2, 6, bar.faces_at(1)), (4, bar.tags, bar.cells), (4, 3, bar.cells[4:])]
    return load("a.msh", bar.msh(blocks, [(2, 5, "end"), (3, 1, ODD_NAME), (3, 3, "most")]))


@pytest.mark.mpi
def test_a_converted_mesh_is_the_same_and_is_read_in_slices(original, load, folder, comm, whole, monkeypatch):
    convert(folder / "a.msh", folder / "b.xdmf")
    convert(folder / "b.xdmf", output=folder / "c.xdmf")
    parts, read_part = [], own_xdmf.read_part
    monkeypatch.setattr(own_xdmf, "read_part", lambda *given: parts.append(read_part(*given)) or parts[-1])
    domain = load("b.xdmf")
    assert [(len(part.points), len(part.cells)) for part in parts] == [(12 // comm.size,) * 2]
    assert domain.fingerprint() == original.fingerprint() == load("c.xdmf").fingerprint()
    mesh = whole(domain)
    assert (mesh.cells_in(ODD_NAME), mesh.cells_in("most"), mesh.area("end")) == ([*range(6)], [*range(4, 12)], 1)


def test_other_programs_open_a_converted_mesh(original, folder, bar):
    def read(name):  # VTK's own reader, as in ParaView: pyvista.read takes only XDMF that has times
        reader = vtkXdmfReader()
        reader.SetFileName(str(folder / name))
        reader.Update()
        return pyvista.wrap(reader.GetOutputDataObject(0))

    convert(folder / "a.msh", folder / "b & c.xdmf")
    cells, facets = read("b & c.xdmf"), read("b & c_facets.xdmf")
    assert (cells.volume, cells["region"].tolist()) == (pytest.approx(2), bar.tags.tolist())
    assert facets["face"].tolist() == [5, 5, 6, 6]
    assert meshio.read(folder / "b & c.xdmf").field_data["most"].tolist() == [3, 3]


@pytest.mark.mpi
def test_a_converted_mesh_still_warns_and_joins(load, folder, whole):
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 0], [0, 1], [1, 1]], dtype=float)
    with pytest.warns(CaseWarning, match="not joined"):
        load("a.mesh", meshio.Mesh(points, [("triangle", [[0, 1, 2], [3, 4, 5]])]).write)
    with pytest.warns(CaseWarning, match="not joined"):
        convert(folder / "a.mesh", folder / "b.xdmf")
    with pytest.warns(CaseWarning, match="not joined"):
        assert whole(load("b.xdmf")).nodes == 6
    assert whole(load("b.xdmf", join=True)).nodes == 4
    convert(folder / "a.mesh", folder / "b.xdmf", join=True, overwrite=True)
    assert whole(load("b.xdmf")).nodes == 4


@pytest.mark.mpi
def test_convert_replaces_nothing_unasked_and_damage_is_found(load, folder, bar, comm):
    load("a.vtu", meshio.Mesh(bar.points, [("tetra", bar.cells)]).write)
    convert(folder / "a.vtu", folder / "b.xdmf")
    for source, target, overwrite, message in [
        ("a.vtu", "b.xdmf", False, "exists.*--overwrite"),
        ("b.xdmf", "b.xmf", True, "b.h5 is part of the input"),
        ("a.vtu", "b.vtu", False, "must end in .xdmf"),
        ("a.vtu", "a.vtu/b.xdmf", False, "cannot be written"),
    ]:
        with pytest.raises(InputError, match=message):
            convert(folder / source, folder / target, overwrite=overwrite)

    def damage(node, version):
        with h5py.File(folder / "b.h5", "r+") as file:
            file["cells"][-1, -1] = node
            description = json.loads(file.attrs["llg_dolfinx_mesh"]) | {"format_version": version}
            file.attrs["llg_dolfinx_mesh"] = json.dumps(description)

    for node, version, message in [(99, 1, "node that is not there"), (0, 1, "flat"), (0, 2, "later release")]:
        on_root(comm, lambda node=node, version=version: damage(node, version))
        with pytest.raises(InputError, match=message):
            load("b.xdmf")


@pytest.mark.mpi
def test_info(original, folder, comm, capsys):
    info(folder / "a.msh")
    lines = [re.sub(" +", " ", line) for line in comm.bcast(capsys.readouterr().out).splitlines()]
    assert lines == [
        "nodes 12",
        "cells 12 tetrahedra (3D)",
        "pieces 1",
        "size x from 0 to 2, y from 0 to 1, z from 0 to 1",
        "volume 2",
        "edges from 1 to 1.732 long",
        "quality worst 0.756, mean 0.756, 0 cells below 0.1",
        "angle condition met",
        r'region "<a&b> [red]\x1b[2J µ" (1): 6 cells, volume 1',
        "region 2: 6 cells, volume 1",
        'region "most" (3): 8 cells, volume 1.33333',
        'face "end" (5): 2 boundary facets',
        "face 6: 0 boundary facets, 2 interior",
    ]


def test_more_ranks_than_cells_from_the_command_line(tmp_path):
    meshio.Mesh(np.eye(4, 3), [("tetra", [[0, 1, 2, 3]])]).write(tmp_path / "one.vtu")
    convert(tmp_path / "one.vtu", tmp_path / "one.xdmf")
    result = cli("mesh", "info", tmp_path / "one.xdmf", ranks=3, timeout=120)
    assert (result.returncode, result.stdout.count("1 tetrahedra")) == (0, 1), result.stderr
