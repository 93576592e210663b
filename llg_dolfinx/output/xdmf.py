"""The XDMF index over a run's HDF5 files, in the one shape that pyvista and all of ParaView's readers open."""

import os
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


def _item(source: str, shape: tuple[int, ...], kind: str = "Float", size: int = 8) -> str:
    dimensions = " ".join(map(str, shape))
    return (
        f'<DataItem Dimensions="{dimensions}" NumberType="{kind}" Precision="{size}" Format="HDF">{source}</DataItem>'
    )


def _attribute(name: str, centre: str, shape: tuple[int, ...], item: str) -> str:
    kind = _ATTRIBUTE.get(shape[1:], "Matrix")
    return f'  <Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">{item}</Attribute>\n'


def grid_template(mesh_file: str, nodes: int, cells: int, corners: int, fields: dict[str, tuple[int, ...]]) -> str:
    """One snapshot's XML, with `{time}` and `{file}` left open. `fields` has the point data's shapes by name."""
    text = (
        '<Grid Name="mesh" GridType="Uniform">\n  <Time Value="{time!r}"/>\n'
        f'  <Topology TopologyType="{_TOPOLOGY[corners]}" NumberOfElements="{cells}" NodesPerElement="{corners}">'
        f"{_item(f'{mesh_file}:/cells', (cells, corners), 'Int')}</Topology>\n"
        f'  <Geometry GeometryType="XYZ">{_item(f"{mesh_file}:/points", (nodes, 3))}</Geometry>\n'
    )
    for name, shape in fields.items():
        text += _attribute(name, "Node", shape, _item(f"{{file}}:/point/{name}", shape))
    return (
        text + _attribute("region", "Cell", (cells,), _item(f"{mesh_file}:/region", (cells,), "Int", 4)) + "</Grid>\n"
    )


class XdmfIndex:
    """An XDMF file that lists snapshots at strictly increasing times.

    The file is always replaced whole, by renaming, so that a reader never sees half of it. Writing a long index anew
    each time would cost the square of its length. So the replaced file is kept under a hidden name, and becomes the
    next version by having only its end rewritten.
    """

    def __init__(self, path: Path, template: str) -> None:
        self._path, self._template = path, template
        self._entries: list[tuple[float, str]] = []
        self._published = self._spare = (0, 0)  # how many of the entries, and bytes, each file has right

    def add(self, time: float, file: str) -> None:
        """List a snapshot, in place of the last one if that has the same time."""
        if self._entries and time <= self._entries[-1][0]:
            length = len(self._grid(*self._entries.pop()))
            self._published, self._spare = (
                (count - 1, size - length) if count > len(self._entries) else (count, size)
                for count, size in (self._published, self._spare)
            )
        self._entries.append((float(time), file))

    def _grid(self, time: float, file: str) -> bytes:
        return self._template.format(time=time, file=file).encode()

    def publish(self) -> None:
        spare, outgoing = unfinished(self._path), unfinished(self._path.with_name(f"{self._path.name}.old"))
        count, size = self._spare if spare.exists() else (0, 0)
        self._spare = (0, 0)
        with writing(self._path):
            with spare.open("r+b" if size else "wb") as file:
                file.seek(size)
                file.write(b"" if size else _HEAD)
                file.writelines(self._grid(*entry) for entry in self._entries[count:])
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
