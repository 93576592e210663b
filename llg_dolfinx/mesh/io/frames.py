"""Local coordinate systems, in which some formats give their nodes."""

import numpy as np

from llg_dolfinx.mesh.io.problems import damaged


def frame(first: np.ndarray, in_plane: np.ndarray, source: str) -> np.ndarray:
    """Three right-handed unit vectors as rows: along `first`, then towards `in_plane`, then normal to both."""
    normal = np.cross(first, in_plane)
    return np.array([unit(vector, source) for vector in (first, np.cross(normal, first), normal)])


def unit(vector: np.ndarray, source: str) -> np.ndarray:
    length = np.linalg.norm(vector)
    if not 0 < length < np.inf:
        raise damaged(source, "the points that give one of its axes do not span it")
    return vector / length
