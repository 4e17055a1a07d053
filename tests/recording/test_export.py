import csv
from dataclasses import replace
from datetime import date
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from nptdms import TdmsFile
from numpy.testing import assert_allclose
from openpyxl import load_workbook
from scipy.io import loadmat

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.errors import InputError
from rigdaq.core.mixture import Mixture
from rigdaq.recording.export import columns, export
from rigdaq.recording.model import CalibrationRecord, Channel, Conditions, Recording, from_memory
from rigdaq.recording.plain_text import from_cell, to_cell
from rigdaq.recording.reader import read

ENDINGS = [".csv", ".tdms", ".mat", ".xlsx", ".h5"]
VALUES = np.sin(np.arange(40.0)) * 1234.5


def channel(name, unit="bara", values=VALUES, rate_hz=1e4 / 3, **fields):
    return Channel(name, unit, len(values), from_memory(values), rate_hz, **fields)


CALIBRATION = CalibrationRecord("A1", date(2024, 1, 2), date(2025, 1, 2), 0.25)
SHOT = Recording(
    "shot 7",
    (
        channel(
            "P1",
            kind="pressure",
            location="vessel",
            limits=(0.0, 5e3),
            calibration=CALIBRATION,
        ),
        channel("T1", "mV", start_s=1e-5, kind="thermocouple", position_m=0.25, on_axis=False),
    ),
    complete=False,
    simulated=True,
    ignition_s=0.003,
    conditions=Conditions(
        Enclosure("sphere", 0.02, 0.337, 0.337),
        mixture_made=Mixture.of("methane", percent=9.5),
        note='=1+1;=2+2,\n"wet"',
    ),
    notes=("One spark.",),
)
UNEVEN_S = np.cumsum(np.random.default_rng(0).uniform(5e-4, 15e-4, 40))
SHOTS = {
    "our own": [SHOT],
    "unequal channels": [
        Recording(
            "unequal",
            (
                channel("short", values=VALUES[:3], rate_hz=1.0, start_s=-1.0),
                channel("gap", values=np.where(np.arange(40) == 5, np.nan, VALUES)),
                channel("uneven", rate_hz=1000.0, start_s=UNEVEN_S[0], uneven_times_s=UNEVEN_S),
            ),
        )
    ],
    "24 bits, over range to the end": [
        replace(
            SHOT,
            channels=(
                channel(
                    "P",
                    values=np.r_[1 + np.arange(30) / 2**23, [np.nan] * 10],
                    sensor="iepe",
                    time_constants_s=(1.6, 0.3),
                ),
            ),
            complete=True,
            conditions=Conditions(
                ambient_temperature_k=295.0,
                temperature_source="measured",
                humidity_percent=40.0,
                humidity_source="given",
                stir_s=30.0,
                ignition_delay_s=0.06,
                camera_delay_s=-0.01,
            ),
        )
    ],
    "no time": [
        Recording("bare", (channel("ramp", "", np.arange(40.0), None), channel("P", rate_hz=None)))
    ],
    "one channel and no time": [Recording("bare", (channel("P", rate_hz=None),))],
    "awkward names": [
        Recording(
            "=a/b'c",
            tuple(
                channel(name, unit)
                for name, unit in [
                    ("=HYPERLINK(1)", "bar"),
                    ("time", "V"),
                    ("a,b;\"c'", ""),
                    ("x [y]", ""),
                    ("1", ""),
                    ("Drück/1", "°C"),
                    ("Drück_1", "-x"),
                    ("rigdaq_export", "s"),
                    ("p_bar", ""),
                ]
            ),
        )
    ],
    "several shots": [
        SHOT,
        replace(SHOT, name="b" * 40, channels=(channel("other"),), simulated=False),
    ],
}


def assert_same(found, wanted):
    for key in ("name", "complete", "simulated", "ignition_s", "conditions", "notes"):
        assert getattr(found, key) == getattr(wanted, key)
    for got, given in zip(found.channels, wanted.channels, strict=True):
        for key in (
            "name",
            "unit",
            "kind",
            "location",
            "position_m",
            "on_axis",
            "limits",
            "calibration",
            "sensor",
            "time_constants_s",
        ):
            assert getattr(got, key) == getattr(given, key)
        assert_allclose(got.values(), given.values(), rtol=1e-14)
        if given.rate_hz is None:
            assert got.rate_hz is None
        else:
            assert_allclose(got.times_s(), given.times_s(), atol=1e-12)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("shots", SHOTS.values(), ids=SHOTS)
def test_an_export_reads_back_as_it_was(tmp_path, monkeypatch, shots, ending):
    monkeypatch.setattr(columns, "BLOCK_SAMPLES", 16)
    export(shots, tmp_path / f"out{ending}")
    for found, wanted in zip(read(tmp_path / f"out{ending}"), shots, strict=True):
        assert_same(found, wanted)


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_export_of_the_first_version_still_opens(ending):
    (found,) = read(Path(__file__).parent / "exports" / f"version-1{ending}")
    assert_same(found, SHOT)


def test_other_programs_find_the_samples(tmp_path):
    for ending in ENDINGS:
        export(SHOT, tmp_path / f"out{ending}")
    assert_allclose(pd.read_csv(tmp_path / "out.csv", comment="#")["P1 [bara]"], VALUES)
    assert_allclose(loadmat(tmp_path / "out.mat")["P1"][:, 0], VALUES)
    assert_allclose(TdmsFile.read(tmp_path / "out.tdms")["shot 7"]["T1"].time_track()[1], 3.1e-4)
    with h5py.File(tmp_path / "out.h5") as file:
        assert (file["P1"].attrs["unit"], file["time"][1]) == ("bara", pytest.approx(3e-4))


def test_no_cell_is_a_formula(tmp_path):
    shots = [SHOT, *SHOTS["awkward names"]]
    export(shots, tmp_path / "out.xlsx")
    cells = [
        cell for sheet in load_workbook(tmp_path / "out.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells} == {"n", "s"}
    export(shots, tmp_path / "out.csv")
    for separator in ",;":
        rows = csv.reader(
            (tmp_path / "out.csv").read_text("utf-8").splitlines(), delimiter=separator
        )
        assert not [cell for row in rows for cell in row if cell.startswith("=")]


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\t1", "'=1", "'a", "a=1", ""])
def test_text_survives_its_protection(text):
    assert not to_cell(text).lstrip(" ").startswith(("=", "+", "-", "@", "\t"))
    assert from_cell(to_cell(text)) == text


def test_an_export_saved_again_by_a_german_spreadsheet_keeps_its_marks(tmp_path):
    export(SHOT, tmp_path / "out.csv")
    rows = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    with (tmp_path / "again.csv").open("w", encoding="cp1252", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(
            [
                cell if cell[0] in '{["' else cell.replace(".", ",").replace("true", "TRUE")
                for cell in row
            ]
            + [""] * (3 - len(row))
            for row in rows
        )
    assert_same(read(tmp_path / "again.csv")[0], SHOT)


@pytest.mark.parametrize("ending", [".csv", ".tdms", ".xlsx", ".h5"])
def test_a_long_channel_is_asked_for_in_blocks(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(columns, "BLOCK_SAMPLES", 100)
    asked = []

    def load(start, stop):
        asked.append(stop - start)
        return np.ones(stop - start)

    export(Recording("long", (Channel("P", "bar", 1000, load, 1e3),)), tmp_path / f"out{ending}")
    assert (sum(asked), max(asked) <= 100) == (1000, True)


@pytest.mark.parametrize(("ending", "samples"), [(".xlsx", 1_048_576), (".mat", 200_000_000)])
def test_what_a_format_cannot_hold_is_refused_unread(tmp_path, ending, samples):
    shot = Recording("long", (Channel("P", "bar", samples, pytest.fail, 1e3),))
    with pytest.raises(InputError, match=r"limit for this format .* \.tdms or \.h5"):
        export(shot, tmp_path / f"out{ending}")
    assert not list(tmp_path.iterdir())


def test_an_export_of_a_later_version_is_refused(tmp_path):
    export(SHOT, tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8").replace("export,1", "export,2")
    (tmp_path / "later.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match="Upgrade"):
        read(tmp_path / "later.csv")


def test_empty_rows_among_the_marks_do_no_harm(tmp_path):
    export(SHOT, tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8").replace("\n#", "\n,,\n \n#")
    (tmp_path / "spaced.csv").write_text(text, "utf-8")
    assert_same(read(tmp_path / "spaced.csv")[0], SHOT)


def test_an_export_cut_at_a_line_end_is_incomplete(tmp_path):
    export(replace(SHOT, complete=True), tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_bytes().splitlines(keepends=True)
    (tmp_path / "cut.csv").write_bytes(b"".join(lines[:-5]))
    assert not read(tmp_path / "cut.csv")[0].complete
