"""What quadratic elements would add to a displacement of linear ones.

The linear solution leaves a residual on the quadratic functions of the edges. Conjugate gradients solve for the
correction without a matrix, with the linear system and the edges' diagonal as the preconditioner. They approach it
from below, so a solve that is cut short understates it.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem

from llg_dolfinx.forms import elasticity as elastic_forms
from llg_dolfinx.forms import llg
from llg_dolfinx.linalg.matrix_free import conjugate_gradients
from llg_dolfinx.physics.elasticity.problem import ElasticProblem
from llg_dolfinx.physics.elasticity.statics import own_system
from llg_dolfinx.runtime.jit import compile_form
from llg_dolfinx.runtime.parallel import total

RTOL = 0.03
WORK = 2_000_000
"""Iterations times cells, for one correction."""
FEWEST_ITERATIONS, MOST_ITERATIONS = 10, 150


class Correction(NamedTuple):
    """The field e that quadratic elements add to u."""

    size: float
    """Its norm, √∫ e²."""
    moments: np.ndarray
    """∫ e φ for each linear function φ."""
    edge: float
    """The typical length, in metres, of the edges that ask for it."""
    iterations: int


class QuadraticBody:
    """The case's body once more, with degree 2. Arrays have a row for each of the rank's own nodes."""

    def __init__(self, linear: ElasticProblem) -> None:
        self.problem = ElasticProblem(linear.specimen, degree=2)
        self._linear, self._body = linear, self.problem.body
        self._vertices, self._nodes = vertices, nodes = linear.body.nodes, self._body.nodes
        self._ends = vertices.node_of_point[nodes.ends[: nodes.owned]].T
        self._on_edge = self._ends[0] != self._ends[1]
        self._free = ~self.problem.supports.fixed

        self._u = self._body.symbols.stand_ins["u"]
        u, psi = self._u.function, ufl.TestFunction(nodes.vector_space)
        self._weight = nodes.per_cell(0.0)
        self._mass = compile_form(llg.mass(u, psi, self._weight, nodes.dx))
        self._stiffness = [
            compile_form(elastic_forms.stiffness(u, psi, solid.C, nodes.unit, nodes.axes, solid.dx))
            for solid in self._body.solids
        ]

    def raised(self, linear: np.ndarray) -> np.ndarray:
        """A linear field as a quadratic one."""
        values = self._vertices.with_ghosts(linear)
        return (values[self._ends[0]] + values[self._ends[1]]) / 2

    def _lowered(self, load: np.ndarray) -> np.ndarray:
        """The transpose of `raised`."""
        sums = self._vertices.zeros()
        for ends in self._ends:
            for axis in range(3):
                sums[:, axis] += np.bincount(ends, load[:, axis] / 2, len(sums))
        return self._vertices.summed(sums)

    def _product(self, field: np.ndarray, forms: list[fem.Form]) -> np.ndarray:
        self._u.assign(self._nodes.with_ghosts(field))
        return self._nodes.assemble(*forms)

    def _weigh(self, density: np.ndarray | float) -> None:
        self._weight.x.array[:] = self._nodes.per_cell(density).x.array

    def times_mass(self, field: np.ndarray, density: np.ndarray | float) -> np.ndarray:
        self._weigh(density)
        return self._product(field, [self._mass])

    def times_stiffness(self, field: np.ndarray) -> np.ndarray:
        return self._product(field, self._stiffness)

    def _edge_weights(self, shift: np.ndarray) -> np.ndarray:
        """The inverse diagonal on the edges, as if the largest modulus held in every direction. Zero on vertices."""
        nodes, shapes, dim = self._nodes, self._vertices.shapes, self._nodes.dim
        slopes = [-shapes.gradients.sum(axis=1), *shapes.gradients.transpose(1, 0, 2)]
        reference, sums = nodes.vector_space.element.basix_element.points, nodes.zeros()
        barycentric = np.c_[1 - reference.sum(axis=1), reference]
        for a, b in combinations(range(dim + 1), 2):
            column = np.argmax(barycentric[:, a] * barycentric[:, b])
            # The edge's function is 4 λa λb.
            bending = (slopes[a] ** 2 + slopes[a] * slopes[b] + slopes[b] ** 2).sum(axis=1)
            entries = self._body.moduli * bending + 2 * shift / ((dim + 3) * (dim + 4))
            entries *= 32 * shapes.volumes / ((dim + 1) * (dim + 2))
            sums[:, 0] += np.bincount(nodes.cells[:, column], entries, nodes.local)
        diagonal = nodes.summed(sums)[:, :1]
        return np.divide(1, diagonal, out=np.zeros(diagonal.shape), where=diagonal > 0)

    def correction(self, residual: np.ndarray, shift: np.ndarray) -> Correction:
        """Solve (K + M) e = residual, where M has the density `shift`."""
        nodes, vertices = self._nodes, self._vertices
        # What acts on the linear functions is the error of the run's own solves, and no fault of the mesh.
        residual = residual * self._free * self._on_edge[:, None]
        residual -= self.raised(self._lowered(residual)) * ~self._on_edge[:, None] * self._free
        weights = self._edge_weights(shift)
        self._weigh(shift)

        with own_system(self._linear, vertices.half.of(vertices.mass(shift)), 1.0, RTOL) as system:

            def on_both_levels(load: np.ndarray) -> np.ndarray:
                coarse = np.zeros((vertices.owned, 3))
                system.solve(self._lowered(load), coarse)
                return weights * load + self.raised(coarse)

            error, iterations = self._solve(residual, on_both_levels)

        blame = (weights * residual**2).sum(axis=1)
        lengths = np.linalg.norm(vertices.x[:, self._ends[0]] - vertices.x[:, self._ends[1]], axis=0)
        weighted, whole = total(nodes.comm, [blame @ lengths, blame.sum()])
        moments = self.times_mass(error, 1.0)
        size = float(np.sqrt(nodes.dot(error, moments)))
        return Correction(size, self._lowered(moments), float(weighted / (whole or 1)), iterations)

    def _solve(self, load: np.ndarray, precondition: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, int]:
        nodes, forms = self._nodes, [self._mass, *self._stiffness]
        most = int(np.clip(WORK / nodes.comm.allreduce(nodes.cell_count), FEWEST_ITERATIONS, MOST_ITERATIONS))
        return conjugate_gradients(
            nodes.comm,
            lambda field: self._product(field, forms) * self._free,
            lambda residual: precondition(residual) * self._free,
            load,
            rtol=RTOL,
            most_iterations=most,
        )
