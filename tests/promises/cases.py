"""Cases that release 0.1 accepted. Together they use each of its keys and options. They do not change."""

X, Y, Z = [1, 0, 0], [0, 1, 0], [0, 0, 1]
SQUARE = {"unit": "nm", "rectangle": {"lower": [0, 0], "upper": [8, 8], "cells": [3, 3]}}
BOX = {"unit": "nm", "box": {"lower": [0, 0, 0], "upper": [4, 4, 4], "cells": [2, 2, 2]}}
MAGNET = {"Ms": 8e5, "A": 1.3e-11, "alpha": 0.5}
BODY = {"density": 8900, "stiffness": {"E": 2e11, "nu": 0.3}, "magnetostriction": {"lambda_s": -3e-5}}
CLAMP = {"where": "xmin", "displacement": [0, 0, 0]}
BRIEF = {"duration": 2e-14, "step": 1e-14}
PLAIN = {"mesh": BOX, "materials": [MAGNET], "initial": {"m": X}, "stages": [BRIEF]}
TENSOR = ("xx", "yy", "zz", "yz", "xz", "xy")
TORQUES = {
    "zhang_li": {"current_density": [1e11, 0, 0], "polarisation": 0.5, "xi": 0.05, "region": "x > 0"},
    "slonczewski": {
        "current_density": 1e10,
        "polarisation": 0.5,
        "direction": Z,
        "thickness": 2e-9,
        "field_like": 0.1,
        "region": "x > 0",
    },
}


def _material(**keys):
    return {"materials": [MAGNET | BODY | keys]}


def _start(**keys):
    return {"initial": {"m": keys}}


def _field(**keys):
    stages = [BRIEF | {"field": keys}, {"kind": "relax", "field": keys}]
    return {"field": keys, "stages": stages} | _material()


_PATCHES = [
    {"name": "bar", "rectangle": {"lower": [1, 1], "upper": [3, 3]}},
    {"disc": {"centre": [7, 7], "radius": 2}},
]
_FILM = {"substrate": [10, 10, 5], "thickness": 1, "size": 1, "substrate_size": 3, "patches": _PATCHES}
_PRESETS = ("nickel", "iron", "permalloy", "CoFeB", "YIG", "silicon", "GaAs", "silica", "LiNbO3", "sapphire")
_PRESETS += ("cofeb", "yig", "gaas", "linbo3")
_SOURCE = {"file": __file__, "snapshot": 0, "array": "m", "unit": "nm"}
_CUBIC = {"1111": 2e11, "2222": 2e11, "3333": 2e11, "2323": 1e11, "1313": 1e11, "1212": 1e11}
_CHANGES = [
    {"units": "SI", "coupling_factor": 2, "elasticity": False},
    {"mesh": {"file": __file__, "unit": "nm", "join": True}},
    {"mesh": {"unit": "nm", "interval": {"lower": [0], "upper": [8], "cells": [4]}}},
    {"mesh": {"unit": "nm", "disc": {"radius": 9, "thickness": 2, "size": 2, "layers": 1}}},
    {"mesh": {"unit": "nm", "ellipsoid": {"semi_axes": [9, 8, 7], "size": 2}}},
    {"mesh": {"unit": "nm", "film_on_substrate": _FILM}},
    {"materials": [{"preset": name, "region": tag, "alpha": 0.1} for tag, name in enumerate(_PRESETS, 1)]}
    | {"elasticity": False},
    _material(gamma=1.7e11, crystal_axes=[Y, Z, X], rayleigh={"mass": 1e8, "stiffness": 1e-14}, body_force=Z),
    _material(uniaxial={"K1": 1e4, "K2": 1e3, "axis": Z}, cubic={"K1": 1e4, "K2": 1e3}, dmi={"bulk": 1e-4}),
    _material(dmi={"interfacial": 1e-4}, magnetostriction={"lambda100": 2e-5, "lambda111": -2e-5}),
    _material(stiffness={"C11": 2e11, "C12": 1e11, "C44": 1e11}, magnetostriction={"B1": 1e6, "B2": 1e6}),
    _material(stiffness={"voigt": [[1e11 * (i == j) for i in range(6)] for j in range(6)]}),
    _material(stiffness={"components": _CUBIC}, magnetostriction={"components": {"1111": 1e-5}}),
    _field(B=[0, 0, "0.1 * sin(1e10 * t)"], stray=True, stray_tolerance=1e-3),
    _field(H=[0, 0, "1 kA/m"], demag_tensor=Z),
    _field(strain=dict.fromkeys(TENSOR, 1e-4)),
    _field(stress=dict.fromkeys(TENSOR, "10 MPa")),
    {"torques": TORQUES, "stages": [BRIEF | {"torques": TORQUES}]},
    _material()
    | {
        "boundaries": [
            {"where": "xmin", "displacement": [0, "free", 0]},
            {"where": "xmax", "traction": ["free", 1e6, 0]},
            {"where": "zmin", "absorbing": True, "sponge": {"thickness": 2e-9, "rate": 1e11}},
        ],
        "initial": {"m": X, "u": [0, 0, "1e-4 * x"], "velocity": Z},
    },
    _start(preset="bubble", s=4),
    _start(preset="vortex", centre=[0, 0], core_radius=5e-9, polarity=1, circulation=1),
    _start(preset="vortex", core_radius=5e-9, polarity=-1, circulation=-1),
    _start(preset="skyrmion", radius=9e-9, wall_width=3e-9, helicity="90 deg"),
    _start(preset="domain_wall", width=5e-9, normal=X, left=Z, middle=Y),
    _start(preset="random", seed=3),
    *(
        _material() | {"initial": {"m": _SOURCE | {"align": align}, "u": _SOURCE | {"align": align}}}
        for align in ("none", "centre", "stretch")
    ),
    {
        "stages": [
            {"kind": "evolve", "scheme": "second-order", "duration": 1e-12, "tolerance": 1e-4, "max_step": 1e-13},
            BRIEF | {"scheme": "tangent-plane", "theta": 0.6, "mass": "consistent", "projection": False, "alpha": 1},
            BRIEF | {"scheme": "midpoint", "mass": "lumped"},
            {"kind": "relax", "tolerance": 1e-4, "max_iterations": 500},
            {"kind": "sweep", "path": {"B": [X, Y, Z], "steps": [2, 3]}},
        ],
        "solver": {"rtol": 1e-9, "constraint": "basis", "displacement_degree": 1},
        "output": {"table_every": "1 ps", "fields_every": "2 ps", "checkpoint_every": "10 min"},
    },
    {"solver": {"constraint": "multiplier"}},
]

_SCALED = {
    "units": "dimensionless",
    "mesh": {"rectangle": {"lower": [0, 0], "upper": [1, 1], "cells": [3, 3]}},
    "materials": [{"alpha": 0.5, "C_e": 1}],
    "initial": {"m": ["1", "x - y", "x * y"]},
}
MEASURED = {
    "everything": {
        "mesh": SQUARE,
        "materials": [MAGNET | BODY | {"region": "x < 5e-9"}, MAGNET | BODY | {"region": "x >= 5e-9"}],
        "field": {"demag_tensor": Z},
        "boundaries": [CLAMP],
        "initial": {"m": [1, 0.2, 0.1]},
        "stages": [BRIEF, {"kind": "sweep", "path": {"B": [X, [1, 0.1, 0]], "steps": 1}}],
        "output": {
            "columns": [
                *("region_means", "strain", "stress", "skyrmion_number"),
                *("energy_balance", "unit_length", "blow_up", "torque"),
            ],
            "fields": ["velocity", "strain", "stress", "effective_field", "stray_field", "energy_density"],
            "probes": [{"name": "tip", "point": [7e-9, 4e-9]}],
        },
    },
    "scaled": _SCALED | {"coupling_factor": 1, "stages": [{"kind": "sweep", "path": {"H": [X, Y], "steps": 1}}]},
}
"""Cases that are run for their output."""

_TWISTED = {"mesh": SQUARE, "initial": {"m": ["1", "(x - y) / 4e-8", "0.3"]}}
_COUPLED = _TWISTED | {
    "materials": [MAGNET | BODY],
    "field": {"B": [0, 0, 1]},
    "boundaries": [CLAMP],
    "stages": [{"duration": 1e-12}],
    "output": {"table_every": 1e-13, "fields_every": 1e-12, "columns": ["energy_balance"]},
}
STOPPED = {
    "coupled": _COUPLED,
    "degree_2": _COUPLED | {"solver": {"displacement_degree": 2}},
    "sweep": _TWISTED
    | {
        "materials": [MAGNET | BODY | {"uniaxial": {"K1": 1e5, "axis": X}}],
        "boundaries": [CLAMP],
        "stages": [{"kind": "sweep", "path": {"B": [[0.3, 0.1, 0.05], [-0.3, 0.1, 0.05]], "steps": 3}}],
    },
}
"""Cases whose runs the release stopped in the middle of a stage."""

ACCEPTED = [*(PLAIN | change for change in _CHANGES), *MEASURED.values(), *STOPPED.values()]
