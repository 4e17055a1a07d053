import shutil
from dataclasses import replace

import pytest

from rigdaq.cli.run_report import report_run
from rigdaq.recording.log import read_log
from rigdaq.report.form import OperatingForm
from rigdaq.report.run import RunPage
from tests.report.runs import figures_of, run, words_of


@pytest.fixture(scope="module")
def completed(tmp_path_factory):
    return run(tmp_path_factory.mktemp("completed"))


@pytest.fixture
def result(completed, tmp_path):
    files = {name: shutil.copy(getattr(completed, name), tmp_path) for name in ("log", "recording")}
    return replace(completed, **{name: tmp_path / path for name, path in files.items()})


def test_a_tripped_run_gets_its_form(tmp_path):
    result = run(tmp_path, "sphere-20l", "door-open@arm")
    page = RunPage.read(result.log, result.recording).write()
    assert page == tmp_path / "shot.html"
    assert f"Tripped. {result.reason}" in words_of(page)
    assert "Operator: operator 1" in words_of(page)
    assert "SIMULATED" in words_of(page)
    assert figures_of(page) == []
    form = OperatingForm(read_log(result.log))
    statuses = {step.name: step.status for step in form.steps}
    assert [statuses[name] for name in ("settle", "arm", "purge")] == [
        "done",
        "stopped",
        "clean-up",
    ]
    assert form.not_reached == ["fire", "record", "verify"]


def test_a_recording_that_stops_at_the_spark_is_not_called_a_misfire(tmp_path):
    result = run(tmp_path, "sphere-20l", "daq-overrun@record")
    words = words_of(RunPage.read(result.log, result.recording).write())
    assert "Result ignition cannot be judged" in words
    assert "Tripped." in words


def test_each_prompt_stands_with_its_answer(completed):
    entries = read_log(completed.log)
    lines = [line for step in OperatingForm(entries).steps for line in step.lines if line.answer]
    assert [line.text for line in lines] == [one.text for one in entries if one.kind == "prompt"]


@pytest.mark.parametrize("kept", [0.006, 0.5])
def test_a_log_cut_off_by_a_crash_claims_no_outcome(result, rigdaq_cli, kept):
    content = result.log.read_bytes()
    result.log.write_bytes(content[: max(90, int(kept * len(content)))])
    rigdaq_cli("form", result.log)
    words = words_of(result.log.with_name("shot-form.html"))
    assert "Cut off." in words
    assert "may hold a flammable mixture" in words
    assert "Rig left UNKNOWN" in words


def test_form_refuses_a_foreign_file_and_an_existing_page(result, rigdaq_cli):
    assert "no log" in rigdaq_cli("form", result.recording, status=2).stderr
    (page := result.log.with_name("mine.html")).write_text("mine")
    rigdaq_cli("form", result.log, "--out", page, status=2)
    assert page.read_text() == "mine"


def test_a_run_shows_its_results_and_writes_its_report(result, capsys):
    assert len(figures_of(report_run(result, show_results=True))) >= 3
    assert "KG20" in capsys.readouterr().out


def test_a_damaged_recording_leaves_the_form(result, capsys):
    result.recording.write_bytes(result.recording.read_bytes()[:3000])
    words = words_of(report_run(result, show_results=True))
    assert "could not be analysed" in words
    assert "Completed." in words
    assert "could not be analysed" in capsys.readouterr().err


def test_a_failed_plot_leaves_the_form(result, monkeypatch):
    monkeypatch.setattr("rigdaq.report.shot.pressure_plates", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in words_of(report_run(result, show_results=False))


def test_a_page_that_cannot_be_written_is_only_a_warning(result, capsys):
    result.log.with_suffix(".html").mkdir()
    assert report_run(result, show_results=False) is None
    printed = capsys.readouterr()
    assert (printed.out, "No report was written" in printed.err) == ("", True)
