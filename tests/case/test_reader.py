import re
import unicodedata

import pytest

from llg_dolfinx.case import Case
from llg_dolfinx.runtime.errors import CaseWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_saved_another_way(load, text, encoding, newline):
    assert load(text.replace("\n", newline).encode(encoding)) == load(text)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        ("-", "−"),
        ("-", "–"),
        (" ", "\u00a0"),
        ("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"),
        (r'"(.*?)"', r"“\1”"),
        (r'"(.*?)"', r"„\1“"),
        (r'"(.*?)"', r"‘\1’"),
        (r'"(.*?)"', r'“\1"'),
        (r'"(.*?)"', r'"\1”'),
    ],
)
def test_typed_another_way(load, text, pattern, replacement):
    assert load(re.sub(pattern, replacement, text)) == load(text)


@pytest.mark.parametrize("name", ["core–shell", "l’aimant", "the “film”"])
def test_names_keep_their_typography(load, text, name):
    assert load(text.replace("alpha", f'region = "{name}"\nalpha')).materials[0].region == (name,)


def test_one_stray_byte_spoils_nothing_beside_it(load, text):
    assert load(text.encode().replace(b"1] }", b"1] }  # \xb5m")) == load(text)


def test_a_guessed_code_page_is_pointed_out(load, text):
    with pytest.warns(CaseWarning, match="Windows-1252. If line 9"):
        case = load(text.replace("alpha", 'region = "böse"\nalpha').encode("cp1252"))
    assert case.materials[0].region == ("böse",)


@pytest.mark.parametrize(
    "written",
    [
        r'"mes été\new.msh"',
        r'"mes été\\new.msh"',
        r"'.\mes été\new.msh'",
        r'"mes \u00e9t\u00e9/new.msh"',
        "“mes été\\new.msh”",
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_paths(load, text, tmp_path, written, form):
    mesh = tmp_path / unicodedata.normalize(form, "mes été") / "new.msh"
    mesh.parent.mkdir()
    mesh.touch()
    assert load(re.sub("box = .*", lambda _: f"file = {written}", text)).mesh.file.samefile(mesh)


def test_all_mistakes_at_once_with_their_lines(load, text):
    for old, new in [
        ("box = {", "file = 'absent.msh'\nbocks = {"),
        ("800 kA/m", "0,5 MA/m"),
        ("alpha = 0.02", "uniaxial = { K1 = 1 }"),
        ('"1 ns"', '"1 nm"\ntheta = 0.5'),
    ]:
        text = text.replace(old, new)
    with pytest.raises(InputError, match="has 8 mistakes") as caught:
        load(text, "solver.rtol=2")
    assert dict(re.findall(r"^  (\S+) \((.*?)\):", str(caught.value), re.MULTILINE)) == {
        "mesh.file": "line 4",
        "mesh.bocks": "line 5",
        "materials.0.alpha": "line 7",
        "materials.0.Ms": "line 8",
        "materials.0.uniaxial.axis": "line 10",
        "stages.1.duration": "line 26",
        "stages.1.theta": "line 27",
        "solver.rtol": "--set",
    }


def test_line_of_an_entry_in_a_list_of_several_lines(load, text):
    with pytest.raises(InputError, match=r"field.B.1 \(line 14\)"):
        load(text.replace("-4.3 mT", "-4,3 mT"))


def test_line_in_a_table_of_a_later_entry(load, text):
    with pytest.raises(InputError, match=r"stages.1.field.stray \(line 28\)"):
        load(text + "[stages.field]\n\nstray = 1\n")


def test_all_syntax_errors_at_once(load, text):
    text = text.replace("0.02", "0,02").replace('"13 pJ/m"', "13 pJ/m").replace('"relax"', '"relax')
    with pytest.raises(InputError) as caught:
        load(text + "[solver]\nx = True\ny = .5\n")
    causes = ["8,.*in quotes", "9,.*with a point", "22,.*quotes", "27,.*lower case", "28,.*both sides"]
    lines = str(caught.value).splitlines()[1:]
    assert all(re.match(f"  line {cause}", line) for cause, line in zip(causes, lines, strict=True)), lines


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[stages]\nstep = 1\n[stages]\n", "line 3.*double brackets"),
        ("a = 1\nb = [1,\nc = 2\n", "line 3"),
        ("a = 1\nb = [1,\n", "line 2"),
        ("a = { b = 1,\n c = 2 }", "line 1.*one line"),
        ("```toml\na = 1\n```", "line 1.*Markdown"),
        ("coupling_factor = '2'", "without quotes"),
        ("", "materials: is missing"),
        ("#" * 1_000_001, "larger than"),
        ("a = " + "[" * 100_000, "nested more than 32"),
        ("a = " + "{a=" * 100_000, "nested more than 32"),
        ("a" + ".a" * 100_000 + " = 1", "nested more than 32"),
        ("a = " + "9" * 100_000, "line 1"),
        ("a = " + "„" * 100_000, "line 1"),
        ("a = " + '"”' * 100_000, "line 1"),
        ("".join(f"key{n} = 1\n" for n in range(300)), "The first 50"),
        (b"\x89HDF\r\n\x1a\n\0\0", "not plain text"),
        ("a = 1".encode("utf-16")[:-1], "cut off"),
    ],
    ids=lambda value: repr(value[:12]),
)
def test_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize("name", ["absent.toml", "."])
def test_no_file(tmp_path, name):
    with pytest.raises(InputError, match="Cannot read the case file"):
        Case.load(tmp_path / name)


def test_overrides(load, text):
    case = load(
        text,
        "mesh.box.cells=[8,8,8]",
        "mesh.box.cells.2 = 3",
        "stages.0=",
        "stages.-1.step=0.1 ps",
        'stages.0.scheme="midpoint"',
        "stages.1.kind=relax",
        "materials.0.region=x <= 5e-9",
        "materials.0.density=8e3",
        "materials.0.stiffness.components.1111=4e10",
        "output.probes.0={ name = 'a', point = [0] }",
    )
    assert case.mesh.box.cells == (8, 8, 3)
    assert (case.stages[0].step, case.stages[0].scheme, case.stages[1].kind) == (1e-13, "midpoint", "relax")
    assert case.materials[0].region[0].is_condition
    assert case.materials[0].stiffness.components["1111"].constant == 4e10
    assert case.output.probes[0].name == "a"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("alpha", "KEY=VALUE"),
        ("stages.5.step=1", "has 2 entries"),
        ("stages.step=1", r"stages\.0\.step"),
        ("mesh.unit.x=1", "as a whole"),
        ("field.B=[1, 2", "not valid TOML"),
        ("field.H=", "has no field.H"),
        ("solver.rtol=1e-9\nunits=1", "more than one value"),
        ("solver.rtoll=1", r"solver.rtoll \(--set\): unknown key. Did you mean rtol"),
        ("materials.0.alpha=0,5", "with a point"),
    ],
)
def test_bad_override(load, text, override, message):
    with pytest.raises(InputError, match=message):
        load(text, override)
