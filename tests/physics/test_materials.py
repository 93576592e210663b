import numpy as np
import pytest

from llg_dolfinx import Case, InputError, Simulation
from setups import NICKEL, box, model_of, simulate

pytestmark = pytest.mark.mpi

MAGNET = {"Ms": 8e5, "A": 1.3e-11, "alpha": 0.1}


def strip(comm, materials, m=(1, 0, 0), unit="nm", **case):
    """Its energies at the start."""
    model = model_of(comm, mesh=box([8], [8], unit), materials=materials, initial={"m": list(m)}, **case)
    return model.energies(model.initial_state())


@pytest.mark.parametrize(
    ("materials", "message"),
    [
        (
            [MAGNET | {"region": "x > 0"}, MAGNET | {"region": "x > 7*nm"}],
            r"materials.1.region: the cell at \(7.5e-09, 0, 0\) belongs to materials.0",
        ),
        ([MAGNET | {"region": "x < 7*nm"}], r"the cell at \(7.5e-09, 0, 0\) has no material"),
        ([MAGNET | {"uniaxial": {"K1": 1, "axis": ["x < 7*nm", 0, 0]}}], r"axis is zero at \(7.5e-09"),
        ([MAGNET | {"A": "1e-11 * (7 - x / nm)"}], "materials.0.A"),
    ],
)
def test_a_fault_in_one_cell_stops_every_rank(comm, materials, message):
    with pytest.raises(InputError, match=message):
        strip(comm, materials)


@pytest.mark.parametrize("mx", ["x < 7.5*nm", "sqrt(7.5 - x / nm)"])
def test_an_initial_m_that_is_zero_or_nan_gives_the_place(comm, mx):
    with pytest.raises(InputError, match=r"initial.m.*8e-09"):
        strip(comm, [MAGNET], m=(mx, 0, 0))


def test_a_later_stages_fault_shows_at_once(comm):
    stages = [{"duration": 1e-12}, {"duration": 1e-12, "field": {"B": ["sqrt(7.5 - x / nm)", 0, 0]}}]
    with pytest.raises(InputError, match=r"stages.1.field.B"):
        Simulation(
            Case(mesh=box([8], [8], "nm"), materials=[MAGNET], initial={"m": [1, 0, 0]}, stages=stages), comm=comm
        )


def test_crystal_axes_are_normalised(comm):
    energies = [
        strip(comm, [NICKEL | {"crystal_axes": (scale * np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 1]])).tolist()}])
        for scale in (1, 7)
    ]
    assert energies[0]["E_elastic"] == pytest.approx(energies[1]["E_elastic"], rel=1e-12, abs=0)


def test_the_ranks_share_a_film_that_a_condition_selects(comm):
    """The body is longest across the film, where a plain bisection would leave the film to one rank."""
    run = simulate(
        comm,
        mesh=box([8, 8, 16], [4, 4, 8], "nm"),
        materials=[{"region": "z > 14*nm", "Ms": 8e5, "A": 1e-11, "alpha": 1}, {"region": "z < 14*nm"}],
        field={"stray": False},
        initial={"m": [1, 0, 0]},
        stages=[{"duration": 1e-14, "step": 1e-14}],
    )
    cells = comm.allgather(run.m.function_space.mesh.topology.index_map(3).size_local)
    assert sum(cells) == 96
    assert max(cells) <= 1.25 * 96 / comm.size
