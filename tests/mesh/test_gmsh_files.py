"""What the installed Gmsh writes under its options, and the files that Gmsh reads for us."""

import pytest

from llg_dolfinx.runtime.errors import InputError
from support import skip_without_gmsh

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
REGIONS = {"left": 1, "right": 2, "both": 3}


@pytest.fixture
def export(tmp_path):
    """Write a bar of two boxes with groups that overlap, and with one tag in two dimensions."""
    skip_without_gmsh()
    import gmsh

    def write(name, order=1, partitions=0, **options):
        for option, value in {"MeshSizeMin": 5, **options}.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        shapes = gmsh.model.occ
        shapes.fragment([(3, shapes.addBox(0, 0, 0, 1, 1, 1))], [(3, shapes.addBox(1, 0, 0, 2, 1, 1))])
        shapes.synchronize()
        for group in [(3, [1], 10, "left"), (3, [2], 20, "right"), (3, [1, 2], 1, "both"), (2, [1], 1, "near")]:
            gmsh.model.addPhysicalGroup(*group)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        if partitions:
            gmsh.model.mesh.partition(partitions)
        gmsh.write(str(tmp_path / name))
        return tmp_path / name

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield write
    gmsh.finalize()


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["partitioned_22.msh", "ghosts_41.msh", "two_bricks.unv"])
def test_two_bricks(load, whole, samples, name):
    mesh = whole(load(samples / name))
    assert (mesh.count, mesh.volume("lower"), mesh.volume(20)) == pytest.approx((24, 250, 250))


def test_a_part_of_a_mesh_is_refused(summary, samples):
    skip_without_gmsh()
    with pytest.raises(InputError, match="only the partition 1, so it is one of several"):
        summary("renamed.msh", (samples / "split_1.msh").read_bytes())


def test_save_all_in_format_2_is_explained(summary, samples):
    skip_without_gmsh()
    assert (
        "In the format 2.2, Mesh.SaveAll (-save_all) drops the groups" in summary(samples / "save_all_22.msh").notices
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.unv", {"order": 2, "SaveGroupsOfNodes": 1, "SaveAll": 1}),
        ("a.med", {}),
        ("a.med", {"order": 2, "SaveAll": 1}),
        *(
            pytest.param("a.msh", {"partitions": 3, **options}, marks=pytest.mark.slow)
            for options in (
                {"MshFileVersion": 2.2, "Binary": 1, "PartitionCreateGhostCells": 1},
                {"MshFileVersion": 2.2, "PartitionOldStyleMsh2": 0},
                {"MshFileVersion": 4.1, "Binary": 1, "PartitionCreateGhostCells": 1},
                {"MshFileVersion": 4.1, "SaveAll": 1},
            )
        ),
    ],
)
def test_formats_with_names(export, summary, name, options):
    mesh = summary(export(name, **options))
    assert (mesh.regions, mesh.faces) == (REGIONS, {"near": 1})
    assert "their corners" in mesh.notices if "order" in options else not mesh.notices


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("name", "fields"), [("a.bdf", 0), ("a.bdf", 1), ("a.bdf", 2), ("a.mesh", 1)])
def test_formats_with_tags(export, summary, name, fields, order):
    mesh = summary(export(name, order, BdfFieldFormat=fields, SaveElementTagType=2))
    assert (mesh.regions, mesh.faces) == ({10: 1, 20: 2}, {1: 1})


@pytest.mark.slow
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_every_file_of_a_split_mesh_is_known_as_one(export, summary, tmp_path, version):
    export("a.msh", partitions=2, MshFileVersion=version, PartitionSplitMeshFiles=1, PartitionCreateGhostCells=1)
    for number in (1, 2):
        with pytest.raises(InputError, match=f"partition {number}, so it is one of several"):
            summary(f"a_{number}.msh")
    if version == 2.2:
        assert "may be one of several" in summary("renamed.msh", (tmp_path / "a_1.msh").read_bytes()).notices


def test_a_universal_file_in_the_layout_of_salome(summary):
    """Units and a system come first, the groups are in the dataset 2467, and a parabolic edge is of the type 22."""
    skip_without_gmsh()

    def dataset(number, *records):
        lines = [record if isinstance(record, str) else "".join(f"{n:10}" for n in record) for record in records]
        return "\r\n".join(["    -1", f"{number:6}", *lines, "    -1\r\n"])

    points = [(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3), (0, 0, -6), (0.5, 0, 0)]
    nodes = [record for n, x in enumerate(points, 11) for record in ([n, 1, 1, 11], "".join(f"{v:25.16E}" for v in x))]
    edge, triangle = [[1, 22, 2, 1, 7, 3], [0, 1, 1], [11, 16, 12]], [[2, 41, 2, 1, 7, 3], [11, 12, 14]]
    cells = [[3, 111, 2, 1, 7, 4], [11, 12, 13, 14], [4, 111, 2, 1, 7, 4], [11, 13, 12, 15]]
    groups = [
        *([0] * 7 + [1], "soft iron", [8, 3, 0, 0]),
        *([1] + [0] * 6 + [0], "empty", ""),
        *([2] + [0] * 6 + [1], "wall", [8, 2, 0, 0]),
        *([3] + [0] * 6 + [3], "roof", [7, 12, 0, 0, 7, 13, 0, 0], [7, 14, 0, 0]),
    ]
    head = dataset(164, "         1  SI: Meter (newton)         2") + dataset(2420, [1], "SMESH_Mesh")
    mesh = summary(
        "a.unv", head + dataset(2411, *nodes) + dataset(2412, *edge, *triangle, *cells) + dataset(2467, *groups)
    )
    assert (mesh.volume, mesh.regions, mesh.faces) == (pytest.approx(3), {"soft iron": 1}, {"wall": 1.5, "roof": 3.5})
