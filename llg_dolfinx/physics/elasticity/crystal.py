"""A material's fourth-order tensors along x, y and z, as 6 × 6 matrices in Mandel's notation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from llg_dolfinx.case import Material
from llg_dolfinx.forms.kinematics import PAIRS, WEIGHTS

BASIS = np.zeros((6, 3, 3))
"""Orthonormal symmetric tensors: a Mandel vector holds the coordinates of a tensor in this basis."""
for _index, ((_i, _j), _weight) in enumerate(zip(PAIRS, WEIGHTS, strict=True)):
    BASIS[_index, _i, _j] = BASIS[_index, _j, _i] = 1 / _weight


def mandel_turn(axes: np.ndarray) -> np.ndarray:
    """The matrix that takes a Mandel vector from x, y and z to the axes that are these rows."""
    return np.einsum("aij,ik,jl,bkl->ab", BASIS, axes, axes, BASIS)


@dataclass(frozen=True)
class MaterialTensors:
    """Each is (6, 6) for a uniform material, else (cells, 6, 6). What a material lacks is zero."""

    C: np.ndarray
    coupling: np.ndarray
    """λ^m if `stress_free`, else the B of B1 and B2."""
    stress_free: bool
    """Whether the elastic energy is zero at ε = ε^m, and not at ε = 0."""

    @classmethod
    def of(cls, material: Material, centres: np.ndarray, weight: float = 1.0) -> Self:
        """The tensors at cell centres (3, cells), with the elastic energy multiplied by `weight`."""
        striction = material.magnetostriction if material.magnetic else None
        given = (material.stiffness, striction)
        uniform = not any(tensor is not None and tensor.varies_in_space for tensor in given)
        x = np.zeros((3, 1)) if uniform else centres
        to_crystal = mandel_turn(material.axes)
        C, coupling = (
            np.zeros((x.shape[1], 6, 6)) if tensor is None else to_crystal.T @ tensor.tensor(x) @ to_crystal
            for tensor in given
        )
        if uniform:
            C, coupling = C[0], coupling[0]
        stress_free = striction is None or striction.kind == "strain"
        return cls(weight * C, coupling if stress_free else weight * coupling, stress_free)

    @property
    def uniform(self) -> bool:
        return self.C.ndim == 2

    def at(self, rows: slice) -> Self:
        """Those of some of the cells."""
        return self if self.uniform else replace(self, C=self.C[rows], coupling=self.coupling[rows])

    @property
    def B(self) -> np.ndarray:
        """With q = m ⊗ m, the energy density is ½ ε·Cε + ε·Bq + ½ q·Dq."""
        return -self.C @ self.coupling if self.stress_free else self.coupling

    @property
    def D(self) -> np.ndarray:
        return -self.coupling.swapaxes(-1, -2) @ self.B if self.stress_free else np.zeros_like(self.C)

    @property
    def striction(self) -> np.ndarray:
        """λ^m: the strain of a free body is λ^m q."""
        return self.coupling if self.stress_free else -np.linalg.pinv(self.C, hermitian=True) @ self.coupling


def impedance(C: np.ndarray, density: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """√(ρ Γ) for each normal, with Christoffel's Γ_ik = C_ijkl n_j n_l: ρc for each wave that travels along it."""
    along = np.einsum("aij,nj->nai", BASIS, normals)
    moduli, polarisations = np.linalg.eigh(along.swapaxes(1, 2) @ C @ along)
    roots = np.sqrt(density[:, None] * moduli.clip(min=0))
    return (polarisations * roots[:, None, :]) @ polarisations.swapaxes(1, 2)
