"""Problem 3: the edge of a cube at which the flower and the vortex have the same energy."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.markdown import markdown

from .job import Job, Results
from .problem import FOLDER, numbers, percent_off

EDGE, ENERGY = 8.47, 0.3027
"""Published, in exchange lengths and in Km."""
PARTS = {"flower": (0.2792, 0.0177, 0.0056), "vortex": (0.0780, 0.1724, 0.0521)}
"""Published: stray, exchange, anisotropy."""
STARTS = {"flower": "[0, 0, 1]", "vortex": '[1, "-z / nm", "y / nm"]'}
SETTINGS = {"flower": (), "vortex": ("stages.0.keep_symmetry=false",)}
EDGES = (8.4, 8.6)
MESHES, QUICK_MESHES = (8, 12, 16, 24), (4, 6)
KM, EXCHANGE_LENGTH, ANISOTROPY = 1e6, 1e-9, 0.1


class Cube:
    name = "3"

    def __init__(self, quick: bool) -> None:
        self.meshes = QUICK_MESHES if quick else MESHES
        self._jobs = {
            (n, state, edge): Job(
                f"3-{state}-{edge}",
                FOLDER / "problem_3.toml",
                (n, n, n),
                (f"mesh.unit={edge * EXCHANGE_LENGTH}", f"initial.m={start}", *SETTINGS[state]),
            )
            for n in self.meshes
            for state, start in STARTS.items()
            for edge in EDGES
        }
        self.jobs = list(self._jobs.values())

    def crossover(self, results: Results, n: int) -> np.ndarray:
        """The edge and the energy there, then the flower's and the vortex's parts: linear between the two edges."""
        parts = np.array([[self._parts(results, n, state, edge) for state in STARTS] for edge in EDGES])
        gaps = np.diff(parts.sum(axis=2))[:, 0]
        share = gaps[0] / (gaps[0] - gaps[1])
        there = parts[0] + share * (parts[1] - parts[0])
        return np.r_[EDGES[0] + share * (EDGES[1] - EDGES[0]), there[0].sum(), there.ravel()]

    def limit(self, results: Results) -> np.ndarray:
        """Richardson's extrapolation from the two finest meshes, for an error in h²."""
        coarse, fine = (self.crossover(results, n) for n in self.meshes[-2:])
        return fine + (fine - coarse) / ((self.meshes[-1] / self.meshes[-2]) ** 2 - 1)

    def _parts(self, results: Results, n: int, state: str, edge: float) -> np.ndarray:
        table = results[self._jobs[n, state, edge]]
        energies = np.array([table[name][-1] for name in ("E_stray", "E_exchange", "E_anisotropy")])
        # The problem counts the anisotropy from the easy axis.
        return energies / (KM * (edge * EXCHANGE_LENGTH) ** 3) + [0, 0, ANISOTROPY]

    def table(self, results: Results, public: Path | None) -> str:
        found = {f"{n}³": self.crossover(results, n) for n in self.meshes} | {"extrapolated": self.limit(results)}
        rows = [
            [mesh, f"{v[0]:.3f}", percent_off(v[0], EDGE), f"{v[1]:.4f}", numbers(v[2:5]), numbers(v[5:])]
            for mesh, v in found.items()
        ]
        header = ["cells", "edge", f"from {EDGE}", "energy", "flower's parts", "vortex's parts"]
        return markdown(header, [*rows, ["**published**", EDGE, "", ENERGY, *map(numbers, PARTS.values())]])

    def draw(self, figure: Figure, results: Results, public: Path | None) -> None:
        found = np.array([self.crossover(results, n) for n in self.meshes])
        squares, limit = 1 / np.square(self.meshes), self.limit(results)
        panels = ((EDGE, "edge at equal energy, in exchange lengths"), (ENERGY, "energy there, in Km"))
        for index, (axes, (published, label)) in enumerate(zip(figure.subplots(1, 2), panels, strict=True)):
            axes.plot(squares, found[:, index], "o-", label="llg-dolfinx")
            axes.plot([0, squares[-1]], [limit[index], found[-1, index]], "C0:", label="extrapolated")
            axes.plot(0, published, "k*", markersize=10, clip_on=False, label="published")
            axes.set(xlabel="cells along an edge, on a scale of h²", ylabel=label, xlim=0)
            axes.set_xticks([0, *squares], ["∞", *map(str, self.meshes)])
        figure.axes[0].legend(frameon=False)
