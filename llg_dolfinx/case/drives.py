"""What acts on the body from outside: [field], [torques] and [[boundaries]]."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from llg_dolfinx.case.context import CONTEXT
from llg_dolfinx.case.expressions import POSITIVE, Expression, Range, VectorExpression
from llg_dolfinx.case.keys import Flag, Number, OrFree, Selection, Selector, Several, Varying, VaryingVector
from llg_dolfinx.case.materials import NonzeroVector
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.table import ZERO, CaseTable, Given, Nested

RIVALS = (("B", "H"), ("strain", "stress"))
_TOLERANCE = Number("The relative accuracy of the stray field's compressed boundary operator, in 3D.", "", Range(0, 1))
_POLARISATION = Number("The spin polarisation P.", "", Range(-1, 1, closed=True))


def b_without_si(given: Given) -> Iterator[Mistake]:
    if "B" in given and not CONTEXT.get().si:
        yield ("B",), "is in tesla, but the case is dimensionless. Give H"


class DemagTensor(Several):
    """Reads a demagnetising tensor: its three diagonal entries, or three symmetric rows."""

    def read(self, value: Any) -> tuple[tuple[float, ...], ...]:
        if isinstance(value, list) and not any(isinstance(entry, list) for entry in value):
            value = np.diag(self.of.read(value)).tolist()
        rows = super().read(value)
        matrix = np.array(rows)
        if np.abs(matrix - matrix.T).max() > 1e-12:
            raise ValueError("is not symmetric. Give equal entries across the diagonal")
        if np.abs(np.linalg.eigvalsh(matrix) - 0.5).max() > 0.5 + 1e-6:
            raise ValueError("has a factor outside 0 to 1. In SI the three factors add up to 1, not to 4π")
        return rows

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [self.of.schema(), super().schema()]}

    def label(self) -> str:
        return "3 numbers, or 3 rows of 3"


class Strain(CaseTable):
    """A tensor strain in x, y and z: the shear entries are half the engineering ones."""

    xx: Annotated[Expression, Varying("ε_xx.", in_time=True)] = ZERO
    yy: Annotated[Expression, Varying("ε_yy.", in_time=True)] = ZERO
    zz: Annotated[Expression, Varying("ε_zz.", in_time=True)] = ZERO
    yz: Annotated[Expression, Varying("ε_yz.", in_time=True)] = ZERO
    xz: Annotated[Expression, Varying("ε_xz.", in_time=True)] = ZERO
    xy: Annotated[Expression, Varying("ε_xy.", in_time=True)] = ZERO


class Stress(CaseTable):
    """A stress in x, y and z. Tension is positive."""

    xx: Annotated[Expression, Varying("σ_xx.", "Pa", in_time=True)] = ZERO
    yy: Annotated[Expression, Varying("σ_yy.", "Pa", in_time=True)] = ZERO
    zz: Annotated[Expression, Varying("σ_zz.", "Pa", in_time=True)] = ZERO
    yz: Annotated[Expression, Varying("σ_yz.", "Pa", in_time=True)] = ZERO
    xz: Annotated[Expression, Varying("σ_xz.", "Pa", in_time=True)] = ZERO
    xy: Annotated[Expression, Varying("σ_xy.", "Pa", in_time=True)] = ZERO


class _FieldKeys(CaseTable):
    """The keys that [field] and a stage's own `field` table share."""

    B: Annotated[
        VectorExpression | None,
        VaryingVector("The applied field as μ0 H. SI only.", of=Varying(unit="T", in_time=True)),
    ] = None
    H: Annotated[
        VectorExpression | None,
        VaryingVector("The applied field, in place of B.", of=Varying(unit="A/m", in_time=True)),
    ] = None
    stray: Annotated[
        bool | None,
        Flag(
            "Compute the stray field. A 1D or 2D body is infinite along the missing axes. Left out: true in SI with no "
            "demag_tensor, for a 3D mesh and for mesh.layers."
        ),
    ] = None
    stray_symmetric: Annotated[
        bool | None, Flag("3D only: use the stray operator's symmetric part, which never damps or feeds a wave.")
    ] = None
    demag_tensor: Annotated[
        tuple[tuple[float, ...], ...] | None,
        DemagTensor(
            "N in the local field −Ms N m, in place of the stray field: [0, 0, 1] for a thin film.",
            of=Several(of=Number(), count=(3,)),
            count=(3,),
        ),
    ] = None
    strain: Annotated[Strain | None, Nested("A prescribed strain. No elastic problem is solved.", of=Strain)] = None
    stress: Annotated[Stress | None, Nested("A prescribed stress, in place of strain.", of=Stress)] = None

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        yield from b_without_si(given)
        for first, second in RIVALS:
            if first in given and second in given:
                yield (second,), f"cannot be given together with {first}. Remove one of them"


class StageField(_FieldKeys):
    """The keys of [field] that one stage overrides. B and H replace each other, as do strain and stress."""

    stray_tolerance: Annotated[float | None, _TOLERANCE] = None


class Field(_FieldKeys):
    """The fields that act on the magnet."""

    stray_tolerance: Annotated[float, _TOLERANCE] = 1e-4
    eddy_currents: Annotated[bool, Flag("Let currents flow in the materials that have a conductivity.")] = False

    def changed_by(self, stage: StageField | None) -> "Field":
        changes: Given = {name: value for name, value in stage or () if value is not None}
        replaced = {name: None for pair in RIVALS if changes.keys() & set(pair) for name in pair}
        return self.model_copy(update=replaced | changes)


class ZhangLi(CaseTable):
    """Adds −(w·∇)m + ξ m × (w·∇)m to m_t, with w = −P μB J / (e Ms (1 + ξ²))."""

    current_density: Annotated[
        VectorExpression, VaryingVector("The conventional current density J.", of=Varying(unit="A/m^2", in_time=True))
    ]
    polarisation: Annotated[float, _POLARISATION] = 1.0
    xi: Annotated[float, Number("The non-adiabaticity ξ.")] = 0.0
    region: Annotated[Selector | None, Selection("Where the current flows. Left out: the whole magnet.")] = None


class Slonczewski(CaseTable):
    """Adds b m × p + b_F p to B_eff, with b = ħ P J / (2 e Ms d). A positive J turns m toward p."""

    current_density: Annotated[Expression, Varying("The current density J.", "A/m^2", in_time=True)]
    polarisation: Annotated[float, _POLARISATION] = 1.0
    direction: Annotated[VectorExpression, NonzeroVector("The polariser's direction p, of any length.", of=Varying())]
    thickness: Annotated[float, Number("The free layer's thickness d.", "m", POSITIVE)]
    field_like: Annotated[float, Number("The ratio b_F / b.")] = 0.0
    region: Annotated[Selector | None, Selection("Where the torque acts. Left out: the whole magnet.")] = None


class Torques(CaseTable):
    """Spin torques. SI only."""

    zhang_li: Annotated[ZhangLi | None, Nested("The torque of a current in the magnet.", of=ZhangLi)] = None
    slonczewski: Annotated[Slonczewski | None, Nested("The torque of an injected spin current.", of=Slonczewski)] = None

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        if given and not CONTEXT.get().si:
            yield (), 'spin torques need SI. Remove them, or set units = "SI"'

    def changed_by(self, stage: "Torques | None") -> "Torques":
        return self.model_copy(update={name: value for name, value in stage or () if value is not None})


class Sponge(CaseTable):
    """A layer along the boundary that damps sound, more strongly toward the boundary."""

    thickness: Annotated[float, Number("The layer's depth.", "m", POSITIVE)]
    rate: Annotated[
        float | None, Number("The largest damping rate. Left out: chosen from the speed of sound.", "1/s", POSITIVE)
    ] = None


class MatchedLayer(CaseTable):
    """A perfectly matched layer: the outermost part of the mesh, which lets sound leave as if the body went on."""

    thickness: Annotated[float, Number("The layer's depth. Give it ten cells or more.", "m", POSITIVE)]


class BoundaryVector(Several):
    """Reads the three components of a boundary condition, or one callable that gives them all."""

    def read(self, value: Any) -> tuple[Expression | None, ...]:
        return VectorExpression(value).components if callable(value) else super().read(value)


class TractionVector(BoundaryVector):
    """Reads a traction. A component that is "free" carries no force, and so becomes zero."""

    def read(self, value: Any) -> tuple[Expression | None, ...]:
        return tuple(component or Expression(0) for component in super().read(value))


class BoundaryCondition(CaseTable):
    """An elastic boundary condition. Where entries overlap the later one wins; other boundaries are traction-free."""

    where: Annotated[Selector, Selection('Its facets, or "all". A condition must hold at every vertex of a facet.')]
    displacement: Annotated[
        tuple[Expression | None, ...] | None,
        BoundaryVector("The prescribed displacement.", of=OrFree(unit="m", in_time=True), count=(3,)),
    ] = None
    traction: Annotated[
        tuple[Expression, ...] | None,
        TractionVector("The force per area.", of=OrFree(unit="Pa", in_time=True), count=(3,)),
    ] = None
    absorbing: Annotated[bool, Flag("Let sound leave through it (Lysmer and Kuhlemeyer's dashpots).")] = False
    sponge: Annotated[Sponge | None, Nested("A damping layer, alone or with any of the above.", of=Sponge)] = None
    pml: Annotated[
        MatchedLayer | None,
        Nested("A perfectly matched layer in the linear stages, and a sponge in time.", of=MatchedLayer),
    ] = None

    @property
    def takes_facets(self) -> bool:
        """Whether it replaces an earlier entry where they overlap. A layer alone does not."""
        return self.displacement is not None or self.traction is not None or self.absorbing

    @classmethod
    def _conflicts(cls, given: Given) -> Iterator[Mistake]:
        kinds = [name for name in ("displacement", "traction", "absorbing") if given.get(name, False) is not False]
        if len(kinds) > 1:
            yield (), f"has {' and '.join(kinds)}. Give one of them an entry; the later entry wins where they overlap"
        if not kinds and not given.keys() & {"sponge", "pml"}:
            yield (), "sets no condition. Add displacement, traction, absorbing = true, sponge or pml"
        if given.keys() >= {"sponge", "pml"}:
            yield ("sponge",), "would spoil the pml, which is a sponge too in a stage in time. Remove one of them"

    def written(self) -> Given:
        written = super().written()
        for name in written.keys() & {"displacement", "traction"}:
            written[name] = ["free" if component is None else component for component in written[name]]
        return written
