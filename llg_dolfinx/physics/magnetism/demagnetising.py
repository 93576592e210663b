"""The stray field, and a local demagnetising tensor that stands in for it."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from llg_dolfinx.forms import energies
from llg_dolfinx.linalg.blocks import Jacobian, shell_block
from llg_dolfinx.physics.density import DensityTerm
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.state import Arrays, State
from llg_dolfinx.physics.term import Term

if TYPE_CHECKING:
    from llg_dolfinx.magnetostatics import SectionField, StrayField


class Stray(Term):
    """E = −(μ0/2) ∫ Ms m · H_d, where H_d = −∇φ and Δφ = div(Ms m) in all of space, on a 2D or 3D mesh.

    H_d is linear in m, so the term's linearisation is the same operator. It is dense, and is never assembled.
    """

    column, timer, is_linear = "E_stray", "stray_field", True

    def __init__(self, specimen: Specimen, tolerance: float, symmetric: bool = False) -> None:
        self._specimen, self._magnet, self._nodes = specimen, specimen.magnet, specimen.magnet.nodes
        self._tolerance, self._symmetric = tolerance, symmetric

    @cached_property
    def field(self) -> "SectionField | StrayField":
        # The import waits until here, since it takes a while and many cases have no stray field.
        from llg_dolfinx.magnetostatics import SectionField, StrayField

        if self._nodes.dim == 2:
            return SectionField(self._nodes, self._magnet.Ms)
        return StrayField(
            self._nodes.mesh,
            self._magnet.symbols.Ms,
            tolerance=self._tolerance,
            rtol=self._specimen.case.solver.rtol,
            node_ids=self._nodes.point_ids,
            progress=self._specimen.progress,
        )

    def set_up(self) -> None:
        _ = self.field

    @property
    def iterations(self) -> int | None:
        """Of all its solves so far, or None if it has not been set up."""
        return self.field.iterations if "field" in vars(self) else None

    def symmetric_load(self, m: np.ndarray) -> np.ndarray:
        """The exact slope of the energy. In 3D it costs more than `load_of`, which is that to the mesh's accuracy."""
        load = np.empty((self._nodes.owned, 3))
        getattr(self.field, "symmetric_load", self.field.load)(m, load)
        return self._specimen.case.mu0 * load

    def load_of(self, m: np.ndarray) -> np.ndarray:
        """The load that any field would have in place of m."""
        if self._symmetric:
            return self.symmetric_load(m)
        load = np.empty((self._nodes.owned, 3))
        self.field.load(m, load)
        load *= self._specimen.case.mu0
        return load

    def for_wave(self, k: complex) -> Callable[[np.ndarray], np.ndarray]:
        """The map from complex amplitudes of m to those of the load, both (owned, 3), on a 2D mesh. Collective.

        They go as exp(iks) along the missing axis, with k in rad/m.
        """
        from llg_dolfinx.magnetostatics import SectionField

        assert isinstance(self.field, SectionField), "a 3D mesh has no missing axis"
        load, mu0 = self.field.for_wave(k * self._nodes.metres), self._specimen.case.mu0
        return lambda m: mu0 * load(m)

    def add_load(self, state: State, out: Arrays) -> None:
        if "m" in out:
            np.add(out["m"], self.load_of(state.m), out=out["m"])

    def energy(self, state: State) -> float:
        return -self._nodes.dot(self.load_of(state.m), state.m) / 2 * self._specimen.volume_unit

    def linearise(self, state: State, fields: Collection[str] | None = None) -> Jacobian:
        wanted = fields is None or "m" in fields
        return Jacobian([("m", "m", shell_block(self._nodes.graph, self.load_of))] if wanted else [])

    def add_nodal_energy(self, state: State, out: np.ndarray) -> None:
        products = self._magnet.spread(self.load_of(state.m) * state.m[: self._nodes.owned])
        out[:, 0] -= products.sum(axis=1) / 2


class StackStray(DensityTerm):
    """The stray field of infinite films, on a 1D mesh. It is local: −Ms m_n, along the mesh's axis n."""

    def __init__(self, specimen: Specimen) -> None:
        symbols = specimen.magnet.symbols
        normal = np.eye(3)[symbols.nodes.axes[0]]
        mu0_N = symbols.nodes.constant(specimen.case.mu0 * np.outer(normal, normal))
        super().__init__(symbols, "E_stray", energies.local_demagnetising(symbols.m, symbols.Ms, mu0_N), quadratic=True)


def stray(specimen: Specimen, stage: int) -> list[Term]:
    if not (specimen.case.wants_stray(stage, specimen.domain.dim) and specimen.magnet.nodes.count):
        return []
    if specimen.domain.dim == 1:
        return [StackStray(specimen)]
    # Only a 3D operator is compressed, so on a 2D mesh all stages share one.
    field = specimen.case.field_of(stage)
    choices = (field.stray_tolerance, bool(field.stray_symmetric)) if specimen.domain.dim == 3 else (0.0, False)
    return specimen.shared_terms.setdefault((Stray, *choices), [Stray(specimen, *choices)])


def stray_notice(specimen: Specimen) -> str:
    """What to tell a user whose SI case has no stray field only because that is the default of its mesh, or ""."""
    case, dim = specimen.case, specimen.domain.dim
    fields = {index: case.field_of(index) for index in range(len(case.stages))}
    left_out = [index for index, field in fields.items() if field.stray is None and field.demag_tensor is None]
    if not (case.si and specimen.magnet.nodes.count) or all(case.wants_stray(index, dim) for index in left_out):
        return ""
    missing = " and ".join(name for axis, name in enumerate("xyz") if axis not in specimen.magnet.nodes.axes)
    from_above = " A thin film seen from above needs field.demag_tensor instead." * (dim == 2)
    return (
        f"The stray field is off, as it is by default on a {dim}D mesh. Set field.stray = true for that of a "
        f"body that is infinite along {missing}, or field.stray = false to go without it and this notice.{from_above}"
    )


def local_demagnetising(specimen: Specimen, stage: int) -> list[Term]:
    """w = (μ0/2) Ms² m · N m, for the given tensor N."""
    if (tensor := specimen.case.field_of(stage).demag_tensor) is None:
        return []
    symbols = specimen.magnet.symbols
    mu0_N = symbols.nodes.constant(specimen.case.mu0 * np.array(tensor))
    return [DensityTerm(symbols, "E_stray", energies.local_demagnetising(symbols.m, symbols.Ms, mu0_N), quadratic=True)]
