"""A wall slides off a maximum of the energy that its case makes, however gentle."""

import pytest

from llg_dolfinx.schemes.minimising.uniformity import is_uniform
from setups import box, model_of, simulate

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("error::llg_dolfinx.CaseWarning")]

RELAX = [{"kind": "relax"}]
WIRE = box([400], [100], "nm")


def magnet(K1=1e5, **more):
    return [{"Ms": 8e5, "A": 1e-11, "uniaxial": {"K1": K1, "axis": [0, 0, 1]}} | more]


def wall(centre):
    return {"m": {"preset": "domain_wall", "width": 1e-8, "centre": [centre * 1e-9]}}


def shift(run):
    """Of the wall from the wire's middle, in nm."""
    return 200 * run.measure()["mz"]


@pytest.mark.parametrize("start", [201, *(pytest.param(x, marks=pytest.mark.slow) for x in (199, 200))])
def test_a_wall_slides_off_a_bump_into_the_hollow_beside_it(comm, start):
    materials = magnet("1e5 * (1 + 0.02 * cos(2 * pi * (x / nm - 200) / 160))")
    moved = shift(simulate(comm, mesh=WIRE, materials=materials, initial=wall(start), stages=RELAX))
    assert abs(moved) == pytest.approx(80, abs=1)
    assert moved * (start - 200) >= 0


def test_a_wall_leaves_the_crest_of_a_field_gradient(comm):
    field = {"B": [0, 0, "5 mT * (x / nm - 200) / 100"]}
    run = simulate(comm, mesh=WIRE, materials=magnet(), field=field, initial=wall(200), stages=RELAX)
    assert abs(shift(run)) == pytest.approx(200)


def test_a_free_wall_far_from_what_varies_stays_where_it_is(comm):
    materials = magnet("where(x < 20 nm, 2e5, 1e5)")
    run = simulate(comm, mesh=WIRE, materials=materials, initial=wall(230), stages=RELAX)
    assert shift(run) == pytest.approx(30, abs=1)
    assert run.measure()["step"] < 60


@pytest.mark.parametrize(
    ("changes", "uniform"),
    [
        ({}, True),
        ({"materials": magnet(alpha="0.1 + x / um"), "field": {"B": [0, 0, 1]}}, True),
        ({"mesh": box([20, 20], [5, 7], "nm")}, True),
        ({"materials": magnet(region="x < 100 nm") + magnet(2e5, region="x > 100 nm")}, False),
        ({"materials": magnet(A="1e-11 * (1 + x / um)")}, False),
        (
            {
                "mesh": box([40, 10], [10, 5], "nm"),
                "materials": [*magnet(region="y < x / 4 + 1.1 nm"), {"region": "y > x / 4 + 1.1 nm"}],
            },
            False,
        ),
    ],
    ids=["wire", "damping", "square", "two materials", "exchange", "wedge"],
)
def test_which_cases_are_uniform(comm, changes, uniform):
    tables = {"mesh": WIRE, "materials": magnet(), "initial": {"m": [0, 0, 1]}, "stages": RELAX} | changes
    assert is_uniform(model_of(comm, **tables), 0) == uniform
