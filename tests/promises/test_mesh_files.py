"""Names and tags that release 0.1 gave a file's groups still select them, and its runs on such a file resume."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from fixtures.runs import read_report, read_table

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.case import Mesh
from llg_dolfinx.mesh import build_domain, readers
from llg_dolfinx.mesh.clean import clean
from llg_dolfinx.mesh.converted import convert_file, find_header, read_whole
from llg_dolfinx.mesh.domain import facet_corners
from llg_dolfinx.mesh.report import describe
from llg_dolfinx.parallel import on_root

pytestmark = pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = FIXTURES / "released_abaqus"
PICKED = RELEASED / "picked.inp"


def cells_in(domain, item):
    return sorted(np.concatenate(domain.comm.allgather(domain.cell_ids[domain.select_cells((item,), "region")])))


def nodes_on(domain, item):
    corners = facet_corners(domain.mesh, domain.select_facets((item,), "where"))
    return sorted(set(np.concatenate(domain.comm.allgather(domain.node_ids[corners].ravel()))))


def with_more(folder, more):
    (folder / "a.inp").write_text(PICKED.read_text().replace("*End Assembly", more + "*End Assembly"))
    return clean(readers.read(folder / "a.inp", "file"), "file")


@pytest.mark.mpi
@pytest.mark.parametrize("converted", [False, True])
def test_internal_sets_select_but_are_not_listed(comm, folder, converted):
    on_root(comm, lambda: convert_file(PICKED, folder / "a.xdmf", False, False))
    domain = build_domain(Mesh(file=str(folder / "a.xdmf" if converted else PICKED), unit=1.0), comm)
    assert cells_in(domain, "_PickedSet2") == cells_in(domain, 1) == cells_in(domain, "Nickel") == [*range(6)]
    assert cells_in(domain, "Cap") == cells_in(domain, 3) == [*range(6, 12)]
    assert cells_in(domain, "_PickedSet4") == cells_in(domain, 4) == [0, 2]
    assert nodes_on(domain, "_PickedSet4") == nodes_on(domain, 2) == [0, 1, 2, 3]
    assert nodes_on(domain, "Cap") == nodes_on(domain, 3) == [8, 9, 10, 11]
    listed = [text.partition(":")[0] for label, text in describe(domain) if label in ("region", "face")]
    assert listed == ['"Cap" (3)', '"Nickel" (6)', '"Cap" (3)', '"Flank" (4)', '"Base" (5)']
    assert set(domain.cell_region) <= {3, 6}
    for side_of_a_surface in ("_Flank_S2", 2, "_Base_S1", 5):
        with pytest.raises(InputError, match=r'regions are "Cap" \(3\), "Nickel" \(6\)\.'):
            cells_in(domain, side_of_a_surface)


def test_converting_twice_keeps_what_is_not_listed(tmp_path):
    convert_file(PICKED, tmp_path / "a.xdmf", False, False)
    mesh = clean(read_whole(find_header(tmp_path / "a.xdmf", "file"), "file"), "file")
    assert mesh.regions.unlisted == {"_PickedSet2": 1, "_PickedSet4": 4}
    assert mesh.facets.unlisted == {"_PickedSet2": 1, "_PickedSet4": 2}


def test_a_parts_set_keeps_its_name_if_it_holds_the_assemblys(tmp_path):
    regions = with_more(tmp_path, "*Elset, elset=Cap, instance=Bar-1\n11, 12\n").regions
    assert {name: regions.cells_in(regions.names[name]).sum() for name in ("Cap", "Assembly.Cap")} == {
        "Cap": 6,
        "Assembly.Cap": 2,
    }


@pytest.mark.parametrize(("sides", "apart"), [("11, S3\n12, S3\n", False), ("1, S1\n", True)])
def test_a_surface_does_not_take_the_name_of_other_nodes(tmp_path, sides, apart):
    faces = with_more(tmp_path, f"*Surface, name=Cap\n{sides}").facets
    assert faces.names["Cap"] == 3
    assert np.unique(faces.nodes[faces.tags == 3]).tolist() == [8, 9, 10, 11]
    assert ("Cap.surface" in faces.names) == apart


def test_a_partitioned_file_can_give_the_groups_that_a_released_run_had():
    raw = readers.read(FIXTURES / "meshes" / "partitioned_22.msh", "file")
    assert np.unique(clean(raw.as_first_released(), "file").regions.labels).tolist() == [21, 22, 23, 24]


def test_a_material_on_an_internal_set_keeps_its_columns():
    assert "region__PickedSet2_mx" in Simulation(Case.load(RELEASED / "case.toml")).measure()


@pytest.mark.mpi
def test_a_stopped_run_resumes_twice_with_the_groups_that_it_had(comm, folder):
    case, run = Case.load(RELEASED / "case.toml"), folder / "run"
    on_root(comm, lambda: shutil.copytree(RELEASED / "stopped", run))
    with Simulation(case, run, resume=True) as simulation:
        assert simulation.measure()["step"] == 4
        simulation.step()
    Simulation(case, run, resume=True).run()
    comm.barrier()
    assert read_report(run)["regions"] == read_report(RELEASED / "stopped")["regions"]
    found, expected = read_table(run), np.genfromtxt(RELEASED / "uninterrupted.csv", delimiter=",", names=True)
    for column in ("t", "mx", "my", "mz", "E_exchange", "E_elastic", "region__Flank_S2_my", "region_Cap_uz"):
        np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=1e-6 * np.abs(expected[column]).max())


@pytest.mark.mpi
@pytest.mark.parametrize(
    "edits",
    [
        {"12, 4., 4., 8.": "12, 4., 4., 9."},
        {"1, 1, 2, 4, 8\n2, 1, 2, 8, 6": "2, 1, 2, 8, 6\n1, 1, 2, 4, 8"},
        {"1, 6, 1": "1, 7, 1", "7, 12, 1": "8, 12, 1"},
        {"\n1, 2, 3, 4\n": "\n1, 2, 4\n"},
    ],
    ids=["node", "cells", "region", "face"],
)
def test_a_file_that_has_changed_is_refused(comm, folder, edits):
    text = PICKED.read_text()
    for old, new in edits.items():
        text = text.replace(old, new)
    on_root(comm, lambda: shutil.copytree(RELEASED, folder / "copy"))
    on_root(comm, lambda: (folder / "copy" / "picked.inp").write_text(text))
    with pytest.raises(InputError, match="mesh: its nodes, cells, regions"):
        Simulation(Case.load(folder / "copy" / "case.toml"), folder / "copy" / "stopped", resume=True)
