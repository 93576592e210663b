"""How the stray field's cost grows with the number of surface nodes.

    python benchmarks/stray_scaling.py [--quick] [--shape film|dome]

Each size runs in a process of its own, on one core, with an empty cache. Times are CPU times.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

SHAPES = ("film", "dome")
LARGEST_RATIO, LARGEST_MEMORY_MB = 20, 8000


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(shape: str, nodes: int) -> dict[str, float]:
    """One layer of 5 × 5 × 3 cells, so that every node is on the surface: flat, or bent over a sphere."""
    from mpi4py import MPI

    import numpy as np
    import ufl
    from dolfinx import fem
    from dolfinx.mesh import create_box

    from llg_dolfinx.magnetostatics import StrayField

    def magnet(nodes: int) -> tuple:
        side = round(np.sqrt(nodes / 2)) - 1
        half = np.array([2.5 * side, 2.5 * side, 1.5])
        mesh = create_box(MPI.COMM_SELF, [-half, half], [side, side, 1])
        if shape == "dome":
            x = mesh.geometry.x
            direction = np.column_stack([np.tan(x[:, :2] / half[0] * np.pi / 4), np.ones(len(x))])
            x[:] = direction * ((4 / np.pi * half[0] + x[:, 2]) / np.linalg.norm(direction, axis=1))[:, None]
        Ms = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        Ms.x.array[:] = 1.0
        return mesh, Ms

    StrayField(*magnet(600))  # loads the forms and the kernels
    mesh, Ms = magnet(nodes)
    before, start = peak_mb(), time.process_time()
    stray = StrayField(mesh, Ms)
    set_up = time.process_time() - start

    # Random states, so that an iterative solver gains nothing from its earlier solutions.
    generator, out, times = np.random.default_rng(0), np.empty_like(mesh.geometry.x), []
    for _ in range(15):
        m = generator.normal(size=out.shape)
        start = time.process_time()
        stray.load(m, out)
        times.append(time.process_time() - start)
    trace = 0.0
    for axis in np.eye(3):
        stray.load(np.tile(axis, (len(out), 1)), out)
        trace -= out.sum(axis=0) @ axis
    return {
        "surface nodes": len(out),
        "set-up, s": set_up,
        "apply, ms": 1e3 * float(np.median(times)),
        "operator, MB": stray.boundary.operator.nbytes / 1e6,
        "added memory, MB": peak_mb() - before,
        "peak memory, MB": peak_mb(),
        "Nx + Ny + Nz": trace / fem.assemble_scalar(fem.form(Ms * ufl.dx)),
    }


def in_own_process(shape: str, nodes: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"LLG_DOLFINX_CACHE": cache, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, __file__, "--shape", shape, "--measure", str(nodes)]
        return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="1,000 and 4,000 nodes, with no verdict")
    parser.add_argument("--shape", choices=SHAPES, help="only this shape")
    parser.add_argument("--measure", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.shape, arguments.measure)))
        return 0

    met, sizes = True, (1_000, 4_000) if arguments.quick else (10_000, 100_000)
    for shape in [arguments.shape] if arguments.shape else SHAPES:
        small, large = (in_own_process(shape, nodes) for nodes in sizes)
        print(f"\n| {shape} | small | large | ratio |\n| --- | --- | --- | --- |")
        for name in small:
            ratio = large[name] / small[name] if small[name] else float("nan")
            print(f"| {name} | {small[name]:.6g} | {large[name]:.6g} | {ratio:.1f} |", flush=True)
            met &= ratio <= LARGEST_RATIO
        met &= large["peak memory, MB"] <= LARGEST_MEMORY_MB
    if arguments.quick:
        return 0
    print(f"\nEvery ratio at most {LARGEST_RATIO}, and within {LARGEST_MEMORY_MB} MB: {'yes' if met else 'NO'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
