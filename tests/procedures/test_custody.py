"""A hazard belongs to a vessel."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

from rigdaq.core.rig.loader import parse_rig
from rigdaq.procedures.custody import Custody, Hazard
from tests.rigs import METHANE, purge, quick_rig, rig_text, shoot

FORMATS = Path(__file__).parent / "formats"
FUELLED = Hazard(METHANE, "2026-01-05T10:00:00+00:00")


@pytest.fixture
def custody_of(tmp_path, monkeypatch):
    for locate in ("site_data_path", "user_state_path"):
        monkeypatch.setattr(f"platformdirs.{locate}", lambda *_, **__: tmp_path)

    def custody_of(built_in="sphere-20l", name=None, device="Dev1", serial=None):
        text = rig_text(built_in, {"vessel.serial": serial}).replace("Dev1", device)
        text = text.replace(f'name = "{built_in}"', f'name = "{name or built_in}"')
        return Custody.of_real_rig(parse_rig(text, "rig.toml"))

    return custody_of


@pytest.mark.parametrize(
    "other",
    [{"built_in": "vented-6l"}, {"name": "second sphere"}, {"name": "renamed", "device": "Dev2"}],
    ids=["same DAQ", "its twin", "all renamed"],
)
def test_another_rig_file_is_refused_by_name_and_its_purge_clears_nothing(other, custody_of):
    custody_of().remember(FUELLED)
    assert "20 L sphere of sphere-20l" in custody_of(**other).hazard().sentence
    assert custody_of(**other).own_hazard() is None
    custody_of(**other).remember(Hazard())
    custody_of(**other).forget()
    assert custody_of().own_hazard() == FUELLED


def test_a_renamed_device_keeps_the_hazard_and_can_purge_it(custody_of):
    custody_of().remember(FUELLED)
    assert custody_of(device="Lab3").own_hazard() == FUELLED
    custody_of(device="Lab3").forget()
    assert custody_of().hazard() is None


def test_a_serial_follows_a_vessel_and_tells_twins_apart(custody_of):
    custody_of(serial="A").remember(FUELLED)
    assert custody_of(serial="A", name="renamed", device="Dev2").own_hazard() == FUELLED
    assert custody_of(serial="B", device="Dev2").hazard() is None
    assert custody_of("vented-6l", device="Dev2").hazard() is None


def test_a_hazard_of_format_1_is_honoured_under_any_device_name(custody_of, tmp_path):
    shutil.copy(FORMATS / "version-1.hazard", tmp_path / "dev1.hazard")
    assert custody_of().own_hazard().mixture.fuel_percent == approx(9.5)
    assert "dev1" in custody_of(device="Lab3").hazard().sentence
    custody_of(device="Lab3").forget()
    assert custody_of().hazard() is not None
    custody_of().forget()
    assert custody_of(device="Lab3").hazard() is None


def test_a_hazard_of_format_2_is_read(custody_of, tmp_path):
    shutil.copy(FORMATS / "version-2.hazard", tmp_path / "any.hazard")
    assert custody_of().own_hazard() == Hazard(METHANE, FUELLED.since_utc, 0.0)


def test_a_running_total_of_format_1_is_read():
    assert Custody(FORMATS, "version-1").dump_burden() == 0.004


def test_a_simulated_hazard_of_format_1_refuses_a_shot_until_it_is_purged(tmp_path):
    shutil.copy(FORMATS / "version-1.hazard", tmp_path / "simulated-sphere-20l.hazard")
    refused = shoot(quick_rig(), tmp_path).result
    assert (refused.outcome, "20 L sphere of sphere-20l" in refused.reason) == ("refused", True)
    assert purge(quick_rig(), tmp_path).result.vessel_safe
    assert list(tmp_path.glob("*.hazard")) == []


@pytest.mark.parametrize(
    "content",
    [b"", b"{", b"[]", b'{"mixture": 3}', b"\xff\xfe", b'{"mixture": null, "vessel": 1}'],
)
def test_a_damaged_memory_is_still_a_hazard(content, tmp_path):
    (tmp_path / "rig.hazard").write_bytes(content)
    assert Custody(tmp_path, "rig").hazard() == Hazard()
