"""The tuned step of the default scheme, against its weak form as DOLFINx assembles it."""

import numpy as np
import pytest
import ufl
from dolfinx import fem, la

from llg_dolfinx import Case, Simulation
from llg_dolfinx.forms import energies, kinematics, llg
from llg_dolfinx.runtime.jit import compile_form
from setups import GAMMA, TWISTED, irregular_mesh

pytestmark = [pytest.mark.mpi, pytest.mark.filterwarnings("ignore::llg_dolfinx.CaseWarning")]

MS, A, ALPHA, K1, B, STEP = 8e5, 1e-11, 0.02, 4e5, [0.1, -0.2, 0.3], 1e-14


def assembled(form):
    vector = fem.assemble_vector(compile_form(form))
    vector.scatter_reverse(la.InsertMode.add)
    vector.scatter_forward()
    return vector.array.reshape(-1, 3).copy()


@pytest.mark.parametrize(("dim", "mass"), [(3, "consistent"), (1, "lumped")])
def test_a_step_makes_the_form_vanish_in_the_tangent_plane(comm, dim, mass):
    case = Case(
        mesh={"unit": "nm"},
        materials=[{"Ms": MS, "A": A, "alpha": ALPHA, "uniaxial": {"K1": K1, "axis": [0, 0, 1]}}],
        field={"B": B, "stray": False},
        initial={"m": TWISTED},
        stages=[{"duration": 5 * STEP, "step": STEP, "mass": mass}],
        solver={"rtol": 1e-13},
    )
    run = Simulation(case, mesh=irregular_mesh(comm, dim))
    scheme, space, rates = run._stages.active.scheme, run.m.function_space, []
    for _ in range(4):
        start = run.m.x.array.reshape(-1, 3).copy()
        run.step()
        rates.append(scheme.magnet.nodes.with_ghosts(scheme.v))

    def function(values):
        made = fem.Function(space)
        made.x.array[:] = values.ravel()
        return made

    def constant(value):
        return fem.Constant(space.mesh, np.array(value, dtype=float))

    v, predicted = rates[3], 3 * rates[2] - 3 * rates[1] + rates[0]
    midpoint = start + STEP / 2 * predicted
    direction = midpoint / np.linalg.norm(midpoint, axis=1, keepdims=True)
    dx, phi, m_hat, unit = (
        ufl.Measure("dx", domain=space.mesh),
        ufl.TestFunction(space),
        function(midpoint),
        constant(1e-9),
    )
    lower = energies.zeeman(m_hat, MS, constant(B)) + energies.uniaxial(m_hat, constant([0, 0, 1]), K1, 0)
    load = assembled(energies.load((lower + energies.exchange(kinematics.gradient(m_hat, unit), A)) * dx, m_hat))
    volumes = assembled(ufl.dot(constant([1, 1, 1]), phi) * dx)
    multiplier = function((load * direction).sum(axis=1, keepdims=True) / volumes)
    c = constant(scheme.damping_of_short_waves(STEP, predicted))
    form = llg.second_order(
        function(v),
        phi,
        m=function(start),
        direction=function(direction),
        predicted=function(predicted),
        previous=function(rates[2]),
        multiplier=multiplier[0],
        lower_order=energies.load(lower * dx, m_hat),
        k=constant(STEP),
        c=c,
        alpha=ALPHA,
        spin=MS / GAMMA,
        C_e=2 * A,
        unit=unit,
        dx=dx,
        dx_mass=dx if mass == "consistent" else dx(scheme="vertex", degree=1),
    )

    def size(field):
        return comm.allreduce(float(np.abs(field).max(initial=0)), max)

    assert size(np.cross(direction, assembled(form))) < 1e-11 * size(load)
    assert size((direction * v).sum(axis=1)) < 1e-13 * size(v)
    moved = start + STEP * v
    assert size(run.m.x.array.reshape(-1, 3) - moved / np.linalg.norm(moved, axis=1, keepdims=True)) < 1e-14
    # The two small terms are far above that tolerance, so the test would notice if either were missing.
    for small in (c.value, multiplier.x.array):
        kept = small.copy()
        small[...] = 0.0
        assert size(np.cross(direction, assembled(form))) > 1e-8 * size(load)
        small[...] = kept
