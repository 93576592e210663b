"""Medit's text format. meshio stops at each keyword that it does not know, and MMG and TetGen write many."""

import re
from pathlib import Path

import numpy as np

from llg_dolfinx.mesh.arrays import RawMesh, groups_by_tag
from llg_dolfinx.mesh.io.problems import damaged, open_end, unknown
from llg_dolfinx.mesh.io.text import numbers, plain_text, table, whole

# The dimension and the number of nodes.
_SIMPLICES = {
    "edges": (1, 2),
    "triangles": (2, 3),
    "tetrahedra": (3, 4),
    "edgesp2": (1, 3),
    "trianglesp2": (2, 6),
    "tetrahedrap2": (3, 10),
    "edgesp3": (1, 4),
    "trianglesp3": (2, 10),
    "tetrahedrap3": (3, 20),
    "edgesp4": (1, 5),
    "trianglesp4": (2, 15),
    "tetrahedrap4": (3, 35),
}
_OTHER_KINDS = {"quadrilateral": 2, "hexahedr": 3, "hexaedr": 3, "prism": 3, "pentahedr": 3, "pyramid": 3}


def read(path: Path, source: str) -> RawMesh:
    text = re.sub(r'#.*|"[^"\n]*"', "", plain_text(path.read_bytes()))
    words = re.split(r"(?<!\S)(?!(?i:nan|inf)\b)([A-Za-z]\w*)", text)[1:]
    raw, settings = RawMesh(np.empty((0, 3))), {"meshversionformatted": 2, "dimension": 3}
    for keyword, body in zip(words[::2], words[1::2], strict=True):
        name, place = keyword.lower(), f"the section {keyword[:40]}"
        if name == "end":
            return raw
        if name in settings:
            settings[name] = int(table(numbers(body, int, place, source), 1, 1, place, source)[0, 0])
        elif name == "vertices":
            precision = np.float32 if settings["meshversionformatted"] < 2 else np.float64
            rows = _counted(numbers(body, float, place, source), settings["dimension"] + 1, place, source)
            raw.points = rows[:, :-1].astype(precision).astype(np.float64)
        elif name in _SIMPLICES:
            dim, nodes = _SIMPLICES[name]
            rows = _counted(numbers(body, int, place, source), nodes + 1, place, source)
            new_tag = len(rows) and rows[-1, -1] not in rows[:-1, -1]
            raw.groups.setdefault(dim, []).extend(groups_by_tag(rows[:, -1], raw.add(dim, rows[:, :-1] - 1)))
        elif name.endswith("ordering") and name.startswith(tuple(_SIMPLICES)):
            raise unknown(source, f"its own order of the nodes in a cell ({keyword[:40]})")
        elif body.split(maxsplit=1)[:1] != ["0"]:
            raw.other_kinds |= {dim: name for start, dim in _OTHER_KINDS.items() if name.startswith(start)}
    # End may be left out, so only the counts show a cut.
    if not body.strip():
        raise damaged(source, f"it ends with the word {keyword[:40]}")
    if text[-1].isdigit() and name in _SIMPLICES and new_tag:  # which may have lost digits
        raw.notices.append(open_end(source))
    return raw


def _counted(values: np.ndarray, columns: int, place: str, source: str) -> np.ndarray:
    if not len(values) or columns < 2:
        raise damaged(source, f"{place} is empty")
    return table(values[1:], int(whole(values[:1], place, source)[0]), columns, place, source)
