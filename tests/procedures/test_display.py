"""What a display is given during a run, and what the terminal does with it."""

import os
import sys
import time

import pytest

from rigdaq.cli.run_view import countdown_line, terminal_view, trend_line
from rigdaq.console.lamps import lamps
from rigdaq.core.steps import Prompt, Step
from rigdaq.procedures.panel import Panel, Status
from rigdaq.recording.log import read_log
from rigdaq.recording.native import read_native
from rigdaq.report.form import OperatingForm
from tests.rigs import METHANE, quick_rig, shoot

needs_a_terminal = pytest.mark.skipif(sys.platform == "win32", reason="opens a pseudo-terminal")


class KeepingPanel(Panel):
    def __init__(self):
        self.statuses, self.peak_before_purge = [], None
        super().__init__()

    @property
    def status(self):
        return self.statuses[-1]

    @status.setter
    def status(self, status):
        self.statuses.append(status)
        if status.recording and self.peak_before_purge is None:
            self.peak_before_purge = read_native(status.recording).channel("P1").values().max()


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    panel = KeepingPanel()
    return shoot(quick_rig("vented-6l"), tmp_path_factory.mktemp("shot"), panel=panel), panel


def test_the_limits_count_down_only_until_the_spark(shown):
    statuses = shown[1].statuses
    armed = [status for status in statuses if status.armed_left_s is not None]
    assert 59.9 < armed[0].armed_left_s > armed[-1].armed_left_s > armed[-1].gate_left_s
    assert (armed[0].sparks_left, statuses[-1].sparks_left) == (2, 1)
    assert {s.step for s in statuses if countdown_line(s)} == {Step.SET_GATE, Step.ARM, Step.FIRE}


def test_the_recording_can_be_read_before_the_purge_moves_anything(shown):
    run, panel = shown
    first = next(status for status in panel.statuses if status.recording)
    assert (first.recording, first.actuators["gate"]) == (run.result.recording, True)
    assert panel.peak_before_purge == read_native(first.recording).channel("P1").values().max()


def test_a_healthy_purge_shows_no_amber_and_no_recorder(shown):
    run, panel = shown
    purging = [status for status in panel.statuses if status.step == Step.PURGE]
    lit = {lamp for status in purging for lamp in lamps(run.rig, status)}
    assert {lamp.tone for lamp in lit} == {"good", "blank"}
    assert {lamp.word for lamp in lit if lamp.name == "recorder-armed"} == {"not in use"}
    assert {lamp.word for lamp in lit if lamp.name == "sparks-left"} == {"1 left"}


def test_a_warning_of_clipping_goes_once_nothing_has_clipped(shown):
    run, panel = shown
    assert "may clip" in panel.statuses[5].warnings[0]
    assert run.result.warnings == panel.status.warnings == ()
    assert OperatingForm(read_log(run.result.log)).warnings == []


def test_it_stays_where_a_transducer_has_clipped(tmp_path):
    rig = quick_rig("vented-6l", {"gate.rating": "20bar"})
    assert "may clip" in shoot(rig, tmp_path, mixture=METHANE, closed=True).result.warnings[0]


def test_the_trend(shown):
    filling = next(status for status in shown[1].statuses if status.step == Step.SETTLE)
    assert filling.trend[-1][1] == pytest.approx(101_325, abs=200)
    ramp = [(float(second), 1000.0 * second) for second in range(25)]
    assert trend_line(ramp, "ab") == f"{'a' * 12}{'b' * 12} 10 to 240 mbara in 24 s"


@pytest.fixture
def terminal(monkeypatch):
    """The far end of a pseudo-terminal, and a way to wait for what it shows."""
    import pty
    import select

    far, near = pty.openpty()
    shown = bytearray()

    def await_text(text):
        start, deadline_s = len(shown), time.monotonic() + 30
        while text.encode() not in shown[start:]:
            assert time.monotonic() < deadline_s, shown[start:]
            if select.select([far], [], [], 0.1)[0]:
                shown.extend(os.read(far, 65536))
        return bytes(shown[start:])

    def attach():
        """Within the test, for pytest puts its own streams back as the test begins."""
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stdin", keys)
        monkeypatch.setattr(sys, "stderr", screen)

    with os.fdopen(near) as keys, os.fdopen(os.dup(near), "w", encoding="utf-8") as screen:
        yield attach, far, await_text
    os.close(far)


def await_answer(panel):
    deadline_s = time.monotonic() + 30
    while panel.given_answer is None and time.monotonic() < deadline_s:
        time.sleep(0.01)
    return panel.given_answer


@needs_a_terminal
@pytest.mark.parametrize(("early", "late"), [(b"y", b"\n"), (b"", b"y\n")])
def test_keys_meant_for_a_withdrawn_prompt_do_not_confirm_the_next(early, late, terminal):
    attach, far, await_text = terminal
    attach()
    panel = Panel()
    with terminal_view(panel, reads_answers=True, simulated=True):
        panel.set_prompt(Prompt("agree", "First?"))
        await_text("abort]")
        os.write(far, early)
        panel.set_prompt(Prompt("agree", "Second?"))
        await_text("[confirm")
        os.write(far, late)
        await_text("Second? [y")
        assert panel.given_answer is None
        os.write(far, b"y\n")
        assert await_answer(panel)


@needs_a_terminal
def test_the_steps_come_back_after_a_prompt_without_erasing_what_stands_above(terminal):
    attach, far, await_text = terminal
    attach()
    panel = Panel()
    panel.status = Status(step=Step.ISOLATE)
    for _ in range(2):  # as a series opens one view after another
        with terminal_view(panel, reads_answers=True, simulated=True):
            await_text("Ctrl-C aborts")
            panel.set_prompt(Prompt("agree", "Ready?"))
            await_text("abort]")
            os.write(far, b"y\n")
            assert await_answer(panel)
            panel.set_prompt(None)
            before_steps = await_text("SIMULATED RIG").partition(b"SIMULATED RIG")[0]
            assert b"\x1b[1A" not in before_steps  # the cursor goes up only to erase
