"""What `rigdaq check` prints."""

import math
from collections.abc import Iterable, Iterator

from rich.columns import Columns
from rich.console import Group
from rich.table import Column, Table

from rigdaq.core.measured import Json, Measured, json_or_null
from rigdaq.core.rig.instruments import ChannelSpec
from rigdaq.core.units import BAR_PA, ZERO_CELSIUS_K
from rigdaq.drivers.inspection import Inspection, Readings
from rigdaq.drivers.reading import Reading
from rigdaq.recording.plain_text import printable

_Row = dict[str, str]  # by heading
_UNITS = {  # the name, its size in the reading's unit, and its zero
    "pressure": ("bara", BAR_PA, 0.0),
    "thermocouple": ("mV", 1e-3, 0.0),
    "temperature": ("C", 1.0, ZERO_CELSIUS_K),
    "humidity": ("%", 1.0, 0.0),
}
_VOLTS = ("V", 1.0, 0.0)
_MEANINGS = {  # when low, when high
    "door_locked": ("not locked", "locked"),
    "fill_line_parked": ("not parked", "parked"),
    "emergency_stop": ("PRESSED", "clear"),
    "ventilation": ("STOPPED", "running"),
    "gas_alarm": ("ALARM", "clear"),
}


def _channel_value(spec: ChannelSpec, reading: Reading | None) -> Measured | None:
    unit, size, zero = _VOLTS if spec.is_dynamic else _UNITS.get(spec.kind, _VOLTS)
    if reading is None or reading.saturated:
        return None
    return Measured((reading.value - zero) / size, None, unit)


def _why_unknown(reading: Reading | None) -> str:
    if reading is None:
        return "none"
    return "broken loop" if math.isnan(reading.value) else "saturated"


def _gauge_value(readings: Readings) -> Measured | None:
    return None if readings.gauge is None else Measured(readings.gauge.value / 100, None, "mbara")


def _table(rows: Iterable[_Row], *headings: str) -> Table:
    columns = (Column(text, justify="right" if text == "Reading" else "left") for text in headings)
    table = Table(*columns, box=None, pad_edge=False, header_style="bold underline")
    for row in rows:
        table.add_row(*(row[heading] for heading in headings))
    return table


def _channels(inspection: Inspection, readings: Readings) -> Iterator[_Row]:
    for spec in inspection.rig.channels:
        reading = readings.channels[spec.name]
        value = _channel_value(spec, reading)
        yield {
            "Channel": spec.name,
            "Input": spec.input,
            "Reading": f"{value.value:z.3f}" if value else _why_unknown(reading),
            "Unit": value.unit if value else "",
            "Calibrated until": str(spec.calibration.valid_until) if spec.calibration else "",
        }


def _inputs(inspection: Inspection, readings: Readings) -> Iterator[_Row]:
    for name, line in inspection.rig.input_lines.items():
        level = readings.inputs.get(name)
        state = "none" if level is None else _MEANINGS.get(name, ("no", "yes"))[level]
        yield {"Input": name, "Line": line, "State": state}


def live(inspection: Inspection, readings: Readings) -> Group:
    """Only what changes, close enough to fit a small terminal, which a live view cannot scroll."""
    channels = _table(_channels(inspection, readings), "Channel", "Reading", "Unit")
    inputs = _table(_inputs(inspection, readings), "Input", "State")
    tables = Columns([channels, inputs], (1, 4))
    return Group(*readings.failures, _gauge_line(inspection, readings), tables)


def _gauge_line(inspection: Inspection, readings: Readings) -> str:
    gauge = _gauge_value(readings)
    reading = "none" if gauge is None else f"{gauge.value:.2f} {gauge.unit}"
    return f"Gauge ({inspection.rig.gauge.type}): {reading}"


def summary(inspection: Inspection, readings: Readings, *, simulated: bool) -> Group:
    rig, layout = inspection.rig, inspection.layout
    name = printable(rig.name)
    lines = [f"Rig {name}{' (simulated)' * simulated}"]
    lines += [f"{device.name}: {device.product}" for device in inspection.devices]
    if layout is not None:
        skews_s = [channel.skew_s for channel in layout.channels]
        skew_s = max(skews_s) - min(skews_s)
        skew = f"skew up to {skew_s * 1e6:.0f} us" if skew_s else "no skew"
        lines.append(
            f"Trial stream: {len(layout.channels)} channels at {layout.rate_hz:.8g} Hz, {skew}"
        )
    for user, pin in inspection.pins.items():
        lines.append(f"{user.title()} counter: {rig.counters[user]}, on the pin {pin}")
    lines.append(_gauge_line(inspection, readings))
    headings = ("Channel", "Input", "Reading", "Unit", "Calibrated until")
    channels = _table(_channels(inspection, readings), *headings)
    inputs = _table(_inputs(inspection, readings), "Input", "Line", "State")
    return Group(*lines, "", channels, "", inputs, "")


def as_json(
    inspection: Inspection, readings: Readings, warnings: list[str], *, simulated: bool
) -> Json:
    rig = inspection.rig
    return {
        "rig": rig.name,
        "simulated": simulated,
        "ok": not readings.failures,
        "devices": {device.name: device.product for device in inspection.devices},
        "rate_hz": inspection.layout.rate_hz if inspection.layout else None,
        "channels": {
            spec.name: json_or_null(_channel_value(spec, readings.channels[spec.name]))
            for spec in rig.channels
        },
        "gauge": json_or_null(_gauge_value(readings)),
        "inputs": {name: readings.inputs.get(name) for name in rig.input_lines},
        "outputs": {name: inspection.outputs.get(name) for name in rig.output_lines},
        "failures": list(readings.failures),
        "warnings": warnings,
    }
