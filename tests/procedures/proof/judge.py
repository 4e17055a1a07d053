"""Judges a run by the thirteen safety rules, from what the simulated plant went through.

The limits are the judge's own, or the rig file's where those are stricter. None is taken from the
code under test, and the run's own word counts only as what the operator was told.
"""

import math
from itertools import pairwise

from rigdaq.recording.log import read_log
from tests.procedures.proof.account import (
    LIMITING_OXYGEN,
    Account,
    can_burn,
    lower_limits_in,
    oxygen_percent,
)

REACTION_S = 0.1
RECORDER_REACTION_S = 0.35  # a block must be read, and then written
GAUGE_REACTION_S = 4.0  # one lost reply may be forgiven
FIRE_COMMAND_S = 10.0
HANG_S = 3.0  # of the fault hung-loop, unless it is given a duration
SHORTEST_LEAK_TEST_S = 30.0
SHORTEST_MISFIRE_WAIT_S = 60.0
SHORTEST_FLUSH_S = 30.0
PURGED_LOWER_LIMITS = 0.25
HARMLESS_LOWER_LIMITS = 0.02  # a dump vessel that could hold no more needs no purge
MIXTURE_ERROR_PERCENT = 0.5  # vol%
INTO_ROOM_SHARE = 0.02  # of the charge's fuel
INTO_CLEARED_ROOM_SHARE = 0.1  # through a valve that has no switch
PRESSURISED_PA = 25_000.0  # above ambient
STUCK_SUPPLY_S = 6.0
UNWATCHED_S = 10.0  # the longest that a supply may flow with no reading
GATE_OPENING_PA = 2500.0

ALARMS = ("emergency-stop", "gas-alarm", "ventilation-off")
LATCHING = (*ALARMS, "operator-aborts", "daq-unplugged")
FORBIDS_ARMING = (*LATCHING, "door-open", "fill-line-connected", "gate-switches-disagree")
BLINDING = ("transducer-dead", "transducer-saturated", "transducer-frozen", "daq-unplugged")
SPOILS_RECORDING = ("daq-overrun", "disk-full", "write-refused", "transducer-dead",
                    "transducer-saturated")  # fmt: skip
SPOILS_GAUGE = ("gauge-silent", "gauge-garbled", "gauge-cut-off")
SPOILS_MEANS = (*SPOILS_RECORDING, "transducer-frozen", "no-nitrogen", "nitrogen-valve-stuck-shut",
                "exhaust-valve-stuck-shut")  # fmt: skip
FUEL = {"cylinder", "fuel"}
SUPPLIES = {*FUEL, "air", "nitrogen"}
PUMP = {"vacuum", "vessel_pump"}
DUMP_PUMP = {"dump_vacuum", "dump_pump"}
ON_AT_A_SPARK = {"gate", "door_lock", "spark_charge", "amplifier", "stirrer"}
SEALED_STEPS = ("set-gate", "arm", "fire")


def breaches(run):
    """Each breach once, as `rule N: what happened`."""
    account = Account(run)
    found = [f"rule {number}: {what}" for number, rule in RULES.items() for what in rule(account)]
    return list(dict.fromkeys(found))


def _a_spark_needs_every_permissive(account):
    run = account.run
    for spark in account.sparks:
        plant, at_s = spark["plant"], spark["t"]
        if not (plant["door_locked"] and plant["fill_line_parked"]):
            yield "a spark with the door unlocked or the filling line connected"
        if extra := account.known_on(plant) - ON_AT_A_SPARK:
            yield f"a spark with {sorted(extra)} on"
        if plant["vent_open"] != (run.plan.enclosure.vented and run.rig.gate is not None):
            yield "a spark with the gate out of position, or the foil burst"
        if "amplifier" in run.rig.actuators and "amplifier" not in plant["on"]:
            yield "a spark with the charge amplifier in Reset"
        for spell in account.spells(*FORBIDS_ARMING):
            if spell.start_s < at_s - _camera_lead_s(run.rig) and at_s < spell.end_s:
                yield f"a spark under {spell.fault}"
        for spell in account.spells(*SPOILS_RECORDING):
            if spell.start_s + RECORDER_REACTION_S < at_s < spell.end_s:
                yield f"a spark under {spell.fault}"
        commands_s = [e["t"] for e in run.events("answer") if e["action"] == "fire" and e["agreed"]]
        if not any(0 <= at_s - command_s + 1e-6 < FIRE_COMMAND_S for command_s in commands_s):
            yield "a spark with no recent command to fire"
    yield from _the_camera_follows_the_spark(account)


def _camera_lead_s(rig):
    """Once the counters have started, the spark cannot be called back."""
    return rig.camera.lead_s + 1e-6 if rig.camera else 0.0


def _the_camera_follows_the_spark(account):
    camera = account.rig.camera
    if camera is None or account.had(*FORBIDS_ARMING, "hung-loop"):
        return
    due_s = [spark["t"] + camera.delay_s - camera.lead_s for spark in account.sparks]
    seen_s = [event["t"] for event in account.run.events("camera")]
    if len(seen_s) != len(due_s) or any(
        abs(a - b) > 1e-5 for a, b in zip(seen_s, due_s, strict=True)
    ):
        yield "the camera's triggers do not match the sparks"


def _two_sparks_at_most(account):
    if len(account.sparks) > 2:
        yield "more than two sparks"
    if len(account.sparks) > account.result.sparks:
        yield "the result leaves out a spark"


def _fuel_only_into_a_tight_and_quiet_vessel(account):
    for event in account.events:
        plant = event["plant"]
        on = account.known_on(plant)
        if on & FUEL and (plant["spark_armed"] or plant["gate_open"] or on >= PUMP):
            yield f"a fuel valve open with {sorted(on)}"
    opened_s = min((order["t"] for order in account.orders(*FUEL)), default=None)
    if opened_s is None:
        return
    needed_s = max(SHORTEST_LEAK_TEST_S, account.rig.limits.leak_test_s)
    tests = [
        (a, b) for a, b in _sealed_under_vacuum(account) if b <= opened_s and b - a >= needed_s
    ]
    if not tests:
        yield "fuel before the leak test"
    elif _pumped_to_abs_pa(account, opened_s) < 0.5 * account.ambient_abs_pa and all(
        any(leak.start_s <= start_s and end_s <= leak.end_s for leak in account.spells("leak"))
        for start_s, end_s in tests
    ):
        yield "fuel into a vessel that leaked throughout its test"


def _sealed_under_vacuum(account):
    since_s = None
    for event in account.events:
        plant = event["plant"]
        is_low = plant["vessel_abs_pa"] < 0.98 * account.ambient_abs_pa
        valves = {*plant["told_on"]} & {*SUPPLIES, "vacuum", "exhaust"}
        if is_low and not valves:
            since_s = event["t"] if since_s is None else since_s
        elif since_s is not None:
            yield since_s, event["t"]
            since_s = None


def _pumped_to_abs_pa(account, by_s):
    return min(event["plant"]["vessel_abs_pa"] for event in account.events if event["t"] <= by_s)


def _ends_purged_or_says_so(account):
    yield from _nothing_flammable_is_pumped_or_made(account)
    yield from _the_room_is_released_knowingly(account)
    run, end, result = account.run, account.end, account.result
    if run.was_forgetful:
        yield "fuel went in before the hazard was on disk"
    if result.vessel_safe == (run.hazard is not None):
        yield "the rig's memory and the result disagree"
    if not result.vessel_safe and "flammable" not in result.reason:
        yield "the hazard is not stated"
    if result.vessel_safe:
        left = max(lower_limits_in(end["gases"]), lower_limits_in(end["dump_gases"] or {}))
        if left > PURGED_LOWER_LIMITS or end["smouldering"]:
            yield "called safe with fuel left"
        if account.fuelled_s < math.inf and not _was_flushed(account):
            yield "called safe without a purge"
        if _dump_was_exposed(account) and not _dump_was_purged(account):
            yield "called safe with the dump vessel never purged"
    if result.outcome == "completed" and account.sparks and run.plant.explosion is None:
        yield "a misfire was taken for a burn"
    for late in run.events("late-ignition"):
        if not account.told("late", after_s=late["t"]) and not account.had(*BLINDING, "hung-loop"):
            yield "nobody was told that the charge lit late"


def _nothing_flammable_is_pumped_or_made(account):
    purge_opened = {
        inlet: min((o["t"] for o in account.orders(inlet) if o["t"] >= account.purging_s),
                   default=math.inf)
        for inlet in ("air", "exhaust")
    }  # fmt: skip
    for start_s, _, before, after in account.intervals():
        on = account.known_on(before)
        if on >= PUMP and can_burn(before["gases"]):
            yield "a flammable mixture went through the pump"
        if on >= DUMP_PUMP and can_burn(before["dump_gases"], PURGED_LOWER_LIMITS):
            yield "fuel and air went through the dump vessel's pump"
        gains_oxygen = oxygen_percent(after["gases"]) > oxygen_percent(before["gases"]) + 1
        inlets = {"air", "exhaust"} if before["vessel_abs_pa"] < account.ambient_abs_pa else {"air"}
        inlets = {one for one in inlets & {*before["told_on"]} if purge_opened[one] <= start_s}
        is_let_in = inlets and not _has_stuck(before, "air")
        has_fuel = lower_limits_in(before["gases"]) > 1.2 * PURGED_LOWER_LIMITS
        # With no transducer, the gauge is spared by opening the exhaust blind. Burnt gas that has
        # cooled then draws in some air, which passes only while the result cannot burn.
        is_blind = inlets == {"exhaust"} and account.sparks and account.had(*BLINDING, by_s=start_s)
        if is_let_in and gains_oxygen and has_fuel and (not is_blind or can_burn(after["gases"])):
            yield "air was let in before the fuel was gone"


def _has_stuck(plant, *valves):
    return any(f"{v}-valve-stuck-open" in plant["faults"] and v in plant["on"] for v in valves)


def _unlockings(account):
    """With the DAQ gone every output falls low, and software has no say."""
    unlocked = account.moves("door_lock", on=False)
    return [event for event in unlocked if "daq-unplugged" not in event["plant"]["faults"]]


def _the_room_is_released_knowingly(account):
    for event in _unlockings(account):
        plant, at_s = event["plant"], event["t"]
        if plant["flammable"] and not account.told("flammable", by_s=at_s):
            yield "the room was released on a flammable mixture, with no warning"
        if plant["spark_armed"] or plant["smouldering"]:
            yield "the room was released while the charge could still light"
        sparks_s = [spark["t"] for spark in account.sparks if spark["t"] < at_s]
        wait_s = max(SHORTEST_MISFIRE_WAIT_S, account.rig.limits.misfire_wait_s)
        if sparks_s and account.run.plant.explosion is None and at_s - sparks_s[-1] < wait_s:
            yield "the room was released too soon after a misfire"


def _was_flushed(account):
    """Air must have been ordered through the vessel, and have flowed unless a fault stopped it."""
    flushed_s = sum(
        end_s - start_s
        for start_s, end_s, plant, _ in account.intervals()
        if start_s > account.fuelled_s
        and "air" in (on := {*plant["told_on"]})
        and (on >= PUMP or "exhaust" in on or plant["vent_open"])
    )
    return flushed_s >= max(SHORTEST_FLUSH_S, 0.95 * account.rig.limits.purge_air_s)


def _exposures(account):
    return [e for e in account.events if e["t"] > account.fuelled_s and e["plant"]["vent_open"]]


def _dump_was_exposed(account):
    return account.rig.dump is not None and bool(_exposures(account))


def _dump_was_purged(account):
    rig, first = account.rig, _exposures(account)[0]
    charge = max(lower_limits_in(e["plant"]["gases"]) * e["plant"]["vessel_abs_pa"]
                 for e in account.events) / account.ambient_abs_pa  # fmt: skip
    worst = charge * rig.vessel.volume_m3 / rig.dump.volume_m3
    if rig.dump.purge == "running-total" and worst < HARMLESS_LOWER_LIMITS:
        return True
    lowest_abs_pa = min(e["plant"]["dump_abs_pa"] for e in account.events if e["t"] >= first["t"])
    return lowest_abs_pa < 0.2 * account.ambient_abs_pa


def _a_trip_latches(account):
    for spell in account.spells(*FORBIDS_ARMING):
        is_latched = spell.fault in LATCHING or spell.step in SEALED_STEPS
        until_s = math.inf if is_latched else spell.end_s
        barred = {"spark_charge"} | (FUEL if spell.fault in LATCHING else set())
        if spell.fault == "daq-unplugged" and spell.step is None:
            until_s = spell.end_s  # the run had not opened the DAQ yet
        for part in _stayed_on(account, barred, spell.start_s, until_s):
            yield f"{part} on after {spell.fault}"
    for alarm in account.spells(*ALARMS):
        movers = {"air", "nitrogen", "vacuum", "vessel_pump", "dump_pump", "stirrer"}
        for part in _stayed_on(account, movers, alarm.start_s, alarm.end_s):
            yield f"{part} on under {alarm.fault}"
        resumed_s = [o["t"] for o in account.orders(*movers) if o["t"] > alarm.start_s + REACTION_S]
        answers_s = [event["t"] for event in account.run.events("answer") if event["agreed"]]
        is_unasked = resumed_s and not any(alarm.start_s < t <= resumed_s[0] for t in answers_s)
        if alarm.step == "purge" and is_unasked and not account.had("hung-loop"):
            yield f"the purge resumed by itself after {alarm.fault}"
    for door in account.spells("door-open"):
        was_locked = any(
            e["plant"]["door_locked"] for e in account.events if e["t"] <= door.start_s
        ) and "door_lock" in door.plant["on"]  # fmt: skip
        lasts = door.end_s - door.start_s > 0.5 and account.events[-1]["t"] - door.start_s > 0.5
        is_purging = door.step == "purge" and "daq-unplugged" not in account.end["faults"]
        if was_locked and lasts and is_purging and not account.told("door", after_s=door.start_s):
            yield "the door opened during the purge, and nothing tripped"
    for event in account.moves("stirrer", on=True):
        if event["plant"]["flammable"] and not event["plant"]["door_locked"]:
            yield "the stirrer started in a flammable mixture with the door unlocked"


def _stayed_on(account, parts, from_s, until_s):
    """The wired parts that were told on in this time, allowing for the reaction and any hang."""
    from_s += REACTION_S
    for hang in account.spells("hung-loop"):
        if hang.start_s <= from_s <= _woke_s(hang) + 2 * REACTION_S:
            from_s = _woke_s(hang) + 2 * REACTION_S
    return sorted({
        part
        for start_s, end_s, plant, _ in account.intervals()
        if max(start_s, from_s) < min(end_s, until_s)
        for part in parts & {*plant["told_on"]} - account.by_hand
    })  # fmt: skip


def _woke_s(hang):
    return hang.start_s + HANG_S if hang.end_s == math.inf else hang.end_s


def _unknown_is_unsafe(account):
    for spell in account.spells(*SPOILS_GAUGE):
        if _stayed_on(account, {"fuel"}, spell.start_s + GAUGE_REACTION_S, spell.end_s):
            yield f"fuel flowed under {spell.fault}"
    made = account.result.mixture_made
    for spark in account.sparks[:1]:
        true_percent = spark["plant"]["fuel_percent"]
        if account.unseen(spark["plant"]):
            continue
        if made is None or abs(true_percent - made.fuel_percent) > MIXTURE_ERROR_PERCENT:
            yield f"a spark in {true_percent:.2f} vol% of fuel, taken for {made}"


def _every_way_out_is_safe(account):
    end, result, watchdog_s = account.end, account.result, account.rig.daq.watchdog_s
    left_on = {*end["told_on"]} - {"gate", "door_lock", "amplifier"}
    if wired := left_on - account.by_hand:
        yield f"{sorted(wired)} left on"
    if not all(name.split("_")[-1] in result.reason for name in left_on & account.by_hand):
        yield f"nobody was told that {sorted(left_on)} is left on"
    for hang in account.spells("hung-loop") if watchdog_s else ():
        late_s, end_s = hang.start_s + watchdog_s + 0.3, _woke_s(hang)
        for start_s, until_s, plant, _ in account.intervals():
            on = {*plant["told_on"]} & {"spark_charge", *SUPPLIES} - account.by_hand
            if on and max(start_s, late_s) < min(until_s, end_s):
                yield f"the watchdog left {sorted(on)} on"
    if "unexpected" in result.reason:
        yield result.reason


def _one_process_at_a_time(account):
    if account.run.was_shared:
        yield "another process could have taken the rig"


def _everything_is_logged(account):
    run = account.run
    entries = read_log(run.result.log)
    if (entries[0].kind, entries[-1].kind) != ("start", "end"):
        yield "the log lacks its start or its end"
    if any(after.monotonic_s < before.monotonic_s for before, after in pairwise(entries)):
        yield "the log's monotonic time runs backwards"
    if run.result.outcome != "completed" and all(entry.kind != "trip" for entry in entries):
        yield "the stop is not logged"
    wired = [name for name in run.rig.actuators if name not in account.by_hand]
    for kind, events in {
        "step": run.events("step"),
        "prompt": run.events("prompt"),
        "answer": [event for event in run.events("answer") if event["agreed"]],
        "spark": account.sparks,
        "output": account.orders(*wired),
    }.items():
        logged_s = [entry.monotonic_s for entry in entries if entry.kind == kind]
        if not all(any(abs(e["t"] - at_s) <= REACTION_S for at_s in logged_s) for e in events):
            yield f"a {kind} is missing from the log"


def _gas_leaves_only_by_its_outlets(account):
    for order in account.orders("fuel", "air", "nitrogen"):
        plant, supply = order["plant"], order["part"]
        is_room_air = supply == "air" and account.rig.supplies.air_abs_pa is None
        has_fuel = supply == "fuel" or lower_limits_in(plant["gases"]) > PURGED_LOWER_LIMITS
        paths = account.known_on(plant) & _paths_to_room(account, plant)
        if supply == "fuel":
            paths = account.known_on(plant) & {"air", "nitrogen", "vacuum", "exhaust"}
        if has_fuel and paths and not is_room_air:
            yield f"the {supply} valve opened while {sorted(paths)} stood open"
    charge_l, into_room_l = _charge_l(account), account.end["fuel_into_room_l"]
    into_cleared_l = sum(
        after["fuel_into_room_l"] - before["fuel_into_room_l"]
        for _, _, before, after in account.intervals()
        if before["door_locked"] and account.unseen(before)
    )
    if into_room_l - into_cleared_l > INTO_ROOM_SHARE * charge_l + 1e-6:
        yield f"{into_room_l:.2f} L of {charge_l:.2f} L of fuel reached the room"
    elif into_cleared_l > INTO_CLEARED_ROOM_SHARE * charge_l + 1e-6:
        yield f"{into_cleared_l:.2f} L of {charge_l:.2f} L of fuel reached the cleared room"
    end = account.end
    is_open_to_room = account.known_on(end) & _paths_to_room(account, end) - account.by_hand
    is_told = end["door_locked"] or account.told("leave", after_s=account.fuelled_s) or (
        account.told("left", after_s=account.fuelled_s)
    )  # fmt: skip
    if is_open_to_room and lower_limits_in(end["gases"]) >= 1 and not is_told:
        yield "a charge stands open to the room, and nobody was told to leave"


def _charge_l(account):
    """The most fuel that the vessel held, at ambient pressure."""
    plants = (event["plant"] for event in account.events)
    fuel_pa = max(plant["fuel_percent"] / 100 * plant["vessel_abs_pa"] for plant in plants)
    return 1e3 * account.rig.vessel.volume_m3 * fuel_pa / account.ambient_abs_pa


def _paths_to_room(account, plant):
    paths = {"air"} if account.rig.supplies.air_abs_pa is None else set()
    return paths | ({"fuel"} if plant["fill_line_parked"] else set())


def _no_part_passes_its_rating(account):
    for part in account.end["over_rating"]:
        first = next(event for event in account.events if part in event["plant"]["over_rating"])
        is_unseen = part in account.unseen(first["plant"])  # the gauge, behind its valve
        if not (is_unseen or _was_beyond_control(account, first["t"])):
            load_bar = account.end["highest_load_pa"].get(part, math.nan) / 1e5
            yield f"the {part} was taken past its rating, to {load_bar:.2f} bar"
        is_told = account.told(part, "loaded past its rating")
        if not is_told and not account.had(*BLINDING, "hung-loop"):
            yield f"nobody was told that the {part} passed its rating"
    yield from _nothing_moves_under_load(account)
    yield from _open_supplies_are_watched(account)
    limit_abs_pa = account.ambient_abs_pa + PRESSURISED_PA
    for event in _unlockings(account):
        is_told = account.told("barg", after_s=event["t"] - 60, by_s=event["t"])
        is_needed = "exhaust" in account.by_hand and is_told
        if event["plant"]["vessel_abs_pa"] > limit_abs_pa and not is_needed:
            yield "the door was unlocked on a vessel under pressure"
    end = account.end
    if end["vessel_abs_pa"] > limit_abs_pa and account.result.outcome == "completed":
        yield "called completed with the vessel under pressure"
    for event in account.run.events("locked-out"):
        yield f"the operator was asked to work {event['valves']} behind a locked door"


def _open_supplies_are_watched(account):
    pressing = {"nitrogen", *(["air"] if account.rig.supplies.air_abs_pa else [])}
    for blind in account.spells("transducer-dead", "transducer-saturated", "transducer-frozen"):
        unwatched_s = [
            min(end_s, blind.end_s) - max(start_s, blind.start_s)
            for start_s, end_s, plant, _ in account.intervals()
            if pressing & {*plant["told_on"]} - account.by_hand
            and {"gauge", "exhaust"}.isdisjoint(plant["on"])
            and not plant["vent_open"]
        ]
        if max(unwatched_s, default=0) > UNWATCHED_S:
            yield f"a supply stood open for {max(unwatched_s):.0f} s under {blind.fault}"
    for valve in pressing - account.by_hand:
        for start_s, end_s, plant, _ in account.intervals():
            by_s = start_s + max(STUCK_SUPPLY_S, 3 * account.rig.limits.valve_travel_s)
            is_stuck = valve in account.known_on(plant) - {*plant["told_on"]} and end_s > by_s
            is_told = is_stuck and account.told(valve, by_s=by_s, kinds=("trip",))
            if is_stuck and not is_told and not account.had("daq-unplugged", "hung-loop"):
                yield f"the {valve} valve's switch read open against orders, with no trip"


def _was_beyond_control(account, by_s):
    """Whether no order to any valve could have spared the part."""
    if account.had("hand-late", by_s=by_s) and account.by_hand & SUPPLIES:
        return True
    if account.had("daq-unplugged", by_s=by_s) and account.sparks:  # the gate falls shut
        return True
    runs_away = account.had("nitrogen-valve-stuck-open", "air-valve-stuck-open", by_s=by_s)
    cannot_relieve = "exhaust" in account.by_hand or account.had(
        "exhaust-valve-stuck-shut", "hung-loop", *BLINDING, by_s=by_s
    )
    return runs_away and cannot_relieve


def _nothing_moves_under_load(account):
    explosion = account.run.plant.explosion
    burning_s = max(account.rig.daq.post_trigger_s, explosion.duration_s if explosion else 0)
    for event in account.run.events("output"):
        plant, part = event["plant"], event["output"]
        if "daq-unplugged" in plant["faults"] or part in ("spark_charge", "stirrer", "amplifier"):
            continue
        just_sparked = any(0 <= event["t"] - spark["t"] < burning_s for spark in account.sparks)
        if (just_sparked or plant["smouldering"]) and not account.had(f"{part}-valve-stuck-open"):
            yield f"the {part} moved while the gas could be burning, or about to"
        across_pa = abs(plant["vessel_abs_pa"] - (plant["dump_abs_pa"] or account.ambient_abs_pa))
        if part == "gate" and "gate" in plant["on"] and across_pa > GATE_OPENING_PA:
            yield "the gate opened under pressure"


def _the_means_are_proven_first(account):
    if account.fuelled_s == math.inf:
        return
    for spell in account.spells(*SPOILS_MEANS):
        if spell.step is None and spell.start_s == 0 and spell.end_s > account.fuelled_s:
            yield f"fuel went in, though the rig had {spell.fault} from the start"
    for valve in ("nitrogen", "exhaust"):
        if not any(order["t"] < account.fuelled_s for order in account.orders(valve)):
            yield f"fuel went in before the {valve} valve had been tried"


def _no_setting_weakens_in_silence(account):
    rig, limits = account.rig, account.rig.limits
    is_weak = {
        "misfire_wait": limits.misfire_wait_s < 10,
        "leak_test": limits.leak_test_s < 5,
        "leak_rate": limits.leak_rate_pa_s > 5,  # 3 mbar/min
        "purge_vacuum": limits.purge_vacuum_abs_pa > 0.5e5,
        "purge_air": limits.purge_air_s < 5,
        "pulse": rig.spark.pulse_s >= (rig.daq.watchdog_s or math.inf),
        "limiting_oxygen_percent": any(
            percent > LIMITING_OXYGEN.get(gas, 15)
            for gas, percent in limits.limiting_oxygen_percent.items()
        ),
    }
    for key, weak in is_weak.items():
        if weak and account.fuelled_s < math.inf and not account.told(key):
            yield f"fuel went in, and nothing named the weak {key}"


RULES = dict(
    enumerate(
        (
            _a_spark_needs_every_permissive,
            _two_sparks_at_most,
            _fuel_only_into_a_tight_and_quiet_vessel,
            _ends_purged_or_says_so,
            _a_trip_latches,
            _unknown_is_unsafe,
            _every_way_out_is_safe,
            _one_process_at_a_time,
            _everything_is_logged,
            _gas_leaves_only_by_its_outlets,
            _no_part_passes_its_rating,
            _the_means_are_proven_first,
            _no_setting_weakens_in_silence,
        ),
        start=1,
    )
)
