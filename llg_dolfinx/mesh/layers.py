"""A stack of infinite films, as a mesh of intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from llg_dolfinx.mesh.arrays import CellRegions, MeshArrays, TaggedFacets

if TYPE_CHECKING:
    from llg_dolfinx.case.layers import Layer


def stack(layers: Sequence["Layer"]) -> MeshArrays:
    """The whole mesh, from 0 upward. The layers have the tags 1, 2 and so on, from the bottom."""
    heights = [np.zeros(1)]
    for layer in layers:
        reached = np.cumsum(np.geomspace(layer.grading, 1.0, layer.cells))
        heights.append(heights[-1][-1] + layer.thickness * (reached / reached[-1]))
    points = np.concatenate(heights)[:, None]
    nodes, tags = np.arange(len(points), dtype=np.int64), np.arange(1, len(layers) + 1, dtype=np.int32)
    regions = CellRegions(
        np.repeat(tags, [layer.cells for layer in layers]), {layer.name: tag for tag, layer in enumerate(layers, 1)}
    )
    ends = TaggedFacets(nodes[[0, -1], None], np.array([1, 2], dtype=np.int32), {"zmin": 1, "zmax": 2})
    return MeshArrays(points, np.c_[nodes[:-1], nodes[1:]], regions, ends)
