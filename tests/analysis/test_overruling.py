"""What a side file does to an analysis."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import rigdaq
from rigdaq.analysis import shot as shots
from rigdaq.recording.picks import Pick, Picks, Setting, Stretch, side_file_for, write_picks

RATE_HZ = 10e3
TIMES_S = np.arange(5000) / RATE_HZ
LACKED = (
    Setting("rate", "10kHz"),
    Setting("unit", "barg", "from the logger's settings"),
    Setting("volume", "1m3"),
    Setting("vented", True),
    Setting("pressure", ("A", "B")),
    Setting("thermocouple", ("T1=10cm", "T2=30cm")),
)


def bell(height, at_s, sigma_s):
    return height * np.exp(-(((TIMES_S - at_s) / sigma_s) ** 2) / 2)


@pytest.fixture
def path(tmp_path):
    """A file that states nothing. A knock on A's cable stands above its true peak of 0.4."""
    beads = [-5 * np.expm1(-np.maximum(TIMES_S - at_s, 0) / 0.02) for at_s in (0.15, 0.17)]
    columns = np.array(
        [bell(0.4, 0.2, 0.02) + bell(0.6, 0.35, 0.006), bell(0.3, 0.2, 0.02), *beads]
    )
    columns += np.random.default_rng(0).normal(0, 0.001, columns.shape)
    np.savetxt(
        path := tmp_path / "shot.csv", columns.T, "%.5f", ",", header="A,B,T1,T2", comments=""
    )
    return path


def analyzed(path, *settings, arrivals=(), left_out=(), **options):
    write_picks(side_file_for(path), Picks(arrivals, left_out, (*LACKED, *settings)))
    return rigdaq.analyze(path, **options)[0]


def test_what_a_file_lacked_is_no_overruling(path):
    shot = analyzed(path, volume="20L")
    assert (shot.volume_m3, shot.overruled, shot.automatic, shot.flags) == (1, (), None, ())
    assert shot.vented.reduced_pressure.value == approx(0.6, rel=0.01)
    assert shot.flame.speeds[0].speed.value == approx(10, rel=0.02)
    assert "unit = barg (from the logger's settings)" in shot.notes[-1]


def test_a_stretch_left_out_is_marked_beside_the_automatic_result(path):
    shot = analyzed(path, left_out=(Stretch("a", 0.325, 0.375, "a knock"),))
    assert shot.main.pmax.value == approx(0.4, rel=0.01)
    document = shot.to_json()
    assert document["automatic"]["pressure"]["A"]["pmax"]["value"] == approx(0.6, rel=0.01)
    assert "a knock" in document["flag_messages"]["overruled"]
    first = shot.main.processing[0]
    assert (first.action, first.start_s, first.end_s) == ("left-out", 0.325, 0.375)


def test_a_probe_is_timed_without_its_left_out_stretch(path):
    arrival = analyzed(path, left_out=(Stretch("T1", 0.148, 0.152),)).flame.arrivals[0]
    assert "gap" in [flag.code for flag in arrival.flags]
    assert abs(arrival.time.value - 0.15) < arrival.time.uncertainty


def test_the_chosen_transducer_gives_the_reduced_pressure(path):
    shot = analyzed(path, Setting("main", "B"))
    assert shot.vented.reduced_pressure.value == approx(0.3, rel=0.01)
    assert shot.automatic.vented.reduced_pressure_at == "A"


def test_a_pick_on_the_files_axis_stays_put_when_ignition_moves(path):
    pick = Pick("T2", 0.19, file_axis=True)
    shot = analyzed(path, Setting("ignition", "0.1s"), arrivals=(pick,), ignition="0s")
    assert [one.speed.value for one in shot.flame.speeds] == approx([2, 5], rel=0.01)
    assert (shot.automatic.ignition_s, len(shot.overruled)) == (0, 2)


def test_a_window_and_a_switch_set_off_are_honoured(path):
    assert analyzed(path, Setting("window", "5ms")).main.window_s == approx(0.005, rel=0.03)
    zeroed = analyzed(path, zero=True).options.signals.zero
    assert (zeroed, analyzed(path, Setting("zero", False), zero=True).options.signals.zero) == (
        True,
        False,
    )


def test_the_side_file_can_be_ignored(path):
    with pytest.raises(rigdaq.InputError, match="--pressure"):
        analyzed(path, no_picks=True)


def test_the_terminal_gives_both_numbers(path, rigdaq_cli):
    analyzed(path, Setting("main", "B", "A was loose"))
    text = " ".join(rigdaq_cli("analyze", path).stdout.split())
    assert "(automatic: 0.6" in text or "(automatic: 0.59" in text
    assert "A was loose" in text and "[overruled]" in text


def test_a_memo_spares_what_has_not_changed(path):
    (recording,), reads = rigdaq.read(path), []

    def counted(channel):
        return replace(
            channel, load=lambda *span: reads.append(channel.name) or channel.load(*span)
        )

    recording, memo = replace(recording, channels=tuple(map(counted, recording.channels))), {}
    picks = Picks(settings=LACKED)
    shots.analyze_recording(recording, picks=picks, memo=memo)
    reads.clear()
    picks = replace(picks, arrivals=(Pick("T2", 0.19),))
    moved = shots.analyze_recording(recording, picks=picks, memo=memo)
    assert reads == []
    assert moved.to_json() == shots.analyze_recording(recording, picks=picks).to_json()
