"""A user's energies in u and the strain, against the built-in ones and against closed forms."""

from contextlib import nullcontext

import numpy as np
import pytest
import ufl

from llg_dolfinx import Case, CaseWarning, EnergyTerm, InputError, Simulation, SolverError
from setups import NICKEL, TWISTED, box, gathered, mean_m, simulate, sound_rod

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")]

B1, B2, E, DENSITY, LENGTH = 7e6, 9e6, 2e11, 8000, 1e-6
PLAIN = {key: value for key, value in NICKEL.items() if key != "magnetostriction"}
COUPLED = PLAIN | {"magnetostriction": {"B1": B1, "B2": B2}}
SUBSTRATE = {"region": "x < 4 nm", "density": 2200, "stiffness": {"E": 7e10, "nu": 0.17}}
RELAX = {"kind": "relax"}
HELD, PULLED = {"where": "xmin", "displacement": [0, 0, 0]}, {"where": "xmax", "traction": [1e8, 0, 0]}


def coupling(v):
    pairs = [(i, j) for i in range(3) for j in range(3)]
    along = B1 * ufl.tr(v.strain) * ufl.dot(v.m, v.m) / 3
    return sum((B1 if i == j else B2) * v.strain[i, j] * v.m[i] * v.m[j] for i, j in pairs) - along


def springs(stiffness):
    return EnergyTerm("springs", lambda v: stiffness * ufl.dot(v.u, v.u) / 2)


def assert_same_fields(run, reference, tolerance):
    np.testing.assert_allclose(mean_m(run)[-1], mean_m(reference)[-1], rtol=0, atol=tolerance)
    u, expected = gathered(run.u)[1], gathered(reference.u)[1]
    np.testing.assert_allclose(u, expected, rtol=0, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize(
    ("stage", "tolerance"),
    [
        ({"duration": 1e-12, "step": 5e-14}, 1e-8),
        ({"duration": 1e-12, "step": 5e-14, "scheme": "tangent-plane"}, 1e-8),
        ({"duration": 2e-13}, 1e-3),
        (RELAX, 1e-6),
    ],
    ids=["second-order", "tangent-plane", "adaptive", "relax"],
)
def test_a_coupling_of_ones_own_is_the_built_in_one(comm, stage, tolerance):
    def run(magnet, terms=()):
        return simulate(
            comm,
            mesh=box([12], [6], "nm"),
            materials=[magnet | {"region": "x > 4 nm"}, SUBSTRATE],
            field={"B": [0.05, 0.03, 0.02]},
            boundaries=[HELD],
            initial={"m": TWISTED},
            stages=[stage],
            solver={"rtol": 1e-11},
            terms=terms,
        )

    own, built_in = run(PLAIN, [EnergyTerm("own", coupling)]), run(COUPLED)
    assert_same_fields(own, built_in, tolerance)
    elastic = own.table["E_own"][-1] + own.table["E_elastic"][-1]
    assert elastic == pytest.approx(built_in.table["E_elastic"][-1], rel=10 * tolerance, abs=0)


def test_it_feels_a_prescribed_strain(comm):
    field = {"strain": {"xx": "1e-3 * sin(1e12 * t)", "xz": "2e-3 * x / (12 nm)"}}
    stages = [{"duration": 2e-12, "step": 1e-13, "field": field}, {"duration": 1e-12, "step": 1e-13}]
    shared = {"mesh": box([12], [6], "nm"), "initial": {"m": TWISTED}, "stages": stages}
    own = simulate(comm, materials=[PLAIN], terms=[EnergyTerm("own", coupling)], **shared)
    np.testing.assert_allclose(mean_m(own), mean_m(simulate(comm, materials=[COUPLED], **shared)), rtol=0, atol=1e-10)
    assert own.table["E_own"][1] != 0 == own.table["E_own"][-1]


@pytest.mark.parametrize("scheme", ["second-order", "tangent-plane"])
def test_a_term_ten_times_stiffer_than_the_body_is_stable_at_long_steps(comm, scheme):
    """The step is 30 times the one at which an explicit force would blow up. The supports move, and do work."""
    shaken = [{"where": "xmin", "displacement": ["1e-10 * sin(2e9 * t)^2", 0, 0]}]
    shared = {"stages": [{"duration": 1e-9, "step": 1e-10, "scheme": scheme}], "solver": {"rtol": 1e-11}}
    shared["output"] = {"columns": ["energy_balance"]}
    stiffer = EnergyTerm("stiffer", lambda v: 10 * E * v.strain[0, 0] ** 2 / 2)
    own = simulate(comm, terms=[stiffer], **sound_rod(20, shaken), **shared)
    reference = simulate(comm, **sound_rod(20, shaken, stiffness={"E": 11 * E, "nu": 0}), **shared)
    assert_same_fields(own, reference, 1e-8)
    assert abs(own.table["balance_error"][-1]) < 1e-7 * np.abs(own.table["work"]).max()


@pytest.mark.parametrize("speed", [1e-9, 10])
def test_a_free_rod_on_springs_rings_at_their_frequency(comm, speed):
    omega = 2e10
    tables = sound_rod(4, []) | {"initial": {"velocity": [0, speed, 0]}, "stages": [{"duration": 2 / omega}]}
    run = simulate(comm, terms=[springs(DENSITY * omega**2)], **tables)
    np.testing.assert_allclose(gathered(run.u)[1][:, 1], speed / omega * np.sin(2), rtol=1e-3)


def test_a_force_that_sets_in_slowly_moves_a_body_from_rest(comm):
    """u = f t³/6ρ has no size at first, against which the steps could measure their error."""
    ramp = EnergyTerm("ramp", lambda v: -1e22 * v.t * v.u[2])
    run = simulate(comm, terms=[ramp], **sound_rod(4, []), stages=[{"duration": 1e-10, "max_step": 1e-12}])
    np.testing.assert_allclose(gathered(run.u)[1][:, 2], 1e22 * 1e-30 / (6 * DENSITY), rtol=1e-3)


def test_springs_alone_hold_a_pulled_rod(comm):
    decay = 3 / LENGTH
    x, u = gathered(simulate(comm, terms=[springs(E * decay**2)], **sound_rod(100, [PULLED]), stages=[RELAX]).u)
    np.testing.assert_allclose(u[:, 0], 1e8 / (E * decay) * np.cosh(decay * 1e-9 * x[:, 0]) / np.sinh(3), rtol=3e-4)


@pytest.mark.parametrize("left", [HELD, {"where": "xmin", "traction": [-1e8, 0, 0]}], ids=["held", "free"])
def test_a_rod_that_hardens_rests_at_the_root_of_a_cubic(comm, left):
    strain = 1e-4
    hardening = EnergyTerm("hard", lambda v: (1e8 - E * strain) / strain**3 * v.strain[0, 0] ** 4 / 4)
    u = gathered(simulate(comm, terms=[hardening], **sound_rod(5, [left, PULLED]), stages=[RELAX]).u)[1][:, 0]
    assert u[-1] - u[0] == pytest.approx(strain * LENGTH, rel=1e-7, abs=0)


def test_a_term_that_bends_a_coarse_beam_draws_the_same_warning_as_a_body_force(comm):
    glass = {"density": 2200, "stiffness": {"E": 7e10, "nu": 0.2}}
    beam = {"mesh": box([1000, 100], [10, 1], "nm"), "boundaries": [HELD], "stages": [RELAX]}
    messages = []
    for material, terms in (
        (glass | {"body_force": [0, 1e9, 0]}, []),
        (glass, [EnergyTerm("weight", lambda v: -1e9 * v.u[1])]),
    ):
        with pytest.warns(CaseWarning, match="too stiff") as heard:
            simulate(comm, materials=[material], terms=terms, **beam)
        messages.append(str(heard[0].message))
    assert messages[0] == messages[1]


MAGNET = {"mesh": box([8], [4], "nm"), "materials": [PLAIN], "initial": {"m": [1, 0, 0]}, "stages": [RELAX]}
SOFT = {"Ms": 8e5, "A": 1e-11, "region": "x > 4 nm"}


@pytest.mark.parametrize(
    ("changes", "density", "message"),
    [
        ({"elasticity": False}, coupling, "uses v.strain, but this case solves no elastic problem"),
        ({"field": {"strain": {"xx": 1e-3}}}, lambda v: v.u[0], "uses v.u, but"),
        ({"field": {"stress": {"xx": 1e6}}}, coupling, "prescribe a strain and no stress"),
        ({"materials": [SOFT, SUBSTRATE]}, coupling, "a part of the magnet has no stiffness"),
        ({"output": {"columns": ["stress"]}}, coupling, "the stress would lack the part of the term 'own'"),
        ({"output": {"fields": ["stress"]}}, lambda v: v.grad_u[1, 0], "would lack"),
        ({"field": {"strain": {"xx": 1e-3}}, "output": {"columns": ["stress"]}}, coupling, "would lack"),
        ({}, lambda v: v.u[0].dx(0) ** 2, "per 1e-09 m, the unit of the mesh. Use v.grad_m or v.grad_u"),
        ({}, lambda v: v.strain[0, 0] + ufl.grad(v.u)[0, 0], "the unit of the mesh"),
        ({}, lambda v: v.velocity[0], "there is no v.velocity. There are"),
        ({}, lambda v: v.Ms, "has neither"),
        ({}, lambda v: -1e9 * v.u[0], "the force of the term 'own' do not cancel"),
    ],
)
def test_what_cannot_work_is_refused(changes, density, message):
    with pytest.raises(InputError, match=message):
        Simulation(Case(**MAGNET | changes), terms=[EnergyTerm("own", density)]).run()


def test_an_energy_without_a_minimum_is_reported(comm):
    softening = EnergyTerm("soft", lambda v: -1e22 * v.strain[0, 0] ** 4)
    with pytest.raises(SolverError, match="'soft'"):
        simulate(comm, terms=[softening], **sound_rod(5, [HELD, PULLED]), stages=[RELAX])


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_springs_that_push_make_a_rod_give_way_beyond_its_first_mode(comm, share):
    """Nothing moves the rod sideways, so only the test of stability can find that it would go there."""
    critical = E / 2 * (np.pi / (2 * LENGTH)) ** 2
    pushing = EnergyTerm("pushing", lambda v: -share * critical * v.u[1] ** 2 / 2)
    with pytest.raises(SolverError, match="no minimum in u") if share > 1 else nullcontext():
        run = simulate(comm, terms=[pushing], **sound_rod(20, [HELD, PULLED]), stages=[RELAX])
        assert gathered(run.u)[1][-1] == pytest.approx([1e8 / E * LENGTH, 0, 0], rel=1e-7, abs=1e-25)


@pytest.mark.parametrize("stiffness", [1e5, 1e15, 1e30])
def test_springs_of_any_stiffness_place_a_free_magnet(comm, stiffness):
    """The softest are 1e-22 of the body's own stiffness, and magnetostriction dwarfs their force."""
    mount = EnergyTerm("mount", lambda v: stiffness * (ufl.cosh(v.u[1] / 1e-9 - 1) * 1e-18 + v.u[0] ** 2))
    start = {"materials": [COUPLED], "initial": {"m": [1, 0, 0], "u": [0, 5e-10, 0]}, "field": {"B": [1, 0, 0]}}
    np.testing.assert_allclose(gathered(simulate(comm, terms=[mount], **MAGNET | start).u)[1][:, 1], 1e-9, rtol=1e-6)


def test_a_free_body_does_not_rest_on_top_of_a_soft_hill(comm):
    hill = EnergyTerm("hill", lambda v: -1e5 * v.u[1] ** 2)
    with pytest.raises(SolverError, match="no minimum in u"):
        simulate(comm, terms=[hill], **sound_rod(5, []), stages=[RELAX])


def test_a_force_that_is_not_finite_is_named(comm):
    with pytest.raises(SolverError, match=r"'cone'.*not finite"):
        simulate(comm, terms=[EnergyTerm("cone", lambda v: ufl.sqrt(ufl.dot(v.u, v.u)))], **MAGNET)


def test_a_term_covers_the_magnet_unless_it_is_over_the_body():
    case = Case(
        **MAGNET
        | {"materials": [PLAIN | {"region": "x > 4 nm"}, SUBSTRATE], "initial": {"m": [1, 0, 0], "u": [0, "x", 0]}}
    )
    terms = [EnergyTerm(over, lambda v: v.grad_u[1, 0], over) for over in ("magnet", "body")]
    row = Simulation(case, terms=[*terms, EnergyTerm("zero", lambda v: 0 * v.strain[0, 0])]).measure()
    assert [1e9 * row[f"E_{name}"] for name in ("magnet", "body", "zero")] == pytest.approx([4, 8, 0])
    with pytest.raises(InputError, match="a part of the body is not magnetic"):
        Simulation(case, terms=[EnergyTerm("own", coupling, "body")])


def test_a_derivative_of_m_in_the_mesh_unit_draws_a_warning():
    with pytest.warns(CaseWarning, match="Use v.grad_m"):
        Simulation(Case(**MAGNET), terms=[EnergyTerm("own", lambda v: v.m[0].dx(0) ** 2)])


def test_a_term_in_m_is_nothing_in_a_case_with_no_magnet(comm):
    terms = [EnergyTerm("plane", lambda v: 1 + v.m[2] ** 2), EnergyTerm("own", coupling)]
    table = simulate(comm, terms=terms, **sound_rod(4, [HELD, PULLED]), stages=[RELAX]).table
    assert table["E_plane"][-1] == table["E_own"][-1] == 0 < table["E_elastic"][-1]


@pytest.mark.parametrize("well", [lambda x: ufl.sqrt(1 + x**2), lambda x: -ufl.exp(-(x**2) / 19)], ids=["cone", "bell"])
def test_a_body_stays_in_a_well_that_newtons_plain_step_would_leave(comm, well):
    term = EnergyTerm("well", lambda v: 1e6 * well(v.u[1] / 1e-9 - 3))
    u = gathered(simulate(comm, terms=[term], **sound_rod(4, []), stages=[RELAX]).u)[1]
    np.testing.assert_allclose(u[:, 1], 3e-9, rtol=1e-6)
