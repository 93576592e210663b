"""Between the coordinates of a 1D or 2D mesh and those of space."""

import numpy as np

from llg_dolfinx.runtime.errors import InputError

type Axes = tuple[int, ...]
"""The axis of space that each coordinate of a mesh runs along, in rising order: 0 for x, 1 for y and 2 for z."""

AXES_NAMES = ("x", "y", "z", "xy", "xz", "yz", "xyz")
MISSING_AXES = {1: "/m^2", 2: "/m", 3: ""}
"""By the dimension of a mesh: the end of the unit of an amount, such as an energy or a charge."""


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


def axes_of_point(count: int, axes: Axes, key: str) -> Axes:
    """The axes that a point's numbers are on. Three are x, y and z, and fewer follow the mesh's `axes`."""
    if count == 3 or axes == first_axes(len(axes)):
        return first_axes(count)
    if count > len(axes):
        raise InputError(
            f"{key} has two numbers, and the mesh runs along {name_of(axes)} alone. Give one, or three for x, y and z."
        )
    return axes[:count]


def plane_frame(axes: Axes) -> Axes:
    """Two axes in a 2D mesh's plane and then its normal, in right-handed order. For other meshes, x, y and z."""
    normal = missing_axes(axes)[0] if len(axes) == 2 else 2
    return (normal + 1) % 3, (normal + 2) % 3, normal


def widest_axes(extent: np.ndarray, dim: int) -> Axes:
    """The axes of a mesh with this extent along x, y and z."""
    return tuple(sorted(np.argsort(-extent, kind="stable")[:dim].tolist()))
