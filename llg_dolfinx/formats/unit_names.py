"""The size in SI and the dimension of a unit that a case or a file names. All come from pint.

Loading pint takes longer than a small case does, so it is loaded only for a unit that no earlier run has asked for.
"""

import json
import math
import os
import re
import uuid
import zlib
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from llg_dolfinx.runtime.caches import cache_folder

type Dimension = tuple[float, ...]  # the powers of m, kg, s and A

PURE: Dimension = (0, 0, 0, 0)
LENGTH: Dimension = (1, 0, 0, 0)
TIME: Dimension = (0, 0, 1, 0)
MU0 = 4e-7 * math.pi  # within 1e-9 of the measured value, and makes 1 Oe in vacuum exactly 1 G

# pint lacks the emu, and places G and Oe in the Gaussian system, where they have no SI value.
_DEFINITIONS = (
    f"vacuum_permeability_in_si = {MU0!r} * henry / meter = μ0",
    "gauss_in_si = 1e-4 * tesla = Gauss",
    "oersted_in_si = gauss_in_si / vacuum_permeability_in_si = Oersted",
    "emu = erg / gauss_in_si",
)
_REDEFINED = re.compile("(gauss|oersted|vacuum_permeability)$")
# pint reads nearly every letter or pair of letters as something (e, c, k, R, mt), so a slip would pass for a unit.
_MAY_BE_SHORT = re.compile(
    "(meter|fermi|gram|second|ampere|hertz|newton|pascal|joule|volt|coulomb|farad|siemens|ohm|tesla|weber|_in_si"
    "|angstrom)$|^hour$"
)
_MAY_BE_PURE = re.compile("(radian|degree|ppm|percent)$")  # but no constants: pint's "alpha" is 1/137


class Unit(NamedTuple):
    """A unit's size in SI, and its dimension."""

    size: float
    dimension: Dimension
    counts_cycles: bool = False  # Hz and its multiples, which differ from an angular frequency by 2π


def find_unit(name: str) -> Unit | None:
    """The unit of this name, or None if there is none. `name` is one word, or a short product such as "A/m"."""
    known = _known()
    if name not in known and len(name) < 40 and (unit := _from_pint(name)):
        known[name] = unit
        _store(known)
    return known.get(name)


def in_other_case(name: str) -> list[str]:
    """The units that differ from this name in upper and lower case alone."""
    short = map("".join, product(*zip(name.lower(), name.upper(), strict=False))) if len(name) <= 3 else ()
    return [spelling for spelling in dict.fromkeys([*short, name.lower()]) if _from_pint(spelling)]


def tidy(value: float) -> float:
    """Undo the round-off of a conversion, so that "0.1 ps" is the same number as 1e-13."""
    short = float(f"{value:.13g}")
    return short if abs(short - value) <= 8 * math.ulp(value) else value


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()  # Not its disk cache: ranks that start together would read it half written.
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


@cache
def _from_pint(name: str) -> Unit | None:
    from pint import PintError

    try:
        full_name = _REDEFINED.sub(r"\1_in_si", f"{_registry().Unit(name):D}")
        quantity = _registry().Quantity(1.0, full_name).to_base_units()
    except (PintError, ValueError, AttributeError):
        return None
    powers = dict(quantity.dimensionality)
    dimension = tuple(powers.pop(base, 0) for base in ("[length]", "[mass]", "[time]", "[current]"))
    if powers or any(power % 1 for power in dimension):  # temperatures and Gaussian units mean nothing here
        return None
    if (dimension == PURE and not _MAY_BE_PURE.search(full_name)) or (
        len(name) <= 2 and not _MAY_BE_SHORT.search(full_name)
    ):
        return None
    return Unit(tidy(float(quantity.magnitude)), dimension, counts_cycles="hertz" in full_name)


@cache
def _cache_file() -> Path | None:
    """Its name changes with this file and with pint's definitions."""
    folder, pint = cache_folder(), find_spec("pint")
    with suppress(OSError):
        if folder and pint and pint.origin:
            sources = [Path(__file__), *sorted(Path(pint.origin).parent.glob("*.txt"))]
            return folder / f"units-{zlib.crc32(b''.join(path.read_bytes() for path in sources)):08x}"
    return None


@cache
def _known() -> dict[str, Unit]:
    """What pint has answered, in this run or an earlier one."""
    with suppress(OSError, ValueError):
        if path := _cache_file():
            checksum, _, text = path.read_bytes().partition(b"\n")
            if int(checksum) == zlib.crc32(text):
                entries = json.loads(text).items()
                return {name: Unit(size, tuple(powers), cycles) for name, (size, powers, cycles) in entries}
    return {}


def _store(known: dict[str, Unit]) -> None:
    """Whole or not at all, since other ranks and runs read and write the file too."""
    if path := _cache_file():
        text, unfinished = json.dumps(known).encode(), path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                unfinished.write_bytes(b"%d\n%s" % (zlib.crc32(text), text))
                os.replace(unfinished, path)
            finally:
                unfinished.unlink(missing_ok=True)
