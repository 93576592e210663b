"""Which material fills each cell, and its constants there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from llg_dolfinx.case import Case, Material
from llg_dolfinx.mesh import Domain
from llg_dolfinx.runtime.errors import InputError, warn
from llg_dolfinx.runtime.parallel import collective, largest

DENSEST_GAS = 100.0
"""In kg/m³. A denser material that is given no stiffness was more likely meant to have one."""


@dataclass(frozen=True)
class Zone:
    """The rank's cells of one material."""

    material: Material
    cells: np.ndarray


def compact(values: np.ndarray) -> np.ndarray:
    """If every cell has the same value, a read-only view that stores it once."""
    return np.broadcast_to(values[0].copy(), values.shape) if len(values) and (values == values[0]).all() else values


class Materials:
    """The materials of a case, each with the cells that it fills. Every cell has exactly one."""

    def __init__(self, case: Case, domain: Domain) -> None:
        self.comm, self._domain, self._si = domain.comm, domain, case.si
        self.zones = [
            Zone(material, domain.select_cells(material.region, f"materials.{index}.region"))
            for index, material in enumerate(case.materials)
        ]
        with collective(self.comm):
            self._check_cover(domain)

    def _check_cover(self, domain: Domain) -> None:
        owner = np.full(len(self._domain.cells), -1)
        for index, zone in enumerate(self.zones):
            taken = zone.cells[owner[zone.cells] >= 0]
            if len(taken):
                raise InputError(
                    f"materials.{index}.region: the cell at {self.place(taken[0])} belongs to "
                    f"materials.{owner[taken[0]]} too. Give each material a `region` that overlaps no other."
                )
            owner[zone.cells] = index
        if len(bare := np.flatnonzero(owner < 0)):
            names = ", ".join(map(repr, domain.region_names)) or "none"
            raise InputError(
                f"materials: the cell at {self.place(bare[0])} has no material. Widen a `region`, or add a material "
                f"for the rest (one with no Ms is not magnetic). The mesh's named regions: {names}."
            )

    def in_body(self) -> np.ndarray:
        """For each cell, whether it is part of the elastic body: if it has a stiffness, or if no material has one."""
        if not any(zone.material.stiff for zone in self.zones):
            return np.ones(len(self._domain.cells), dtype=bool)
        stiff = np.zeros(len(self._domain.cells), dtype=bool)
        with collective(self.comm):
            for zone in self.zones:
                if (stiffness := zone.material.stiffness) is not None and len(zone.cells):
                    x = self.centres(zone.cells if stiffness.varies_in_space else zone.cells[:1])
                    stiff[zone.cells] = stiffness.tensor(x).any(axis=(1, 2))
        if not self.comm.allreduce(int(stiff.sum())):
            raise InputError("materials: the stiffness is zero in every cell. Change it, or set elasticity = false.")
        self._warn_of_lost_solids()
        return stiff

    def _warn_of_lost_solids(self) -> None:
        for index, zone in enumerate(self.zones):
            material, key = zone.material, f"materials.{index} has no stiffness, so it is no part of the elastic body"
            if not material.stiff and material.magnetic and material.magnetostriction:
                warn(f"{key}, and its magnetostriction has no effect.")
            elif material.stiffness is None and material.density is not None:
                with collective(self.comm):
                    density = material.density(self.centres(zone.cells))
                if not self._si or largest(self.comm, density) > DENSEST_GAS:
                    warn(f"{key}, and its density has no effect. Add the stiffness, or remove the density.")

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """(3, cells). They take more memory than a scalar matrix, so they are not kept."""
        return self._domain.cell_centres(cells)

    def place(self, cell: int) -> str:
        return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in self.centres(np.array([cell]))[:, 0]) + ")"

    def values(self, pick: Callable[[Material], Any], shape: tuple[int, ...] = ()) -> np.ndarray:
        """A constant at each cell's centre. `pick` gives a material's expression for it, or None for zero."""
        values = np.zeros((len(self._domain.cells), *shape))
        with collective(self.comm):
            for zone in self.zones:
                if (expression := pick(zone.material)) is not None and len(zone.cells):
                    varies = getattr(expression, "varies_in_space", True)
                    values[zone.cells] = expression(self.centres(zone.cells if varies else zone.cells[:1]))
        return compact(values)
