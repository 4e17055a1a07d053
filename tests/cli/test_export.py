from pathlib import Path

import pytest

from rigdaq.recording.reader import read

FORMATS = Path(__file__).parents[1] / "recording" / "formats"
SHOT = "time [s],P1 [bara]\n0.000,1.0\n0.001,{}\n0.002,3.5\n"


@pytest.fixture
def two_shots(tmp_path):
    (tmp_path / "day.csv").write_text(SHOT.format(8.5) + SHOT.format(7.5), "utf-8")
    return tmp_path / "day.csv"


def test_every_shot_is_exported_unless_one_is_named(rigdaq_cli, rigdaq_json, two_shots, tmp_path):
    def highest(*options):
        out = tmp_path / "new" / f"{len(options)}.TDMS"
        rigdaq_cli("export", two_shots, out, *options)
        return [shot["channels"][0]["max"] for shot in rigdaq_json("info", out)["shots"]]

    assert highest() == [8.5, 7.5]
    assert highest("--shot", "day #2") == [7.5]
    assert highest("--shot", "2", "--shot", "DAY") == [8.5, 7.5]


def test_an_unknown_shot_or_format_is_refused(rigdaq_cli, two_shots, tmp_path):
    unknown = rigdaq_cli("export", two_shots, tmp_path / "a.csv", "--shot", "x", status=2)
    assert "day, day #2" in unknown.output
    assert ".tdms" in rigdaq_cli("export", two_shots, tmp_path / "a.doc", status=2).output
    assert list(tmp_path.iterdir()) == [two_shots]


def test_nothing_is_overwritten(rigdaq_cli, two_shots):
    before = two_shots.read_bytes()
    assert "already exists" in rigdaq_cli("export", two_shots, two_shots, status=2).output
    assert two_shots.read_bytes() == before


@pytest.mark.parametrize("ending", [".h5", ".csv"])
def test_our_own_recording_keeps_its_marks(rigdaq_cli, tmp_path, ending):
    source = FORMATS / "recording-1.h5"
    rigdaq_cli("export", source, tmp_path / f"copy{ending}")
    (original,), (copy,) = read(source), read(tmp_path / f"copy{ending}")
    assert (copy.simulated, copy.conditions) == (original.simulated, original.conditions)
    assert copy.ignition_s == original.ignition_s
    assert copy.channels[0].values() == pytest.approx(original.channels[0].values())
    assert copy.rig_text == (original.rig_text if ending == ".h5" else None)


@pytest.mark.parametrize("ending", [".csv", ".tdms", ".mat", ".xlsx", ".h5"])
def test_force_replaces_an_earlier_export(rigdaq_cli, two_shots, tmp_path, ending):
    out = tmp_path / f"out{ending}"
    rigdaq_cli("export", two_shots, out)
    assert "--force" in rigdaq_cli("export", two_shots, out, status=2).output
    rigdaq_cli("export", two_shots, out, "--shot", "DAY #2", "--force")
    assert [shot.name for shot in read(out)] == ["day #2"]
    rigdaq_cli("export", FORMATS / "recording-1.h5", out, "--force")
    assert read(out)[0].simulated
    assert len(list(tmp_path.iterdir())) == 2


def test_force_never_replaces_a_recording_or_a_log(rigdaq_cli, two_shots, tmp_path):
    kept = {
        "ours.h5": (FORMATS / "recording-1.h5").read_bytes(),
        "theirs.csv": two_shots.read_bytes(),
        "damaged.tdms": b"TDSm\x0e\0\0\0",
        "log.csv": next(FORMATS.glob("log-1*")).read_bytes(),
    }
    for name, content in kept.items():
        (tmp_path / name).write_bytes(content)
        refusal = rigdaq_cli("export", two_shots, tmp_path / name, "--force", status=2)
        assert "recording or a log" in refusal.output
        assert (tmp_path / name).read_bytes() == content
