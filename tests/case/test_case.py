import json
import pickle
import warnings

import numpy as np
import pytest

from llg_dolfinx.case import Case, Expression, InitialFile, Mesh, Skyrmion
from llg_dolfinx.runtime.errors import CaseWarning, InputError
from support import ROOT, python

pytestmark = pytest.mark.filterwarnings("error")

ELASTIC = {"density": 8e3, "stiffness": {"E": 2e11, "nu": 0.3}}
BARE = {"units": "dimensionless", "mesh": None, "materials": [{"C_e": 1, "alpha": 1}]}
LINE = {"interval": {"lower": 0, "upper": 9, "cells": 3}, "unit": "nm"}
CLAMP = [{"where": "all", "displacement": [0, 0, 0]}]
SWEEP = {"kind": "sweep", "duration": None, "path": {"B": [[0, 0, 0], [1, 0, 0]], "steps": 2}}
RELAX = {"kind": "relax", "duration": None}
CURRENT = {"zhang_li": {"current_density": [1e12, 0, 0]}}


def test_values_are_in_si_and_mesh_lengths_in_its_unit(device):
    film = device.mesh.film_on_substrate
    assert (film.substrate, film.size, device.length_unit) == ((300, 100, 50), 5, 1e-9)
    assert isinstance(device.initial.m, Skyrmion) and device.initial.m.radius == 5e-9
    assert isinstance(device.initial.u, InitialFile) and device.initial.u.file.is_absolute()
    assert device.materials[0].region == ("dot", 3) and device.materials[1].region == (Expression("z < 0"),)
    assert device.boundaries[0].displacement[0] is None and device.boundaries[1].traction[1].constant == 0
    assert device.output.checkpoint_every == 7200
    assert device.field.H.components[2].key == "field.H.2"
    assert [material.magnetic for material in device.materials] == [True, False]
    assert device.solves_elasticity


def test_stages_override_key_by_key(device):
    first, sweep, third = map(device.field_of, range(3))
    assert (first.H, first.B.key, first.stray_tolerance) == (None, "stages.0.field.B", 1e-3)
    assert (sweep.B, sweep.H) == (None, None)
    assert third.H == device.field.H and third.demag_tensor == ((0, 0, 0), (0, 0, 0), (0, 0, 1))
    assert [device.wants_stray(stage, 3) for stage in range(3)] == [True, True, False]
    assert not device.wants_stray(0, 2)
    assert device.torques_of(3).zhang_li and device.torques_of(3).slonczewski and not device.torques_of(2).slonczewski
    assert device.stages[1].path.points().tolist() == [[0, 0, 0], [0.5, 0, 0], [1, 0, 0], [1, 2, 0]]
    assert (device.stages[2].tolerance, device.stages[3].tolerance, device.stages[3].mass) == (1e-5, None, "lumped")


def test_resolved_reads_back(device):
    copy = Case(**json.loads(json.dumps(device.resolved())))
    assert copy == device == pickle.loads(pickle.dumps(device)) == Case(**dict(device))
    assert copy.resolved() == device.resolved()
    assert Case(**device.resolved() | {"solver": {"rtol": 1e-9}}) != device


def test_axes_are_normalised(device, build):
    expected = np.array([[1, 1, 1], [1, -1, 0], [1, 1, -2]]) / np.sqrt([[3], [2], [6]])
    np.testing.assert_allclose(device.materials[0].crystal_axes, expected, atol=1e-15)
    typed = np.array(build(ELASTIC | {"crystal_axes": expected.round(3)}).materials[0].crystal_axes)
    np.testing.assert_allclose(typed @ typed.T, np.eye(3), atol=1e-15)


def test_arrays_and_callables(build):
    case = build(
        {"Ms": lambda x: 8e5 + x[0], "alpha": np.float32(0.5), "region": lambda x: x[0] < 1} | ELASTIC,
        mesh=Mesh(box={"lower": np.zeros(3), "upper": (1, 1, 1), "cells": np.array([2, 2, 2])}),
        boundaries=[{"where": np.int32(1), "displacement": lambda x, t: x * t}],
        initial={"m": np.array([0, 0, 1])},
    )
    x = np.array([[0.0, 2]] * 3)
    assert case.materials[0].Ms(x).tolist() == [8e5, 8e5 + 2]
    assert case.materials[0].region[0](x).tolist() == [1, 0]
    assert case.boundaries[0].displacement[1](x, 3).tolist() == [0, 6]
    assert "lambda" in json.loads(json.dumps(case.resolved()))["materials"][0]["Ms"]


def test_a_flat_mesh_has_the_stray_field_on_request_and_a_stack_by_default(build):
    stack = {"layers": [{"name": "film", "thickness": 1e-8, "cells": 2}]}
    assert build(field={"stray": True}).wants_stray(0, 2)
    assert not build(mesh=LINE).wants_stray(0, 1)
    assert build(mesh=stack).wants_stray(0, 1)
    assert not build(mesh=stack, field={"stray": False}).wants_stray(0, 1)
    assert not build(mesh=stack, field={"demag_tensor": [0, 0, 1]}).wants_stray(0, 1)


@pytest.mark.parametrize(
    ("changes", "elastic"),
    [
        ({"material": {"alpha": None}, "stage": {"alpha": 0}}, False),
        ({"material": {"alpha": None, "stiffness": ELASTIC["stiffness"]}, "stage": RELAX}, True),
        ({"material": {"preset": "nickel"}, "elasticity": False}, False),
        ({"material": {"preset": "nickel"}, "stage": {"field": {"strain": {"xy": "1e-4*sin(1e9*t)"}}}}, False),
        ({"material": {"magnetostriction": {"lambda_s": 1e-5}}, "field": {"stress": {"xx": "1 MPa"}}}, False),
        ({"materials": [ELASTIC], "initial": {"u": ["1e-3*x", 0, 0]}}, True),
        (BARE | {"output": {"checkpoint_every": "10 min"}, "field": {"H": [0, 0, 1]}}, False),
    ],
)
def test_accepted_without_a_warning(build, changes, elastic):
    assert build(**changes).solves_elasticity == elastic


REFUSED = {
    r"field.H.2: .*key B": {"field": {"H": [0, 0, "10 mT"]}},
    r"field.H: cannot be given together with B": {"field": {"H": [0, 0, 9], "B": [0, 0, 1]}},
    r"field.B: must be a list of 3": {"field": {"B": 8e4}},
    r"stages.0.field: .*twice": {"field": {"stray": True}, "stage": {"field": {"demag_tensor": [0, 0, 1]}}},
    r"field.demag_tensor: .*outside 0 to 1": {"field": {"demag_tensor": [0, 0, "4*pi"]}},
    r"field.stray: must be true or false": {"field": {"stray": "no"}},
    r"materials.0.alpha: must be a number.*not true": {"material": {"alpha": True}},
    r"materials.0.alpha: must be finite": {"material": {"alpha": float("nan")}},
    r"materials.0.alpha: is missing": {"material": {"alpha": None}},
    r"materials.0.alpha: must be above 0": {
        "material": {"alpha": 0},
        "stage": {"scheme": "tangent-plane", "step": 1e-13},
    },
    r"materials.0.Ms: must be 0 or more": {"material": {"Ms": "-1 kA/m"}},
    r"materials.0.Ms: cannot depend on the time": {"material": {"Ms": "8e5*exp(-t)"}},
    r"materials.0.ms: unknown key. Did you mean Ms\?": {"material": {"ms": 1, "Ms": None}},
    r"materials.0.Aex: unknown key. Did you mean A\?": {"material": {"Aex": 1}},
    r"materials.0.A: is missing": {"material": {"A": None}},
    r"materials.0.C_e: is for dimensionless": {"material": {"C_e": 1}},
    r"materials.0.preset: .*Did you mean nickel": {"materials": [{"preset": "nikel"}]},
    r"crystal_axes: rows 0 and 1 are at 45": {"material": {"crystal_axes": [[1, 0, 0], [1, 1, 0], [0, 0, 1]]}},
    r"uniaxial.axis: is zero": {"material": {"uniaxial": {"K1": 1, "axis": [0, 0, 0]}}},
    r"materials.0.region: .*no condition": {"material": {"region": "(x < 1) + 1"}},
    r"materials.0.region: .*Compare with ==": {"material": {"region": "x = 1"}},
    r"materials.0.density: is missing": {"material": ELASTIC | {"density": None}},
    r"materials.1.region: is missing": {"materials": [ELASTIC | {"region": 1}, ELASTIC]},
    r"materials.1.stiffness: is missing": {
        "materials": [
            ELASTIC | {"region": 1},
            {"region": 2, "Ms": 8e5, "A": 1e-11, "magnetostriction": {"lambda_s": 1e-5}},
        ]
    },
    r"materials.0.body_force: would have no effect": {"material": {"body_force": [1, 0, 0]}},
    r"materials: there is nothing to simulate": {"material": {"Ms": "0 A/m"}},
    r"materials: .*double brackets": {"materials": {"Ms": 1}},
    r"prescribed strain to lambda_s": {"material": {"magnetostriction": {"lambda_s": 1e-5}}, "field": {"strain": {}}},
    r"prescribed stress to B1, B2": {"material": {"magnetostriction": {"B1": 1, "B2": 1}}, "field": {"stress": {}}},
    r"boundaries.0: would have no effect": {"boundaries": [{"where": 1, "traction": [1, 0, 0]}]},
    r"boundaries.0: has displacement and absorbing": {"boundaries": [CLAMP[0] | {"absorbing": True}]},
    r"boundaries.0: sets no condition": {"boundaries": [{"where": 1}]},
    r"initial.u: would have no effect": {"initial": {"m": [1, 0, 0], "u": [1e-12, 0, 0]}},
    r"initial.m: is missing": {"initial": {}},
    r"initial.m: is zero": {"initial": {"m": [0, 0, 0]}},
    r"initial.m.preset: .*Did you mean vortex": {"initial": {"m": {"preset": "votex"}}},
    r"initial.m.middle: must be perp": {"initial": {"m": {"preset": "domain_wall", "width": 1, "left": [0, 1, 0]}}},
    r"stages: is empty": {"stages": []},
    r"stages.0.kind: .*Did you mean relax": {"stage": {"kind": "relaxe"}},
    r'stages.0.duration: belongs to .*"evolve"': {"stage": {"kind": "relax"}},
    r"stages.0.duration: cannot vary": {"stage": {"duration": "t"}},
    r"stages.0.theta: is for": {"stage": {"theta": 0.5}},
    r"stages.0.projection: is for": {"stage": {"projection": False}},
    r"stages.0.tolerance: is for a step that adapts": {"stage": {"step": 1e-13, "tolerance": 1e-4}},
    r"stages.0.step: is missing": {"stage": {"scheme": "midpoint"}},
    r"stages.0.step: gives more than": {"stage": {"step": 1e-30}},
    r"stages.0.field.B: would be replaced": {"stage": SWEEP | {"field": {"B": [0, 0, 1]}}},
    r"path.steps: .*a list of 1": {"stage": SWEEP | {"path": SWEEP["path"] | {"steps": [1, 2]}}},
    r"path.steps: gives more than": {"stage": SWEEP | {"path": SWEEP["path"] | {"steps": 10**12}}},
    r"mesh.unit: is missing": {"mesh": {"file": "a.msh"}},
    r"mesh: needs exactly one": {"mesh": LINE | {"file": "a.msh"}},
    r"mesh.box.cells: must be a list of 3": {"mesh": {"box": {"lower": [0] * 3, "upper": [1] * 3, "cells": [1, 1]}}},
    r"mesh.interval.upper: must be above": {"mesh": {"interval": {"lower": 1, "upper": 1, "cells": 1}}},
    r"mesh.interval.cells: must be a whole": {"mesh": {"interval": {"lower": 0, "upper": 1, "cells": 1.5}}},
    r"output.fields: there is no .velocity": {"output": {"fields": ["velocity"]}},
    r"output.probes.0.name: .*must start": {"output": {"probes": [{"name": "=A1", "point": [0]}]}},
    r"output.probes.1.name: .*earlier": {"output": {"probes": [{"name": "a", "point": [0]}] * 2}},
    r"table_every: unknown key. It belongs in output": {"stage": {"table_every": 1}},
    r"coupling_factor: must be 2 in SI": {"coupling_factor": 1},
    r"stages.0.duration: .*dimensionless": BARE | {"stage": {"duration": "1 ns"}},
    r"field.B: is in tesla": BARE | {"field": {"B": [0, 0, 1]}},
    r"torques: spin torques need SI": BARE | {"torques": CURRENT},
    r"materials.0.Ms: is for SI": BARE | {"materials": [{"Ms": 1}]},
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(build, message):
    with pytest.raises(InputError, match=message):
        build(**REFUSED[message])


WARNED = {
    r"field.B: .*A/m": {"field": {"B": [0, 0, 8e4]}},
    r"field.H: .*tesla": {"field": {"H": [0, 0, 0.1]}},
    r"Ms: .*kA/m": {"material": {"Ms": 800}},
    r"gamma: .*m/\(A s\)": {"material": {"gamma": 2.211e5}},
    r"gamma: .*Hz/T": {"material": {"gamma": 28e9}},
    r"stiffness: .*GPa": {"material": ELASTIC | {"stiffness": {"E": 200, "nu": 0.3}}},
    r"core_radius: is in metres": {"initial": {"m": {"preset": "vortex", "core_radius": 5}}},
    r"magnetostriction: has no effect": {"material": {"magnetostriction": {"lambda_s": 1e-5}}},
    r"prescribed strain has no effect": {"field": {"strain": {"xx": 1e-4}}},
    r"boundaries.0: has no effect": {"boundaries": CLAMP},
    r"does not couple to sound": {"material": {"preset": "iron"}},
    r"zero strain": {"material": {"preset": "nickel", "magnetostriction": {"B1": 1e6, "B2": 1e6}}},
    r"not magnetic, and ignores alpha": {"materials": [ELASTIC | {"alpha": 1}], "initial": {}},
    r"crystal_axes: turn only": {"material": {"crystal_axes": [[0, 1, 0], [0, 0, 1], [1, 0, 0]]}},
    r"theta: has no effect": {"stage": {"theta": 1}},
    r"always lumped": {"stage": {"scheme": "midpoint", "step": 1e-15, "mass": "consistent"}},
    r"field.B: has no effect": {"stage": SWEEP, "field": {"B": [0, 0, 1]}},
}


@pytest.mark.parametrize("message", WARNED)
def test_warned(build, message):
    with pytest.warns(CaseWarning, match=message):
        build(**WARNED[message])


def test_a_relaxation_has_no_use_for_its_own_alpha_but_has_for_its_own_torques(build):
    torques = {"zhang_li": {"current_density": [1e10, 0, 0]}}
    with pytest.warns(CaseWarning) as caught:
        build(stages=[{"kind": "relax", "alpha": 1, "torques": torques}])
    assert ["alpha: has no effect" in str(warning.message) for warning in caught] == [True]
    assert "torques" not in str(caught[0].message)


def test_a_value_of_any_wrong_type_is_an_input_error(device):
    given = device.resolved()

    def slots(value):
        for name in value if isinstance(value, dict) else range(min(len(value), 4)) if isinstance(value, list) else ():
            yield value, name
            yield from slots(value[name])

    strange = [[[]], {"?": {}}, "?", True, 10**400]
    for index, (parent, name) in enumerate(list(slots(given))):
        kept, parent[name] = parent[name], strange[index % len(strange)]
        with warnings.catch_warnings(action="ignore"):
            try:
                Case(**given)
            except InputError as error:
                assert str(error).endswith((".", "?"))
            else:
                assert parent[name] in ("?", True), name  # a name, a path or a flag
        parent[name] = kept


def test_public_cases_load(public):
    cases = {path.stem: Case.load(path) for path in (public / "cases").glob("*.toml")}
    assert cases["standard_problem_4"].field_of(1).B.constant.tolist() == [-0.0246, 0.0043, 0]
    assert cases["nickel_ellipsoid"].mesh.file.is_file()
    assert cases["bubble"].materials == Case.load(ROOT / "examples" / "bubble.toml").materials


@pytest.mark.mpi
def test_every_rank_gets_the_same_case(device, comm):
    from_root = comm.bcast(device)
    assert from_root == device
    assert from_root.field.H(np.zeros((3, comm.rank)), 1e-9).shape == (comm.rank, 3)


def test_units_that_were_met_before_import_nothing_heavy(tmp_path, text):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    Case.load(tmp_path / "case.toml")
    script = "import sys, llg_dolfinx; llg_dolfinx.Case.load('case.toml'); print(*sys.modules)"
    modules = set(python("-c", script, cwd=tmp_path).stdout.split())
    assert "pydantic" in modules and not modules & {"pint", "scipy", "dolfinx", "mpi4py", "petsc4py"}
