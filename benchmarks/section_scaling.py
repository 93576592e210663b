"""What the stray field costs on a 2D mesh.

    python benchmarks/section_scaling.py

Each mesh runs in a process of its own, on one core. Times are CPU times.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable

MESHES = ((20, 20), (100, 100), (316, 316), (400, 1), (2500, 1))


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def measure(columns: int, rows: int) -> str:
    """A rectangle of square cells, as a row of the table."""
    from mpi4py import MPI

    import numpy as np
    from dolfinx.mesh import create_rectangle

    from llg_dolfinx.fem.space import Space
    from llg_dolfinx.magnetostatics import SectionField

    def rectangle(*cells: int) -> tuple[Space, np.ndarray]:
        nodes = Space(create_rectangle(MPI.COMM_SELF, [np.zeros(2), np.array(cells, dtype=float)], cells), 1.0)
        return nodes, np.ones(nodes.cell_count)

    SectionField(*rectangle(2, 2))  # loads the kernels
    nodes, Ms = rectangle(columns, rows)
    before, start = peak_mb(), time.process_time()
    field = SectionField(nodes, Ms)
    set_up, memory = time.process_time() - start, peak_mb() - before
    m, out = np.random.default_rng(0).normal(size=(2, nodes.owned, 3))
    apply = seconds(lambda: field.load(m, out), 10)
    real, lossy = seconds(lambda: field.for_wave(0.1)), seconds(lambda: field.for_wave(0.1 + 0.01j))
    return (
        f"| {columns} × {rows} | {nodes.count:,} | {2 * (columns + rows):,} | {set_up:.2g} | {1e3 * apply:.3g} "
        f"| {memory:.0f} | {real:.2g} | {lossy:.2g} |"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(measure(*map(int, sys.argv[1:])))
    else:
        print("| cells | nodes | edges of the outline | set-up, s | apply, ms | added memory, MB", end=" ")
        print("| a real k, s | a complex k, s |\n" + "| --- " * 8 + "|", flush=True)
        for cells in MESHES:
            subprocess.run([sys.executable, __file__, *map(str, cells)], check=True)
