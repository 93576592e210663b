"""Between the coordinates of a 1D or 2D mesh and those of space."""

import numpy as np

type Axes = tuple[int, ...]
"""The axis of space that each coordinate of a mesh runs along, in rising order: 0 for x, 1 for y and 2 for z."""

AXES_NAMES = ("x", "y", "z", "xy", "xz", "yz", "xyz")


def first_axes(dim: int) -> Axes:
    """The axes of a mesh that does not state any."""
    return tuple(range(dim))


def axes_named(name: str) -> Axes:
    return tuple("xyz".index(letter) for letter in name)


def name_of(axes: Axes) -> str:
    return "".join("xyz"[axis] for axis in axes)


def missing_axes(axes: Axes) -> Axes:
    return tuple(axis for axis in range(3) if axis not in axes)


def in_space(vectors: np.ndarray, axes: Axes) -> np.ndarray:
    """Positions or gradients along a mesh's axes, as rows (x, y, z). Rows that are so already are not copied."""
    if vectors.shape[-1] == 3 and axes == first_axes(len(axes)):
        return vectors
    placed = np.zeros((*vectors.shape[:-1], 3))
    placed[..., axes] = vectors[..., : len(axes)]
    return placed


def axes_problem(axes: str, dim: int) -> str | None:
    """What is wrong with `mesh.axes` on a mesh of this dimension, if anything."""
    if len(axes) == dim:
        return None
    fitting = " or ".join(f'"{name}"' for name in AXES_NAMES if len(name) == dim)
    return f'"{axes}" is for a {len(axes)}D mesh, and this one is {dim}D. ' + (
        f"Give {fitting}" if dim < 3 else "Leave it out"
    )
