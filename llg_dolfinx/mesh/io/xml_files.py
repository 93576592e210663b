"""Open XDMF and VTU files without letting them expand entities or reach outside their folder."""

import os
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from llg_dolfinx.mesh.arrays import printable
from llg_dolfinx.runtime.errors import InputError


def refuse_entities(path: Path, source: str) -> None:
    """Refuse a file that declares XML entities.

    They can only be declared before the first element, so the rest, which may be raw bytes, is not read.
    """

    def declared(*_: object) -> None:
        raise InputError(f"{source}: it declares XML entities, which are not allowed. Export it without them.")

    def started(*_: object) -> None:
        raise StopIteration

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = declared, started
    with open(path, "rb") as file:
        try:
            parser.ParseFile(file)
        except StopIteration:
            return


def parse_xml(path: Path, source: str) -> ElementTree.Element:
    refuse_entities(path, source)
    return ElementTree.parse(path).getroot()


def data_file(index: Path, item: ElementTree.Element, source: str) -> Path:
    """The HDF5 or binary file that an XDMF DataItem names."""
    name = (item.text or "").strip()
    return file_beside(index, name.rpartition(":")[0] if item.get("Format") == "HDF" else name, source)


def file_beside(parent: Path, name: str, source: str) -> Path:
    """A file that another one names. It must be in that one's folder, or below."""
    folder = parent.resolve().parent
    path = Path(os.path.normpath(folder / name))
    if not path.is_relative_to(folder):
        raise InputError(f'{source}: it refers to "{printable(name)}", outside its folder. Put that file beside it.')
    if not path.is_file():
        raise InputError(f'{source}: its data file "{printable(name)}" is missing. Copy that too, to the same folder.')
    with open(path, "rb") as file:
        if file.read(23) == b"version https://git-lfs":
            raise InputError(f'{source}: "{printable(name)}" is a Git LFS pointer. Fetch it with `git lfs pull`.')
    return path
