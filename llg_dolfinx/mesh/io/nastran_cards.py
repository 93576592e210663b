"""Split Nastran's bulk data into cards, whether their fields are small, large or free."""

import re
from collections.abc import Iterator

from llg_dolfinx.mesh.arrays import printable
from llg_dolfinx.mesh.io.problems import damaged

type Card = list[str]  # its name, then its fields


def cards(bulk: str) -> Iterator[Card]:
    card: Card = []
    for line in bulk.upper().split("\n"):
        line = line.partition("$")[0].rstrip()
        if not line or line.startswith(("#", "//")):
            continue
        first, fields = _fields(line)
        if not first or first[0] in "+*":
            card += fields if card else []
            continue
        if card:
            yield card
        card = [first.rstrip("* "), *fields]
    if card:
        yield card


def _fields(line: str) -> tuple[str, list[str]]:
    """The first field, and the fields of data: 8 a line, or 4 if they are large. The mark of a continuation is cut."""
    if "," in line:
        first, *fields = (field.strip() for field in line.split(","))
        count = 4 if "*" in first else 8
        if re.fullmatch(r"[+*]([A-Z].*)?", fields[-1]) or (len(fields) == count + 1 and not fields[-1].isdigit()):
            fields.pop()
        return first, fields + [""] * (count - len(fields))
    line = line.expandtabs(8)
    width = 16 if "*" in line[:8] else 8
    return line[:8].strip(), [line[start : start + width].strip() for start in range(8, 72, width)]


def integer(card: Card, place: int, source: str, default: int | None = None) -> int:
    field = card[place] if place < len(card) else ""
    if not field and default is not None:
        return default
    if len(field) > 18 or not field.removeprefix("+").isdecimal():
        raise damaged(source, _misfit(card, field, "a whole number"))
    return int(field)


def real(card: Card, place: int, source: str) -> float:
    """An exponent may come with E, with D, or with its sign alone. A blank is 0."""
    field = card[place] if place < len(card) else ""
    try:
        return float(re.sub(r"(?<=[\d.])D?(?=[-+])|D", "E", field) or 0)
    except ValueError:
        raise damaged(source, _misfit(card, field, "a number")) from None


def _misfit(card: Card, field: str, needed: str) -> str:
    return f'the card {printable(" ".join(card[:2]), 40)} has "{printable(field, 40)}" where {needed} belongs'
