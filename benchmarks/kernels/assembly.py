"""Kernels that assemble a matrix or a load."""

from collections.abc import Callable, Iterator
from types import SimpleNamespace

import numpy as np
import ufl
from dolfinx import fem

from benchmarks.kernels.comparison import Comparison, summed, written
from benchmarks.kernels.sample import SampleMesh
from llg_dolfinx.forms.kinematics import PAIRS, WEIGHTS
from llg_dolfinx.physics.elasticity import operator
from llg_dolfinx.physics.elasticity.coupling_kernels import CouplingKernels
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.schemes.rate_systems import basis_kernels, precession


def comparisons(sample: SampleMesh) -> Iterator[Comparison]:
    yield from _tangent_system(sample)
    yield from _coupling(sample)
    yield _elastic_blocks(sample)


def _matrix_assembly(form: ufl.Form) -> Callable[[], np.ndarray]:
    """DOLFINx's assembly into a matrix that exists already."""
    compiled = compile_form(form)
    matrix = fem.create_matrix(compiled)

    def run() -> np.ndarray:
        matrix.data[:] = 0.0
        fem.assemble_matrix(matrix, compiled)
        return matrix.data

    return run


def _tangent_system(sample: SampleMesh) -> Iterator[Comparison]:
    nodes, graph, half, m, theta_k = sample.nodes, sample.graph, sample.nodes.half, sample.m, 1e-4
    rows, columns = graph.rows(), sample.columns
    magnet = SimpleNamespace(nodes=nodes, spin=1.0, spins=graph.row_sums(sample.mass))
    weights = precession.PrecessionWeights(magnet, lumped=False)
    values, function = weights.new_values(), sample.function(m)

    def finished(unfinished: np.ndarray) -> np.ndarray:
        whole = unfinished[half.source]
        whole[graph.diagonal] = weights.row_share * np.add.reduceat(whole, sample.starts[:-1])
        return whole

    components = [_matrix_assembly(function[axis] * sample.trial * sample.test * ufl.dx) for axis in range(3)]
    yield Comparison(
        "`precession._add_cells`, `_fill_diagonal`",
        "DOLFINx's assembly",
        written(values, weights.write, m, values),
        lambda: [assemble() for assemble in components],
        read_ours=lambda unfinished: finished(unfinished).T,
    )

    def search_edges() -> np.ndarray:
        second, first = (weights.cells[:, corners].astype(np.int64) for corners in np.tril_indices(nodes.dim + 1, -1))
        keys = half.rows().astype(np.int64) * nodes.count + half.columns
        return np.searchsorted(keys, np.minimum(first, second) * nodes.count + np.maximum(first, second))

    edges = np.zeros_like(weights.edges)
    find = written(edges, precession._find_edges, half.starts[0], half.columns, 0, weights.cells, edges)
    yield Comparison("`precession._find_edges`", "NumPy", find, search_edges)

    frames, pivots, blocks = np.zeros((nodes.count, 6)), np.zeros((nodes.count, 2)), np.zeros((len(columns), 2, 2))
    basis_kernels.make_frames(m, frames)
    weights.write(m, values)
    w, basis = finished(values), frames.reshape(-1, 2, 3)
    cartesian = (sample.mass + theta_k * sample.stiffness)[:, None, None] * np.eye(3) + np.cross(np.eye(3), w[:, None])

    def project() -> np.ndarray:
        projected = basis[rows] @ cartesian @ basis[columns].swapaxes(1, 2)
        return np.linalg.inv(projected[graph.diagonal])[rows] @ projected

    matrices = (sample.stiffness, half.source, theta_k, half.of(sample.mass), values, weights.row_share)
    nodal = (frames, np.zeros(nodes.count), pivots)
    write = written(blocks, basis_kernels.write_blocks, sample.starts, columns, *matrices, *nodal, True, blocks)
    yield Comparison("`basis_kernels.write_blocks`", "NumPy", write, project, lambda result: result.swapaxes(1, 2))


def _coupling(sample: SampleMesh) -> Iterator[Comparison]:
    nodes, m, u = sample.nodes, sample.m, sample.field()
    B, D = sample.random.standard_normal((2, 6, 6))
    D = D + D.T
    kernels = CouplingKernels(nodes, np.arange(len(nodes.cells)), SimpleNamespace(B=B, D=D))

    def mandel(tensor: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        return ufl.as_vector([weight * ufl.sym(tensor)[pair] for pair, weight in zip(PAIRS, WEIGHTS, strict=True)])

    m_function, u_function = sample.function(m), sample.function(u)
    gradient = [[u_function[i].dx(j) if j < nodes.dim else 0 for j in range(3)] for i in range(3)]
    strain, q = mandel(ufl.as_matrix(gradient)), mandel(ufl.outer(m_function, m_function))
    coupling = ufl.dot(strain, fem.Constant(nodes.mesh, B) * q)
    quartic = ufl.dot(q, fem.Constant(nodes.mesh, D) * q) / 2
    field = compile_form(-ufl.derivative((coupling + quartic) * ufl.dx, m_function))
    striction = compile_form(-ufl.derivative(coupling * ufl.dx, u_function))
    for name, ours, form in (
        ("`coupling_kernels._field_load`, `_integrate`", summed(m.shape, kernels.add_field_load, m, u), field),
        ("`coupling_kernels._striction_load`", summed(m.shape, kernels.add_striction_load, m), striction),
    ):
        plain = summed(m.size, lambda form, out: fem.assemble_vector(out, form), form)
        yield Comparison(name, "DOLFINx's assembly", ours, plain)


def _elastic_blocks(sample: SampleMesh) -> Comparison:
    """On the diagonal blocks, which are rewritten whenever the step changes."""
    graph, factor, scale = sample.graph.only_diagonal(), 0.5, 2.0
    mass, stiffness, free = sample.field(1)[:, 0].copy(), sample.field(9).reshape(-1, 3, 3), sample.field() > -1

    def ours() -> np.ndarray:
        blocks = stiffness.copy()
        operator._finish_blocks(graph.starts[0], graph.columns, mass, blocks, factor, scale, free)
        return blocks

    def plain() -> np.ndarray:
        blocks = (scale * factor) * stiffness
        np.einsum("nii->ni", blocks)[:] += scale * mass[:, None]
        blocks *= (free[:, :, None] & free[:, None, :]) | np.eye(3, dtype=bool)
        return blocks

    return Comparison("`operator._finish_blocks`", "NumPy", ours, plain)
