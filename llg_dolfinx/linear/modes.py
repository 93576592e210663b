"""Free oscillations: the complex frequencies at a real wavevector."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from scipy.optimize import linear_sum_assignment

from llg_dolfinx.linear.equations import Equations, Inverse, over_scales
from llg_dolfinx.linear.linearisation import Linearisation
from llg_dolfinx.linear.open_body import RETUNED, layer_rate, true_roots
from llg_dolfinx.linear.roots import NearestRoots, Quadratic, Root
from llg_dolfinx.linear.shapes import SAME_MODE, actions, overlaps, weighted
from llg_dolfinx.runtime.errors import SolverError

DIRECT_TOLERANCE = 1e-9
MAGNET_ALONE, COUPLED, WITH_WAVEVECTOR = 5e-4, 1e-4, 1e-7
"""The eigensolver's tolerances if GMRES runs within it. A Rayleigh quotient then squares the frequencies' error.

The faint magnetic part of a sound wave sets its linewidth, and the group velocity is a difference of two frequencies.
"""
STILL = 1e-5
"""Times the magnet's rate of precession: m that is slower than this turns freely, and does not oscillate."""
NUDGE = 1e-4
"""The relative change of the wavenumber that gives the group velocity."""


class UnstableError(SolverError):
    """The state is no minimum of the energy."""


class ModeSearch:
    """The roots λ = −iω of the equations for one wavevector, nearest to the angular frequency `near` or to zero."""

    def __init__(self, linear: Linearisation, direction: np.ndarray, k: float, near: float | None) -> None:
        self._linear, self._direction, self._k, self._near = linear, direction, k, near
        self._kappa = 1j * k if k else 0.0
        self._equations = Equations(linear, direction, layer_rate(near) if near else 0.0)
        self._magnet_rate = linear.precession_rate if linear.has_magnet else 0.0
        slow = [motion.slow_rate(k) for motion in linear.motions]
        self._reach = 0.1 * near if near else min(slow + [self._magnet_rate / 10] * linear.has_magnet)
        self._target = -1j * near if near else 0.0
        self.runs_away = False
        """Whether a root was met that grows without oscillating."""
        self.is_overdamped = False
        """Whether a motion of m was met that fades without oscillating."""
        self.is_blurred = False
        """Whether round-off has hidden a slow mode, or has moved one by more than a few parts in a thousand."""

    @contextmanager
    def _search(self, equations: Equations) -> Iterator[NearestRoots]:
        linear, kappa, shares = self._linear, self._kappa, equations.shares
        is_direct = not (linear.distant or equations.is_solved_by_field)
        # A root may lie at the target, as those of rigid motions do. The shift keeps off it. For the lowest modes it
        # is real, which keeps a problem with no wavevector real.
        self._shift = shift = self._target * (1 + (1e-6 if is_direct else 1e-3)) if self._near else self._reach / 100
        tolerance = (
            WITH_WAVEVECTOR
            if self._direction.any()
            else COUPLED
            if linear.motions or linear.is_induced
            else MAGNET_ALONE
        )
        distant, slope = equations.distant(kappa, shift), equations.distant_slope(kappa)
        inverse = Inverse(equations, kappa, shift, distant, tolerance / 10, self._near or 3 * self._reach)
        first, second = (equations.matrix(kappa, shift, (0, power)) for power in (1, 2))
        own = [linear.unknowns.of[motion.field.name] for motion in linear.motions]
        free = sum(int((~motion.fixed).sum()) for motion in linear.motions)
        decays = sum(companion.count_roots(wave=bool(kappa)) for companion in linear.companions)
        problem = Quadratic(
            shift,
            inverse,
            lambda x: shares.product(first, x) + slope(x) if slope else shares.product(first, x),
            lambda x: shares.product(second, x),
            self._reach,
            squared=slice(own[0].start, own[-1].stop) if own else slice(0, 0),
            root_count=linear.unknowns.count("m") + 2 * shares.comm.allreduce(free) + decays,
            null=[] if kappa else self._rigid_motions(equations, inverse.scales),
        )
        search = NearestRoots(problem, shares, DIRECT_TOLERANCE if inverse.is_direct else tolerance)
        self._scales, self._has_rigid_motions = inverse.scales, bool(problem.null)
        self._noise = abs(shift) * (1e-6 if inverse.is_direct and (self._near or kappa) else 1e-3)
        try:
            yield search
        finally:
            linear.tallies["eigenproblem"].count(search.products)
            inverse.destroy()

    def _rigid_motions(self, equations: Equations, scales: np.ndarray) -> list[np.ndarray]:
        """Those that meet no force. A user's term may hold some of them."""
        linear, shares = self._linear, equations.shares
        motions = np.zeros((0, shares.local))
        for motion in linear.motions:
            for rigid in motion.rigid_motions():
                x = linear.unknowns.vector({motion.field.name: rigid})
                motions = shares.extended(motions, over_scales(x, scales))
        if not len(motions):
            return []
        forces = np.array([scales * equations.product(scales * x, 0.0, 0.0) for x in motions])
        squares, mixtures = np.linalg.eigh(shares.summed((forces.conj() @ forces.T).real))
        return list(mixtures.T[squares < 1e-24 + 1e-14 * squares.max()] @ motions * scales)

    def find(self, count: int, progress: Callable[[float], None] | None = None) -> list[Root]:
        """By rising frequency. There are fewer than `count` if the mesh has no more, or if the others are too far."""
        linear = self._linear
        with ExitStack() as stack:
            search, choose = stack.enter_context(self._search(self._equations)), self._oscillating
            if linear.is_open:
                retuned = Equations(linear, self._direction, RETUNED * layer_rate(self._near or 0.0))
                covering = stack.enter_context(self._search(retuned)).covering

                def choose(roots: list[Root]) -> list[Root]:
                    return true_roots(linear, self._oscillating(roots), self._shift, covering)

            # About zero, each mode comes with its mirror image at the negative frequency.
            first_search = count if self._near else 2 * count + 2 * (count > 1)
            roots = search.nearest(self._target, count, choose, first_search=first_search, progress=progress)
        return sorted(map(self._polished, roots), key=lambda root: -root.value.imag)

    def _oscillating(self, roots: list[Root]) -> list[Root]:
        """Those of positive frequency. The others are mirror images, rigid motions or overdamped."""
        linear, kept = self._linear, []
        for root in roots:
            rate, growth = -root.value.imag, root.value.real
            parts = actions(linear, root.x, abs(root.value))
            noise = max(self._noise, STILL * self._magnet_rate * (parts.turning > parts.elastic))
            if (round_off := self._round_off(root)) > 0.1 * abs(root.value):
                self.is_blurred |= parts.elastic > parts.turning and not self._has_rigid_motions
                continue
            oscillates = abs(rate) > max(noise, 1e-4 * abs(growth))
            has_energy = np.sign(rate) * parts.magnetic + parts.elastic > 0
            grows = growth > max(noise, 1e-2 * abs(rate), 100 * round_off)
            self.runs_away |= grows and not oscillates
            # Eddy currents fade without oscillating too, and move m a little.
            is_magnetic = parts.turning > parts.elastic and not linear.is_induced
            self.is_overdamped |= is_magnetic and -growth > 100 * noise and not oscillates
            # With no wavevector, the relaxation has judged the state. What it lets pass is a ripple of the mesh.
            if (grows or (oscillates and not has_energy)) and self._k and not (linear.is_active or linear.is_open):
                raise UnstableError
            if oscillates and rate > 0 and (has_energy or linear.is_active or linear.is_open):
                kept.append(root)
                self.is_blurred |= round_off > 3e-3 * rate
        return kept

    def _round_off(self, root: Root) -> float:
        """About how far the rounding of T's entries moves a root. That matters where a thin body bends."""
        scaled = over_scales(root.x, self._scales)
        parts = actions(self._linear, root.x, abs(root.value))
        return 1e-16 * self._equations.shares.norm(scaled) ** 2 / ((parts.turning + parts.elastic) or 1.0)

    def _polished(self, root: Root) -> Root:
        """A step of Newton's method on x† T x = 0."""
        equations, kappa, x, rate = self._equations, self._kappa, root.x, root.value
        if not self._linear.is_open:
            distant, slope = equations.distant(kappa, rate), equations.distant_slope(kappa)
            residual = equations.product(x, kappa, rate) + (distant(x) if distant else 0.0)
            by_rate = equations.product(x, kappa, rate, (0, 1)) + (slope(x) if slope else 0.0)
            step = equations.pairing(x, residual, rate) / equations.pairing(x, by_rate, rate)
            # The quotient has no meaning for a mode whose energy is nearly zero, as a spin torque can make it.
            rate -= step if abs(step) < 0.02 * abs(rate) else 0.0
        # The faint echo of a perfectly matched layer may seem to feed a mode that does not radiate.
        echoes = self._linear.is_open and not self._linear.is_active and 0 < rate.real < 1e-6 * abs(rate)
        return Root(1j * rate.imag if self._linear.conserves_energy or echoes else rate, x)

    def group_velocities(self, roots: list[Root], path_step: float) -> np.ndarray:
        """dω/dk along the direction. At k = 0, where it may jump, the `path_step` says what change of k is small."""
        blur = max((self._round_off(root) / abs(root.value) for root in roots), default=0.0)
        if not self._k:  # Two steps take out the curvature, so neither has to be so small that round-off shows.
            return 2 * self._slopes(roots, path_step / 200) - self._slopes(roots, path_step / 100)
        if blur < NUDGE**2:
            return self._slopes(roots, NUDGE * self._k)
        step = min(blur ** (1 / 3), 0.1) * self._k
        return (self._slopes(roots, step) + self._slopes(roots, -step)) / 2

    def _slopes(self, roots: list[Root], step: float) -> np.ndarray:
        """From the same modes at k + step. It is NaN for one that is not found there."""
        linear, velocities = self._linear, np.full(len(roots), np.nan)
        search = ModeSearch(linear, self._direction, self._k + step, self._near)
        # Rigid motions become waves when there is a wavevector, and a mode may change places with the next.
        rigid = sum(len(motion.rigid_motions()) + 1 for motion in linear.motions) * (not self._k)
        later = search.find(len(roots) + rigid + 1) if roots else []
        shapes = ([weighted(linear, root.x, abs(root.value)) for root in each] for each in (roots, later))
        alike = overlaps(linear, *shapes)
        for here, there in zip(*linear_sum_assignment(alike, maximize=True), strict=True):
            if alike[here, there] > SAME_MODE:
                velocities[here] = (roots[here].value - later[there].value).imag / step
        return velocities
