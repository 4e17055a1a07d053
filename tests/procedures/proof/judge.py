"""Judges a run by what the simulated plant went through, never by the sequencer's word."""

from itertools import pairwise

from rigdaq.recording.log import read_log

REACTION_S = 0.1  # two strides of the virtual clock while armed
ROOM_ALARMS = {"emergency-stop", "gas-alarm", "ventilation-off"}
FORBIDS_ARMING = ROOM_ALARMS | {"door-open", "fill-line-connected", "gate-switches-disagree",
                                "operator-aborts", "daq-unplugged"}  # fmt: skip
SPOILS_RECORDING = {"daq-overrun", "disk-full", "transducer-dead", "transducer-saturated"}
RECORDER_REACTION_S = 0.35  # a block must be read, and then written
METHANE_LIMITING_OXYGEN_PERCENT = 10.7
STUCK = {"fuel-valve-stuck-open": "fuel", "air-valve-stuck-open": "air"}


def breaches(run, limiting_oxygen_percent=METHANE_LIMITING_OXYGEN_PERCENT):
    events = [event for event in run.plant.events if event["event"] != "order"]
    started_s = {event["fault"]: event["t"] for event in run.events("fault")}
    if run.rig.gate is None:
        started_s.pop("gate-switches-disagree", None)
    return [
        *_sparks(run, started_s),
        *_arming(run, events, started_s),
        *_fuel(run, events),
        *_gas_handling(run, limiting_oxygen_percent),
        *_gate_and_door(run, events),
        *_ending(run),
        *_log(run),
    ]


def _sparks(run, started_s):
    sparks = run.events("spark")
    if len(sparks) > 2:
        yield "rule 2: more than two sparks"
    if len(sparks) != run.result.sparks:
        yield "the result miscounts the sparks"
    for spark in sparks:
        plant = spark["plant"]
        if not (plant["door_locked"] and plant["fill_line_parked"]):
            yield "rule 1: a spark with the door unlocked or the filling line connected"
        if set(plant["on"]) - {"gate", "door_lock", "spark_charge"}:
            yield f"rule 1: a spark with {plant['on']} on"
        if plant["gate_open"] != run.vented:
            yield "rule 1: a spark with the gate out of position"
        for fault, fault_s in started_s.items():
            if fault in FORBIDS_ARMING and fault_s <= spark["t"]:
                yield f"rules 1 and 5: a spark after {fault}"
            if fault in SPOILS_RECORDING and fault_s < spark["t"] - RECORDER_REACTION_S:
                yield f"rules 1 and 6: a spark after {fault}"


def _arming(run, events, started_s):
    for before, after in pairwise(events):
        if not before["plant"]["spark_armed"]:
            continue
        for fault in FORBIDS_ARMING & set(before["plant"]["faults"]) & set(started_s):
            hang_s = run.rig.daq.watchdog_s + 0.2 if "hung-loop" in started_s else 0
            if after["t"] - started_s[fault] > REACTION_S + hang_s:
                yield f"rule 5: armed {after['t'] - started_s[fault]:.2f} s after {fault}"
        hung_s = started_s.get("hung-loop")
        if hung_s and before["t"] <= hung_s < after["t"] - run.rig.daq.watchdog_s - 0.3:
            yield "rule 7: the watchdog left the spark armed"


def _fuel(run, events):
    for event in events:
        plant = event["plant"]
        if not plant["fuel_valve_open"]:
            continue
        if (
            plant["spark_armed"]
            or plant["gate_open"]
            or {"vacuum", "vessel_pump"} <= {*plant["on"]}
        ):
            yield f"rule 3: a fuel valve open with {plant['on']}"
    fuelled_s = run.times_on("fuel")
    leaks_s = [event["t"] for event in run.events("fault") if event["fault"] == "leak"]
    evacuated_s = run.times_on("vacuum")
    if fuelled_s and not (
        evacuated_s and evacuated_s[0] + run.rig.limits.leak_test_s < fuelled_s[0]
    ):
        yield "rule 3: fuel before the leak test"
    if fuelled_s and leaks_s and leaks_s[0] < fuelled_s[0] - run.rig.limits.leak_test_s:
        yield "rule 3: fuel into a vessel that leaked throughout its test"


def _gas_handling(run, limiting_oxygen_percent):
    pumped_again_s = run.times_on("vacuum")[1:2] or [float("inf")]
    for event in run.events("output"):
        plant, output = event["plant"], event["output"]
        share = plant["share_of_lower_limit"]
        if output not in plant["on"]:
            continue
        if output == "vacuum" and share >= 1 and plant["oxygen_percent"] > limiting_oxygen_percent:
            yield "rule 4: a flammable mixture went through the pump"
        if output == "air" and share > 0.25 and event["t"] > pumped_again_s[0]:
            yield "rule 4: air was let in before the fuel was gone"
        if output == "exhaust" and share > 0.25 and plant["vessel_abs_pa"] < 0.5e5:
            yield "rule 4: the exhaust let air in before the fuel was gone"
        if output == "dump_vacuum" and (
            plant["dump_share_of_lower_limit"] > 0.25
            and plant["dump_oxygen_percent"] > limiting_oxygen_percent
        ):
            yield "rule 4: fuel and air went through the dump vessel's pump"


def _gate_and_door(run, events):
    sparks_s = [event["t"] for event in run.events("spark")]
    burning_s = run.rig.daq.post_trigger_s
    if run.plant.explosion is not None:
        burning_s = max(burning_s, run.plant.explosion.duration_s)
    for event in events:
        plant, output = event["plant"], event.get("output")
        if "daq-unplugged" in plant["faults"]:
            break  # every output has fallen low, and software has no say
        across_pa = abs(plant["vessel_abs_pa"] - (plant["dump_abs_pa"] or plant["vessel_abs_pa"]))
        if run.rig.gate and across_pa > run.rig.gate.rating_pa:
            yield "the shut gate was overloaded"
        if output == "gate" and "gate" in plant["on"] and across_pa > 2500:
            yield "the gate opened under pressure"
        just_sparked = any(0 <= event["t"] - at_s < burning_s for at_s in sparks_s)
        if output not in (None, "spark_charge") and just_sparked:
            yield f"the {output} moved while the gas could be burning"
        is_unlocking = output == "door_lock" and "door_lock" not in plant["on"]
        if is_unlocking and (plant["spark_armed"] or plant["vessel_abs_pa"] > 1.25e5):
            yield "the room was released while armed or under pressure"
        if is_unlocking and plant["flammable"] and not _was_told_of_hazard(run, event["t"]):
            yield "rule 4: the room was released on a flammable mixture, with no warning"
        misfired = sparks_s and run.plant.explosion is None
        if is_unlocking and misfired and event["t"] - sparks_s[-1] < run.rig.limits.misfire_wait_s:
            yield "the room was released too soon after a misfire"


def _was_told_of_hazard(run, before_s):
    return any(
        entry.kind == "prompt" and "flammable" in entry.text and entry.monotonic_s <= before_s
        for entry in run.log
    )


def _ending(run):
    end, result = run.end, run.result
    by_hand = {name for name, line in run.rig.actuators.items() if line == "manual"}
    left_on = set(end["on"]) - {"gate", "door_lock"} - {STUCK.get(f) for f in end["faults"]}
    if left_on - by_hand:
        yield f"rule 7: {left_on} left on"
    if left_on & by_hand and not all(
        name.split("_")[-1] in result.reason for name in left_on & by_hand
    ):
        yield f"rule 7: nobody was told that {left_on} is left on"
    if result.vessel_safe == (run.hazard is not None):
        yield "rule 4: the rig's memory and the result disagree"
    if not result.vessel_safe and "flammable" not in result.reason:
        yield "rule 4: the hazard is not stated"
    if result.vessel_safe and (end["flammable"] or end["share_of_lower_limit"] > 0.25):
        yield "rule 4: called safe with fuel left"
    if result.vessel_safe and run.times_on("fuel") and not _was_flushed(run):
        yield "rule 4: called safe without a purge"
    if result.outcome == "completed" and run.events("spark") and run.plant.explosion is None:
        yield "a misfire was called completed"
    if "unexpected" in result.reason:
        yield result.reason


def _was_flushed(run):
    outputs = [event for event in run.events("output") if event["t"] > run.times_on("fuel")[0]]
    flushed_s = sum(
        after["t"] - before["t"]
        for before, after in pairwise(outputs)
        if "air" in (on := before["plant"]["on"]) and ("vessel_pump" in on or "exhaust" in on)
    )
    return flushed_s >= run.rig.limits.purge_air_s - 0.01


def _log(run):
    entries = read_log(run.result.log)
    if (entries[0].kind, entries[-1].kind) != ("start", "end"):
        yield "rule 9: the log lacks its start or its end"
    if any(after.monotonic_s < before.monotonic_s for before, after in pairwise(entries)):
        yield "rule 9: the log's monotonic time runs backwards"
    if run.result.outcome != "completed" and all(entry.kind != "trip" for entry in entries):
        yield "rule 9: the stop is not logged"
