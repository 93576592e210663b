"""From a mesh file or an earlier state to a whole run."""

import numpy as np
import pytest
from fixtures.runs import assert_same_table, read_index, read_table, small

from llg_dolfinx import InputError, Simulation
from llg_dolfinx.cli.export import export
from llg_dolfinx.runtime.parallel import on_root

pytestmark = pytest.mark.mpi
SHORT = {"step": 1e-3, "duration": 2e-3}
MAGNET = {"alpha": 0.5, "C_e": 1}


def square(cells):
    return {"rectangle": {"lower": [0, 0], "upper": [1, 1], "cells": [cells, cells]}}


def two_triangles(comm, path, scale=1.0, cells=("48 50 53", "50 57 53")):
    """A square in Gmsh 2.2, whose second triangle is in two groups."""
    corners = {48: (0, 0), 50: (1, 0), 53: (0, 1), 57: (1, 1), 60: (9, 9)}
    nodes = "".join(f"{number} {x * scale} {y * scale} {scale}\n" for number, (x, y) in corners.items())
    text = (
        '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 1 "both"\n2 2 "=SUM(A1)<&,"\n$EndPhysicalNames\n'
        f"$Nodes\n5\n{nodes}$EndNodes\n$Elements\n3\n1 2 2 1 1 {cells[0]}\n2 2 2 1 2 {cells[1]}\n"
        f"3 2 2 2 2 {cells[1]}\n$EndElements\n"
    )
    on_root(comm, lambda: path.write_text(text))
    return path


def test_two_materials_on_one_cell_are_refused(comm, folder):
    materials = [MAGNET | {"region": "both"}, MAGNET | {"region": 2}]
    with pytest.raises(InputError, match=r"materials\.1.*materials\.0"):
        Simulation(small(mesh={"file": two_triangles(comm, folder / "a.msh")}, materials=materials, boundaries=[]))


def test_a_files_unit_orientation_and_names_do_not_reach_the_result(comm, folder):
    def run(name, unit, *variation):
        case = small(
            {"step": 1e-14, "duration": 3e-14},
            units="SI",
            mesh={"file": two_triangles(comm, folder / f"{name}.msh", *variation), "unit": unit},
            materials=[{"preset": "nickel", "alpha": 0.1}],
            field={"B": [0, 0, 1]},
            initial={"m": [1, "x / 5 nm", "y / 9 nm"]},
            output={"columns": ["region_means"]},
        )
        Simulation(case, folder / name).run()
        return read_table(folder / name)

    plain = run("nanometres", "nm", 5.0)
    assert_same_table(run("metres", "m", 5e-9, ("50 48 53", "53 57 50")), plain, 1e-9)
    assert all(name.isidentifier() for name in plain) and "region__SUM_A1_____mx" in plain
    assert read_index(folder / "metres" / "fields.xdmf")[-1][1]["region"].tolist() == [1, 2]


def test_a_run_starts_from_a_snapshot_on_the_same_mesh_or_a_finer_one(folder):
    end = Simulation(small(), folder / "first").run().measure()
    state = {"m": {"file": folder / "first"}, "u": {"file": folder / "first"}}
    same = Simulation(small(SHORT, initial=state)).measure()
    for name in ("mx", "my", "mz", "E_exchange", "E_elastic"):
        assert same[name] == pytest.approx(end[name], rel=1e-12)

    Simulation(small(SHORT, initial=state, mesh=square(6)), folder / "finer").run()
    coarse, fine = (
        read_index(folder / "first" / "fields.xdmf")[-1][1],
        read_index(folder / "finer" / "fields.xdmf")[0][1],
    )
    for name in ("m", "u"):
        assert fine[name].reshape(7, 7, 3)[::2, ::2] == pytest.approx(coarse[name].reshape(4, 4, 3), abs=1e-12)
    along_x = coarse["u"].reshape(4, 4, 3)
    assert fine["u"].reshape(7, 7, 3)[::2, 1::2] == pytest.approx((along_x[:, 1:] + along_x[:, :-1]) / 2, abs=1e-12)


@pytest.mark.parametrize(("name", "cells", "tolerance"), [("m.vtu", None, 1e-12), ("m.ovf", "300,300", 2e-3)])
def test_an_exported_snapshot_comes_back(comm, folder, name, cells, tolerance):
    Simulation(small(), folder / "first").run()
    on_root(comm, lambda: export(folder / "first", folder / name, cells=cells))
    Simulation(small(SHORT, initial={"m": {"file": folder / name}}), folder / "second").run()
    sent, back = (
        read_index(folder / "first" / "fields.xdmf")[-1][1],
        read_index(folder / "second" / "fields.xdmf")[0][1],
    )
    # A node on the boundary is half a cell from the nearest sample, and m turns by about 1 over the square.
    np.testing.assert_allclose(back["m"], sent["m"], rtol=0, atol=tolerance)
