from pathlib import Path

import pytest
from pytest import approx

from rigdaq.core.errors import InputError
from rigdaq.core.rig.builtin import BUILTIN_RIGS, builtin_rig_text
from rigdaq.core.rig.loader import load_rig, parse_rig
from tests.rigs import rig_text


@pytest.mark.parametrize("name", BUILTIN_RIGS)
def test_init_writes_each_built_in_rig(name, tmp_path, rigdaq_cli):
    rigdaq_cli("init", name, tmp_path / "rig.toml")
    assert load_rig(tmp_path / "rig.toml") == load_rig(name)


@pytest.mark.parametrize("name", ["vented-200l", "vented-6l", "ducted-200l", "full-34ch"])
def test_the_vented_rigs_default_to_the_leeds_vent(name):
    enclosure = load_rig(name).enclosure
    assert enclosure.volume_m3 ** (2 / 3) / enclosure.vent_area_m2 == approx(16.4, rel=0.015)
    assert (enclosure.ignition, enclosure.cover_burst_gauge_pa) == ("rear", 0)


def test_the_full_rig():
    rig = load_rig("full-34ch")
    assert (len(rig.channels), rig.daq.rate_hz, len(rig.daq.devices)) == (34, 200e3, 3)


def test_a_rig_file_of_format_1_loads():
    rig = load_rig(Path(__file__).parent / "formats" / "rig-1.toml")
    assert (rig.duct.length_m, rig.limits.leak_rate_pa_s) == (1, approx(20 / 60))


def test_all_mistakes_are_reported_at_once():
    mistakes = {
        "vessel.volume": "0,2m3",
        "vessel.ratng": "28barg",
        "vessel.rating": None,
        "daq.watchdog": None,
        "valves.air": "Dev1/port0/Line01",
        "valves.exhaust": "Dev9/port0/line6",
        "valves.dump_air": None,
        "interlocks.door_locked": "manual",
        "limits.hold": 300,
    }
    with pytest.raises(InputError) as error:
        parse_rig(rig_text("vented-200l", mistakes), "rig.toml")
    lines = str(error.value).splitlines()
    assert lines[0] == "The rig file rig.toml has 9 mistakes to mend:"
    for words in ["comma", "Did you mean 'rating'", "vessel.rating: is missing", '"absent"',
                  "valves.air and valves.fuel", "Dev9", "valves.dump_air", "interlocks.door_locked",
                  "has no unit"]:  # fmt: skip
        assert any(words in line for line in lines), words


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('volume = "0.2m3"', 'volume = "2m3"', "dimensions give"),
        ('volume = "0.2m3"', 'volume = "-1m3"', "above zero"),
        ('volume = "0.2m3"', "volume = 0.2m3", "not valid TOML"),
        ('position = "0.95m"', 'position = "95m"', "outside the vessel"),
        ('name = "T3"', 'name\xa0= "T3"', "no-break spaces"),
        ('name = "T2"', 'name = "t1"', "more than once"),
        ('kind = "spark"', 'kind = "voltage"', "exactly one"),
        ('rate = "50kHz"', 'rate = "50MHz"', "limit is 20 MS/s"),
        ('rate = "50kHz"', 'rate = "1kHz"', "two samples"),
        ('span = "5bar"', 'spam = "5bar"', r"channels\[P1\].calibration.spam.*'span'"),
        ("[gate]", "[gates]", "needs a gate"),
        ("[vessel]", "vessel = 3\n[tank]", "vessel: must"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
        (
            "# limiting_oxygen_percent = { ethane",
            "limiting_oxygen_percent = { etane",
            "Unknown gas",
        ),
    ],
)
def test_one_mistake(old, new, words):
    text = builtin_rig_text("vented-200l")
    assert old in text
    with pytest.raises(InputError, match=words):
        parse_rig(text.replace(old, new, 1), "rig.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_file_as_windows_saves_it(encoding, tmp_path):
    text = builtin_rig_text("sphere-20l").replace('"20C"', '"20 °C"').replace("\n", "\r\n")
    text = text.replace('"pressure"', '"Pressure"').replace('"absolute"', '"ABSOLUTE"')
    (tmp_path / "rig.toml").write_bytes(text.encode(encoding))
    assert load_rig(tmp_path / "rig.toml").model_dump() == load_rig("sphere-20l").model_dump()


def test_a_name_in_an_unknown_code_page_is_not_guessed_at(tmp_path):
    text = builtin_rig_text("sphere-20l").replace("[vessel]", "[vessel]  # шар")
    (tmp_path / "rig.toml").write_bytes(text.encode("cp1251"))
    assert load_rig(tmp_path / "rig.toml").name == "sphere-20l"
    (tmp_path / "rig.toml").write_bytes(text.replace("sphere-20l", "шар").encode("cp1251"))
    with pytest.raises(InputError, match="UTF-8"):
        load_rig(tmp_path / "rig.toml")


def test_a_rig_may_say_that_it_lacks_an_alarm():
    rig = parse_rig(rig_text("sphere-20l", {"interlocks.gas_alarm": "Absent"}), "rig.toml")
    assert "gas_alarm" not in rig.input_lines


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('pin = "PFI12"', 'pin = "12"', 'such as "PFI12"'),
        ('port = "COM3"', 'port = "COM3"\nframing = "8-N-1"', 'such as "8N1"'),
        ('name = "P1"', 'name = "P 1"', "must be a letter, then"),
    ],
)
def test_a_wrong_spelling_is_told_in_words(old, new, words):
    with pytest.raises(InputError, match=words):
        parse_rig(builtin_rig_text("sphere-20l").replace(old, new), "rig")
