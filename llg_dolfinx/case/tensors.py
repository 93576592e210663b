"""Stiffness and magnetostriction, as 6 × 6 matrices in Mandel's notation: xx, yy, zz, √2 yz, √2 xz, √2 xy."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np

from llg_dolfinx.case.expressions import NOT_NEGATIVE, Expression, Range, place_name
from llg_dolfinx.case.keys import Several, Varying
from llg_dolfinx.case.mistakes import Mistake, MistakesError, read_each, shown
from llg_dolfinx.case.table import CaseTable, walk
from llg_dolfinx.runtime.errors import InputError

_PAIRS = {"11": 0, "22": 1, "33": 2, "23": 3, "32": 3, "13": 4, "31": 4, "12": 5, "21": 5}
_WEIGHTS = np.sqrt(np.outer([1, 1, 1, 2, 2, 2], [1, 1, 1, 2, 2, 2]))
_ORIGIN = np.zeros((3, 1))


class TensorComponents(Varying):
    """Reads a table that maps "ijpq" to that entry of a tensor of rank four."""

    def read(self, value: Any) -> dict[str, Expression]:
        if not isinstance(value, dict) or not value:
            raise ValueError(f"must be a table with entries, such as {{ 1111 = 40 }}, not {shown(value or 'empty')}")
        if wrong := [name for name in value if not re.fullmatch("[123]{4}", name)]:
            raise MistakesError([((name,), "must be four indices from 1 to 3, such as 1122") for name in wrong])
        return dict(zip(value, read_each(super().read, value.items()), strict=True))

    def schema(self) -> dict[str, Any]:
        return {"type": "object", "patternProperties": {"^[123]{4}$": super().schema()}, "additionalProperties": False}

    def label(self) -> str:
        return 'table of "ijpq" = f(x)'


def _slots(name: str, major_symmetry: bool) -> set[tuple[int, int]]:
    row, column = _PAIRS[name[:2]], _PAIRS[name[2:]]
    return {(row, column), (column, row)} if major_symmetry else {(row, column)}


def _contradictions(components: dict[str, Expression], major_symmetry: bool) -> Iterator[Mistake]:
    first_at: dict[tuple[int, int], str] = {}
    for name, value in components.items():
        first = first_at.setdefault(min(_slots(name, major_symmetry)), name)
        if components[first] != value:
            yield ("components", name), f"is the same entry as {first} by symmetry, but differs from it. Give only one"


def _from_components(components: dict[str, Expression], x: np.ndarray, major_symmetry: bool) -> np.ndarray:
    matrix = np.zeros((x.shape[1], 6, 6))
    for name, value in components.items():
        for row, column in _slots(name, major_symmetry):
            matrix[:, row, column] = value(x)
    return matrix * _WEIGHTS


def _cubic(diagonal: np.ndarray, off_diagonal: np.ndarray, shear: np.ndarray) -> np.ndarray:
    matrix = np.zeros((len(diagonal), 6, 6))
    matrix[:, :3, :3] = off_diagonal[:, None, None]
    matrix[:, range(3), range(3)] = diagonal[:, None]
    matrix[:, range(3, 6), range(3, 6)] = shear[:, None]
    return matrix


class _MaterialTensor(CaseTable):
    """What the tables of stiffness and of magnetostriction share."""

    def _expressions(self) -> list[Expression]:
        return [value for _, value in walk(self) if isinstance(value, Expression)]

    @property
    def varies_in_space(self) -> bool:
        return any(value.varies_in_space for value in self._expressions())


class Stiffness(_MaterialTensor):
    """The elastic stiffness in crystal axes, in one of four forms. It must be positive semi-definite."""

    forms = (("E", "nu"), ("C11", "C12", "C44"), ("voigt",), ("components",))

    E: Annotated[Expression | None, Varying("Young's modulus, for an isotropic material.", "Pa", NOT_NEGATIVE)] = None
    nu: Annotated[Expression | None, Varying("Poisson's ratio.", "", Range(-1, 0.5))] = None
    C11: Annotated[Expression | None, Varying("C_1111 of a cubic crystal.", "Pa", NOT_NEGATIVE)] = None
    C12: Annotated[Expression | None, Varying("C_1122 of a cubic crystal.", "Pa")] = None
    C44: Annotated[Expression | None, Varying("C_2323 of a cubic crystal.", "Pa", NOT_NEGATIVE)] = None
    voigt: Annotated[
        tuple[tuple[Expression, ...], ...] | None,
        Several(
            "The symmetric Voigt matrix, in the order xx, yy, zz, yz, xz, xy.",
            of=Several(of=Varying(unit="Pa"), count=(6,)),
            count=(6,),
        ),
    ] = None
    components: Annotated[
        dict[str, Expression] | None,
        TensorComponents("Entries C_ijpq. The minor and major symmetries are filled in.", "Pa"),
    ] = None

    def tensor(self, x: np.ndarray) -> np.ndarray:
        """The Mandel matrices, of shape (n, 6, 6), at the points x, of shape (3, n)."""
        matrices = self._matrices(x)
        if self.varies_in_space and (fault := _first_fault(matrices)):
            key = self._expressions()[0].key.rpartition("stiffness.")[0] + "stiffness"
            raise InputError(f"{key} at {place_name(x, fault[0])}: {fault[1]}.")
        return matrices

    def _matrices(self, x: np.ndarray) -> np.ndarray:
        if self.E and self.nu:
            nu = self.nu(x)
            shear = self.E(x) / (1 + nu)  # twice the shear modulus
            lame = shear * nu / (1 - 2 * nu)
            return _cubic(lame + shear, lame, shear)
        if self.C11 and self.C12 and self.C44:
            return _cubic(self.C11(x), self.C12(x), 2 * self.C44(x))
        if self.voigt:
            return np.array([[entry(x) for entry in row] for row in self.voigt]).transpose(2, 0, 1) * _WEIGHTS
        return _from_components(self.components or {}, x, major_symmetry=True)

    def _problems(self) -> Iterator[Mistake]:
        if contradictions := list(_contradictions(self.components or {}, major_symmetry=True)):
            yield from contradictions
        elif not self.varies_in_space and (fault := _first_fault(self._matrices(_ORIGIN))):
            yield (), fault[1]


def _first_fault(matrices: np.ndarray) -> tuple[int, str] | None:
    round_off = 1e-10 * np.abs(matrices).max(axis=(1, 2))
    if (bad := np.abs(matrices - matrices.transpose(0, 2, 1)).max(axis=(1, 2)) > round_off).any():
        return int(bad.argmax()), "is not symmetric. Give the whole matrix, with equal entries across the diagonal"
    if (bad := np.linalg.eigvalsh(matrices)[:, 0] < -round_off).any():
        return int(bad.argmax()), (
            "is not positive semi-definite: some strain would have negative energy. Check the entries and their "
            "units; a cubic crystal needs -C11/2 ≤ C12 ≤ C11"
        )
    return None


class Magnetostriction(_MaterialTensor):
    """The coupling in crystal axes, in one of four forms.

    With B1 and B2, cubic.K1 is the constant at zero strain. With the other forms it is the one at zero stress.
    """

    forms = (("lambda_s",), ("lambda100", "lambda111"), ("B1", "B2"), ("components",))

    lambda_s: Annotated[Expression | None, Varying("The saturation magnetostriction of an isotropic material.")] = None
    lambda100: Annotated[Expression | None, Varying("The strain along [100] when magnetised along it.")] = None
    lambda111: Annotated[Expression | None, Varying("The strain along [111] when magnetised along it.")] = None
    B1: Annotated[Expression | None, Varying("The energy B1 Σ ε_ii (m_i² − 1/3).", "J/m^3")] = None
    B2: Annotated[Expression | None, Varying("The energy 2 B2 (ε_xy m_x m_y + ...), in tensor strain.", "J/m^3")] = None
    components: Annotated[
        dict[str, Expression] | None,
        TensorComponents("Entries λ_ijpq of the strain ε_ij = Σ λ_ijpq m_p m_q. The minor symmetries are filled in."),
    ] = None

    @property
    def kind(self) -> Literal["strain", "stress"]:
        """Whether `tensor`, applied to m ⊗ m, gives a strain or a stress."""
        return "stress" if self.B1 else "strain"

    def tensor(self, x: np.ndarray) -> np.ndarray:
        """The Mandel matrices, of shape (n, 6, 6), at the points x, of shape (3, n)."""
        normal = self.lambda_s or self.lambda100 or self.B1
        shear = self.lambda_s or self.lambda111 or self.B2
        if normal is None or shear is None:
            return _from_components(self.components or {}, x, major_symmetry=False)
        factor = 1.0 if self.B1 else 1.5
        third = factor * normal(x) / 3
        return _cubic(2 * third, -third, factor * shear(x))

    def _problems(self) -> Iterator[Mistake]:
        return _contradictions(self.components or {}, major_symmetry=False)
