import nidaqmx.utils
import pytest
from nidaqmx.errors import DaqNotFoundError
from pytest import approx

from rigdaq.cli import check_view
from rigdaq.core.clock import VirtualClock
from rigdaq.core.rig.builtin import BUILTIN_RIGS
from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures.custody import Custody
from tests.drivers.bench import edited_text


@pytest.fixture
def no_driver(monkeypatch, tmp_path):
    """Whatever this computer has, so that the test can reach no real device."""

    def missing(*arguments):
        raise DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", missing)
    monkeypatch.setattr(Custody, "of_real_rig", lambda rig: Custody(tmp_path, "rig"))


@pytest.mark.parametrize("name", BUILTIN_RIGS)
def test_each_built_in_rig_passes_and_reads_the_room(rigdaq_json, name):
    report = rigdaq_json("check", name, "--sim")
    assert (report["ok"], report["simulated"], report["warnings"]) == (True, True, [])
    assert report["gauge"]["value"] == approx(1013.25, abs=0.3)
    offset_bar = load_rig(name).simulator.transducer_offset_pa / 1e5
    assert report["channels"]["P2"]["value"] == approx(1.01325 + offset_bar, abs=0.003)
    assert report["inputs"]["emergency_stop"] is True
    assert not any(report["outputs"].values())


def test_the_terminal_shows_channels_gauge_and_interlocks(rigdaq_cli, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(edited_text("sphere-20l", ('"sphere-20l"', r'"[red]\u001b[2J"')), "utf-8")
    text = rigdaq_cli("check", path, "--sim").stdout
    for words in ("Rig [red] [2J (simulated)", "bara", "mV", "mbara", "gas_alarm", "20000 Hz"):
        assert words in text


def test_the_view_fits_80_columns(rigdaq_cli):
    assert max(map(len, rigdaq_cli("check", "cdaq-20l", "--sim").stdout.splitlines())) <= 80


def test_watching_ends_on_ctrl_c_with_the_last_readings(rigdaq_cli, monkeypatch):
    shown, render = [], check_view.live

    def live(inspection, readings):
        shown.append(readings.channels["P1"].at_s)
        if len(shown) == 3:
            raise KeyboardInterrupt
        return render(inspection, readings)

    monkeypatch.setattr(check_view, "live", live)
    monkeypatch.setattr("rigdaq.station.RealClock", VirtualClock)
    assert "every device answers" in rigdaq_cli("check", "sphere-20l", "--sim", "--watch").stdout
    assert shown[0] < shown[1] < shown[2]


def test_failures_are_listed_with_status_2(rigdaq_cli, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(edited_text("sphere-20l", ("ai0", "ai90"), ("ctr0", "ctr9")), "utf-8")
    result = rigdaq_cli("check", path, "--sim", status=2)
    assert "2 failures" in result.stderr
    assert "every device answers" not in result.stdout


@pytest.mark.parametrize(
    "words",
    [
        ["check", "sphere-20l"],
        ["calibrate", "sphere-20l", "P1", "--serial", "1"],
        ["record", "sphere-20l", "--seconds", "1", "--out", "new.h5"],
    ],
    ids=lambda words: words[0],
)
def test_a_missing_driver_or_a_held_rig_is_one_message(
    rigdaq_cli, no_driver, tmp_path, monkeypatch, words
):
    monkeypatch.chdir(tmp_path)
    (line,) = rigdaq_cli(*words, status=2).output.splitlines()
    assert "NI-DAQmx driver is not installed" in line
    assert "--sim" in line
    with Custody.of_real_rig(load_rig("sphere-20l")).exclusive():
        assert "Another process" in rigdaq_cli(*words, status=2).output
    assert not (tmp_path / "new.h5").exists()


def test_a_rig_that_could_not_inert_a_misfire_fails(rigdaq_cli, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(edited_text("sphere-20l", ('"10bara"', '"1.1bara"')), "utf-8")
    assert "too low to inert" in rigdaq_cli("check", path, "--sim", status=2).stderr
