"""The choice of the step, from the local error (k³/12) ∂³/∂t³ of m and of u, and from a look ahead at the drives.

The error is measured against the motion itself, so a weak wave gets the same steps as a strong one. The tolerance
becomes a *turn*: the phase ωk by which a wave may advance in a step. Its frequency is then too low by (ωk)²/12.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from llg_dolfinx.physics.history import History
from llg_dolfinx.runtime.errors import SolverError
from llg_dolfinx.runtime.kernels import longest
from llg_dolfinx.runtime.parallel import largest
from llg_dolfinx.schemes.forecast import Forecast
from llg_dolfinx.schemes.motion import Differences, Motion, measure_motion
from llg_dolfinx.schemes.second_order import SecondOrder
from llg_dolfinx.schemes.stillness import Noise, size_of_u

RUNGS = 8
"""Steps are powers of 2^(1/RUNGS). Matrices then change seldom, and round-off cannot change the sequence of steps."""
SAFETY = 0.9
MEMORY = 8
"""A step grows only as far as this many steps before it allow, since a wave's error passes through zero."""
STABLE_GAIN = 0.35
"""The largest k · gain at which the extrapolation of the lower-order fields is stable."""
FASTEST_SOUND = 40.0
"""The largest k · (highest frequency of sound). Far beyond it, a split step no longer lets stiff modes follow m."""

# These are multiples of the turn, which is 0.049 at the default tolerance.
DRIVE_TURN = 0.8
"""For any part of a drive. A resonance that it excites is sharp, so its frequency must be right."""
FINE_TURN = 0.6
"""For the motion as a whole. A faster wave on top of it, of 1e-3 its size, then turns by about 0.2 at most."""
MESH_TURN = 16.0
"""For the shortest waves of the mesh. In any wave, the error of this step is well below that of the mesh."""
LOCAL_TURN = 2.0
"""For precession in the field at a node, which even a coarse mesh gets right."""
ROUGHEST = 1 / 64
"""Times the step of those two. Only a jump or noise could ask for less, and no step follows these."""


def _rung_below(k: float) -> float:
    return float(2 ** (np.floor(RUNGS * np.log2(k) + 1e-6) / RUNGS))


def _room(allowed: float, found: float, order: int) -> float:
    """By what factor the step could grow, for an error of this order in it."""
    return float((allowed / found) ** (1 / order)) if found else np.inf


def _envelope(differences: Differences, turn: float) -> float:
    """The speed, bridged over the moments at which a standing wave stands still."""
    return max(differences.speed, differences.change / (4 * turn))


class StepControl:
    """Takes the steps of a stage that adapts. `noise` is that of m and of u, and is kept up to date here."""

    def __init__(self, scheme: SecondOrder, start: float, noise: dict[str, Noise]) -> None:
        self._scheme, self._comm, stage, model = scheme, scheme.model.comm, scheme.stage, scheme.model
        assert stage.tolerance is not None
        self._tolerance: float = stage.tolerance
        self._turn, self._noise = (12 * self._tolerance) ** (1 / 3), noise
        self._forecast = Forecast(model, start, start + stage.duration, capped=stage.max_step is not None)
        self.k = np.nan
        """The next step."""
        self.rejected = 0
        self._ideals: list[float] = []
        """The steps that the last few would have allowed."""
        self._size = self._forecast.displacement
        """The largest |u| so far, and at least what its causes will soon give."""
        self.velocities = History(0 if scheme.elastic is None else len(scheme.elastic.u), 2)
        """The body's mean velocities in the last steps."""
        self._sound_rate = 0.0
        if scheme.elastic is not None:
            self._velocity = np.zeros_like(scheme.elastic.u)
            self._sound_rate = float(np.sqrt(largest(self._comm, scheme.elastic.body.squared_rates)))
        self._mesh_rate = (scheme.magnet.nodes.dim + 2) * scheme.magnet.exchange_rate + 2 * self._sound_rate
        """About the highest frequency of the mesh."""

    def begin(self, t: float) -> None:
        """Start afresh, as a stage begins or a drive breaks: what came before predicts nothing.

        The first two steps have no estimate of their error, so they resolve the fastest motion there can be.
        """
        scheme, after_break = self._scheme, max(t, self._forecast.smooth_from)
        scheme.history.times, self.velocities.times, self._ideals = [], [], []
        rate = self._mesh_rate + self._precession(scheme.model.load(after_break, scheme.load))
        if not np.isfinite(rate):
            raise SolverError(
                "The effective field is not finite (NaN or infinity). Check the fields and the materials."
            )
        self.k = _rung_below(self._tolerance ** (1 / 3) / max(rate, 100 / scheme.stage.duration))
        if scheme.elastic is not None:
            scheme.elastic.start(after_break, self._propose(t, self._forecast.until_break(t)), scheme.ledger)
            self._size = max(self._size, size_of_u(scheme.model))

    def _precession(self, load: np.ndarray) -> float:
        """About the largest angular frequency of the field at a node."""
        scheme = self._scheme
        return scheme.gain + largest(self._comm, longest(load / scheme.magnet.spins[:, None]))

    def advance(self, t: float, remaining: float) -> float:
        """Take one step that meets the tolerance, and return its length."""
        scheme = self._scheme
        if self._forecast.arrive(t):
            self.begin(t)
        remaining = min(remaining, self._forecast.until_break(t))
        ledger = None if scheme.ledger is None else replace(scheme.ledger)
        while True:
            k = self._propose(t, remaining)
            scheme.attempt(t, k)
            motions = self._measure(t, k)
            ideal = self._ideal(motions, k)
            if ideal >= k:
                break
            scheme.reject()
            scheme.ledger = None if ledger is None else replace(ledger)
            self.rejected += 1
            self.k = _rung_below(max(SAFETY * ideal, k / 8))
            if self.k < 1e-14 * (t + remaining):
                raise SolverError(
                    f"The step has shrunk to {self.k:.3g} without meeting the tolerance. If a prescribed displacement "
                    "jumps there, give it a ramp; otherwise raise `tolerance`, or set a fixed `step`."
                )
        self._accept(t, k, motions, ideal)
        return k

    def _propose(self, t: float, remaining: float) -> float:
        limits = [STABLE_GAIN / self._scheme.gain if self._scheme.gain else np.inf]
        limits.append(FASTEST_SOUND / self._sound_rate if self._sound_rate else np.inf)
        k = self._forecast.longest_step(t, min(self.k, *limits), DRIVE_TURN * self._turn)
        k = min(_rung_below(k), self._scheme.stage.max_step or np.inf)
        if remaining <= k * (1 + 1e-9):
            return remaining
        return min(k, remaining / 2)

    def _measure(self, t: float, k: float) -> dict[str, Motion]:
        """The motions of m and u in the attempted step. There are none until two steps came before it."""
        scheme = self._scheme
        rates = {"m": (scheme.history, scheme.v, 1.0)}
        if scheme.elastic is not None:
            np.subtract(scheme.elastic.u, scheme.before[0], out=self._velocity)
            self._velocity /= k
            size = max(self._size, largest(self._comm, longest(scheme.elastic.u)))
            rates["u"] = (self.velocities, self._velocity, size)
        if len(scheme.history.times) < 2:
            return {}
        return {name: measure_motion(self._comm, *known, t, k) for name, known in rates.items()}

    def _accept(self, t: float, k: float, motions: dict[str, Motion], ideal: float) -> None:
        scheme = self._scheme
        scheme.accept(t, k)
        if scheme.elastic is not None:
            self.velocities.push(t + k / 2, self._velocity)
        for name, motion in motions.items():
            rtol, damping = scheme.model.case.solver.rtol, scheme.least_damping[name]
            self._noise[name].follow(motion.peak.speed, motion.peak.change, k, rtol, damping)
        if "u" in motions:
            self._size = motions["u"].size
        if motions:
            self._ideals = [*self._ideals, min(ideal, 2 * scheme.stage.duration)][-MEMORY:]
            self.k = _rung_below(min(2 * k, SAFETY * min(self._ideals)))

    def _ideal(self, motions: dict[str, Motion], k: float) -> float:
        """The longest step that the attempted one shows to be good enough."""
        stage = self._scheme.stage
        rate = self._mesh_rate / MESH_TURN + self._precession(self._scheme.load) / LOCAL_TURN
        mesh_step = self._turn / max(rate, 100 / stage.duration, 1 / (stage.max_step or np.inf))
        rooms = (self._room_in(motion, self._noise[name], k, mesh_step / k) for name, motion in motions.items())
        return k * min(rooms, default=np.inf)

    def _room_in(self, motion: Motion, noise: Noise, k: float, to_mesh_step: float) -> float:
        """By what factor the step could grow, as far as one field is concerned."""
        peak, mean, turn, fine = motion.peak, motion.mean, self._turn, FINE_TURN * self._turn
        if not np.isfinite(peak.bend):
            return 0.0
        # However it moves, the field itself must not err by more than the tolerance.
        outright = _room(12 * self._tolerance * motion.size, k * peak.bend, 3)
        if noise.covers(peak.speed, peak.change, motion.size, k):
            return outright
        every_wave = min(
            _room(turn**2 * _envelope(peak, turn), peak.bend, 2),
            _room(fine**2 * _envelope(mean, fine), mean.bend, 2),
        )
        # Below the mesh's step, only the waves that carry the motion are worth following more closely.
        main_waves = _room((turn * _envelope(mean, turn)) ** 2, motion.restoring, 2)
        on_this_mesh = max(min(main_waves, to_mesh_step), ROUGHEST * to_mesh_step)
        above_noise = _room(noise.floor(motion.size, k), peak.bend, 3)
        return min(outright, max(every_wave, on_this_mesh, above_noise))

    def scalars(self) -> dict[str, Any]:
        return {
            "step": self.k,
            "size": self._size,
            "rejected": self.rejected,
            "ideals": self._ideals,
            "piece_starts": self._forecast.piece_starts,
        }

    def restore(self, scalars: dict[str, Any], t: float) -> None:
        """Release 0.1 stored the first three alone."""
        self.k, self._size, self.rejected = scalars["step"], scalars["size"], scalars["rejected"]
        self._ideals = list(scalars.get("ideals", []))
        self._forecast.piece_starts = scalars.get("piece_starts", [t] * len(self._forecast.piece_starts))
        if self._scheme.elastic is not None:
            self.velocities.times = self._scheme.history.times[:2]
