import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from llg_dolfinx.formats.grid import directions
from llg_dolfinx.formats.ovf import read_ovf, write_ovf
from llg_dolfinx.runtime.errors import InputError

quick = settings(derandomize=True, database=None, deadline=None, max_examples=100)
ENCODINGS = ["Text", "Binary 4", "Binary 8"]
VALUES = np.arange(72.0).reshape(4, 3, 2, 3) + 0.5


def ovf_bytes(values, version=2, encoding="Text", newline="\n", **changes):
    """A file as OOMMF's manual describes it, with cells of 1 x 2 x 3 nm from (10, 10, 10) nm."""
    header = {"meshtype": "rectangular", "meshunit": "nm"} | ({"valuedim": 3} if version == 2 else {})
    for step, (axis, count) in enumerate(zip("xyz", values.shape, strict=False), 1):
        header |= {f"{axis}nodes": count, f"{axis}stepsize": step, f"{axis}base": 10 + step / 2}
    lines = ["OOMMF OVF 2.0" if version == 2 else "OOMMF: rectangular mesh v1.0", "", "Begin: Segment", "Begin: Header"]
    lines += [f"{key}: {value} ## a comment" for key, value in (header | changes).items() if value is not None]
    rows = [values[i, j, k] for k, j, i in np.ndindex(values.shape[2::-1])]
    if encoding == "Text":
        data = newline.join(" \t".join(map(repr, row.tolist())) for row in rows).encode()
    else:
        check = 1234567 if encoding[-1] == "4" else 123456789012345
        data = np.append(check, rows).astype("><"[version - 1] + "f" + encoding[-1]).tobytes()
    head = "".join(f"# {line}{newline}" for line in [*lines, "End: Header", f"Begin: Data {encoding}"])
    return head.encode() + data + f"{newline}# End: Data {encoding}{newline}# End: Segment{newline}".encode()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("ovf") / "m.ovf"

    def read(content):
        path.write_bytes(content)
        return read_ovf(path)

    return read


@pytest.mark.parametrize(
    ("name", "counts", "cell", "size", "mean"),
    [
        ("oommf_sp4_sstate.omf", (200, 50, 1), (2.5, 2.5, 3), 1, (0.966716, 0.125749, 0)),
        ("oommf_sp5_vortex.omf", (50, 50, 5), (2, 2, 2), 8e5, (0, 0, 0.02749)),
        ("oommf_ovf1_text.omf", (25, 10, 1), (20, 20, 20), 8e5, (0.029079, -0.007722, -0.014144)),
        ("oommf_ovf1_binary4.omf", (25, 10, 1), (20, 20, 20), 8e5, (0.029079, -0.007722, -0.014144)),
        ("oommf_ovf2_text.omf", (5, 5, 5), (1, 1, 1), 8e6, (0.994279, 0, 0)),
        ("mumax3_ovf2_binary4.ovf", (128, 32, 1), (3.90625, 3.90625, 3), 1, (0.995037, 0.099504, 0)),
        ("mumax3_ovf2_text.ovf", (24, 12, 4), (2.5, 2.5, 2.5), 1, (0.995037, 0.099504, 0)),
    ],
)
def test_files_of_oommf_and_mumax3(public, name, counts, cell, size, mean):
    ovf = read_ovf(public / "data/ovf" / name)
    assert ovf.field.values.shape == (*counts, 3)
    assert ovf.field.spacing() * ovf.unit / 1e-9 == pytest.approx(cell)
    assert np.allclose(np.linalg.norm(ovf.field.values, axis=3), size, rtol=1e-6)
    assert directions(ovf.field.values).mean(axis=(0, 1, 2)) == pytest.approx(mean, abs=1e-6)


@quick
@given(
    arrays(float, st.tuples(*3 * [st.integers(1, 4)], st.just(3)), elements=st.floats(width=32, allow_nan=False)),
    st.sampled_from([1, 2]),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n"]),
)
def test_every_flavour_gives_the_same_field(read, values, version, encoding, newline):
    ovf = read(ovf_bytes(values, version, encoding, newline))
    assert np.array_equal(ovf.field.values, values)
    assert np.array_equal(ovf.field.bounds, [[10, 10, 10], 10 + np.multiply(values.shape[:3], [1, 2, 3])])
    assert ovf.unit == 1e-9


@quick
@given(st.sampled_from(ENCODINGS), st.floats(0, 1))
def test_a_cut_file_is_refused_unless_all_its_data_is_there(read, encoding, share):
    whole = ovf_bytes(VALUES, 2, encoding)
    end = whole.index(b"# End: Data") + len(b"# End: Data")
    with pytest.raises(InputError, match=r"m\.ovf"):
        read(whole[: int(share * (end - 1))])
    assert np.array_equal(read(whole[:end]).field.values, VALUES)


@quick
@given(st.sampled_from(ENCODINGS), st.lists(st.tuples(st.integers(0, 900), st.binary(max_size=4)), max_size=3))
def test_damage_gives_a_sound_field_or_a_refusal(read, encoding, changes):
    content = bytearray(ovf_bytes(VALUES, 2, encoding))
    for place, replacement in changes:
        content[place : place + 1] = replacement
    try:
        field = read(content).field
    except InputError as error:
        assert "m.ovf" in str(error)
    else:
        assert field.values.shape == VALUES.shape
        assert np.isfinite(field.bounds).all()


@pytest.mark.parametrize("encoding", ["Text", "Binary 8"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"xnodes": 10**7}, "promises 180,000,000 numbers"),
        ({"xnodes": 10**30}, "the limit is"),
        ({"xnodes": 3}, "the 54 numbers|promises 54 numbers"),
        ({"xnodes": -4}, "xnodes = -4"),
        ({"xnodes": 4.5}, "xnodes = 4.5"),
        ({"ynodes": None}, "no ynodes"),
        ({"zstepsize": "nan"}, "zstepsize is 'nan'"),
        ({"zstepsize": 1e-30}, "too small"),
        ({"valuedim": 1}, "1 component"),
        ({"meshtype": "irregular"}, "rectangular"),
        ({"Segment count": 2}, "2 segments"),
        ({"Desc": "x" * 2_000_000}, "within 1 MiB"),
    ],
)
def test_a_lying_header_is_refused_without_allocating(read, encoding, changes, message):
    content = ovf_bytes(VALUES, 2, encoding, **changes)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_other_files_are_named_for_what_they_are(read, tmp_path):
    with pytest.raises(InputError, match="not an OVF file"):
        read(b"")
    with pytest.raises(InputError, match="No such file"):
        read_ovf(tmp_path / "absent.ovf")


@pytest.mark.parametrize("text", [False, True])
def test_writing_loses_nothing(read, tmp_path, text):
    field = read(ovf_bytes(VALUES / 7)).field
    write_ovf(tmp_path / "out.ovf", field, name="m", value_unit="1", mesh_unit="m", time=0.0, text=text)
    again = read_ovf(tmp_path / "out.ovf").field
    assert np.array_equal(again.values, VALUES / 7)
    assert np.array_equal(again.bounds, field.bounds)


@pytest.mark.parametrize(("mesh_unit", "line"), [("m", b"time: 0.5 s\n"), ("1", b"time: 0.5\n")])
def test_a_dimensionless_time_is_not_called_seconds(read, tmp_path, mesh_unit, line):
    field = read(ovf_bytes(VALUES)).field
    write_ovf(tmp_path / "out.ovf", field, name="m", value_unit="1", mesh_unit=mesh_unit, time=0.5)
    assert line in (tmp_path / "out.ovf").read_bytes()
