"""Piezoelectric crystals that the tests share, and their constants as plain tensors for closed forms."""

import numpy as np

EPSILON0 = 8.8541878176e-12
VOIGT = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


def hexagonal(c11, c12, c13, c33, c44, e15, e31, e33, eps11, eps33, density):
    """Stiffnesses in GPa. The sixfold axis is z."""
    C = np.diag([c11, c11, c33, c44, c44, (c11 - c12) / 2]).astype(float)
    C[0, 1] = C[1, 0] = c12
    C[:2, 2] = C[2, :2] = c13
    return {
        "density": density,
        "stiffness": {"voigt": (C * 1e9).tolist()},
        "piezoelectric": {"e": [[0, 0, 0, 0, e15, 0], [0, 0, 0, e15, 0, 0], [e31, e31, e33, 0, 0, 0]]},
        "permittivity": [eps11, eps11, eps33],
    }


CERAMIC = hexagonal(139, 78, 74, 115, 25.6, 12.7, -5.2, 15.1, 730, 635, 7500)
"""It couples about as strongly as a hard lead zirconate titanate."""
STIFFENED = 115e9 + 15.1**2 / (635 * EPSILON0)
THICKNESS_COUPLING = 1 - 115e9 / STIFFENED
PLATES = [{"name": "bottom", "where": "zmin"}, {"name": "top", "where": "zmax"}]


def free_constants(material, axes):
    """d as (3, 3, 3) and the permittivity at constant stress, along x, y and z."""
    e, compliance = np.array(material["piezoelectric"]["e"]), np.linalg.inv(material["stiffness"]["voigt"])
    d = (e @ compliance / [1, 1, 1, 2, 2, 2])[:, VOIGT]
    permittivity = EPSILON0 * np.diag(material["permittivity"]) + e @ compliance @ e.T
    return np.einsum("ai,bj,ck,abc->ijk", axes, axes, axes, d), axes.T @ permittivity @ axes


def plate_charge(frequency, thickness):
    """Of a free plate of CERAMIC, per volt and area."""
    x = np.pi * frequency * thickness * np.sqrt(7500 / STIFFENED)
    return 635 * EPSILON0 / thickness / (1 - THICKNESS_COUPLING * np.tan(x) / x)
