"""Files that each state something of their scale, time or shots, through `rigdaq analyze`.

All are synthetic. Unless noted, each holds one trace with Pmax 7.00 barg and KG 59.7 in 20 L.
"""

from pathlib import Path

import pytest
from pytest import approx

from rigdaq.recording.reader import read

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def analysed(rigdaq_json):
    def run(name, options=""):
        shots = rigdaq_json("analyze", CASES / name, "--volume", "20L", *options.split())["shots"]
        mains = [next(iter(shot["pressure"].values())) for shot in shots]
        figures = [(main["pmax"]["value"], main["kg"]["value"]) for main in mains]
        return figures, " ".join(shots[0]["notes"])

    return run


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("increment-changes.tdms", "", "rate changes"),
        ("elsys-counts.tpc5", "--zero", ""),
        ("rs-peak-detect.csv", "--scale 1bar/V", "lowest and a highest"),
        ("rs-peak-detect.csv", "--scale 1bar/V --rate 4kHz", ""),
        ("current-loop.csv", "--pressure P1 --scale 0.625bar/mA --zero", ""),
        ("current-loop.csv", "--scale 0..10barg/4..20mA", ""),
        ("millivolts.csv", "--scale 25mV/psi", ""),
        ("events-table.txt", "", ""),
        ("time-in-own-group.tdms", "", ""),
        ("clock-in-columns.csv", "", ""),
        ("numbers-as-text.tdms", "", ""),
        ("decimated-group.tdms", "", "Decimated Data_Level1"),
    ],
)
def test_the_reference_trace_is_found(analysed, name, options, note):
    figures, notes = analysed(name, options)
    assert figures == [(approx(7.0, abs=0.01), approx(59.7, abs=0.5))]
    assert note in notes


def test_the_stated_length_of_a_segment_splits_the_shots(analysed):
    figures, _ = analysed("two-shots-one-header.lvm")
    assert [kg for _, kg in figures] == approx([30, 80], rel=0.03)
    figures, _ = analysed("two-shots-time-restarts.lvm")
    assert [pmax for pmax, _ in figures] == approx([5.6, 7.0], abs=0.02)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("unsupported-scale.tdms", "", "Unsupported scale type: Reciprocal"),
        ("rs-peak-detect.csv", "--scale 1bar/V --rate 8kHz", "contradicts"),
        ("current-loop.csv", "", "4..20mA"),
        ("current-loop.csv", "--pressure P1 --unit barg", "4..20mA"),
        ("current-loop.csv", "--scale 1bar/V", "is for a voltage"),
        ("current-loop.csv", "--scale 0.625barg/mA", "Add --zero"),
    ],
)
def test_what_would_be_misread_is_refused(rigdaq_cli, name, options, words):
    refusal = rigdaq_cli("analyze", CASES / name, *options.split(), status=2).output
    assert words in " ".join(refusal.split())
    assert "--unit" not in refusal


def test_a_real_elsys_file(recordings):
    shots = read(recordings / "formats/triggered_test.tpc5")
    channels = [channel for shot in shots for channel in shot.channels]
    assert [(each.unit, each.rate_hz) for each in channels] == [("V", 1000)] + [("V", 5e6)] * 3
    first = channels[1].values()
    assert (first.min(), first.max()) == approx((-0.504, 0.822), abs=5e-4)
    assert channels[1].limits == approx((-2.56, 2.56), abs=1e-3)
