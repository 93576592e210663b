"""What a case will need."""

from llg_dolfinx.case import Case
from llg_dolfinx.physics.catalogue import wanted_subsystems

LIBRARIES = 400e6
"""Bytes of the libraries, with a margin, counted once."""
# Bytes a node by the mesh's dimension. In 2D and 3D they are docs/performance.md's for short steps, rounded up. In 1D
# they are scaled from those by the numbers of cells and matrix entries.
MAGNET = {1: 1200, 2: 2100, 3: 3800}
STRAY_PER_SURFACE_NODE = 40_000
# The stray field on a 2D mesh: bytes for each node, and for the square of the number of edges on the outline.
SECTION_PER_NODE, SECTION_PER_PAIR = 15_000, 16
LINEAR_STAGE = 5
"""Times the rest, for its matrices and the least of their factors. On a bulky mesh the factors grow beyond that."""


def estimate_memory(case: Case, nodes: int, cells: int, dim: int) -> int:
    """Roughly the bytes that all ranks together need, if the magnet fills the mesh and the mesh is bulky."""
    per_node = MAGNET[dim] + sum(kind.bytes_per_node(case, dim) for kind in wanted_subsystems(case))
    per_node *= LINEAR_STAGE if any(stage.vibrates for stage in case.stages) else 1
    has_stray = any(case.wants_stray(index, dim) for index in range(len(case.stages)))
    return int(LIBRARIES + per_node * nodes + (_stray_bytes(nodes, cells, dim) if has_stray else 0))


def _stray_bytes(nodes: int, cells: int, dim: int) -> float:
    if dim == 1:
        return 0
    if dim == 2:
        # A node inside has two triangles to itself, and one on the outline has one.
        return SECTION_PER_NODE * nodes + SECTION_PER_PAIR * max(2 * nodes - cells, 0) ** 2
    # A node inside has about six cells to itself, and one on the surface three.
    return STRAY_PER_SURFACE_NODE * min(nodes, max(6 * nodes ** (2 / 3), 2 * nodes - cells / 3))
