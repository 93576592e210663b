"""The units that the keys of a case are given in, and how messages name a dimension."""

from llg_dolfinx.formats.unit_names import MU0, PURE, Dimension, find_unit

__all__ = ["EPSILON0", "KEY_UNITS", "MU0", "describe", "dimension_of"]

EPSILON0 = 1 / (MU0 * 299_792_458.0**2)

# The units that keys are given in, as messages and the reference write them.
KEY_UNITS = (
    *("m", "s", "1/s", "m/s", "T", "A/m", "A/m^2", "J/m", "J/m^2", "Pa", "J/m^3", "N/m^3", "kg/m^3"),
    *("rad/(s T)", "m/(A s)", "V", "C/m^2", "m/V", "S/m", "ohm"),
)


def dimension_of(key_unit: str) -> Dimension:
    unit = find_unit(key_unit) if key_unit else None
    return unit.dimension if unit else PURE


def describe(dimension: Dimension) -> str:
    """Name a dimension for a message, as 'in J/m' or 'a pure number'."""
    if dimension == PURE:
        return "a pure number"
    usual = " or ".join(name for name in KEY_UNITS if dimension_of(name) == dimension)
    powers = zip(("m", "kg", "s", "A"), dimension, strict=True)
    return "in " + (usual or " ".join(base if power == 1 else f"{base}^{power:g}" for base, power in powers if power))
