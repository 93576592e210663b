"""A case's natural lengths and times, against its mesh."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from llg_dolfinx.physics.model import Model
from llg_dolfinx.physics.specimen import metres
from llg_dolfinx.runtime.errors import warn
from llg_dolfinx.runtime.parallel import collective, largest

COARSE = 4.0
"""The longest edge of a magnetic cell, in exchange lengths, beyond which the mesh cannot hold a wall or a vortex."""
ATOM = 1e-11
"""In metres. A magnet smaller than this has had its unit applied twice."""


class Length(Enum):
    """A length over which m turns, the longest cell that resolves it in such lengths, and what a longer one does."""

    WALL = "wall width", "√(A/K_eff)", 0.6, "A wall may stick to the mesh, and a skyrmion may collapse."
    DMI = "DMI length", "2A/D", 0.6, "A spiral gets a wrong period, and a skyrmion may collapse."
    EXCHANGE = "exchange length", "√(2A/(μ0 Ms²))", 3.0, "A wall or a vortex may stick to the mesh, or vanish."

    def __init__(self, title: str, formula: str, longest_cell: float, danger: str) -> None:
        self.title, self.formula, self.longest_cell, self.danger = title, formula, longest_cell, danger


def exchange_length(model: Model) -> float:
    """The least of √(2A/(μ0 Ms²)) over the magnet."""
    magnet = model.magnet
    return -largest(model.comm, -np.sqrt(2 * magnet.A / (model.case.mu0 * magnet.Ms**2)), -np.inf)


def longest_magnetic_edge(model: Model) -> float:
    nodes = model.magnet.nodes
    corners = nodes.cells.T
    lengths = [
        np.linalg.norm(nodes.x[:, a] - nodes.x[:, b], axis=0).max(initial=0)
        for i, a in enumerate(corners)
        for b in corners[:i]
    ]
    return largest(model.comm, np.array(lengths))


def _demagnetising_tensor(model: Model, stage: int) -> np.ndarray | None:
    """The one that is given, or a rough one from the magnet's proportions for the stray field."""
    if (given := model.case.field_of(stage).demag_tensor) is not None:
        return np.array(given)
    if model.case.wants_stray(stage, model.domain.dim):
        axes, thinness = list(model.magnet.nodes.axes), np.zeros(3)
        thinness[axes] = 1 / np.diff(model.magnet.bounds, axis=0)[0, axes]
        return np.diag(thinness / thinness.sum())
    return None


def anisotropy_barrier(model: Model, shape: np.ndarray | None = None) -> np.ndarray:
    """K_eff on each cell: what it costs to leave an easy axis by the easiest way, with a demagnetising tensor."""
    magnet = model.magnet
    barrier = magnet.values(lambda material: material.uniaxial and material.uniaxial.K1)
    barrier = barrier + magnet.values(lambda material: material.uniaxial and material.uniaxial.K2)
    if shape is not None and any(material.uniaxial for material in magnet.substances):
        axis = magnet.values(lambda material: material.uniaxial and material.uniaxial.axis, (3,))
        along = ((axis @ shape) * axis).sum(axis=1) / np.maximum((axis**2).sum(axis=1), 1e-300)
        barrier -= model.case.mu0 * magnet.Ms**2 / 2 * np.maximum(along - np.linalg.eigvalsh(shape)[0], 0)
    cubic = magnet.values(lambda material: material.cubic and material.cubic.K1)
    return np.maximum(barrier, 0) + np.maximum(cubic, -cubic / 3)


def magnetic_lengths(model: Model, stage: int) -> dict[Length, np.ndarray]:
    """Collective. Those that play a part in a stage, on each cell. They are infinite where they do not."""
    magnet, shape = model.magnet, _demagnetising_tensor(model, stage)
    bulk = magnet.values(lambda material: material.dmi and material.dmi.bulk)
    D = np.abs(bulk + magnet.values(lambda material: material.dmi and material.dmi.interfacial))
    with np.errstate(divide="ignore", invalid="ignore"):
        lengths = {Length.WALL: np.sqrt(magnet.A / anisotropy_barrier(model, shape)), Length.DMI: 2 * magnet.A / D}
    if shape is not None:
        lengths[Length.EXCHANGE] = np.sqrt(2 * magnet.A / (model.case.mu0 * magnet.Ms**2))
    lengths = {name: np.where(values > 0, values, np.inf) for name, values in lengths.items()}
    return {name: values for name, values in lengths.items() if largest(model.comm, 1 / values) > 0}


def applied_fields(model: Model, stage: int, t: float) -> tuple[float, float]:
    """Collective. The weakest and the strongest |B| on the magnet: of all that a stage sets, or else at time t."""
    settings, field, mu0 = model.case.stages[stage], model.case.field_of(stage), model.case.mu0
    if settings.sets_field:
        B = settings.applied_fields(mu0)
    elif (given := field.H if field.B is None else field.B) is not None:
        with collective(model.comm):
            x = model.magnet.nodes.x if given.varies_in_space else np.zeros((3, 1))
            B = given(x, t) * (mu0 if field.B is None else 1.0)
    else:
        return 0.0, 0.0
    strengths = np.linalg.norm(B, axis=1)
    return -largest(model.comm, -strengths, -np.inf), largest(model.comm, strengths)


def _may_split_into_domains(model: Model, starts: Sequence[float]) -> bool:
    """Whether the stray field acts in a stage in which the applied field does not hold m against it.

    A 1D or 2D body has no charges while m lies along a missing axis, so its stray field alone forms no domains.
    """
    holding = model.case.mu0 * largest(model.comm, model.magnet.Ms) / 2
    return model.domain.dim == 3 and any(
        model.case.wants_stray(stage, model.domain.dim) and applied_fields(model, stage, starts[stage])[0] < holding
        for stage in range(len(model.case.stages))
    )


def warn_about_scales(model: Model, starts: Sequence[float]) -> bool:
    """Warn of what is wrong whatever m is, and say whether there was any. `starts` are the times of the stages."""
    if not model.case.si:
        return False
    length, edge = exchange_length(model), longest_magnetic_edge(model)
    too_long = f"The magnet's cells have edges of up to {edge:.3g} m, and the exchange length is {length:.3g} m"
    if model.magnet.diameter < ATOM:
        warn(
            f"The magnet is {model.magnet.diameter:.3g} m across, less than an atom, and the exchange length is "
            f"{length:.3g} m. Check mesh.unit: was the mesh drawn in metres?"
        )
    elif 0 < length < edge / 1e4:
        warn(f"{too_long}, so walls and vortices are not resolved. Check mesh.unit: was the mesh drawn in nm?")
    elif 0 < length < edge / COARSE and _may_split_into_domains(model, starts):
        warn(
            f"{too_long}, so the walls and vortices that the stray field may form are not resolved. Refine the mesh to "
            f"a size of {length:.2g} m or less. If m is known to stay uniform, give `demag_tensor` in its place."
        )
    else:
        return False
    return True


def describe(model: Model) -> dict[str, str]:
    """Lines for a person to read."""
    magnet, si = model.magnet, model.case.si
    seconds = " s" * si
    lines = {"magnetic nodes": f"{magnet.nodes.count}"}
    if magnet.nodes.count:
        edge, lengths = longest_magnetic_edge(model), magnetic_lengths(model, 0)
        least = {Length.EXCHANGE: exchange_length(model)} if si else {}
        least |= {name: 1 / largest(model.comm, 1 / values) for name, values in lengths.items()}
        for name, length in least.items():
            if length > 0:
                lines[name.title] = (
                    f"{metres(model, length)}; the longest magnetic edge is {edge / length:.3g} times that"
                )
        if si:
            lines["time scale 1/(γ μ0 Ms)"] = (
                f"{1 / largest(model.comm, magnet.gamma * model.case.mu0 * magnet.Ms):.3g} s"
            )
        if magnet.exchange_rate:
            lines["shortest spin wave's period"] = f"about {2 * np.pi / magnet.exchange_rate:.3g}{seconds}"
    for subsystem in model.subsystems:
        lines |= subsystem.describe()
    return lines
