import math

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from llg_dolfinx.case import Expression, units
from llg_dolfinx.formats import unit_names
from llg_dolfinx.runtime.errors import InputError

PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9, "T": 12}


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.fixture
def start_anew(tmp_path, monkeypatch):
    """Make the module forget what it knows, as a new process would, with a cache folder of its own."""

    def forget():
        unit_names._cache_file.cache_clear()
        unit_names._known.cache_clear()

    monkeypatch.setenv("LLG_DOLFINX_CACHE", str(tmp_path / "cache"))
    forget()
    yield forget
    forget()


def test_every_key_has_a_unit_that_pint_knows():
    assert all(units.dimension_of(name) != unit_names.PURE for name in units.KEY_UNITS)
    assert units.dimension_of("J/m") == (1, 1, -2, 0)


def test_a_later_run_needs_no_pint(start_anew, monkeypatch):
    first = Expression("2*pi*28 GHz/kG", "rad/(s T)").constant
    start_anew()
    monkeypatch.setattr(unit_names, "_from_pint", None)
    assert Expression("2*pi*28 GHz/kG", "rad/(s T)").constant == first
    assert Expression("sin(pi * x * t)").varies_in_time


@pytest.mark.parametrize("damage", [lambda data: data[:-5], lambda data: data.replace(b"0.001", b"0.002"), bytes.upper])
def test_a_damaged_cache_changes_no_value(start_anew, tmp_path, damage):
    Expression("3 mT", "T")
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    start_anew()
    assert Expression("3 mT", "T").constant == 0.003


def test_a_cache_that_cannot_be_written_is_done_without(start_anew, tmp_path):
    (tmp_path / "cache").touch()
    assert Expression("3 mT", "T").constant == 0.003


def test_pint_quantities_are_read(build, registry):
    case = build({"Ms": 800 * registry("kA/m")}, field={"B": [0, 0, 10] * registry.mT})
    assert (case.materials[0].Ms.constant, case.field.B.constant[2]) == (8e5, 0.01)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("0.1 ps", "s", 1e-13),
        ("1MA/m", "A/m", 1e6),
        ("800 emu/cm^3", "A/m", 8e5),
        ("800 emu/cc", "A/m", 8e5),
        ("1.3e-6 erg/cm", "J/m", 1.3e-11),
        ("1.3×10⁻¹¹ J/m", "J/m", 1.3e-11),
        ("4.8e5erg/cm³", "J/m^3", 4.8e4),
        ("5 kJ/m3", "J/m^3", 5e3),
        ("8900 kg m^-3", "kg/m^3", 8900),
        ("8.9 g·cm⁻³", "kg/m^3", 8900),
        ("2.54e12 dyn/cm^2", "Pa", 254e9),
        ("3 \N{MICRO SIGN}m", "m", 3e-6),
        ("3 \N{GREEK SMALL LETTER MU}m", "m", 3e-6),
        ("3\N{NO-BREAK SPACE}um", "m", 3e-6),
        ("5 \N{ANGSTROM SIGN}", "m", 5e-10),
        ("−24.6 mT", "T", -0.0246),
        ("1 kG", "T", 0.1),
        ("10 min", "s", 600),
        ("min(2 ms, 1 min)", "s", 2e-3),
        ("2 hours", "s", 7200),
        ("5 nanometer", "m", 5e-9),
        ("-46 ppm", "", -46e-6),
        ("1.76e11 rad/(s T)", "rad/(s T)", 1.76e11),
        ("1/ns", "1/s", 1e9),
    ],
)
def test_quantity_is_the_same_number_as_in_si(text, unit, value):
    assert Expression(text, unit).constant == value


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("10 Oe", "A/m", 795.7747),
        ("1*T/mu0", "A/m", 795774.7),
        ("2*pi*28 GHz/T", "rad/(s T)", 1.759292e11),
        ("2.211e5 m/(A s)/mu0", "rad/(s T)", 1.759458e11),
        ("90°", "rad", math.pi / 2),
    ],
)
def test_conversion(text, unit, value):
    assert Expression(text, unit).constant == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("10 mT", "A/m", "under the key B"),
        ("10*mT", "A/m", "under the key B"),
        ("10 Oe", "T", "under the key H"),
        ("1750 G", "A/m", "mu0"),
        ("13 pJ", "J/m", "must be in J/m"),
        ("28 GHz/T", "rad/(s T)", "2π"),
        ("28 gigahertz/T", "rad/(s T)", "2π"),
        ("5 GHz", "1/s", "2π"),
        ("2.211e5 m/(A s)", "rad/(s T)", "μ0 γ"),
        ("0,5 T", "T", "decimals with a point"),
        ("800,000", "A/m", "thousands"),
        ("1 000 mT", "T", "no spaces"),
        ("1½ T", "T", "decimal"),
        ("10 mt", "T", "mT or MT"),
        ("200 Gpa", "Pa", "GPa"),
        ("2*c", "", "no known name"),
        ("2*e", "", "exp"),
        ("2*alpha", "", "no known name"),
        ("300 kelvin", "", "no known name"),
        ("3 nm", "", "must be a pure number"),
    ],
)
def test_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        Expression(text, unit)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    st.decimals(-9999, 9999, places=4),
    st.sampled_from(sorted(PREFIXES)),
    st.sampled_from(["m", "s", "T", "Pa", "A/m", "J/m^3"]),
    st.sampled_from(["", " ", "*", " * "]),
)
def test_a_prefix_is_exactly_a_power_of_ten(number, prefix, unit, gap):
    assert Expression(f"{number}{gap}{prefix}{unit}", unit).constant == float(f"{number}e{PREFIXES[prefix]}")
