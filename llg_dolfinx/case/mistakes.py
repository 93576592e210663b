"""Collect everything that is wrong with a case, each mistake with the key that it belongs to."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

type Key = tuple[str | int, ...]
type Mistake = tuple[Key, str]


class MistakesError(ValueError):
    """Carries several mistakes at once, with keys relative to the value that was being read."""

    def __init__(self, found: list[Mistake]) -> None:
        super().__init__(found)
        self.found = found


def unpack(error: ValueError, key: Key = ()) -> list[Mistake]:
    if isinstance(error, MistakesError):
        return [((*key, *inner), message) for inner, message in error.found]
    if not isinstance(error, ValidationError):
        return [(key, str(error))]
    return [
        mistake
        for entry in error.errors()
        if entry["type"] != "missing"  # The table itself reports these, with what the key means.
        for mistake in unpack(entry.get("ctx", {}).get("error") or ValueError(entry["msg"]), (*key, *entry["loc"]))
    ]


def read_each[T](read: Callable[[Any], T], entries: Iterable[tuple[str | int, Any]]) -> tuple[T, ...]:
    """Read every entry, going on after a mistake."""
    values, found = [], []
    for key, entry in entries:
        try:
            values.append(read(entry))
        except ValueError as error:
            found += unpack(error, (key,))
    if found:
        raise MistakesError(found)
    return tuple(values)


def dotted(key: Key) -> str:
    return ".".join(part if part.isprintable() and len(part) < 60 else shown(part) for part in map(str, key))


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and with no control characters."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, int) and abs(value) > 10**60:
        return "a number of over 60 digits"
    text = repr(value)
    if isinstance(value, str):
        text = f'"{text[1:-1]}"'
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' with the nearest known name, or nothing."""
    known = list(known)
    folded = {candidate.lower(): candidate for candidate in reversed(known)}
    matches = get_close_matches(name[:100].lower(), folded, n=1, cutoff=0.6)
    return f" Did you mean {folded[matches[0]]}?" if matches else ""


def sentence(key: Key, place: str, message: str) -> str:
    label = dotted(key) + (f" ({place})" if place else "")
    return (f"{label}: " if label else "") + message + ("" if message.endswith((".", "?")) else ".")
