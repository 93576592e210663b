"""The [initial] table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from llg_dolfinx.case.expressions import POSITIVE, VectorExpression
from llg_dolfinx.case.keys import FilePath, Number, Option, QuotedText, Several, Varying, VaryingVector, Whole
from llg_dolfinx.case.materials import NonzeroVector
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.table import ZEROS, CaseTable, Given, Nested, pick_by


def point(description: str) -> Several:
    return Several(description, of=Number(unit="m"), count=(1, 2, 3))


def _direction(description: str) -> Several:
    return Several(description, of=Number(), count=(3,))


_CENTRE = point("The centre. Left out: that of the magnet's bounding box.")


class Bubble(CaseTable):
    """The bubble of Baňas, Page, Praetorius and Rochat, around the origin."""

    preset: Annotated[Literal["bubble"], Option("Selects this state.", of=("bubble",))] = "bubble"
    s: Annotated[float, Number("The parameter in A = (1 − 2r)⁴/s. A larger one narrows the core.", "", POSITIVE)]


class Vortex(CaseTable):
    """A vortex in the xy plane. On a 2D mesh it lies in that mesh's plane, whose normal takes the part of z."""

    preset: Annotated[Literal["vortex"], Option("Selects this state.", of=("vortex",))] = "vortex"
    centre: Annotated[tuple[float, ...] | None, _CENTRE] = None
    core_radius: Annotated[float, Number("The core's radius.", "m", POSITIVE)]
    polarity: Annotated[int, Option("The sign of m_z in the core.", of=(1, -1))] = 1
    circulation: Annotated[int, Option("1 is anticlockwise, seen from +z.", of=(1, -1))] = 1


class Skyrmion(CaseTable):
    """A skyrmion in the xy plane. On a 2D mesh it lies in that mesh's plane, whose normal takes the part of z."""

    preset: Annotated[Literal["skyrmion"], Option("Selects this state.", of=("skyrmion",))] = "skyrmion"
    centre: Annotated[tuple[float, ...] | None, _CENTRE] = None
    radius: Annotated[float, Number("The radius at which m_z = 0.", "m", POSITIVE)]
    wall_width: Annotated[float | None, Number("The wall's width. Left out: radius/4.", "m", POSITIVE)] = None
    polarity: Annotated[int, Option("The sign of m_z in the core.", of=(1, -1))] = -1
    helicity: Annotated[float, Number("The angle of m from the radial direction: 0 is Néel, π/2 Bloch.", "rad")] = 0.0


class DomainWall(CaseTable):
    """A flat 180° wall."""

    preset: Annotated[Literal["domain_wall"], Option("Selects this state.", of=("domain_wall",))] = "domain_wall"
    centre: Annotated[tuple[float, ...] | None, _CENTRE] = None
    width: Annotated[float, Number("The length Δ in the profile tanh(distance/Δ).", "m", POSITIVE)]
    normal: Annotated[tuple[float, ...], _direction("The wall's normal, from left to right.")] = (1, 0, 0)
    left: Annotated[tuple[float, ...], _direction("m on the left. On the right it is opposite.")] = (0, 0, 1)
    middle: Annotated[tuple[float, ...], _direction("m in the middle of the wall.")] = (0, 1, 0)

    def _problems(self) -> Iterator[Mistake]:
        if zero := [name for name in ("normal", "left", "middle") if not any(getattr(self, name))]:
            yield from (((name,), "is zero, and so has no direction") for name in zero)
        elif abs(np.dot(self.left, self.middle)) > 2e-3 * np.linalg.norm(self.left) * np.linalg.norm(self.middle):
            yield ("middle",), f"must be perpendicular to left, and is {list(self.middle)} against {list(self.left)}"


class Random(CaseTable):
    """An independent direction at each node, the same on any number of ranks."""

    preset: Annotated[Literal["random"], Option("Selects this state.", of=("random",))] = "random"
    seed: Annotated[int, Whole("The seed.", least=0)] = 0


class InitialFile(CaseTable):
    """A state from a file, on the same mesh or another."""

    file: Annotated[Path, FilePath("An OVF or VTK file, or the folder of a run.")]
    snapshot: Annotated[int, Whole("Which snapshot of a run: 0 is the first and -1 the last.", least=None)] = -1
    array: Annotated[str | None, QuotedText("The name of the array in a VTK file.")] = None
    unit: Annotated[
        float | None, Number("The file's unit of length. Left out: its own, or the mesh's.", "m", POSITIVE)
    ] = None
    align: Annotated[
        Literal["none", "centre", "stretch"],
        Option("Move the source to the magnet's centre, or stretch it over it.", of=("none", "centre", "stretch")),
    ] = "none"


InitialPreset = Bubble | Vortex | Skyrmion | DomainWall | Random
_PRESETS: dict[Any, type[CaseTable]] = {
    "bubble": Bubble,
    "vortex": Vortex,
    "skyrmion": Skyrmion,
    "domain_wall": DomainWall,
    "random": Random,
}


def _pick_state(given: Given) -> type[CaseTable]:
    if "file" in given:
        return InitialFile
    if "preset" not in given:
        raise ValueError(f"needs file, or preset with one of {', '.join(_PRESETS)}. Or give three values in a list")
    return pick_by("preset", given["preset"], _PRESETS)


class Initial(CaseTable):
    """The state at t = 0."""

    m: Annotated[
        VectorExpression | InitialPreset | InitialFile | None,
        Nested(
            "The magnetisation, which is normalised for you. Needed if a material is magnetic.",
            of=(*_PRESETS.values(), InitialFile),
            pick=_pick_state,
            otherwise=NonzeroVector(of=Varying()),
        ),
    ] = None
    u: Annotated[
        VectorExpression | InitialFile,
        Nested(
            "The displacement, or a run that holds it.",
            "m",
            of=InitialFile,
            otherwise=VaryingVector(of=Varying(unit="m")),
        ),
    ] = ZEROS
    velocity: Annotated[VectorExpression, VaryingVector("The velocity.", of=Varying(unit="m/s"))] = ZEROS
