"""What every contribution to the energy, or to the torque, has to give."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Protocol

import numpy as np

from llg_dolfinx.linalg.blocks import Jacobian
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.symbols import Symbols


class Term(Protocol):
    """One contribution: its energy E, its loads, and how those change with the fields.

    The load on a field is −∂E/∂(the field's value at each node). On node i of m it equals ∫ Ms B φ_i, where B is the
    term's magnetic field and φ_i the node's hat function. On u it is a force. A torque has a load and no energy.

    Energies are in SI. Loads take their volumes in the mesh's unit, as `magnet.moments` = ∫ Ms φ_i does, so they lack
    the factor `specimen.volume_unit`. A uniform B has the load moments · B, and E = −volume_unit Σ load · m.

    All calls are collective, and none changes the state. A subclass inherits the defaults below.
    """

    column: str | None = None
    """The table's column for its energy, or None if it has none."""
    name: str = ""
    """The name that a user gave it. It is empty for a built-in term."""
    fields: tuple[str, ...] = ("m",)
    """The fields on which it has a load."""
    depends_on_m: bool = True
    """Whether its loads do."""
    is_linear: bool = False
    """Whether its load is a constant matrix times m."""
    is_spin_torque: bool = False
    """The test of a relaxed state's stability leaves these out, since they have no energy."""
    adds_stress: bool = False
    """Whether it adds a stress that Hooke's law does not hold."""
    has_companion: bool = False
    """Whether a `Companion` of a subsystem takes its place in a linear stage."""
    varies_in_time: bool = False
    drives: tuple[Drive, ...] = ()
    """The expressions through which it depends on position and time."""
    timer: str = "loads"
    """The entry of run.json's timings that its loads count toward."""

    @property
    def is_unforeseeable(self) -> bool:
        """Whether it varies in time in a way that its `drives` do not show, so that a step could miss a pulse."""
        return self.varies_in_time and not self.drives

    def energy(self, state: State) -> float:
        """In joules; per metre on a 2D mesh, and per square metre on a 1D mesh."""
        return 0.0

    @abstractmethod
    def add_load(self, state: State, out: Arrays) -> None:
        """Add its load to each array in `out` that is named after one of its `fields`."""

    @abstractmethod
    def linearise(self, state: State, fields: Collection[str] | None = None) -> Jacobian:
        """The derivative of its loads at a state: among the given fields, or among all."""

    def add_reference_load(self, state: State, out: Arrays) -> None:
        """The same load without any shortcut. The solver's `constraint = "multiplier"` uses it."""
        self.add_load(state, out)

    def add_nodal_energy(self, state: State, out: np.ndarray) -> None:
        """Add ∫ (energy density) φ_i to the first column of `out`, on the rank's own nodes of the whole mesh."""
        return

    def check(self, state: State) -> None:
        """Raise an InputError now, before anything costly is built, if the term cannot work."""
        return

    def set_up(self) -> None:
        """Build what is costly, as a stage begins."""
        return

    def restated(self, symbols: Symbols) -> "Term | None":
        """The same term on other elements, for the check of the mesh. None if it cannot be had."""
        return None
