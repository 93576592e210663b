"""The two ways in which a file cannot be read. A sound file must never be called damaged."""

from llg_dolfinx.runtime.errors import InputError

DAMAGED = "The file is damaged or cut off: copy it or export it again."
TOO_LARGE = "Use a coarser mesh, or run `llg-dolfinx mesh convert` on a larger machine and give the XDMF file."
OTHER_FORMAT = "Export the mesh without it, or in another format."


def damaged(source: str, evidence: str) -> InputError:
    return InputError(f"{source}: {evidence}. {DAMAGED}")


def unknown(source: str, feature: str, cure: str = OTHER_FORMAT) -> InputError:
    return InputError(f"{source}: it has {feature}, which the reader does not know. {cure}")


def open_end(source: str) -> str:
    """The notice for a format that does not mark its end, if the last number may have lost digits."""
    return f"{source}: its last line has no end. Check that the file is not cut off."
