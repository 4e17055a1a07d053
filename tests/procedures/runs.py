"""Questions that several tests ask of a simulated run."""

from tests.procedures.proof.judge import breaches


def in_purge(run, output):
    """When the plant saw this output go on, from the purge's start."""
    began_s = next(entry.monotonic_s for entry in run.log if entry.step == "purge")
    return [at_s for at_s in run.times_on(output) if at_s >= began_s]


def assert_sound(run, outcome="completed"):
    assert (run.result.outcome, run.result.vessel_safe) == (outcome, True), run.result.reason
    assert breaches(run) == []


def prompts(run):
    return [entry.text for entry in run.log if entry.kind == "prompt"]
