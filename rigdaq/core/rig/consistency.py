"""Checks across the sections of a rig file.

They read the raw tables and pass over what is malformed, so that their findings are reported
together with the mistakes in single keys.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from rigdaq.core.enclosure import circle_area_m2
from rigdaq.core.errors import InputError
from rigdaq.core.units import Dimension, parse_gauge_pa, parse_quantity

Tables = dict[str, Any]
_TERMINAL = re.compile(r"([^/\s]+)/(port[0-9]+/line[0-9]+|ai[0-9]+|ctr[0-9]+)", re.IGNORECASE)
MAX_SAMPLES_PER_S = 20e6
_VOLUME_MISMATCH = 0.25
_WIRED_SECTIONS = ("gate", "valves", "shut_switches", "pumps", "interlocks", "spark", "stirrer",
                   "camera", "charge_amplifier")  # fmt: skip


def find_inconsistencies(tables: Tables) -> Iterator[str]:
    yield from _wiring(tables)
    yield from _channels(tables)
    yield from _sensors(tables)
    yield from _parts(tables)
    yield from _geometry(tables)


def _table(tables: Tables, name: str) -> Tables:
    table = tables.get(name)
    return table if isinstance(table, dict) else {}


def _channel_tables(tables: Tables) -> list[Tables]:
    channels = tables.get("channels")
    return [one for one in channels if isinstance(one, dict)] if isinstance(channels, list) else []


def _quantity(table: Tables, key: str, dimension: Dimension) -> float | None:
    try:
        return parse_quantity(str(table.get(key)), dimension)
    except InputError:
        return None


def _wiring(tables: Tables) -> Iterator[str]:
    terminals = [
        (f"{section}.{key}", value)
        for section in _WIRED_SECTIONS
        for key, value in _table(tables, section).items()
    ] + [
        (f"channels[{one.get('name')}].input", one.get("input")) for one in _channel_tables(tables)
    ]
    devices = _table(tables, "daq").get("devices")
    models = _table(_table(tables, "daq"), "models")
    users = defaultdict(list)
    for where, value in terminals:
        if match := _TERMINAL.fullmatch(str(value).strip()):
            users[re.sub(r"(?<![0-9])0+(?=[0-9])", "", match[0].lower())].append(where)
            if isinstance(devices, list) and not _is_listed(match[1], [*devices, *models]):
                yield f"{where}: the device {match[1]} is not listed in daq.devices."
    for terminal, places in users.items():
        if len(places) > 1:
            yield f"{' and '.join(places)}: they share {terminal}. Give each its own terminal."
    if isinstance(devices, list) and models:
        used = {match[1] for _, value in terminals if (match := _TERMINAL.fullmatch(str(value)))}
        for name in models:
            if not (name in used or _is_listed(name, devices)):
                yield f"daq.models: {name} is not listed in daq.devices. Add it, or remove it."


def _is_listed(device: str, devices: list[Any]) -> bool:
    """A CompactDAQ module, such as cDAQ1Mod2, is listed with its chassis."""
    return device in devices or re.sub(r"Mod[0-9]+$", "", device) in devices


def _channels(tables: Tables) -> Iterator[str]:
    channels = _channel_tables(tables)
    names = [str(channel.get("name")) for channel in channels if "name" in channel]
    lowered = [name.lower() for name in names]
    for name in sorted({name for name in names if lowered.count(name.lower()) > 1}):
        yield f"channels: the name {name} is used more than once."
    gauge = _table(tables, "gauge")
    pressures = [channel for channel in channels if channel.get("kind") == "pressure"]
    if "channel" in gauge and gauge["channel"] not in [one.get("name") for one in pressures]:
        yield f"gauge.channel: {gauge['channel']!r} is not one of the pressure channels."
    if "channel" in gauge and gauge.get("type") != "analog":
        yield "gauge.channel: only an analog gauge has a channel. Remove the key."
    if [channel.get("kind") for channel in channels].count("spark") != 1:
        yield 'channels: exactly one must have kind = "spark", to record the firing pulse.'
    for channel in channels:
        if channel.get("location") in ("duct", "dump") and channel["location"] not in tables:
            yield f"channels[{channel.get('name')}].location: the rig has no {channel['location']}."
    rate_hz = _quantity(_table(tables, "daq"), "rate", "frequency") or 0
    if 0 < rate_hz * (_quantity(_table(tables, "spark"), "pulse", "time") or 1e-3) < 2:
        yield "spark.pulse: it must last two samples, to be recorded. Raise it, or daq.rate."
    for channel in channels:
        if channel.get("kind") == "spark" and (_quantity(channel, "range", "voltage") or 5) < 5:
            yield f"channels[{channel.get('name')}].range: the 5 V pulse needs at least 5V."
    if rate_hz * len(channels) > MAX_SAMPLES_PER_S:
        yield f"daq.rate: the limit is {MAX_SAMPLES_PER_S / 1e6:g} MS/s over all channels."


def _sensors(tables: Tables) -> Iterator[str]:
    channels, gauge_channel = _channel_tables(tables), _table(tables, "gauge").get("channel")
    pressures = [channel for channel in channels if channel.get("kind") == "pressure"]
    dynamic = [one for one in pressures if one.get("sensor") in ("charge", "iepe")]
    for location in ("vessel", "dump"):
        there = [
            one
            for one in pressures
            if one.get("location", "vessel") == location and one.get("name") != gauge_channel
        ]
        if location in tables and not there:
            yield f'channels: add a pressure channel with location = "{location}".'
        elif location == "dump" and there and all(one in dynamic for one in there):
            yield (
                "channels: the dump vessel has only piezoelectric sensors, which cannot read a "
                "steady pressure. Add a static transducer there, to purge it by."
            )
    if any(one.get("name") == gauge_channel for one in dynamic):
        yield "gauge.channel: a piezoelectric sensor cannot be the mixing gauge. Use a static one."
    if "charge_amplifier" in tables and all(one.get("sensor") != "charge" for one in channels):
        yield 'charge_amplifier: no channel has sensor = "charge". Add one, or remove the section.'
    for kind in ("temperature", "humidity"):
        if [channel.get("kind") for channel in channels].count(kind) > 1:
            yield f'channels: only one may have kind = "{kind}". Record the others as "voltage".'


def _parts(tables: Tables) -> Iterator[str]:
    if "vent" in tables and "gate" not in tables and not _has_cover(_table(tables, "vent")):
        yield (
            "gate: an open vent needs a gate, to close it while the mixture is made. Add a [gate], "
            "or give the burst pressure of the foil as vent.cover."
        )
    for part in ("gate", "duct", "dump"):
        if part in tables and "vent" not in tables:
            yield f"vent: a rig with a {part} needs a [vent] section."
    dump_keys = [("valves", "dump_vacuum"), ("valves", "dump_air"), ("pumps", "dump"),
                 ("pumps", "dump_speed")]  # fmt: skip
    for section, key in dump_keys:
        if "dump" in tables and key not in _table(tables, section):
            yield f"{section}.{key}: is missing; the dump vessel cannot be purged without it."
        if "dump" not in tables and key in _table(tables, section):
            yield f"{section}.{key}: the rig has no [dump] section. Add it, or remove this key."


def _has_cover(vent: Tables) -> bool:
    try:
        return parse_gauge_pa(str(vent.get("cover"))) > 0
    except InputError:
        return False


def _geometry(tables: Tables) -> Iterator[str]:
    vessel = _table(tables, "vessel")
    volume_m3 = _quantity(vessel, "volume", "volume")
    diameter_m = _quantity(vessel, "diameter", "length")
    length_m = _quantity(vessel, "length", "length")
    if diameter_m is None or not 0 < diameter_m < 1e3:
        return
    if vessel.get("shape") == "sphere":
        length_m, implied_m3 = diameter_m, math.pi * diameter_m**3 / 6
    else:
        implied_m3 = circle_area_m2(diameter_m) * (length_m or 0)
    if volume_m3 and implied_m3 and abs(implied_m3 / volume_m3 - 1) > _VOLUME_MISMATCH:
        yield f"vessel.volume: the dimensions give {implied_m3:.3g} m3, not {volume_m3:.3g} m3."
    if (_quantity(_table(tables, "vent"), "diameter", "length") or 0) > diameter_m:
        yield "vent.diameter: the vent is wider than the vessel."
    if not length_m:
        return
    duct_end_m = length_m + (_quantity(_table(tables, "duct"), "length", "length") or math.inf)
    for channel in _channel_tables(tables):
        position_m = _quantity(channel, "position", "length")
        location = str(channel.get("location", "vessel"))
        low_m, high_m = {"vessel": (0, length_m), "duct": (length_m, duct_end_m)}.get(
            location, (0, math.inf)
        )
        if position_m is not None and position_m >= 0 and not low_m <= position_m <= high_m:
            yield (
                f"channels[{channel.get('name')}].position: {position_m:g} m lies outside the "
                f"{location} ({low_m:g} to {high_m:g} m from the rear wall)."
            )
