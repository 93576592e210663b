"""The XDMF index over a run's HDF5 files, in the one shape that pyvista and all of ParaView's readers open."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from llg_dolfinx.output.files import unfinished, writing

_HEAD = b"""<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="3.0">
<Domain>
<Grid Name="fields" GridType="Collection" CollectionType="Temporal">
"""
_TAIL = b"</Grid>\n</Domain>\n</Xdmf>\n"
_TOPOLOGY = {2: "Polyline", 3: "Triangle", 4: "Tetrahedron"}
_ATTRIBUTE = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}
_SHORT = 1 << 17  # bytes, below which an index is simply written anew

type Sources = Sequence[tuple[str, Mapping[str, tuple[int, ...]]]]
"""Places such as "data/a.h5:" and "data/b.h5:/12", each with its fields and the shape of their value at a node."""


def _item(source: str, shape: tuple[int, ...], kind: str = "Float", size: int = 8) -> str:
    dimensions = " ".join(map(str, shape))
    return (
        f'<DataItem Dimensions="{dimensions}" NumberType="{kind}" Precision="{size}" Format="HDF">{source}</DataItem>'
    )


def _attribute(name: str, centre: str, shape: tuple[int, ...], item: str) -> str:
    kind = _ATTRIBUTE.get(shape[1:], "Matrix")
    return f'  <Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">{item}</Attribute>\n'


class XdmfGrid:
    """Gives the XML of one step on a run's mesh."""

    def __init__(self, mesh_file: str, nodes: int, cells: int, corners: int) -> None:
        self._nodes = nodes
        self._mesh = (
            f'  <Topology TopologyType="{_TOPOLOGY[corners]}" NumberOfElements="{cells}" NodesPerElement="{corners}">'
            f"{_item(f'{mesh_file}:/cells', (cells, corners), 'Int')}</Topology>\n"
            f'  <Geometry GeometryType="XYZ">{_item(f"{mesh_file}:/points", (nodes, 3))}</Geometry>\n'
        )
        self._region = _attribute("region", "Cell", (cells,), _item(f"{mesh_file}:/region", (cells,), "Int", 4))

    def step(self, time: float, sources: Sources) -> bytes:
        text = f'<Grid Name="mesh" GridType="Uniform">\n  <Time Value="{time!r}"/>\n{self._mesh}'
        for source, fields in sources:
            for name, row in fields.items():
                shape = (self._nodes, *row)
                text += _attribute(name, "Node", shape, _item(f"{source}/point/{name}", shape))
        return f"{text}{self._region}</Grid>\n".encode()


class XdmfIndex:
    """An XDMF file that lists snapshots at strictly increasing times.

    The file is always replaced whole, by renaming, so that a reader never sees half of it. Writing a long index anew
    each time would cost the square of its length. So the replaced file is kept under a hidden name, and becomes the
    next version by having only its end rewritten.
    """

    def __init__(self, path: Path, grid: XdmfGrid) -> None:
        self._path, self._grid = path, grid
        self._entries: list[tuple[float, Sources]] = []
        self._published = self._spare = (0, 0)  # how many of the entries, and bytes, each file has right

    def add(self, time: float, sources: Sources) -> None:
        """List a step, in place of the last one if that has the same time."""
        if self._entries and time <= self._entries[-1][0]:
            length = len(self._grid.step(*self._entries.pop()))
            self._published, self._spare = (
                (count - 1, size - length) if count > len(self._entries) else (count, size)
                for count, size in (self._published, self._spare)
            )
        self._entries.append((float(time), sources))

    def publish(self) -> None:
        spare, outgoing = unfinished(self._path), unfinished(self._path.with_name(f"{self._path.name}.old"))
        count, size = self._spare if spare.exists() else (0, 0)
        self._spare = (0, 0)
        with writing(self._path):
            with spare.open("r+b" if size else "wb") as file:
                file.seek(size)
                file.write(b"" if size else _HEAD)
                file.writelines(self._grid.step(*entry) for entry in self._entries[count:])
                size = file.tell()
                file.write(_TAIL)
                file.truncate()
            if self._published[1] > _SHORT:
                with suppress(OSError):  # without hard links it is only slower
                    os.link(self._path, outgoing)
                    self._spare = self._published
            spare.replace(self._path)
            if self._spare[1]:
                outgoing.replace(spare)
        self._published = (len(self._entries), size)

    def close(self) -> None:
        unfinished(self._path).unlink(missing_ok=True)
