"""Every term's loads against differences of its energy, and its linearisation against differences of its loads."""

from functools import partial

import numpy as np
import pytest
import ufl

from llg_dolfinx import EnergyTerm, FieldTerm
from llg_dolfinx.linear.unknowns import Unknowns
from llg_dolfinx.physics.catalogue import TERMS
from llg_dolfinx.physics.magnetism.demagnetising import Stray
from setups import NICKEL, TWISTED, anisotropic_solid, irregular_mesh, model_of, rotation

pytestmark = pytest.mark.mpi

STRAINED = ["1e-3 * y + 1e6 * x * x", "2e-3 * x - 1e-3 * z", "1e-3 * (x + z) + 1e6 * x * y"]
TENSOR = {"xx": "1 + x / nm", "yy": 2, "zz": -1, "yz": 0.5, "xz": "sin(1e12 * t + 1)", "xy": 3}


def tensor(scale):
    return {key: f"{scale} * ({value})" for key, value in TENSOR.items()}


def three_materials():
    """Two magnets with different constants, and a solid that is not magnetic."""
    first = anisotropic_solid() | {"Ms": 8e5, "A": 1e-11, "alpha": 0.1, "crystal_axes": rotation().tolist()}
    first |= {"uniaxial": {"K1": 3e5, "K2": 1e5, "axis": [1, 2, "x / nm"]}, "dmi": {"bulk": 1e-3}}
    second = NICKEL | {"Ms": "4e5 * (1 + 0.1 * x / nm)", "magnetostriction": {"B1": "6e6 * (1 + x / nm)", "B2": 9e6}}
    second |= {"cubic": {"K1": -5e4, "K2": 2e4}, "dmi": {"interfacial": 2e-3}, "crystal_axes": rotation(1).tolist()}
    third = {"density": 2000, "stiffness": {"E": 1e11, "nu": 0.3}}
    regions = ("x < 2*nm", "(x >= 2*nm) * (x < 4.3*nm) > 0", "x >= 4.3*nm")
    return [material | {"region": region} for material, region in zip((first, second, third), regions, strict=True)]


LOCAL = {"B": ["0.1 * x / nm", 0.2, "cos(1e12 * t)"], "demag_tensor": [0.1, 0.2, 0.7]}
TORQUES = {
    "zhang_li": {"current_density": [1e12, "1e12 * x / nm", "1e12 * cos(1e12 * t)"], "xi": 0.1},
    "slonczewski": {"current_density": 1e12, "direction": [1, 2, "x / nm"], "thickness": 1e-9, "field_like": 0.3},
}
OF_M = EnergyTerm("of_m", lambda v: 1e5 * v.m[0] ** 3 * (1 + 1e9 * v.x[0]) + 1e-4 * v.m[1] * v.grad_m[2, 0])
OF_STRAIN = EnergyTerm("of_strain", lambda v: 1e8 * v.m[0] * v.m[1] * v.strain[0, 2] * (1 + 1e3 * v.strain[0, 0]))
OF_U = EnergyTerm("of_u", lambda v: 1e38 * ufl.cos(1e12 * v.t) * v.u[0] ** 2 * v.u[1], over="body")
FIELD = FieldTerm("field", lambda m, t: m.x.array.reshape(-1, 3)[:, ::-1] ** 3)
SIZES = {"m": 1.0, "u": 1e-11, "velocity": 10.0}
# The dimension, the degree of u, the applied field, and the user's terms.
CASES = {
    "1D": (1, 1, LOCAL, [OF_M, OF_STRAIN, OF_U, FIELD]),
    "2D, quadratic": (2, 2, LOCAL, [OF_STRAIN]),
    "3D": (3, 1, {"B": LOCAL["B"], "stray_tolerance": 1e-8}, [OF_STRAIN]),
    "strain": (1, 1, {"strain": tensor(1e-3)}, [OF_STRAIN]),
    "stress": (1, 1, {"stress": tensor(1e8)}, []),
}


def model_for(comm, name):
    dim, degree, field, terms = CASES[name]
    solved = not field.keys() & {"strain", "stress"}
    return model_of(
        comm,
        dolfinx_mesh=irregular_mesh(comm, dim, 3 if dim == 3 else 6),
        mesh={"unit": "nm"},
        materials=three_materials(),
        field=field,
        torques=TORQUES,
        initial={"m": TWISTED} | ({"u": STRAINED, "velocity": ["x / nm", 2, "y / nm"]} if solved else {}),
        solver={"displacement_degree": degree, "rtol": 1e-12},
        terms=terms,
    )


def loads(model, add):
    """On every field, so that a load on one that a term does not declare shows too."""
    out = {name: np.zeros((field.nodes.owned, 3)) for name, field in model.fields.items()}
    add(out)
    return out


def slope(measure, state, name, change):
    """By central differences of fourth order."""
    values = [measure(state.having(**{name: state.fields[name] + s * change})) for s in (-2e-3, -1e-3, 1e-3, 2e-3)]
    return (8 * (values[2] - values[1]) - (values[3] - values[0])) / 12e-3


def assert_close(nodes, found, expected, scale, tolerance, label):
    error = np.sqrt(nodes.dot(found - expected, found - expected))
    assert error <= tolerance * np.sqrt(nodes.dot(scale, scale)), label


def check_term(model, state, term):
    label = f"{type(term).__name__} {term.column}"
    present = loads(model, lambda out: term.add_load(state, out))
    reference = loads(model, lambda out: term.add_reference_load(state, out))
    jacobian = term.linearise(state)
    # Work at another state must leave the Jacobian and the loads as they are.
    term.linearise(state.at(0.0, m=state.m[:, ::-1].copy())).destroy()
    for name, field in model.fields.items():
        nodes, load = field.nodes, present[name]
        assert (nodes.dot(load, load) > 0) == (name in term.fields), label
        assert_close(nodes, load, reference[name], load, 1e-9 if isinstance(term, Stray) else 1e-12, label)
        change = nodes.with_ghosts(SIZES[name] * np.sin(np.outer(nodes.keys + 1, [12.9898, 78.233, 37.719])))
        found = loads(model, partial(jacobian.add_product, {name: change}))
        fall = nodes.dot(load, change)
        if isinstance(term, Stray) and name == "m":
            # Its discrete operator is not quite symmetric, and the energy sees only the symmetric part.
            fall = (fall + nodes.dot(found["m"], state.m)) / 2
        if term.column is not None:
            expected = slope(term.energy, state, name, change)
            assert -fall * model.volume_unit == pytest.approx(expected, rel=1e-8, abs=0), label
        for loaded in term.fields:
            expected = slope(
                lambda at, on=loaded: loads(model, lambda out: term.add_load(at, out))[on], state, name, change
            )
            assert_close(
                model.fields[loaded].nodes, found[loaded], expected, expected, 1e-7, f"{label}: {loaded} by {name}"
            )
    jacobian.destroy()


# Second derivatives on quadratic elements take long to compile.
@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * ("2D" in name)) for name in CASES])
def test_each_load_is_the_slope_of_the_energy_and_each_linearisation_that_of_the_load(comm, name):
    model = model_for(comm, name)
    state = model.initial_state().at(1e-13)
    before = state.copy()
    for term in model.terms(0):
        check_term(model, state, term)
    np.testing.assert_equal(dict(state.fields), dict(before.fields))


def test_the_stray_load_approaches_the_slope_of_its_energy_as_the_mesh_is_refined(comm):
    errors = []
    for n in (6, 16):
        tables = {"mesh": {"unit": "nm"}, "materials": [{"Ms": 8e5, "A": 1e-11, "alpha": 1}], "initial": {"m": TWISTED}}
        model = model_of(comm, dolfinx_mesh=irregular_mesh(comm, 3, n), **tables)
        state, nodes, term = model.initial_state(), model.magnet.nodes, model.terms(0)[-1]
        change = state.m + np.sin(3e8 * nodes.x.T[:, ::-1])
        fall = nodes.dot(model.load(state, terms=[term]), change) * model.volume_unit
        errors.append(abs(fall / slope(term.energy, state, "m", change) + 1))
    assert errors[1] < errors[0] / 2 < 0.01


def test_those_cases_hold_every_term_of_the_table(comm):
    models = [model_for(comm, name) for name in ("1D", "3D")]
    assert [name for name, build in TERMS.items() if not any(build(model, 0) for model in models)] == []


def test_the_whole_linearisation_of_an_energy_is_symmetric(comm):
    model = model_of(
        comm,
        dolfinx_mesh=irregular_mesh(comm, 1, 6),
        mesh={"unit": "nm"},
        materials=three_materials(),
        initial={"m": TWISTED, "u": STRAINED},
    )
    state, fields = model.initial_state(), model.fields
    jacobian, changes = model.linearise(state), {"m": state.m[:, ::-1], "u": state.fields["u"][:, ::-1]}
    on_u, on_m = (
        fields[a].nodes.dot(changes[a], loads(model, lambda out, b=b: jacobian.add_product({b: changes[b]}, out))[a])
        for a, b in (("u", "m"), ("m", "u"))
    )
    assert on_u == pytest.approx(on_m, rel=1e-10, abs=0) and on_u != 0
    jacobian.destroy()


def test_the_body_gives_its_mass_and_its_damping(comm):
    """For the velocity (x, 0, 0) in a rod of length 1, with the density 2 and the modulus 3."""
    solid = {"density": 2, "stiffness": {"E": 3, "nu": 0}, "rayleigh": {"mass": 0.5, "stiffness": 0.25}}
    line = {"interval": {"lower": [0], "upper": [1], "cells": [5]}}
    model = model_of(comm, units="dimensionless", mesh=line, materials=[solid], initial={"velocity": ["x", 0, 0]})
    nodes, (motion,) = model.fields["u"].nodes, model.subsystems[0].in_vibration(None)
    w, unknowns = (
        model.initial_state().fields["velocity"][: nodes.owned].ravel(),
        Unknowns(comm, {"u": (nodes.owned, 3)}),
    )
    matrices = unknowns.matrices(motion.couplings(np.zeros(3)))
    mass, damping = (unknowns.shares.dot(w, unknowns.shares.product(matrices[0, power], w)) for power in (2, 1))
    assert (mass, damping) == pytest.approx((2 / 3, 0.5 * 2 / 3 + 0.25 * 3))
