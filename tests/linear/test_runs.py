"""The linear stages as parts of a run: their files, resuming, and what they refuse or warn of."""

import sys
import warnings

import numpy as np
import pytest
from pytest import approx

from llg_dolfinx import Case, FieldTerm, InputError, Simulation, SolverError, open_run
from llg_dolfinx.linalg import eigenpairs
from llg_dolfinx.linalg.options import default_options
from llg_dolfinx.runtime.errors import CaseWarning
from setups import GAMMA, MU0, box
from stacks import CLAMPED_BELOW, NICKEL_FILM, PERMALLOY, QUADRATIC, SILICA, along_x, film, solved, stack

pytestmark = pytest.mark.mpi
PATH = {"B": [[0, 0.08, 0], [0.01, 0.02, 0]], "steps": 1, "turn": {"to": "60 deg", "steps": 1}}
DRIVE = {"B": [0, 0, 1e-4]}
STAGES = {
    "modes": {"count": 3, "wavevector": along_x(-20, 5, 30)},
    "waves": {"frequency": [1e10, 1.1e10], "direction": [1, 0, 0], "near_speed": 5000},
    "response": {"frequency": [7e9, 8e9], "drive": DRIVE, "wavevector": along_x(0, 3)},
}


@pytest.mark.parametrize("kind", STAGES)
def test_a_run_that_stops_after_every_third_point_ends_with_the_same_rows(comm, folder, kind):
    case = Case(
        **film([0, 0.05, 0], cells=10, alpha=0.01) | {"field": {}}, stages=[STAGES[kind] | {"kind": kind, "path": PATH}]
    )
    whole = Simulation(case, comm=comm).run()
    for stops in range(10):
        with Simulation(case, folder / "run", comm=comm, resume=stops > 0) as part:
            for _ in range(3):
                part.step()
        if part.done:
            break
    assert stops >= 2
    run = open_run(folder / "run")
    for name, column in whole.stage_table().items():
        assert run.stage_table()[name] == approx(column, rel=1e-5, abs=1e-9 * np.abs(column).max()), name
    assert len(run.table["t"]) == 4
    assert run.table["Bx"] == approx(whole.table["Bx"])


def test_the_state_after_a_linear_stage_is_the_relaxed_one(comm):
    case = film([0, 0.05, 0], alpha=0.01) | {"initial": {"m": [1, 1, 0]}}
    stages = [{"kind": "modes", "count": 1, "wavevector": along_x(5)}, {"duration": 1e-11}]
    table = Simulation(Case(**case, stages=stages), comm=comm).run().table
    assert table["my"] == approx(1, abs=1e-12) and table["t"][-1] == 1e-11


@pytest.mark.parametrize("kind", STAGES)
def test_a_saddle_is_refused(comm, kind):
    case = film([0, 0.05, 0], alpha=0.01) | {"initial": {"m": [0, -1, 0]}}
    with pytest.raises(SolverError, match=r"not stable.*Remove keep_symmetry"):
        solved(comm, case, kind=kind, keep_symmetry=True, **STAGES[kind])


@pytest.mark.parametrize("alpha", [0, 0.1])
def test_a_film_that_would_break_up_into_stripes_is_refused(comm, alpha):
    """Its anisotropy alone would not lift m out of the plane."""
    case = film([0, 0.01, 0], 100, alpha=alpha, uniaxial={"K1": 2e5, "axis": [0, 0, 1]})
    assert len(solved(comm, case, kind="modes", count=2)["mode"]) == 2
    with pytest.raises(SolverError, match=r"not stable: a wave with the wavevector \[30000000.0, .*Raise the field"):
        solved(comm, case, kind="modes", count=2, wavevector=along_x(30))


def test_a_response_on_an_undamped_resonance_is_refused(comm):
    kittel = GAMMA * np.sqrt(0.05 * (0.05 + MU0 * PERMALLOY["Ms"])) / (2 * np.pi)
    with pytest.raises(SolverError, match=r"nothing damps.*Add damping"):
        solved(comm, film([0, 0.05, 0]), kind="response", frequency=kittel, drive=DRIVE)
    assert solved(comm, film([0, 0.05, 0]), kind="response", frequency=1.001 * kittel, drive=DRIVE)["power"] == 0
    assert solved(comm, film([0, 0.05, 0]), kind="response", frequency=kittel, drive=DRIVE, alpha=1e-6)["power"] > 0


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_the_listed_frequency_of_an_undamped_mode_in_3d_is_refused_too(comm):
    case = {"mesh": box([40, 24, 12], [5, 3, 2], "nm"), "materials": [PERMALLOY], "initial": {"m": [1, 0, 0]}}
    f = solved(comm, case, kind="modes", count=1)["frequency"][0]
    with pytest.raises(SolverError, match="nothing damps"):
        solved(comm, case, kind="response", frequency=f, drive=DRIVE)
    with pytest.warns(CaseWarning, match="nothing damps"):
        solved(comm, case, kind="response", frequency=[0.9 * f, 1.000005 * f], drive=DRIVE)


def test_an_eigensolver_that_gives_up_names_the_cure(comm):
    with (
        default_options(eigenpairs.PREFIX, {"eps_max_it": 1, "eps_tol": 1e-30}),
        pytest.raises(SolverError, match=r"did not converge in stages\.0.*lower `count`"),
    ):
        solved(comm, film([0, 0.05, 0], 2000, 200), kind="modes", count=5)


def test_a_mesh_with_fewer_modes_than_are_asked_for_gives_them_all(comm):
    with pytest.warns(CaseWarning) as caught:
        table = solved(comm, film([0, 0.05, 0], cells=2), kind="modes")
    assert list(table["mode"]) == [0, 1, 2]
    assert any("Only 3 of 10 modes" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("case", "sound", "coarse", "cure"),
    [
        (film([0, 0.05, 0], 100, 12), 3, 5, "Refine the magnet's mesh"),
        (stack((SILICA, 100, 12)), 6, 12, "displacement_degree = 2"),
        (stack((SILICA, 100, 4)) | {"solver": QUADRATIC}, 5, 13, "Refine the body's mesh"),
    ],
)
def test_a_mesh_that_is_too_coarse_for_a_listed_mode_is_named(comm, case, sound, coarse, cure):
    with warnings.catch_warnings(action="error", category=CaseWarning):
        solved(comm, case, kind="modes", count=sound)
    with pytest.warns(CaseWarning, match=rf"too coarse for mode \d+ in stages\.0.*{cure}"):
        solved(comm, case, kind="modes", count=coarse)


def test_a_bending_wave_that_round_off_hides_is_named(comm):
    with pytest.warns(CaseWarning, match="round-off"):
        solved(comm, stack((SILICA, 20, 20)) | {"solver": QUADRATIC}, kind="modes", count=2, wavevector=along_x(0.01))


@pytest.mark.parametrize(
    ("case", "stage", "message"),
    [
        (stack((SILICA, 5000, 40, 30)), {"frequency": 2e11, "near_speed": 3300}, "too coarse.*displacement_degree"),
        (stack((SILICA, 100, 1)), {"frequency": 1e8, "near_speed": 300}, "too coarse.*displacement_degree"),
        (film([0, 0.05, 0], 5000, 10), {"frequency": 1.53e10, "near_speed": 3e5}, "too coarse.*magnet's mesh"),
        (film([0, 0.05, 0], alpha=0.01), {"frequency": 3e9, "near_speed": 1000}, "does not travel"),
    ],
    ids=["one cell holds the wave", "one cell bends", "a flat band", "below the band"],
)
def test_a_wave_that_may_mislead_is_named(comm, case, stage, message):
    with pytest.warns(CaseWarning, match=message):
        solved(comm, case, kind="waves", direction=[1, 0, 0], **stage)


def test_an_overdamped_mode_that_is_left_out_is_named(comm):
    with pytest.warns(CaseWarning, match="does not oscillate"):
        solved(comm, film([0, 0.05, 0]), kind="modes", count=1, alpha=1)


def test_a_response_above_the_threshold_current_is_named(comm):
    def respond(J):
        torques = {"slonczewski": {"current_density": J, "direction": [0, -1, 0], "thickness": 2e-9}}
        solved(comm, film([0, 0.05, 0], 2, 2, alpha=0.01), kind="response", frequency=1e9, drive=DRIVE, torques=torques)

    with warnings.catch_warnings(action="error", category=CaseWarning):
        respond(2e10)
    with pytest.warns(CaseWarning, match="makes a mode grow"):
        respond(4e10)


def test_a_response_needs_slepc_only_under_a_spin_torque_and_says_so_before_the_run(comm, monkeypatch):
    monkeypatch.setitem(sys.modules, "slepc4py.SLEPc", None)
    assert solved(comm, FILM, **RESPONSE)["mz_re"] != 0
    torques = {"slonczewski": {"current_density": 1e10, "direction": [0, -1, 0], "thickness": 2e-9}}
    with pytest.raises(InputError, match="SLEPc cannot be imported"):
        Simulation(Case(**FILM, stages=[RESPONSE | {"torques": torques}]), comm=comm)


def test_a_layer_adds_no_mode_beside_a_lone_resonance(comm):
    case = stack((SILICA, 1000, 40), (NICKEL_FILM | {"alpha": 1e-3}, 30, 6)) | layer(5e-7) | {"solver": QUADRATIC}
    case |= {"field": {"B": [0, 0, 0.9]}, "initial": {"m": [0, 0, 1]}}
    assert (solved(comm, case, kind="modes", count=2, near=8e9)["magnetic_share"] > 0.9).all()


def test_a_strain_drive_does_not_take_the_sound_from_another_stage(comm):
    case = stack((NICKEL_FILM, 30, 6)) | {"initial": {"m": [1, 0, 0]}}
    stages = [MODES, RESPONSE | {"drive": {"strain": {"xy": 1e-6}}}]
    with pytest.raises(InputError, match=r"stages\.0 neither.*strain = \{\}"):
        Case(**case, stages=stages)
    assert not Case(**case, stages=stages, field={"strain": {}}).solves_elasticity


def test_a_drive_along_m_is_named(comm):
    with pytest.warns(CaseWarning, match="drive has no effect"):
        assert solved(comm, film([0, 0.05, 0]), kind="response", frequency=1e9, drive={"B": [0, 1, 0]})["mx_re"] == 0


FILM, SOLID = film([0, 0.05, 0]), stack((SILICA, 1000, 20))
CUBE = {"mesh": box([9, 9, 9], [2, 2, 2], "nm"), "materials": [PERMALLOY], "initial": {"m": [1, 0, 0]}}
MODES, RESPONSE = {"kind": "modes"}, {"kind": "response", "frequency": 1e9, "drive": DRIVE}
WAVES, PUSH = {"kind": "waves"} | STAGES["waves"], {"boundaries": [{"where": "zmax", "traction": [1, 0, 0]}]}


def layer(thickness, where="zmin"):
    return {"boundaries": [{"where": where, "pml": {"thickness": thickness}}]}


@pytest.mark.parametrize(
    ("case", "stage", "message"),
    [
        (FILM, MODES | {"wavevector": [1e6, 0, 1e6]}, r"wavevector: has a part along z.*Give it along x or y"),
        (FILM, WAVES | {"direction": [0, 0, 1]}, r"direction: has a part along z"),
        (CUBE, WAVES, r"direction: has a part along x.*use mesh\.layers"),
        (FILM, WAVES | {"direction": [0, 0, 0]}, "direction: is zero"),
        (FILM, WAVES | {"frequency": "3e10 rad/s"}, "angular frequency"),
        (FILM, WAVES | {"frequency": []}, "frequency: is an empty list"),
        (FILM, WAVES | {"frequency": {"from": 0, "to": 1e9, "steps": 3}}, r"frequency\.from"),
        (FILM, MODES | {"wavevector": {"path": [[1e6, 0, 0]], "steps": 3}}, "needs two corners"),
        (FILM, MODES | {"path": PATH, "field": {"B": [1, 0, 0]}}, "would be replaced"),
        (FILM, MODES | {"count": 5000}, "count: must be 1000 or less"),
        (FILM, RESPONSE | {"drive": {"B": [0, 0, 0]}}, "drives nothing"),
        (FILM, RESPONSE | {"drive": {"B": [0, 0, "sin(t / ns)"]}}, "cannot depend on the time"),
        (FILM, RESPONSE | {"drive": {"strain": {"xx": 1e-6}}}, "no magnet has a magnetostriction"),
        (FILM, RESPONSE | {"drive": PUSH}, "boundaries: would have no effect"),
        (SOLID, RESPONSE, "acts on a magnet"),
        (SOLID, RESPONSE | {"drive": {"boundaries": [{"where": "top", "traction": [1, 0, 0]}]}}, r"drive\.boundaries"),
        (stack(({"stiffness": SILICA["stiffness"]}, 10, 2)), MODES, "density: is missing"),
        (stack(({"Ms": 8e5, "A": 1e-11}, 10, 2)) | {"initial": {"m": [1, 0, 0]}}, MODES, "alpha: is missing"),
        (SOLID | layer(5e-7), MODES, "near: is missing. An open body"),
        (SOLID | layer(5e-6), WAVES, "fills the whole body"),
        (SOLID | layer(1e-9), WAVES, "holds no cell"),
        (FILM | stack((NICKEL_FILM, 1000, 20)) | layer(5e-7), WAVES, "a magnetostrictive material lies in the layer"),
    ],
)
def test_bad_input_is_refused_before_the_set_up(comm, case, stage, message):
    with pytest.raises(InputError, match=message):
        Simulation(Case(**case, stages=[{"kind": "relax"}, stage]), comm=comm)


def test_a_users_field_is_refused_beside_a_wavevector(comm):
    with pytest.raises(InputError, match=r"'mine'.*EnergyTerm"):
        solved(comm, FILM, [FieldTerm("mine", lambda m, t: m)], **WAVES)


def test_a_thin_layer_is_named(comm):
    with pytest.warns(CaseWarning, match="3 cells thick, and will reflect"):
        solved(comm, SOLID | layer(1.5e-7) | {"solver": QUADRATIC}, **RESPONSE | {"drive": PUSH})


def test_a_layer_is_a_sponge_in_time(comm):
    def kinetic(entry):
        case = SOLID | {"boundaries": [CLAMPED_BELOW[0] | entry], "initial": {"velocity": ["z / um", 0, 0]}}
        return Simulation(Case(**case, stages=[{"duration": 2e-10, "step": 1e-11}]), comm=comm).run().table["E_total"]

    layered = kinetic({"pml": {"thickness": 5e-7}})
    assert layered == approx(kinetic({"sponge": {"thickness": 5e-7}}), rel=1e-12, abs=0)
    assert layered[-1] < 0.999 * layered[0]
