"""Netgen's neutral format: three counted tables, of the nodes, the cells and the facets. No library reads it."""

from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, groups_by_tag
from llg_dolfinx.mesh.io.problems import damaged, open_end
from llg_dolfinx.mesh.io.text import numbers, plain_text, table

# By dimension, the numbers of nodes of a simplex of first and second order.
_SIMPLEX_NODES = {1: (2, 3), 2: (3, 6), 3: (4, 10)}


def read(path: Path, source: str) -> RawMesh:
    text = plain_text(path.read_bytes())
    lines = [line for line in text.split("\n") if line.strip()]
    rows, lines = _counted_rows(lines, "nodes", source)
    dim = len(rows[0].split()) if rows else 3
    raw = RawMesh(_table(rows, float, dim, "the table of nodes", source))
    for own_dim, name in ((dim, "cells"), (dim - 1, "facets")):
        rows, lines = _counted_rows(lines, name, source)
        widths = {len(row.split()) for row in rows}
        if own_dim == dim and (others := [width - 1 for width in widths if width - 1 not in _SIMPLEX_NODES[dim]]):
            raw.other_kinds[dim] = f"{others[0]}-node"
            break
        if widths:
            values = _table(rows, int, max(widths), f"the table of {name}", source)
            raw.groups[own_dim] = groups_by_tag(values[:, 0], raw.add(own_dim, values[:, 1:] - 1))
    if text[-1].isdigit():
        raw.notices.append(open_end(source))
    return raw


def _counted_rows(lines: list[str], name: str, source: str) -> tuple[list[str], list[str]]:
    """The first table's rows, and the lines after them."""
    count = lines[0].strip() if lines else ""
    if not count.isdecimal() or int(count) >= len(lines):
        raise damaged(source, f"it starts as a neutral mesh of Netgen, but its {name} are not as many as it says")
    return lines[1 : int(count) + 1], lines[int(count) + 1 :]


def _table(rows: list[str], kind: type, columns: int, place: str, source: str) -> np.ndarray:
    return table(numbers(" ".join(rows), kind, place, source), len(rows), columns, place, source)
