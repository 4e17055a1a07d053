import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rigdaq.core.errors import InputError
from rigdaq.recording.importers.famos import read_contents
from tests.recording.importers.traces import PRESSURE, TIMES_S, assert_is_the_trace


def key(name, body, version=1):
    body = body if isinstance(body, bytes) else body.encode("cp1252")
    return f"|{name},{version},{len(body)},".encode() + body + b";\r\n"


START = key("CF", "1", 2) + key("CK", "1,1")


def component(
    size,
    *,
    index=1,
    reference=1,
    form="4,7,32,0,0,1,0",
    scale="0,1,0,1,3,bar",
    at=0,
    first=0,
    x0=0,
    delay=0,
    digital=False,
):
    return (
        key("CC", f"{index},{1 + digital}")
        + key("CP", f"{reference},{form}")
        + key("Cb", f"1,0,{reference},1,{at},{size},{first},{size},1,{x0},{delay},")
        + key("CR", scale)
    )


def field(name, size, *, group=0, step="1E-3,1,1,s", **options):
    return (
        key("CG", "1,1,1")
        + key("CD", f"{step},0,0,0")
        + key("NT", "1,2,2024,10,12,55.5")
        + component(size, **options)
        + key("CN", f"{group},0,0,{len(name)},{name},0,")
    )


def data(*arrays):
    return key("CS", b"1," + b"".join(array.tobytes() for array in arrays))


SINGLES = PRESSURE.astype("<f4")
SIMPLE = START + field("Druck, außen;|", 240) + data(SINGLES)


def test_a_name_may_hold_any_character(read_saved):
    (shot,) = read_saved(SIMPLE)
    assert_is_the_trace(shot.channels[0], "Druck, außen;|", "bar")
    assert shot.complete


@pytest.mark.parametrize(
    ("code", "dtype"), list(enumerate(["u1", "i1", "<u2", "<i2", "<u4", "<i4", "<f4", "<f8"], 1))
)
def test_number_formats_are_scaled(read_saved, code, dtype):
    counts = np.array([0, 200 if "u" in dtype else -100, 7], dtype)
    form = f"{counts.itemsize},{code},{8 * counts.itemsize},0,0,1,0"
    content = (
        START + field("P", counts.nbytes, form=form, scale='1,0.5,10,1,4,"mbar"') + data(counts)
    )
    (channel,) = read_saved(content)[0].channels
    assert_array_equal(channel.values(), [10, 110 if "u" in dtype else -40, 13.5])
    assert channel.unit == "mbar"


def test_channels_keep_their_own_rate_start_and_trigger(read_saved):
    second = field("B", 240, reference=2, at=240, step="0.5,1,2,ms", x0=-10, delay=2)
    first, second = read_saved(START + field("A", 240) + second + data(SINGLES, SINGLES))[
        0
    ].channels
    assert_is_the_trace(first, "A")
    assert_is_the_trace(second, "B", start_s=1.99, rate_hz=2000)


def test_groups_are_shots(read_saved):
    groups = key("CB", "1,3,one,0,") + key("CB", "2,3,two,0,")
    fields = field("P", 240, group=1) + field("P", 240, group=2, reference=2)
    assert [shot.name for shot in read_saved(START + groups + fields + data(SINGLES))] == [
        "one",
        "two",
    ]


def test_interleaved_channels(read_saved):
    fields = field("A", 480, form="4,7,32,0,0,1,4") + field("B", 480, form="4,7,32,0,4,1,4")
    first, second = read_saved(START + fields + data(np.c_[-SINGLES, SINGLES]))[0].channels
    assert_array_equal(first.values(), -SINGLES)
    assert_is_the_trace(second)


def test_a_ring_buffer_is_unrolled(read_saved):
    (shot,) = read_saved(START + field("P", 240, first=40) + data(np.roll(SINGLES, 10)))
    assert_is_the_trace(shot.channels[0])


def test_xy_data_with_times_of_six_bytes(read_saved):
    ticks = (TIMES_S * 1e6).round().astype("<u8").view("u1").reshape(-1, 8)[:, :6]
    times = component(
        360, index=2, reference=2, at=240, form="6,13,48,0,0,1,0", scale="1,1E-6,0,1,1,s"
    )
    content = START + key("CG", "2,2,2") + component(240) + times + key("CN", "0,0,0,1,P,0,")
    assert_is_the_trace(read_saved(content + data(SINGLES, ticks))[0].channels[0], "P", "bar")


def test_each_digital_line_is_a_channel(read_saved):
    content = START + field("spark", 6, form="2,11,16,0,0,1,0", digital=True).replace(
        b"0,0,0,5", b"0,0,2,5"
    )
    (shot,) = read_saved(content + data(np.array([1, 2, 7], "<u2")))
    assert_array_equal(shot.channels[0].values(), [0, 1, 1])


def test_every_cut_is_reported(read_saved):
    for length in range(5, len(SIMPLE) - 3, 3):
        try:
            (shot,) = read_saved(SIMPLE[:length])
        except InputError as error:
            assert "cut off" in str(error) or "no table" in str(error)
        else:
            values = shot.channels[0].values()
            assert not shot.complete
            assert_allclose(values, SINGLES[: len(values)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SIMPLE.replace(b"|CS,1,242", b"|CS,1,200"), "length is wrong"),
        (SIMPLE.replace(b"4,7,32", b"8,7,32"), "disagree"),
        (SIMPLE.replace(b"4,7,32", b"4,9,32"), "number format 9"),
        (SIMPLE.replace(b"|CG,1,5,1,1", b"|CG,1,5,2,2"), "damaged"),
        (SIMPLE + key("Cv", "1,0,1,2"), "events"),
        (START + field("P", 240, step="1,1,2,Hz") + data(SINGLES), "no signal in time"),
    ],
    ids=["length", "size", "format", "no times", "events", "spectrum"],
)
def test_what_cannot_be_read_is_named(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)


@given(st.integers(0, 200), st.binary(max_size=3))
def test_damaged_keys_give_contents_or_a_message(place, junk):
    try:
        contents = read_contents(SIMPLE[:place] + junk + SIMPLE[place + 1 :])
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert all(len(block) <= 240 for block in contents.data.values())
