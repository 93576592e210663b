"""What the shape of a small wave says: where its energy lies, and how like another it is."""

from typing import NamedTuple

import numpy as np

from llg_dolfinx.linear.linearisation import Linearisation
from llg_dolfinx.runtime.parallel import largest, total

LARGEST_TURN, LARGEST_SHIFT = 0.1, 1e-4
"""The size that a profile is given: of the change of m, or of a subsystem's field over the mesh's diameter."""
SAME_MODE = 0.25
"""The least overlap of two shapes that may be the same wave."""

type Shape = dict[str, np.ndarray]
"""Complex fields on the rank's own nodes."""


class Actions(NamedTuple):
    """A wave's energy over its angular frequency, in the magnet and in the subsystems, in any unit."""

    magnetic: float
    """It is negative if m precesses the wrong way round, as about a maximum of the energy."""
    elastic: float
    turning: float
    """What `magnetic` would be if m ran in circles."""

    @property
    def magnetic_share(self) -> float:
        return abs(self.magnetic) / (abs(self.magnetic) + self.elastic) if self.elastic else 1.0


def shape_of(linear: Linearisation, x: np.ndarray) -> Shape:
    return {name: linear.unknowns.field(x, name) for name in linear.fields}


def _weights(linear: Linearisation, rate: float) -> dict[str, np.ndarray]:
    weights = {motion.field.name: 2 * rate * motion.weights for motion in linear.motions}
    return weights | ({"m": linear.model.magnet.spins} if linear.has_magnet else {})


def actions(linear: Linearisation, x: np.ndarray, rate: float) -> Actions:
    """For the angular frequency `rate`. A mode's energy is ω x† (−∂T/∂ω) x / 4, without the damping."""
    sums, unknowns = np.zeros(3), linear.unknowns
    for name, weights in _weights(linear, rate).items():
        values = x[unknowns.of[name]].reshape(len(weights), unknowns.widths[name])
        size = weights @ (np.abs(values) ** 2).sum(axis=1)
        sums += [2 * weights @ (values[:, 0].conj() * values[:, 1]).imag, 0, size] if name == "m" else [0, size, 0]
    return Actions(*total(linear.model.comm, sums).tolist())


def weighted(linear: Linearisation, x: np.ndarray, rate: float) -> Shape:
    """The shape with each node weighted by its share of the energy, and with the length 1."""
    shape = {name: np.sqrt(w)[:, None] * linear.unknowns.field(x, name) for name, w in _weights(linear, rate).items()}
    length = np.sqrt(total(linear.model.comm, [sum(np.vdot(part, part).real for part in shape.values())])[0])
    return {name: part / length for name, part in shape.items()}


def overlaps(linear: Linearisation, first: list[Shape], second: list[Shape]) -> np.ndarray:
    """|a† b|² of weighted shapes: 1 for the same wave, and 0 for two that have nothing in common."""
    products = [[sum(np.vdot(a[name], b[name]) for name in a) for b in second] for a in first]
    return (
        np.abs(linear.unknowns.shares.summed(np.array(products, dtype=complex).reshape(len(first), len(second)))) ** 2
    )


def normalised(linear: Linearisation, x: np.ndarray) -> np.ndarray:
    """A free wave has no size and no phase. It gets a small size, and a largest component that is real and positive."""
    comm, peak = linear.model.comm, 0j
    for name, values in shape_of(linear, x).items():
        limit = LARGEST_TURN if name == "m" else LARGEST_SHIFT * linear.fields[name].part.diameter  # type: ignore[attr-defined]
        own = values.flat[np.abs(values).argmax()] / limit if values.size else 0j
        peak = max(peak, own, key=abs)
    return x / (max(comm.allgather(peak), key=abs) if comm.size > 1 else peak)


def mesh_errors(linear: Linearisation, x: np.ndarray, rate: float, k: float) -> list[tuple[float, str]]:
    """For each field, about the share by which its mesh raises the wave's frequency, and the cure."""
    found, parts, magnet = [], actions(linear, x, rate), linear.model.magnet
    if parts.turning:
        # For a wave on linear elements, the consistent mass falls short of the lumped one by (kh)²/6, and the exchange
        # stiffness is (kh)²/12 too large.
        m, graph = linear.unknowns.field(x, "m"), magnet.nodes.graph
        halves = [np.ascontiguousarray(half) for half in (m.real, m.imag)]
        consistent = sum(graph.squared_norm(magnet.moment_mass, half) for half in halves)
        lumped = total(magnet.comm, [magnet.moments @ (np.abs(m) ** 2).sum(axis=1)])[0]
        share = parts.turning / (parts.turning + parts.elastic)
        found.append((share * (1 - consistent / lumped) / 2, "Refine the magnet's mesh"))
    for motion in linear.motions if parts.elastic else ():
        excess, cure = motion.mesh_error(linear.unknowns.field(x, motion.field.name), rate, k)
        found.append(((1 - parts.magnetic_share) * excess / 2, cure))
    return [(largest(magnet.comm, float(error)), cure) for error, cure in found]
