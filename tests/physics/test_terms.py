"""Each term against a closed form."""

import numpy as np
import pytest
import ufl

from llg_dolfinx import EnergyTerm, FieldTerm, InputError
from llg_dolfinx.physics.density import DensityTerm
from setups import (
    GAMMA,
    MU0,
    NICKEL,
    TWISTED,
    box,
    irregular_mesh,
    mean_m,
    model_of,
    rotation,
    simulate,
)

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("striction", [NICKEL["magnetostriction"], {"B1": 7e6, "B2": -9e6}], ids=["lambda", "B"])
def test_the_elastic_energy_from_the_kernels_is_the_integral_of_its_density(comm, striction):
    film = NICKEL | {"region": "z > 2*nm", "magnetostriction": striction}
    model = model_of(
        comm,
        dolfinx_mesh=irregular_mesh(comm, 3),
        mesh={"unit": "nm"},
        materials=[film, NICKEL | {"region": "z < 2*nm", "Ms": 0}],
        field={"stray": False},
        initial={"m": TWISTED, "u": ["1e-5 * (x + 2 * y)", "-3e-5 * z", "1e4 * x * y"]},
    )
    term, state = model.subsystems[0].problem.energy, model.initial_state()
    assert term.energy(state) == pytest.approx(DensityTerm.energy(term, state), rel=1e-12, abs=0)


def bar(comm, material, m, cells=4, **case):
    """A magnet 10 nm long; its energy densities, and its field B at the nodes."""
    materials = [{"Ms": 5e5, "A": 1e-11, "alpha": 0.1} | material]
    model = model_of(comm, mesh=box([10], [cells], "nm"), materials=materials, initial={"m": m}, **case)
    state = model.initial_state()
    field = model.load(state) / model.magnet.moments[:, None]
    return {column: energy / 10e-9 for column, energy in model.energies(state).items()}, field


def test_energy_densities_of_a_uniform_state(comm):
    axes, m = rotation(), np.array([2, -3, 6]) / 7
    material = {"uniaxial": {"K1": 1e5, "K2": 3e4, "axis": [0, 0, 5]}, "cubic": {"K1": 4e4, "K2": 7e4}}
    field = {"H": [1e4, 0, 0], "demag_tensor": [0, 0, 1]}
    densities, _ = bar(comm, material | {"crystal_axes": axes.tolist()}, list(m), field=field)
    a, b, c = (axes @ m) ** 2
    anisotropy = -1e5 * m[2] ** 2 - 3e4 * m[2] ** 4 + 4e4 * (a * b + b * c + c * a) + 7e4 * a * b * c
    assert densities["E_anisotropy"] == pytest.approx(anisotropy)
    assert densities["E_zeeman"] == pytest.approx(-MU0 * 5e5 * 1e4 * m[0])
    assert densities["E_stray"] == pytest.approx(MU0 * 5e5**2 * m[2] ** 2 / 2)


@pytest.mark.parametrize(("kind", "axis"), [("interfacial", 0), ("bulk", 1)])
def test_energy_densities_of_a_spiral(comm, kind, axis):
    m = [0, 0, "cos(2e8 * x)"]
    m[axis] = "sin(2e8 * x)"
    densities, _ = bar(comm, {"dmi": {kind: 1e-3}}, m, cells=200)
    assert densities["E_exchange"] == pytest.approx(1e-11 * 2e8**2, rel=1e-4)
    assert densities["E_dmi"] == pytest.approx(1e-3 * 2e8, rel=1e-4)


def test_a_shear_strain_has_its_factor_two(comm):
    _, B = bar(comm, {"magnetostriction": {"B1": 3e6, "B2": 7e6}}, [1, 0, 0], field={"strain": {"xy": 1e-4}})
    np.testing.assert_allclose(5e5 * B[:, 1], -2 * 7e6 * 1e-4)


def test_a_normal_strain_cannot_tell_m_from_minus_m(comm):
    material, field = {"magnetostriction": {"B1": 3e6, "B2": 7e6}}, {"strain": {"xx": 1e-4}}
    energies = [bar(comm, material, [sign, 0, 0], field=field)[0]["E_elastic"] for sign in (1, -1)]
    assert energies == pytest.approx([3e6 * 1e-4 * 2 / 3] * 2)


def test_a_stress_is_an_anisotropy(comm):
    material, field = {"magnetostriction": {"lambda_s": 2e-5}}, {"stress": {"xx": 1e8}}
    along, across = (bar(comm, material, m, field=field)[0]["E_elastic"] for m in ([1, 0, 0], [0, 1, 0]))
    assert along - across == pytest.approx(-1.5 * 2e-5 * 1e8)


@pytest.mark.parametrize("given", [{}, {"stress": {"xx": 1e7, "yz": 2e7}}])
def test_the_two_forms_of_magnetostriction_differ_by_a_cubic_anisotropy(comm, given):
    C11, C12, C44 = NICKEL["stiffness"].values()
    l100, l111 = NICKEL["magnetostriction"].values()
    same = NICKEL | {"magnetostriction": {"B1": -1.5 * l100 * (C11 - C12), "B2": -3 * l111 * C44}}
    same |= {"cubic": {"K1": 9 / 4 * (2 * C44 * l111**2 - (C11 - C12) * l100**2)}}
    differences = [
        sum(bar(comm, NICKEL, m, field=given)[0].values()) - sum(bar(comm, same, m, field=given)[0].values())
        for m in ([1, 0, 0], [1, 1, 1], [1, 2, -3])
    ]
    assert np.ptp(differences) < 1e-9 * C44 * l111**2


def test_a_block_without_magnetisation_has_no_exchange_and_no_unknowns(comm):
    magnet = {"Ms": 8e5, "A": 1e-11, "alpha": 0.1}
    shared = {"initial": {"m": TWISTED}, "stages": [{"duration": 1e-12, "step": 1e-13}], "solver": {"rtol": 1e-12}}
    materials = [magnet | {"region": "x < 4*nm"}, magnet | {"Ms": 0, "region": "x > 4*nm"}]
    both = simulate(comm, mesh=box([16, 4], [16, 4], "nm"), materials=materials, **shared)
    alone = simulate(comm, mesh=box([4, 4], [4, 4], "nm"), materials=[magnet], **shared)
    assert both.m.function_space.dofmap.index_map.size_global == 25
    for column, values in alone.table.items():
        np.testing.assert_allclose(both.table[column], values, rtol=1e-9, err_msg=column)


def test_slonczewski_torque_turns_m_toward_the_polariser(comm):
    Ms, alpha, J, P, d, ratio, t = 8e5, 0.2, 2e12, 0.6, 2e-9, 0.3, 2e-11
    layer = {"current_density": J, "polarisation": P, "direction": [0, 0, 2], "thickness": d, "field_like": ratio}
    run = simulate(
        comm,
        mesh=box([2], [2], "nm"),
        materials=[{"Ms": Ms, "A": 1e-11, "alpha": alpha}],
        torques={"slonczewski": layer},
        initial={"m": [1, 0, 0]},
        stages=[{"duration": t, "step": t / 200}],
    )
    turn = GAMMA * 1.054571817e-34 * P * J / (2 * 1.602176634e-19 * Ms * d) * t / (1 + alpha**2)
    x, y, z = mean_m(run)[-1]
    assert z == pytest.approx(np.tanh(turn * (1 + alpha * ratio)), rel=1e-4)
    assert np.arctan2(y, x) == pytest.approx(turn * (ratio - alpha), rel=1e-4)


def test_zhang_li_torque_carries_a_wall_with_the_electrons(comm):
    """With ξ = α every texture drifts rigidly. These constants give standard problem 5's 72.2 m/s."""
    run = simulate(
        comm,
        mesh=box([120], [240], "nm"),
        materials=[{"Ms": 8e5, "A": 1.3e-11, "alpha": 0.05, "uniaxial": {"K1": 5e5, "axis": [0, 0, 1]}}],
        initial={"m": {"preset": "domain_wall", "width": 5e-9}},
        stages=[
            {"kind": "relax"},
            {"duration": 5e-11, "torques": {"zhang_li": {"current_density": [1e12, 0, 0], "xi": 0.05}}},
        ],
    )
    shift = np.diff(run.table["mz"][-2:])[0] * 120e-9 / 2
    assert shift / 5e-11 == pytest.approx(-72.2, rel=2e-3)


def test_terms_of_ones_own_do_what_the_built_in_ones_do(comm):
    magnet = {"Ms": 8e5, "A": 1e-11, "alpha": 0.1}
    shared = {"mesh": box([6], [6], "nm"), "initial": {"m": TWISTED}, "stages": [{"duration": 5e-12, "step": 1e-13}]}
    easy_axis = magnet | {"uniaxial": {"K1": 2e5, "axis": [0, 0, 1]}}
    built_in = simulate(comm, materials=[easy_axis], field={"B": ["0.3 * sin(1e12 * t)", 0, 0]}, **shared)

    energy = EnergyTerm("mine", lambda v: -2e5 * v.m[2] ** 2 - v.Ms * 0.3 * ufl.sin(1e12 * v.t) * v.m[0])
    by_energy = simulate(comm, materials=[magnet], terms=[energy], **shared)
    calls = []

    def field(m, t):
        calls.append(t)
        return m.x.array.reshape(-1, 3) * [0, 0, 2 * 2e5 / 8e5] + [0.3 * np.sin(1e12 * t), 0, 0]

    by_field = simulate(comm, materials=[magnet], terms=[FieldTerm("mine", field)], **shared)
    for run in (by_energy, by_field):
        np.testing.assert_allclose(mean_m(run), mean_m(built_in), atol=1e-7)
    np.testing.assert_allclose(by_energy.table["E_total"], built_in.table["E_total"], rtol=1e-6)
    assert 50 < len(calls) <= 50 + 16, "one a step, one for the shape, and those that start the stage"


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (EnergyTerm("a,b", lambda v: v.m[0]), "cannot name a column"),
        (EnergyTerm("vector", lambda v: v.m), "scalar UFL expression"),
        (FieldTerm("short", lambda m, t: np.zeros(3)), "one row for each node"),
        (lambda v: v.m[0], "Wrap it"),
    ],
)
def test_a_faulty_term_is_refused(comm, term, message):
    with pytest.raises(InputError, match=message):
        bar(comm, {}, [1, 0, 0], terms=[term])
