from datetime import date

import pytest
from pytest import approx

from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures.custody import Custody
from rigdaq.recording.native import read_native
from tests.drivers.bench import edited_rig, edited_text, on_bench

TYPED = ["--point", "1bara=6mV", "--point", "5bara=26mV", "--point", "15bara=76mV"]


@pytest.fixture
def rig_file(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(edited_text("sphere-20l"), "utf-8")
    return path


@pytest.mark.parametrize("reference", ["absolute", "gauge"])
def test_unattended_on_the_simulator_it_finds_the_true_line(rigdaq_json, tmp_path, reference):
    path = tmp_path / "rig.toml"
    changes = [('full = "100mV"', 'full = "80mV"'), ('"absolute"', f'"{reference}"')]
    path.write_text(edited_text("sphere-20l", *changes), "utf-8")
    result = rigdaq_json("calibrate", path, "p1", "--sim")
    assert result["sensitivity"]["value"] == approx(250, abs=result["sensitivity"]["uncertainty"])
    assert result["zero"]["value"] == approx(0, abs=0.02)
    assert (result["simulated"], len(result["points"]), result["warnings"]) == (True, 9, [])
    assert list(tmp_path.iterdir()) == [path]


def test_a_current_loop_takes_its_points_in_milliamps(rigdaq_json):
    points = ["--point=1bara=4.8mA", "--point=10bara=12 mA", "--point=20bara=20mA"]
    result = rigdaq_json("calibrate", "cdaq-20l", "P2", "--serial", "K", *points)
    assert result["zero"]["value"] == approx(1000)  # mV, in 250 ohm
    assert result["sensitivity"]["value"] == approx(5)


def test_prompts_survive_mistakes(rigdaq_cli):
    answers = ["1bara", "2", "4bar", "", "99bara", "30bara", "7bara", "undo", "5barg", "9bara", ""]
    result = rigdaq_cli(
        "calibrate", "sphere-20l", "P1", "--sim", "--ask", input="\n".join(answers) + "\n"
    )
    for words in ("no unit", "neither gauge", "at least 3", "overload", "saturated", "only 40 %"):
        assert words in result.stderr
    assert [f'["{bar}bara"' in result.stdout for bar in (1, 7, 6.01325, 9)] == [1, 0, 1, 1]


@pytest.mark.parametrize("planned", [False, True])
def test_as_on_a_real_rig_with_a_tester_that_gives_gauge_pressure(
    rigdaq_json, tmp_path, monkeypatch, planned
):
    loads, barometer = iter([0, 8, 16]), "950mbara"

    def operator(question, **options):
        if "barometer" in question:
            return barometer
        barg = next(loads, None)
        lab.bench.signals["Dev1/ai0"] = lambda t: 0.002 + 0.004 * (barg + 0.95)
        return "" if planned or barg is None else f"{barg}barg"

    words = ["--ambient", barometer, "--point=0barg", "--point=8barg", "--point=16barg"] * planned
    with on_bench(edited_rig("sphere-20l")) as lab:
        monkeypatch.setattr("rigdaq.station.RealClock", lambda: lab.clock)
        monkeypatch.setattr(Custody, "of_real_rig", lambda rig: Custody(tmp_path, "rig"))
        monkeypatch.setattr("click.prompt", operator)
        result = rigdaq_json("calibrate", "sphere-20l", "P1", "--serial", "7", *words)
    assert result["sensitivity"]["value"] == approx(250, rel=1e-4)
    assert result["zero"]["value"] == approx(2, abs=0.003)
    assert not result["simulated"]


def test_an_update_keeps_the_old_file_and_reaches_the_recording(rigdaq_cli, rig_file, tmp_path):
    old = rig_file.read_bytes()
    options = ["--serial", "K-17", "--date", "2024-02-01", "--valid-days", "30", "--update"]
    rigdaq_cli("calibrate", rig_file, "P2", *TYPED, *options)
    once = rig_file.read_bytes()
    rigdaq_cli("calibrate", rig_file, "P1", *TYPED, *options)
    assert [(tmp_path / f"rig.toml.{number}.bak").read_bytes() for number in (1, 2)] == [old, once]
    assert load_rig(rig_file).channels[1].calibration.zero_v == approx(0.001)

    rigdaq_cli("record", rig_file, "--sim", "--seconds", "0.1", "--out", tmp_path / "a.h5")
    recording = read_native(tmp_path / "a.h5")
    stored = recording.channel("P2").calibration
    assert (stored.serial, stored.calibrated) == ("K-17", date(2024, 2, 1))
    assert stored.valid_until == date(2024, 3, 2)
    assert '["15bara", "76mV"]' in recording.rig_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_the_files_encoding_and_line_ends_are_kept(rigdaq_cli, tmp_path, encoding):
    path, comment = tmp_path / "rig.toml", "# \u0449\u0438\u0442\r\n"
    path.write_bytes((edited_text("sphere-20l").replace("\n", "\r\n") + comment).encode(encoding))
    rigdaq_cli("calibrate", path, "P1", *TYPED, "--serial", "K-17", "--update")
    text = path.read_bytes().decode(encoding)
    assert text.endswith(comment)
    assert 'serial = "K-17"\r\n' in text


def test_out_writes_a_new_rig_file_and_a_drift_is_pointed_out(rigdaq_cli, tmp_path):
    first = tmp_path / "first.toml"
    rigdaq_cli("calibrate", "sphere-20l", "P1", *TYPED, "--serial", "7", "--out", first)
    drifted = ["--point", "0bara=0mV", "--point", "10bara=55mV", "--point", "20bara=110mV"]
    result = rigdaq_cli("calibrate", first, "P1", *drifted)
    assert "changed by -9.1 %" in result.stderr
    assert "will clip" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["T1", "--sim"], "no pressure channel 'T1'. It has P1, P2"),
        (["P1", "--sim", "--update"], "never replaces"),
        (["P1", "--sim", "--out", "{rig}"], "already exists"),
        (["P1", *TYPED, "--update"], "serial number"),
        (["P1", "--sim", *TYPED, "--point", "2bara"], "with every --point"),
        (["P1", "--sim", "--point", "2bara", "--point", "3bara"], "at least 3"),
        (["P1", "--point", "2barg=3mV"], "--ambient"),
        (["P1", "--sim", "--ambient", "1003bar"], "no barometer reading"),
        (["P1", "--sim", "--tester-percent", "nan"], "certificate"),
        (["P1", "--sim", "--date", "2999-01-01"], "yet to come"),
        (["P1", "--sim", "--span", "0bar"], "above zero"),
        (["P1", "--sim", "--span", "200bar"], "saturated"),
        (["P1", "--sim", "--serial", "a\x1b[2J"], "printable"),
    ],
)
def test_refusals_change_nothing(rigdaq_cli, rig_file, words, message):
    old = rig_file.read_bytes()
    words = [word.format(rig=rig_file) for word in words]
    assert message in rigdaq_cli("calibrate", rig_file, *words, status=2).stderr
    assert [path.read_bytes() for path in rig_file.parent.iterdir()] == [old]


def test_a_piezoelectric_sensor_is_sent_to_its_certificate(rigdaq_cli):
    assert "certificate" in rigdaq_cli("calibrate", "piezo-20l", "P1", "--sim", status=2).stderr


def test_a_fit_takes_the_place_of_a_certificates_sensitivity(rigdaq_cli, tmp_path):
    old, new = tmp_path / "old.toml", tmp_path / "new.toml"
    certified = ('zero = "4mA"\nfull = "20mA"', 'sensitivity = "1.25bar/mA"')
    old.write_text(edited_text("cdaq-20l", certified), "utf-8")
    rigdaq_cli("calibrate", old, "P2", "--sim", "--out", new)
    calibration = load_rig(new).channels[1].calibration
    assert (calibration.zero_v, calibration.full_v) == approx((1, 5), abs=0.01)
