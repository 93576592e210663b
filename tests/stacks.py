"""Stacks of films that the tests of the linear stages share. They use few kinds of form, so that little is compiled."""

import numpy as np

from setups import simulate

PERMALLOY = {"Ms": 8e5, "A": 1.3e-11, "alpha": 0}
SILICA = {"density": 2203, "stiffness": {"E": 72.6e9, "nu": 0.17}}
NICKEL_FILM = {
    "Ms": 490e3,
    "A": 8e-12,
    "alpha": 0.02,
    "density": 8900,
    "stiffness": {"E": 200e9, "nu": 0.31},
    "magnetostriction": {"lambda_s": -33e-6},
}
CLAMPED_BELOW = [{"where": "zmin", "displacement": [0, 0, 0]}]
QUADRATIC = {"displacement_degree": 2}


def stack(*layers):
    """The mesh and the materials, from (material, thickness in nm, cells[, grading]) for each layer, bottom first."""
    shapes = [dict(zip(("thickness", "cells", "grading"), sizes, strict=False)) for _, *sizes in layers]
    return {
        "mesh": {"unit": "nm", "layers": [shape | {"name": f"layer{i}"} for i, shape in enumerate(shapes)]},
        "materials": [material | {"region": f"layer{i}"} for i, (material, *_) in enumerate(layers)],
    }


def film(B, thickness=20, cells=20, **material):
    """Permalloy, which starts along the field."""
    return stack((PERMALLOY | material, thickness, cells)) | {"field": {"B": list(B)}, "initial": {"m": list(B)}}


def nickel_on_glass():
    return stack((SILICA, 4000, 40, 50), (NICKEL_FILM, 30, 8)) | {
        "boundaries": CLAMPED_BELOW,
        "initial": {"m": [1, 1, 0]},
        "solver": QUADRATIC,
    }


def along_x(*wavenumbers):
    """A path that visits these wavenumbers, in rad/µm, and no others."""
    corners = [[1e6 * k, 0, 0] for k in wavenumbers]
    return {"path": corners, "steps": 1} if len(corners) > 1 else corners[0]


def solved(comm, case, terms=(), **stage):
    """The table of one linear stage."""
    return simulate(comm, terms=terms, **case, stages=[stage]).stage_table()


def amplitude(table, name):
    return table[f"{name}_re"] + 1j * table[f"{name}_im"]


def angular(table):
    """The modes' complex angular frequencies."""
    return 2 * np.pi * table["frequency"] + 1j * table["growth_rate"]
