"""Make valid TOML of a file as people save and type it."""

import codecs
import re
from pathlib import Path

from llg_dolfinx.runtime.decoding import decode_leniently
from llg_dolfinx.runtime.errors import InputError, warn

MAX_BYTES = 1_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Closing quotes are optional so that a broken file is still scanned in linear time.
COMMENT_OR_STRING = "|".join(
    [
        r"\#[^\n]*",
        r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)',
        r"'''.*?(?:'{3,5}|\Z)",
        r'"(?:[^"\\\n]|\\.)*"?',
        r"'[^'\n]*'?",
    ]
)
_REPAIRS = re.compile(
    rf"""(?P<key>\bfile["']?[^\S\n]*=[^\S\n]*) ["“„”](?P<path>[^"“”\n]*\\[^"“”\n]*)["“”]
       | (?P<curly> [“„”«][^"“”„«»\n]*["“”»] | [‘‚’][^'‘’‚\n]*['‘’]
                  | "[^"“”\n]*[“”](?![^"\n]*"[^\S\n]*(?:[,\]}}\#\n]|\Z)) )
       | {COMMENT_OR_STRING}
       | (?P<minus>[−–—‐‑‒]) | (?P<space>[^\S\n\t ]) | (?P<invisible>[\u200b\u200e\u200f\u2060\ufeff\x1a])""",
    re.VERBOSE | re.DOTALL,
)
_SAME_IN_ALL_CODE_PAGES = "µ°·–—\u00a0‘’“”„"


def read_text(path: Path) -> str:
    """The file as TOML, with its lines where they were."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        cure = "Name a .toml file; `llg-dolfinx new` writes one to start from"
        raise InputError(f"Cannot read the case file {path}: {error.strerror}. {cure}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than a case file may be ({MAX_BYTES} bytes). Is it the mesh?")
    if data.startswith((b"$MeshFormat", b"# vtk DataFile", b"# OOMMF OVF", b"<?xml")):
        raise InputError(f"{path} is a mesh or data, not a case. Name it in a case file; `llg-dolfinx new` writes one.")
    return repair(_decode(data, path))


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:  # UTF-16 with no mark: the first character is ASCII
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text, guessed = data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"{path} is cut off, or is not text. Save the case as UTF-8 text.") from None
        text, guessed = decode_leniently(data), True
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path} is not plain text. Save the case as UTF-8 text.")
    text = re.sub(r"\r+\n|\r", "\n", re.sub(r"\r{3,}", "\r", text))
    if guessed:
        _warn_of_guess(text, path)
    return text


def _warn_of_guess(text: str, path: Path) -> None:
    code = re.sub(COMMENT_OR_STRING, lambda m: "" if m[0][0] == "#" else m[0], text, flags=re.VERBOSE | re.DOTALL)
    if doubtful := re.search(f"[^\\x00-\\x7f{_SAME_IN_ALL_CODE_PAGES}]", code):
        line = code.count("\n", 0, doubtful.start()) + 1
        warn(f"{path} was read as Windows-1252. If line {line} should hold no {doubtful[0]}, save it as UTF-8.")


def repair(text: str) -> str:
    """Replace what a word processor or Windows puts where TOML allows only ASCII. Comments and strings stay."""

    def replacement(match: re.Match[str]) -> str:
        if match["path"]:  # In "meshes\new.msh" the backslash is no escape.
            return '{}"{}"'.format(match["key"], re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", match["path"]))
        if match["curly"]:
            return "{0}{1}{0}".format("'" if match[0][0] in "‘‚’" else '"', match[0][1:-1])
        return "-" if match["minus"] else " " if match["space"] else "" if match["invisible"] else match[0]

    return _REPAIRS.sub(replacement, text)
