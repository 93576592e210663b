"""Wafer cuts by name. The wafer's normal lies along z, and the second direction of the name along x."""

import re
from typing import Any

import numpy as np

from llg_dolfinx.case.keys import QuotedText
from llg_dolfinx.case.mistakes import shown

_TURNED_AXIS = r"(-?\d{1,3}(?:\.\d+)?)?°?([XYZ])"
_BY_AXES = re.compile(rf"{_TURNED_AXIS}[-/]?{_TURNED_AXIS}")
_INDICES = r"(-?\d),?(-?\d),?(-?\d)"
_BY_INDICES = re.compile(rf"\({_INDICES}\)-?[\[<]{_INDICES}[\]>]")
_OF_QUARTZ = {"ST": "42.75Y", "AT": "35.25Y"}


def _turned(degrees: str | None, axis: str) -> np.ndarray:
    """A crystal axis that is turned toward the next one: X toward Y, Y toward Z, and Z toward X."""
    angle = np.radians(float(degrees or 0))
    return np.roll([np.cos(angle), np.sin(angle), 0.0], "XYZ".index(axis))


def _directions(name: str) -> tuple[np.ndarray, np.ndarray]:
    text = re.sub(r"\s", "", name).upper().replace("−", "-").replace("–", "-")
    text = _OF_QUARTZ.get(text[:2], text[:2]) + text[2:]
    if found := _BY_AXES.fullmatch(text):
        return _turned(*found.group(1, 2)), _turned(*found.group(3, 4))
    if found := _BY_INDICES.fullmatch(text):
        normal, along = np.array(found.groups(), dtype=float).reshape(2, 3)
        return normal, along
    raise ValueError(
        f'{shown(name)} names no cut. Give the wafer\'s normal and then the direction along x, as in "128Y-X", "Y-Z", '
        '"X-112Y", "ST-X" or "(001)[110]". For any other orientation, use crystal_axes'
    )


def axes_of_cut(name: str) -> tuple[tuple[float, ...], ...]:
    """The crystal's axes in x, y and z, as `crystal_axes` has them."""
    normal, along = _directions(name)
    if not (normal.any() and along.any()):
        raise ValueError(f"{shown(name)} has the indices 000, which name no direction")
    z, x = normal / np.linalg.norm(normal), along / np.linalg.norm(along)
    if abs(z @ x) > 1e-9:
        raise ValueError(
            f"in {shown(name)} the second direction is at {np.degrees(np.arccos(np.clip(z @ x, -1, 1))):.4g}° to the "
            "wafer's normal. Choose one that lies in the wafer"
        )
    axes = np.column_stack([x, np.cross(z, x), z])
    return tuple(map(tuple, np.where(np.abs(axes) > 1e-15, axes, 0.0).tolist()))


class CutName(QuotedText):
    """Reads the name of a wafer cut."""

    def read(self, value: Any) -> str:
        axes_of_cut(name := super().read(value))
        return name
