import gzip
import signal
import unicodedata
from contextlib import contextmanager, nullcontext

from mpi4py import MPI

import meshio
import numpy as np
import pytest
from dolfinx import io
from dolfinx import mesh as meshes

from llg_dolfinx.case import Mesh
from llg_dolfinx.mesh import build_domain, readers
from llg_dolfinx.mesh.clean import clean
from llg_dolfinx.runtime.errors import CaseWarning, InputError
from support import skip_without_gmsh

pytestmark = pytest.mark.filterwarnings("error::llg_dolfinx.runtime.errors.CaseWarning")
LEFT, RIGHT = [*range(6)], [*range(6, 12)]


@contextmanager
def gmsh_session(bar):
    """The bar as two volumes, and a face at each end."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        parts = {(2, 1): bar.faces_at(0), (2, 2): bar.faces_at(2), (3, 1): bar.cells[:6], (3, 2): bar.cells[6:]}
        for entity in parts:
            gmsh.model.addDiscreteEntity(*entity)
        gmsh.model.mesh.addNodes(3, 1, np.arange(1, 13), bar.points.ravel())
        for (dim, tag), elements in parts.items():
            gmsh.model.mesh.addElementsByType(tag, 2 if dim == 2 else 4, [], elements.ravel() + 1)
        yield gmsh
    finally:
        gmsh.finalize()


def gmsh_writer(bar, groups, **options):
    skip_without_gmsh()  # here on every rank, since only one writes

    def write(path):
        with gmsh_session(bar) as gmsh:
            for name, (dim, entities) in groups.items():
                gmsh.model.addPhysicalGroup(dim, entities, name=name)
            for name, value in options.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            gmsh.write(str(path))

    return write


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "version", "binary"), [*(("a.msh", v, b) for v in (2.2, 4.1) for b in (0, 1)), ("a.inp", 4.1, 0)]
)
def test_overlapping_groups_that_gmsh_wrote(load, bar, whole, name, version, binary):
    groups = {"both": (3, [1, 2]), "right": (3, [2]), "ends": (2, [1, 2]), "far": (2, [2])}
    domain = load(name, gmsh_writer(bar, groups, MshFileVersion=version, Binary=binary))
    mesh = whole(domain)
    assert (mesh.count, mesh.cells_in("both"), mesh.cells_in("right")) == (12, LEFT + RIGHT, RIGHT)
    assert (mesh.volume(), mesh.area("ends"), mesh.area("far")) == pytest.approx((2, 2, 1))
    if name == "a.msh":
        assert mesh.region == [domain.region_names["both"]] * 6 + [domain.region_names["right"]] * 6


@pytest.mark.mpi
def test_save_all_with_a_part_tagged(load, bar, whole):
    mesh = whole(load("a.msh", gmsh_writer(bar, {"right": (3, [2])}, SaveAll=1)))
    assert (mesh.cells_in(0), mesh.cells_in("right")) == (LEFT, RIGHT)


def test_a_users_gmsh_session_is_left_alone(load, bar, capfd):
    skip_without_gmsh()
    with gmsh_session(bar) as gmsh:
        handler, models = signal.getsignal(signal.SIGINT), gmsh.model.list()
        load("a.msh", bar.msh())
        build_domain(Mesh(disc={"radius": 2, "size": 1}), MPI.COMM_SELF)
        assert (signal.getsignal(signal.SIGINT), gmsh.model.list()) == (handler, models)
        assert len(gmsh.model.getEntities()) == 4
    assert capfd.readouterr() == ("", "")


def test_gmsh_scripts_are_never_run(load, bar, folder, whole):
    script = f'Printf("ran") > "{folder / "witness"}";\n'
    for name in ("a.msh", "a.geo"):
        with pytest.raises(InputError, match="Scripts are never run"):
            load(name, script)
    with pytest.raises(InputError, match="Scripts are never run"):
        load("a.msh", script.encode("utf-8-sig"))
    for name in ("a.msh.opt", "mesh.msh.opt"):
        (folder / name).write_text(script)
    for name in ("a.msh", "mesh.msh", "a.geo"):
        assert whole(load(name, bar.msh())).count == 12
    assert not (folder / "witness").exists()


def meshio_writer(bar, array, file_format, **options):
    blocks = [("triangle", bar.faces_at(2)), ("tetra", bar.cells)]
    mesh = meshio.Mesh(bar.points, blocks, cell_data={array: [np.array([7, 7]), bar.tags]})
    return lambda path: meshio.write(path, mesh, file_format, **options)


MESHIO_FILES = [
    ("a.vtk", "CellEntityIds", "vtk", {"binary": False}),
    ("b.vtk", "tags", "vtk42", {}),
    ("a.vtu", "MaterialID", "vtu", {}),
    ("b.VTU", "gmsh:physical", "vtu", {"binary": False}),
    ("a.xdmf", "f", "xdmf", {}),
    ("a.xmf", "f", "xdmf", {"data_format": "XML"}),
    ("a.vol", "netgen:index", "netgen", {}),
    ("a.vol.gz", "netgen:index", "netgen", {}),
    ("a.inp", "avsucd:material", "avsucd", {}),
    ("a.mesh", "medit:ref", "medit", {}),
    ("a.meshb", "medit:ref", "medit", {}),
]


@pytest.mark.mpi
@pytest.mark.parametrize(("name", "array", "file_format", "options"), MESHIO_FILES, ids=lambda value: str(value)[:9])
def test_formats_with_cell_and_facet_tags(load, bar, whole, name, array, file_format, options):
    mesh = whole(load(name, meshio_writer(bar, array, file_format, **options)))
    assert np.array_equal(mesh.points, bar.points)
    assert np.array_equal(np.sort(mesh.cells), bar.cells)
    assert (mesh.region, mesh.corners(7)[..., 0].tolist()) == (bar.tags.tolist(), [[2] * 3] * 2)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(("name", "array", "file_format", "options"), MESHIO_FILES, ids=lambda value: str(value)[:9])
def test_a_cut_file_never_gives_another_mesh_unnoticed(tmp_path, bar, name, array, file_format, options):
    path = tmp_path / name
    meshio_writer(bar, array, file_format, **options)(path)
    content, refused = path.read_bytes(), 0
    for length in range(0, len(content), 7):
        path.write_bytes(content[:length])
        try:
            mesh = clean(readers.read(path, "file"), "file")
        except InputError:
            refused += 1
        else:
            assert mesh.notices or np.array_equal(mesh.points[np.sort(mesh.cells)], bar.points[bar.cells])
    assert refused > len(content) // 14


@pytest.mark.mpi
def test_xdmf_that_dolfinx_wrote(load, whole):
    def write(path):
        mesh = meshes.create_unit_square(MPI.COMM_SELF, 4, 2)
        with io.XDMFFile(MPI.COMM_SELF, path, "w") as file:
            file.write_mesh(mesh)
            for dim, limit in ((2, 0.3), (1, 0.1)):
                found = meshes.locate_entities(mesh, dim, lambda x, limit=limit: x[0] < limit)
                tags = meshes.meshtags(mesh, dim, found, dim + 10)
                tags.name = f"tags{dim}"
                mesh.topology.create_connectivity(dim, 2)
                file.write_meshtags(tags, mesh.geometry)

    mesh = whole(load("a.xdmf", write))
    assert (mesh.count, mesh.volume(12)) == (16, pytest.approx(0.25))
    assert mesh.corners(11)[..., 0].tolist() == [[0, 0]] * 2


def test_several_candidates_for_the_tags_give_a_notice(load, bar, whole):
    data = {"grain": [bar.tags], "phase": [bar.tags + 5], "quality": [bar.tags / 3]}
    with pytest.warns(CaseWarning, match='from the cell array "grain", not from "phase"'):
        domain = load("a.vtu", meshio.Mesh(bar.points, [("tetra", bar.cells)], cell_data=data).write)
    assert whole(domain).region == bar.tags.tolist()


def test_cells_that_meshio_would_skip_are_refused(load, bar, folder):
    meshio.Mesh(bar.points, [("tetra", bar.cells)]).write(folder / "a.vtu", binary=False)
    with pytest.raises(InputError, match="unsupported kind"):
        load("a.vtu", (folder / "a.vtu").read_text().replace("\n10\n\n</DataArray>", "\n6\n\n</DataArray>"))


def test_xml_cannot_expand_entities_or_reach_other_folders(load, bar, folder):
    meshio_writer(bar, "f", "xdmf")(folder / "a.xdmf")
    text = (folder / "a.xdmf").read_text()
    (folder / "inner").mkdir()
    entity = '<!DOCTYPE a [<!ENTITY b "c">]>'
    include = '<Domain><xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="a.xdmf"/>'
    for name, content, message in [
        ("b.xdmf", entity + text, "XML entities"),
        ("b.vtu", entity + "<VTKFile/>", "XML entities"),
        ("b.xdmf", text.replace("<Domain>", include), "includes another XML file"),
        ("inner/b.xdmf", text.replace("a.h5", "../a.h5"), "outside its folder"),
        ("inner/b.xdmf", text, '"a.h5" is missing'),
    ]:
        with pytest.raises(InputError, match=message):
            load(name, content)


def numbered(rows, first):
    return "".join(f"{number}, {', '.join(map(str, row))}\n" for number, row in enumerate(rows, start=first))


@pytest.mark.mpi
def test_abaqus_sets_in_all_their_forms(load, bar, whole, folder):
    def write(path):
        (folder / "nodes.inp").write_text(f"*Node, nset=tip\n{numbered(bar.points[8:], 56)}")
        path.write_text(
            f"** comment\n*Heading\n*Part, name=bar\n*Node\n{numbered(bar.points[:8], 48)}*Include, input=nodes.inp\n"
            f"*Element, type=C3D4H\n{numbered(bar.cells[:6] + 48, 1)}"
            f"*Element, type=c3d4, elset=Right\n** comment\n{numbered(bar.cells[6:9] + 48, 7)}"
            f"*Element, type=DC3D4, elset=RIGHT\n{numbered(bar.cells[9:] + 48, 10)}"
            '*Elset, elset="left part", generate\n1, 3\n4, 6, 1\n*Elset, elset=most\n1,\n*Elset, elset=most\nright, 2\n'
            "*End Part\n*Assembly\n*Instance, name=one, part=bar\n*End Instance\n*End Assembly\n"
        )

    mesh = whole(load("a.inp", write))
    assert np.array_equal(mesh.points, bar.points)
    assert (mesh.cells_in("left part"), mesh.cells_in("Right"), mesh.cells_in("most")) == (LEFT, RIGHT, [0, 1, *RIGHT])
    assert mesh.corners("tip")[..., 0].tolist() == [[2] * 3] * 2

    text = (folder / "a.inp").read_text()
    for content, message in [
        (text + "*Part, name=other\n", r"no \*END PART.*cut off"),
        (text.replace("nodes.inp", "../nodes.inp"), "outside its folder"),
        (text.replace("nodes.inp", "b.inp"), "includes itself"),
        (text.replace("4, 6, 1", "4, 9999999999999, 1"), "more members"),
        (text.replace("DC3D4", "C3D8T"), "type C3D8T"),
    ]:
        with pytest.raises(InputError, match=message):
            load("b.inp", content)


def test_netgen_names_that_repeat(load, bar, whole, folder):
    meshio_writer(bar, "netgen:index", "netgen")(folder / "a.vol")
    names = (
        "materials\n2\n1 soft iron\n2 soft iron\n\nbcnames\n1\n7\tsoft iron\n\nface_transparencies\n1\n1 1\n\nendmesh"
    )
    text = (folder / "a.vol").read_text().replace("endmesh", names)
    mesh = whole(load("a.vol.gz", gzip.compress(text.encode())))
    assert (mesh.cells_in("soft iron"), mesh.cells_in(2), mesh.area("soft iron")) == (LEFT + RIGHT, RIGHT, 1)


def test_an_unknown_format_lists_the_known_ones(load):
    with pytest.raises(InputError, match=r"Gmsh.*XDMF.*VTK.*VTU.*Netgen.*Abaqus.*AVS-UCD.*Medit"):
        load("a.stl", "solid a\n")


def test_a_file_beyond_the_memory_is_refused(load, bar, monkeypatch):
    monkeypatch.setattr("llg_dolfinx.mesh.limits.memory_limit", lambda: 100)
    with pytest.raises(InputError, match=r"would take at least .* GB .* mesh convert"):
        load("a.msh", bar.msh())


PUBLIC = {
    "feellgood_ellipsoid_v41.msh": (167, 499, 510.169, {"ellipsoid_volume": 499}),
    "tetmag_sp5_plate.vtk": (10269, 39246, 1e5, {}),
    "feelpp_multiregion_v22.msh": (2841, 11242, 11.6117, {"cond": 9950, "helix1": 629, "helix2": 631, "box": 32}),
    "skfem_sphere_tet10_v41.msh": (None, 722, 0.505397, {}),
    "skfem_2d_v41_binary.msh": (642, 1178, 30, {"fluid": 760, "solid": 418}),
    "ngsolve_coil.vol": (331, 1709, 80, {"matcoil": 275, "iron": 1434}),
    "magpar_demag_avs_ucd.inp": (1084, 4601, 4145.74, {}),
    "sfepy_abaqus_tet.inp": (13, 14, 0.666667, {"EB1": 14, "MAT1": 9, "MAT2": 5}),
    "pygmsh_zlib.vtu": (18, 22, None, {}),
    "festim_xdmf/mesh_domains.xdmf": (2282, 4138, None, {6: 1566, 7: 92, 8: 2480}),
}


@pytest.mark.mpi
@pytest.mark.parametrize("name", PUBLIC)
def test_public_meshes(load, public, whole, name):
    nodes, cells, volume, regions = PUBLIC[name]
    with pytest.warns(CaseWarning, match="their corners") if "tet10" in name else nullcontext():
        mesh = whole(load(public / "data" / "meshes" / name))
    assert (mesh.count, {region: len(mesh.cells_in(region)) for region in regions}) == (cells, regions)
    assert nodes is None or mesh.nodes == nodes
    assert volume is None or mesh.volume() == pytest.approx(volume, rel=5e-6)


def test_the_public_nmag_mesh_is_refused(load, public):
    with pytest.raises(InputError, match="one of these: Gmsh"):
        load(public / "data" / "meshes" / "nmag_cube.nmesh")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("cp1252"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: unicodedata.normalize("NFD", text).encode(),
    ],
    ids=["crlf", "cp1252", "bom", "nfd"],
)
def test_a_gmsh_file_as_windows_and_macos_save_it(load, bar, whole, saved):
    mesh = whole(load("maillé 1.msh", saved(bar.msh(names=[(3, 2, "côté µ")]))))
    assert (mesh.count, mesh.cells_in("côté µ")) == (12, RIGHT)


def test_an_abaqus_file_as_windows_saves_it(load, bar, whole):
    text = f"*Node\n{numbered(bar.points, 1)}*Element, type=C3D4, elset=côté\n{numbered(bar.cells + 1, 1)}"
    assert whole(load("a.inp", text.replace("\n", "\r\n").encode("cp1252"))).cells_in("côté") == LEFT + RIGHT
