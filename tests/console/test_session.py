"""The console's state, without a browser."""

import threading
from dataclasses import replace

import pytest

from rigdaq.console.control import Control
from rigdaq.console.history import file_in, past_runs
from rigdaq.console.lamps import WORDS, lamps
from rigdaq.console.session import Session
from rigdaq.console.trainer import Trainer
from rigdaq.core.rig.loader import load_rig
from rigdaq.core.steps import Step
from rigdaq.drivers.interlocks import INTERLOCKS
from rigdaq.procedures.custody import Custody
from rigdaq.procedures.panel import Status
from rigdaq.station import Fault
from tests.console.driving import wait_for


@pytest.fixture
def session(tmp_path):
    return Session(load_rig("vented-200l"), tmp_path, Trainer())


@pytest.fixture
def start_work(session):
    thread = threading.Thread(target=session.work, daemon=True)
    yield thread.start
    if run := session.close():
        run.panel.lose_operator("The test has ended.", leave_within_s=0)
    thread.join()


def lamp(session, name):
    status = session.readings()
    lit = lamps(session.rig, status if isinstance(status, Status) else None)
    return next((one.word, one.tone) for one in lit if one.name == name)


def test_between_runs_the_rig_is_read_and_not_driven(session, start_work, monkeypatch):
    written = []
    monkeypatch.setattr("rigdaq.station.Plant.write_line", lambda *call: written.append(call))
    start_work()
    pressure_pa = wait_for(lambda: getattr(session.readings(), "vessel_abs_pa", None))
    assert pressure_pa == pytest.approx(101_325, abs=500)
    assert lamp(session, "leak-test") == ("no run", "blank")
    session.trainer.inject(Fault("gas-alarm"))
    wait_for(lambda: lamp(session, "gas-alarm") == ("alarm", "bad"))
    session.trainer.inject(Fault("daq-unplugged"))
    wait_for(lambda: lamp(session, "gas-alarm") == ("unknown", "blank"))
    session.clear_faults()
    wait_for(lambda: lamp(session, "gas-alarm") == ("clear", "good"))
    assert written == []


def test_a_rig_that_another_process_holds_is_left_alone(session, start_work):
    with Custody.of_simulated_rig(session.rig, session.folder).exclusive():
        start_work()
        wait_for(lambda: "Another process" in str(session.readings()))
    wait_for(lambda: isinstance(session.readings(), Status))


def test_a_cued_fault_spoils_one_run_which_is_then_listed(session, start_work):
    session.trainer.speed = 1000
    session.trainer.inject(Fault("leak", Step.LEAK_TEST))
    session.start_shot()
    run = session.run
    session.start_shot()
    assert session.run is run
    start_work()
    wait_for(lambda: session.run is None)
    assert session.trainer.faults == ()
    (session.folder / "other.jsonl").write_bytes(b"\xff not a log")
    (listed,) = past_runs(session.folder)
    assert (listed.outcome, listed.subject, listed.simulated) == ("tripped", "9.5 % methane", True)
    assert "leak" in listed.reason.lower()
    assert listed.report == run.report.resolve()
    assert session.review.run == listed


def test_results_that_arrive_after_the_start_do_not_cover_the_run(session, start_work):
    session.start_shot()
    session.review = "of an earlier shot"
    start_work()
    wait_for(lambda: session.run.panel.status.step)
    assert session.review is None


def test_a_silent_control_loop_gives_no_readings(session):
    session.start_shot()
    panel = session.run.panel
    panel.status = Status(step=Step.FIRE, made_at_s=Status().made_at_s - 0.9)
    assert session.readings() == "The control loop is silent."


def test_the_forecast_has_methanes_published_adiabatic_pressure(session):
    # Equilibrium at constant volume, from room conditions, is about 8.9 to 9.1 bara.
    session.fill_in(replace(session.form, strength="1", strength_unit="phi"))
    assert session.forecast.adiabatic_gauge_pa == pytest.approx(8.0e5, rel=0.02)
    assert session.forecast.refusals == ()
    session.fill_in(replace(session.form, closed=True))
    assert "gate valve" in session.forecast.refusals[0]


@pytest.mark.parametrize(
    "typed",
    [
        {"strength": "9,5"},
        {"strength": ""},
        {"strength": "nan"},
        {"strength": "150"},
        {"fuel": "methan"},
        {"diluent": "argon"},
        {"diluent_percent": "10"},
        {"total": "1.5"},
        {"total": "500bara"},
        {"blockage": "1"},
        {"cover": "thin"},
    ],
)
def test_a_form_that_cannot_be_read_starts_nothing(session, typed):
    session.fill_in(replace(session.form, **typed))
    session.start_shot()
    assert session.run is None
    assert len(session.forecast.refusals) == 1


def test_control_passes_only_from_a_tab_that_has_long_been_silent():
    control = Control()
    control.hear("first", 0.0)
    control.hear("second", 1.0)
    control.take("second", 2.5)
    assert control.is_held_by("first")
    control.hear("second", 10.0)
    assert control.is_held_by("first")
    control.take("second", 10.0)
    control.hear("first", 10.1)
    assert control.is_held_by("second")
    assert not control.is_held_by("first")


def test_an_unconfirmed_hand_valve_is_not_called_open(session):
    def word(level):
        status = Status(
            inputs={"door_locked": False},
            actuators={"vacuum": level, "vessel_pump": False},
            interlocks=dict.fromkeys(WORDS, False),
        )
        return next(one.word for one in lamps(session.rig, status) if one.name == "pump-off-line")

    assert (word(None), word(True)) == ("not proven", "on line")


def test_every_interlock_has_its_words():
    assert list(WORDS) == [row.name for row in INTERLOCKS]


def test_a_link_that_leads_out_of_the_folder_is_not_followed(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "private.html").touch()
    try:
        (tmp_path / "out" / "link.html").symlink_to(tmp_path / "private.html")
    except OSError:
        pytest.skip("this account may not make links")
    assert file_in(tmp_path / "out", "link.html") is None
    assert file_in(tmp_path, "private.html") is not None
