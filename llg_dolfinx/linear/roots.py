"""The roots z of a quadratic eigenproblem that lie nearest to a shift, and their vectors.

With δ = z − shift the problem is (T₀ + δ T₁ + δ² T₂) x = 0. For y = δx it becomes the eigenproblem

    (x, y) / δ = (−T₀⁻¹ (T₁ x + T₂ y), x),

whose largest eigenvalues belong to the nearest roots.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from llg_dolfinx.linalg.eigenpairs import Eigenpairs, NotConvergedError
from llg_dolfinx.linalg.shares import LinearMap, Shares
from llg_dolfinx.linear.equations import Inverse, over_scales

SPARE_ROOTS = 80
"""How many unwanted roots a search may find, beyond four for each that is wanted, before it ends with too few."""
GLANCE, CLOSE_LOOK = 0.02, 1e-4
"""The tolerances of the search for a root that has been missed: if each solve takes iterations, and if it does not."""


@dataclass(frozen=True)
class Root:
    """A value of λ or of κ at which T x = 0, with its x."""

    value: complex
    x: np.ndarray


@dataclass(frozen=True)
class Quadratic:
    """The problem about a shift."""

    shift: complex
    inverse: Inverse
    """Of T₀."""
    first: LinearMap
    second: LinearMap
    reach: float
    """About the distance of the wanted roots from the shift. It keeps x and y of one size."""
    squared: slice
    """The unknowns on which T₂ acts."""
    root_count: int
    """How many finite roots there are."""
    null: Sequence[np.ndarray] = ()
    """Vectors with the root zero, which is left out."""


class NearestRoots:
    """A search that widens as far as it is asked to. All calls are collective."""

    def __init__(self, problem: Quadratic, shares: Shares, tolerance: float) -> None:
        self._problem, self._scales, self._size = problem, problem.inverse.scales, shares.local
        squared, dtype = problem.squared, problem.inverse.dtype
        both = Shares(shares.comm, self._size + len(self._scales[squared]))
        ignored: np.ndarray = np.zeros((0, both.local), dtype=dtype)
        for x in problem.null:
            scaled = over_scales(x, self._scales)
            ignored = both.extended(ignored, np.r_[scaled, -problem.shift / problem.reach * scaled[squared]])
        self._left = problem.root_count - len(ignored)
        self._pairs = Eigenpairs(both, self._apply, dtype, ignored, tolerance)

    @property
    def products(self) -> int:
        return self._pairs.products

    def _apply(self, vector: np.ndarray) -> np.ndarray:
        """It acts on x and y/reach, each over the scales, and has the eigenvalues reach/δ."""
        problem, scales, squared = self._problem, self._scales, self._problem.squared
        x, y = vector[: self._size], np.zeros(self._size, dtype=vector.dtype)
        y[squared] = problem.reach * vector[self._size :]
        load = problem.first(scales * x) + problem.second(scales * y)
        moved = problem.inverse.solve_scaled(-problem.reach * scales * load)
        return np.concatenate([moved, x[squared] * (scales[squared] > 0)])

    def _roots(self) -> list[Root]:
        problem, found = self._problem, []
        # Beyond the finite roots, a small problem yields eigenvalues of zero.
        finite = np.argsort(-np.abs(self._pairs.values))[: self._left]
        for value, vector in zip(self._pairs.values[finite], self._pairs.vectors[finite], strict=True):
            root, x = problem.shift + problem.reach / value, vector[: self._size].copy()
            if len(problem.null) and root:
                # The vector lacks its share of the null vectors, but its velocity y + shift · x is whole.
                x[problem.squared] = (problem.reach * vector[self._size :] + problem.shift * x[problem.squared]) / root
            found.append(Root(root, self._scales * x))
        return found

    def nearest(
        self,
        target: complex,
        count: int,
        choose: Callable[[list[Root]], list[Root]],
        *,
        first_search: int = 0,
        progress: Callable[[float], None] | None = None,
    ) -> list[Root]:
        """Up to `count` of the roots that `choose` keeps, nearest to the target first."""
        problem, pairs = self._problem, self._pairs
        most, more, needed = min(self._left, 4 * count + SPARE_ROOTS), first_search or count, 0.0
        chosen: list[Root] = []
        while len(pairs.values) < most:
            try:
                if pairs.find(min(more, self._left - len(pairs.values)), progress, needed) <= needed:
                    break
            except NotConvergedError:
                if 0 < len(chosen) < count:  # The caller says that there are too few, and those found are of use.
                    break
                raise
            chosen = sorted(choose(self._roots()), key=lambda root: abs(root.value - target))[:count]
            if len(chosen) < count:
                more, needed = max(2 * (count - len(chosen)), len(pairs.values) // 2), 0.0
                continue
            # A root that could be nearer than the last of them has an eigenvalue above this.
            radius = abs(chosen[-1].value - target) + abs(target - problem.shift)
            more, needed = 1, problem.reach / radius * (1 + 1e-5)
            if len(pairs.values) >= most or self._none_left_above(needed, count):
                break
        return chosen

    def _none_left_above(self, size: float, count: int) -> bool:
        """False if it takes a full search to tell."""
        problem, pairs = self._problem, self._pairs
        # If one root is wanted, a further copy of a found one does not matter. Nor does the shift's hair's breadth.
        if count == 1 and problem.reach / size <= problem.reach / np.abs(pairs.values).min() + 3e-6 * abs(
            problem.shift
        ):
            return True
        with problem.inverse.roughly(GLANCE / 10):
            return pairs.largest_left(CLOSE_LOOK if problem.inverse.is_direct else GLANCE) < size

    def covering(self, radius: float) -> list[Root]:
        """All roots within a distance from the shift, and perhaps some beyond."""
        pairs = self._pairs
        while len(pairs.values) < min(self._left, 4 * SPARE_ROOTS):
            if len(pairs.values) and self._problem.reach / pairs.largest_left(GLANCE) > radius:
                break
            pairs.find(min(max(len(pairs.values), 1), self._left - len(pairs.values)))
        return self._roots()
