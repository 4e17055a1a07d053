"""How the console starts and ends."""

import json
import signal
import socket
import subprocess
import sys

import nidaqmx.errors
import nidaqmx.system
import pytest

from rigdaq.web.serving import listen

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")

# Fills the vessel, perhaps presses ABORT, and sends the signal. A second abort needs no pause.
ABORT_THEN_SIGNAL = """
import os, sys, threading, time
from pathlib import Path
from rigdaq.console import server, session, trainer
from rigdaq.core.rig.loader import load_rig
from rigdaq.procedures import panel
from rigdaq.web.serving import listen

panel.DELIBERATE_PAUSE_S = 0.0
hands = trainer.Trainer(Path("plant.jsonl"))
console = session.Session(load_rig("sphere-20l"), Path(), hands)

def operate():
    hands.speed = 1000
    console.start_shot()
    run = console.run
    while (prompt := run.panel.prompt) is None or prompt.action != "park-line":
        if prompt is not None:
            run.panel.answer(prompt, agreed=True)
        time.sleep(0.01)
    if sys.argv[2] == "aborted":
        run.abort()
    os.kill(os.getpid(), int(sys.argv[1]))

run = server.serve(
    console, listen(0), lambda url: threading.Thread(target=operate).start(), print
)
print(run.result.outcome, run.result.reason)
"""


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_a_port_in_use_is_told(rigdaq_cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = ["--sim", "--port", taken.getsockname()[1], "--out", tmp_path]
        assert "another --port" in rigdaq_cli("console", "sphere-20l", *options, status=2).output


def test_a_missing_driver_is_one_message_before_anything_is_made(rigdaq_cli, tmp_path, monkeypatch):
    def missing():
        raise nidaqmx.errors.DaqNotFoundError("no installation")

    monkeypatch.setattr(nidaqmx.system.System, "local", missing)
    told = rigdaq_cli("console", "sphere-20l", "--out", tmp_path / "out", status=2).output
    assert told.count("Error") == 1
    assert "NI-DAQmx" in told
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@needs_signals
@pytest.mark.parametrize(
    ("name", "before", "reason"),
    [("SIGHUP", "running", "SIGHUP"), ("SIGINT", "aborted", "The operator aborted the run.")],
)
def test_a_signal_waits_for_the_purge_even_after_an_abort(tmp_path, name, before, reason):
    command = [sys.executable, "-c", ABORT_THEN_SIGNAL, str(int(signal.Signals[name])), before]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.splitlines()[-1].startswith("aborted")
    assert reason in ended.stdout
    lines = (tmp_path / "plant.jsonl").read_text(encoding="utf-8").splitlines()
    flammable = [json.loads(line)["plant"]["flammable"] for line in lines]
    assert any(flammable)
    assert not flammable[-1]
