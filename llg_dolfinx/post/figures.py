"""What all pictures share: figures that need no display, axes with units, and saving."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from llg_dolfinx.runtime.errors import InputError

_PREFIXES = dict(zip(range(-30, 13, 3), [*"qryzafpnµm", "", *"kMGT"], strict=True))
DPI = 130


def largest_finite(values: np.ndarray | float) -> float:
    """The largest absolute value among the finite ones. A run that blew up may end in NaN or infinity."""
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0))


def prefixed(values: np.ndarray | float, unit: str) -> tuple[float, str]:
    """The divisor that makes the values easy to read, and the unit that they then have: (1e-9, "nm")."""
    unit = unit.replace("^2", "²").replace("^3", "³")
    largest = largest_finite(values)
    if unit in ("", "1") or not largest:
        return 1.0, "" if unit == "1" else unit
    power = 3 * math.floor(math.log10(largest * (1 + 1e-9)) / 3)
    if power in _PREFIXES and power >= -18 and unit[0].isalpha():
        return 10.0**power, _PREFIXES[power] + unit
    return 10.0**power, f"$10^{{{power}}}$ {unit}" if power else unit


def label(symbol: str, unit: str) -> str:
    return f"{symbol} ({unit})" if unit else symbol


def plain(text: object) -> str:
    """Escape a user's name, so that matplotlib takes it neither for a formula nor for a hidden label."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=DPI, layout="constrained")


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another folder with --output.")


def save(figure: Figure, path: Path) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, bbox_inches="tight")
    except OSError as error:
        raise cannot_write(path, error) from None
    return path
