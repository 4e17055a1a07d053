import pytest

from tests.rigs import QUICK, rig_text


@pytest.fixture
def arguments(tmp_path):
    """Write a quick rig and a plan, and give the command's arguments."""

    def write(plan, rig="sphere-20l", changes=None):
        (tmp_path / "rig.toml").write_text(rig_text(rig, QUICK | (changes or {})), "utf-8")
        fuel = 'fuel = "methane"\n' * ("fuel" not in plan)
        (tmp_path / "plan.toml").write_text(f"format_version = 1\n{fuel}{plan}", "utf-8")
        files = tmp_path / "rig.toml", tmp_path / "plan.toml"
        return ["series", *map(str, files), "--out", str(tmp_path / "out"), "--sim", "--yes"]

    return write


@pytest.fixture
def no_pages(monkeypatch):
    """A shot's own page, and the series' figures, take longer than the shots."""
    for figures in ("trend_plates", "overlay_plates"):
        monkeypatch.setattr(f"rigdaq.report.series.{figures}", lambda _: ())
    monkeypatch.setattr("rigdaq.cli.series.report_run", lambda *_, **__: None)
