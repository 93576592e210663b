"""Tiny cases, each with one feature of the solver, as changes to a plain film."""

import numpy as np

from llg_dolfinx import EnergyTerm, FieldTerm
from setups import box

MAGNET = {"Ms": 5e5, "A": 1e-11, "alpha": 0.3}
SOLID = {"density": 8000, "stiffness": {"E": 2e11, "nu": 0.3}}
LAMBDA, B1_B2 = {"magnetostriction": {"lambda_s": -3e-5}}, {"magnetostriction": {"B1": 6e6, "B2": 4e6}}
COUPLED = MAGNET | SOLID | LAMBDA
LEFT, RIGHT = {"region": "x < 2 * nm"}, {"region": "x > 2 * nm"}
CLAMP = {"where": "xmin", "displacement": [0, 0, 0]}
STEPS = {"duration": 2e-15, "step": 1e-15}
STRAIN, STRESS = {"strain": {"xy": "1e-4 * x / nm"}}, {"stress": {"xx": "1e7 * cos(t / ps)"}}
SCALED_MAGNET, SCALED_SOLID = {"C_e": 1, "alpha": 1}, {"density": 1, "stiffness": {"E": 40, "nu": 0.2}}


def plain_film(seed):
    """Its m is smooth, and lies in no plane of symmetry."""
    mean, slope = np.random.default_rng(seed).uniform(0.3, 1, (2, 3))
    return {
        "mesh": box([4, 2], [2, 2], "nm"),
        "materials": [MAGNET],
        "field": {"B": [0.1, 0.2, 0.3]},
        "initial": {"m": [f"{a} + {b / 20} * x / nm" for a, b in zip(mean, slope, strict=True)]},
        "stages": [STEPS],
    }


def made_of(*materials, **more):
    return {"materials": list(materials)} | more


def elastic(**more):
    return made_of(COUPLED, **more)


def scaled(material, **more):
    unitless = {"units": "dimensionless", "mesh": box([4, 2], [2, 2]), "field": {"H": [0, 0, 1]}}
    return unitless | made_of(material, initial={"m": [1, "x", 0.3]}, stages=[{"duration": 2e-4, "step": 1e-4}], **more)


FEATURES = {
    "rigid": {},
    "elastic": elastic(),
    "elasticity off": elastic(elasticity=False),
    "1D": {"mesh": box([4], [4], "nm")},
    "1D, elastic": elastic(mesh=box([4], [4], "nm")),
    "3D": elastic(mesh=box([4, 2, 2], [2, 1, 1], "nm")),
    "dimensionless": scaled(SCALED_MAGNET),
    "the paper's coupling": scaled(SCALED_MAGNET | SCALED_SOLID | LAMBDA, coupling_factor=1),
    "degree 2": elastic(solver={"displacement_degree": 2}),
    "multipliers": elastic(solver={"constraint": "multiplier"}),
    "strain": made_of(MAGNET | B1_B2, field=STRAIN),
    "stress": made_of(MAGNET | LAMBDA, field=STRESS),
    "strain, then stress": elastic(stages=[STEPS, STEPS | {"field": STRAIN}, STEPS | {"field": STRESS}]),
    "no magnet": made_of(SOLID, field={}, initial={"u": ["1e-4 * y", 0, 0]}),
    "substrate": made_of(COUPLED | LEFT, SOLID | RIGHT),
    "spacer": made_of(MAGNET | LEFT, RIGHT),
    "air": made_of(COUPLED | LEFT, RIGHT),
    "magnet outside the body": made_of(MAGNET | LEFT, SOLID | RIGHT, initial={"m": [1, 0, 0], "u": ["1e-4 * y", 0, 0]}),
    "graded": made_of(COUPLED | {"stiffness": {"E": "1e11 * (1 + x / nm)", "nu": 0.3}, "Ms": "5e5 * (x < 2 * nm)"}),
    "uniaxial": made_of(MAGNET | {"uniaxial": {"K1": 1e4, "K2": 1e3, "axis": [0, 0, 1]}}),
    "cubic": made_of(MAGNET | {"cubic": {"K1": 1e4}}),
    "bulk DMI": made_of(MAGNET | {"dmi": {"bulk": 1e-3}}),
    "interfacial DMI": made_of(MAGNET | {"dmi": {"interfacial": 1e-3}}),
    "demag_tensor": {"field": {"demag_tensor": [0, 0, 1]}},
    "Zhang-Li": {"torques": {"zhang_li": {"current_density": [1e11, 0, 0]}}},
    "Slonczewski": {"torques": {"slonczewski": {"current_density": 1e10, "direction": [0, 0, 1], "thickness": 1e-9}}},
    "shaken support": elastic(boundaries=[CLAMP | {"displacement": ["1e-13 * sin(t / ps)", 0, "free"]}]),
    "traction": elastic(boundaries=[CLAMP, {"where": "xmax", "traction": [1e6, 0, 0]}]),
    "absorbing": elastic(boundaries=[{"where": "xmax", "absorbing": True}]),
    "sponge": elastic(boundaries=[{"where": "xmax", "sponge": {"thickness": 3e-9}}]),
    "body force, Rayleigh": made_of(COUPLED | {"body_force": [0, 1e14, 0], "rayleigh": {"mass": 1e9}}),
    "adaptive": elastic(stages=[{"duration": 2e-14}]),
    "tangent-plane": elastic(stages=[STEPS | {"scheme": "tangent-plane"}]),
    "midpoint": elastic(stages=[STEPS | {"scheme": "midpoint"}]),
    "relax": elastic(stages=[{"kind": "relax"}]),
    "sweep": elastic(field={}, stages=[{"kind": "sweep", "path": {"B": [[1, 0, 0], [0.5, 0.5, 0]], "steps": 1}}]),
    "sweep, no magnet": made_of(
        SOLID, field={}, initial={}, stages=[{"kind": "sweep", "path": {"B": [[1, 0, 0], [0, 0, 0]], "steps": 1}}]
    ),
    "EnergyTerm": {"terms": [EnergyTerm("own", lambda v: 1e4 * v.m[0] ** 2)]},
    "FieldTerm": {"terms": [FieldTerm("own", lambda m, t: np.full((len(m.x.array) // 3, 3), 0.1))]},
    "FieldTerm with energy": {"terms": [FieldTerm("own", lambda m, t: m, lambda m, t: -1e-12)]},
}
