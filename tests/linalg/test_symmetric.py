"""Upper halves against the whole matrices that DOLFINx assembles."""

import numpy as np
import pytest
import ufl

from llg_dolfinx.fem.space import Space
from llg_dolfinx.runtime.jit import compile_form
from setups import irregular_mesh

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize(("dim", "degree"), [(1, 1), (2, 2), (3, 1)])
def test_a_product_with_a_half_is_the_forms_action(comm, dim, degree):
    nodes = Space(irregular_mesh(comm, dim), 1.0, degree)
    function, field = nodes.function()
    field[:] = np.sin(nodes.x.T @ np.arange(9.0).reshape(3, 3) + [1, 2, 3])
    trial, test = ufl.TrialFunction(nodes.vector_space), ufl.TestFunction(nodes.vector_space)
    # Its blocks are not symmetric themselves.
    form = (trial[0].dx(0) * test[1] + trial[1] * test[0].dx(0) + trial[2].dx(0) * test[2].dx(0)) * nodes.dx
    mass, blocks = nodes.mass(1.0), nodes.blocks([form])
    expected = nodes.assemble(
        compile_form(ufl.action(2 * ufl.inner(trial, test) * nodes.dx + 3 * form, function))
    ).copy()

    combined = np.zeros_like(expected)
    nodes.half.add_combined_product(nodes.half.of(mass), 2.0, blocks, 3.0, field, combined)
    apart = 2 * nodes.half.product(nodes.half.of(mass), field) + 3 * nodes.half.product(blocks, field)
    whole = 2 * nodes.half.whole(nodes.half.of(mass))[:, None, None] * np.eye(3) + 3 * nodes.half.whole(blocks)
    mirrored = np.zeros_like(expected)
    np.add.at(
        mirrored, nodes.graph.rows(), np.einsum("epq,eq->ep", whole, nodes.graph.halo(field)[nodes.graph.columns])
    )
    for product in (combined, apart, mirrored):
        np.testing.assert_allclose(product, expected, rtol=0, atol=1e-12 * np.abs(expected).max(initial=0))
