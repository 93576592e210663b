"""The tables of docs/performance.md."""

from benchmarks.kernels import assembly, nodewise, products, section, stray
from benchmarks.kernels.comparison import Comparison, check, race
from benchmarks.kernels.sample import SampleMesh
from benchmarks.markdown import markdown


def _measure(comparison: Comparison, quick: bool) -> tuple[float, float]:
    check(comparison)
    return race(comparison, rounds=1 if quick else 7, seconds=0.0 if quick else 0.02)


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}"


def volume_table(quick: bool) -> str:
    """On the meshes of the speed benchmark's part `step`."""
    flat, solid = (4, 3) if quick else (96, 32)
    ratios: dict[tuple[str, str], list[str]] = {}
    costs = {}
    # Named, so that no mesh is freed while an exception passes: mpi4py would then hang at exit.
    samples = SampleMesh(2, flat), SampleMesh(3, solid)
    for sample in samples:
        for module in (products, assembly, nodewise):
            for comparison in module.comparisons(sample):
                ours, plain = _measure(comparison, quick)
                key = comparison.kernel, comparison.counterpart
                ratios.setdefault(key, []).append(_figure(plain / ours))
                costs[key] = _figure(1e9 * ours / sample.nodes.count)
    header = ["kernel", "counterpart", f"ratio, {flat}²", f"ratio, {solid}³", f"kernel, ns a node, {solid}³"]
    return markdown(header, ([*key, *ratios[key], costs[key]] for key in ratios))


def stray_table(quick: bool) -> str:
    rows = []
    in_3d = stray.comparisons((40, 2) if quick else (40, 40), most_calls=3 if quick else 20)
    for comparison in (*in_3d, section.comparison(12 if quick else 800)):
        ours, plain = _measure(comparison, quick)
        rows.append([comparison.kernel, comparison.counterpart, _figure(plain / ours)])
    return markdown(["kernel of the stray field", "counterpart", "ratio"], rows)
