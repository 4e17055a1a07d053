"""Runs a shot or a purge: takes the rig, opens the log and the devices, and reports the end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path

from rigdaq.core.errors import DeviceError, InputError
from rigdaq.core.files import make_folder
from rigdaq.core.rig.protections import made_safe
from rigdaq.core.steps import Step
from rigdaq.drivers.daq.devices import find_device, require_driver
from rigdaq.drivers.findings import nominal_calibrations
from rigdaq.drivers.hardware import open_hardware
from rigdaq.procedures import preflight
from rigdaq.procedures.bench import Bench
from rigdaq.procedures.clean_up import HAZARD, CleanUp, hand_valve_orders, remember, unexpected
from rigdaq.procedures.custody import Hazard, RigBusyError, file_stem
from rigdaq.procedures.journal import Journal
from rigdaq.procedures.loop import ControlLoop
from rigdaq.procedures.outcome import Outcome, RunResult, Stop
from rigdaq.procedures.panel import Panel
from rigdaq.procedures.plan import ShotPlan
from rigdaq.procedures.purging import Purge
from rigdaq.procedures.shot import Shot
from rigdaq.procedures.signals import signals_abort
from rigdaq.recording.log import RunLog

RUN_SUFFIXES = (".h5", ".jsonl", ".html")


def run_shot(
    bench: Bench, plan: ShotPlan, folder: Path, panel: Panel, name: str | None = None
) -> RunResult:
    """Raises only for bad input. Whatever happens on the rig is told by the result."""
    _require_driver(bench)
    bench, weaknesses = _made_safe(bench)
    stem = _new_stem(bench, folder, name, f"{plan.mixture.blend[0][0]}")
    shot: Shot | None = None

    def shoot(journal: Journal) -> None:
        nonlocal shot
        for weakness in weaknesses:
            journal.warn(weakness)
        _check_plan(bench, plan, folder, journal)
        with _control_loop(bench, journal, panel) as loop:
            shot = Shot(loop, plan, _with_ending(stem, ".h5"))
            shot.run()

    with _journal(bench, stem, panel) as journal:
        journal.note(
            "start",
            f"Shot of {plan.mixture} on {bench.rig.name}",
            rig=bench.rig.name,
            operator=plan.operator,
            simulated=bench.simulated,
            mixture=plan.mixture.to_json(),
            enclosure=asdict(plan.enclosure),
            note=plan.note,
        )
        _while_holding_the_rig(bench, journal, shoot)
        vessel_safe = bench.custody.hazard() is None
        return _conclude(bench, journal, shot, vessel_safe, "The shot was fired and recorded.")


def run_purge(bench: Bench, operator: str, folder: Path, panel: Panel) -> RunResult:
    """Inert and purge, assuming the worst of whatever the rig does not remember."""
    _require_driver(bench)
    bench, weaknesses = _made_safe(bench)

    def purge(journal: Journal) -> None:
        hazard = bench.custody.own_hazard()
        journal.step = Step.PURGE
        for weakness in weaknesses:
            journal.warn(weakness)
        with _control_loop(bench, journal, panel, needs_gauge=False) as loop:
            loop.begin_clean_up()
            if hazard is None:  # a purge that fails must not leave the rig looking safe
                remember(loop, Hazard())
            elif hazard.cover_burst_gauge_pa is not None:
                loop.loads.cover_burst_gauge_pa = hazard.cover_burst_gauge_pa
            loop.turn()
            mixture = hazard.mixture if hazard else None
            work = Purge(loop, mixture, needs_inerting=True, dump_exposed=True)
            sparked_s = loop.clock.now_s() if hazard else None  # for all that is known
            CleanUp(loop, work, sparked_s, may_release_unpurged=True).run()

    with _journal(bench, _new_stem(bench, folder, None, "purge"), panel) as journal:
        rig_name = bench.rig.name
        journal.note(
            "start",
            f"Purge of {rig_name}",
            rig=rig_name,
            operator=operator,
            simulated=bench.simulated,
        )
        _while_holding_the_rig(bench, journal, purge)
        vessel_safe = bench.custody.own_hazard() is None
        if vessel_safe and (other := bench.custody.hazard()) is not None:
            journal.warn(other.sentence)
        return _conclude(bench, journal, None, vessel_safe, "The rig was inerted and purged.")


def _made_safe(bench: Bench) -> tuple[Bench, list[str]]:
    rig, weaknesses = made_safe(bench.rig)
    return replace(bench, rig=rig), weaknesses


def _require_driver(bench: Bench) -> None:
    """Its lack is bad input, and leaves no file. With a hazard, the run must go on to say so."""
    if not bench.simulated and bench.custody.hazard() is None:
        require_driver(bench.rig.daq.devices[0])


def _new_stem(bench: Bench, folder: Path, name: str | None, subject: str) -> Path:
    make_folder(folder)
    marker = "sim-" if bench.simulated else ""
    base = name or f"{bench.clock.utc():%Y%m%d-%H%M%S}-{marker}{file_stem(subject)}"
    stems = (folder / (base if number == 1 else f"{base}-{number}") for number in count(1))
    return next(
        stem for stem in stems if not any(_with_ending(stem, end).exists() for end in RUN_SUFFIXES)
    )


def _with_ending(stem: Path, ending: str) -> Path:
    """A name may hold a dot of its own, as in 9.5pct."""
    return stem.with_name(stem.name + ending)


@contextmanager
def _journal(bench: Bench, stem: Path, panel: Panel) -> Iterator[Journal]:
    with signals_abort(panel):
        log = RunLog(_with_ending(stem, ".jsonl"), bench.clock)
        try:
            if log.error is not None:
                raise InputError(str(log.error))
            journal = Journal(log)
            panel.log = journal.entries
            yield journal
        finally:
            log.close()


def _while_holding_the_rig(bench: Bench, journal: Journal, work: Callable[[Journal], None]) -> None:
    try:
        with bench.custody.exclusive():
            work(journal)
    except (RigBusyError, DeviceError, Stop) as error:
        journal.latch(Stop(str(error), "refused"))
    except InputError:
        raise
    except Exception as error:  # a traceback would say nothing of a hazard
        journal.latch(unexpected(error))


def _check_plan(bench: Bench, plan: ShotPlan, folder: Path, journal: Journal) -> None:
    """This comes before the devices are opened: loading the chemistry would stall the loop."""
    if (hazard := bench.custody.hazard()) is not None:
        raise Stop(hazard.sentence)
    if reasons := preflight.refusals(bench, plan, folder):
        raise Stop(" ".join(reasons))
    for caution in preflight.cautions(bench.rig, plan):
        journal.warn(caution)
    for caution in () if bench.simulated else nominal_calibrations(bench.rig):
        journal.warn(caution)


@contextmanager
def _control_loop(
    bench: Bench, journal: Journal, panel: Panel, *, needs_gauge: bool = True
) -> Iterator[ControlLoop]:
    for name in () if bench.simulated else bench.rig.device_names:
        if find_device(name).simulated:
            raise Stop(f"{name} is simulated in NI MAX, so its inputs are made up. Use a real one.")
    with open_hardware(
        bench.rig, bench.clock, bench.gauge_url, needs_gauge=needs_gauge
    ) as hardware:
        loop = ControlLoop(bench, hardware, journal, panel)
        yield loop
        for load in loop.loads.worst_loads():
            journal.latch(Stop(load))
        if orders := hand_valve_orders(loop):
            journal.latch(Stop(orders))


def _conclude(
    bench: Bench, journal: Journal, shot: Shot | None, vessel_safe: bool, success: str
) -> RunResult:
    sparks = sum(entry.kind == "spark" for entry in journal.entries)

    def note_end() -> tuple[Outcome, str]:
        outcome = journal.stops[0].outcome if journal.stops else "completed"
        reasons = [stop.reason for stop in journal.stops] or [success]
        if not vessel_safe:
            reasons.append(
                f"{HAZARD} Keep people and flames away, and run `rigdaq purge` once you can."
            )
        reason = " ".join(reasons)
        journal.note("end", reason, outcome=outcome, sparks=sparks, vessel_safe=vessel_safe)
        return outcome, reason

    if journal.log.error is not None:
        journal.latch(Stop(str(journal.log.error)))
    outcome, reason = note_end()
    recorder = shot.firing.recorder if shot else None
    if shot and recorder:
        was_sound = shot.firing.fault is None
        recorder.finish(journal.entries, complete=shot.firing.is_recorded and was_sound)
        if was_sound and recorder.error is not None:
            journal.latch(Stop(str(recorder.error)))
            outcome, reason = note_end()
    return RunResult(
        outcome,
        reason,
        sparks,
        vessel_safe,
        bench.simulated,
        recording=recorder.path if recorder and recorder.path.exists() else None,
        log=journal.log.path,
        mixture_made=shot.mixing.conditions.mixture_made if shot else None,
        warnings=journal.warnings,
    )
