"""What the linear stages need from a subsystem, and the pieces that their matrices are made of.

Amplitudes go as exp(κs + λt), where s runs along the direction of a wave. So κ = ik, and λ = −iω.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from llg_dolfinx.case.harmonic import HarmonicDrive
from llg_dolfinx.physics.part import NodalField

type Powers = tuple[int, int]
"""Of κ and of λ. The second is 0 for a stiffness, 1 for a damping and 2 for a mass."""


@dataclass(frozen=True)
class Coupling:
    """Some entries of the linearised equations: how one field at the nodes `j` acts on another at the nodes `i`.

    The nodes have their global numbers, and `values` has a small matrix for each pair. What all ranks give is summed.
    """

    row: str
    column: str
    powers: Powers
    i: np.ndarray
    j: np.ndarray
    values: np.ndarray


class SmallMotion(Protocol):
    """How a subsystem vibrates, during one linear stage. Its stiffness comes from the terms. Calls are collective."""

    field: NodalField
    fixed: np.ndarray
    """Which components of the rank's own nodes are given."""
    loses_energy: bool
    is_open: bool
    """Whether it has perfectly matched layers."""

    @property
    def weights(self) -> np.ndarray:
        """About the mass of each of the rank's own nodes."""

    def slow_rate(self, wavenumber: float) -> float:
        """About the angular frequency of sound that spans it, and has this wavenumber along the missing axes."""

    def rigid_motions(self) -> list[np.ndarray]:
        """Those that the given components leave free."""

    def couplings(self, direction: np.ndarray) -> list[Coupling]:
        """Its mass and its damping, for waves that run in this direction."""

    def matched_layers(self, direction: np.ndarray, rate: float) -> list[Coupling]:
        """What its layers add, if they are tuned to this angular frequency."""

    def reaches_through(self, amplitude: np.ndarray) -> bool:
        """Whether a motion is still strong at the far side of its layers."""

    def driven(self, drive: HarmonicDrive) -> tuple[np.ndarray, np.ndarray]:
        """The complex amplitudes of the load, and of the `fixed` components, on the rank's own nodes."""

    def mesh_error(self, amplitude: np.ndarray, rate: float, wavenumber: float) -> tuple[float, str]:
        """About how much too stiff the mesh is for a motion, as a share of its energy, and how to cure that."""
