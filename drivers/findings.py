"""What an inspection shows to be doubtful, although every device answers."""

from collections.abc import Iterator
from datetime import date

from rigdaq.core.rig.channels import OVER_RANGE
from rigdaq.core.rig.model import Rig
from rigdaq.core.rig.protections import weak_settings
from rigdaq.drivers.calibration import calibration_problems
from rigdaq.drivers.daq.devices import device_of
from rigdaq.drivers.inspection import Inspection, Readings
from rigdaq.drivers.thermocouple import thermocouple_trouble
from rigdaq.drivers.transducer import transducer_trouble

_LOGIC_LOW_V = 0.8
_DISAGREEMENT = 0.02  # of a transducer's span


def findings(
    inspection: Inspection, readings: Readings, today: date, *, simulated: bool
) -> list[str]:
    rig = inspection.rig
    found = calibration_problems(rig, today, simulated=simulated)
    found += weak_settings(rig)
    if not simulated:
        found += _not_real(inspection)
    elif unnamed := [name for name in rig.device_names if name not in rig.daq.models]:
        found.append(
            f"daq.models does not name {', '.join(unnamed)}, so the simulator made up a device to "
            "fit the file. Name the model, to learn whether a real one could run this rig."
        )
    if high := [name for name, level in inspection.outputs.items() if level]:
        found.append(
            f"These outputs were left on: {', '.join(high)}. `rigdaq purge` makes the rig safe."
        )
    found += inspection.doubts
    found += _unknown_decays(rig)
    found += _spans_out_of_range(rig)
    found += _unknown_delays(inspection)
    found += _channel_troubles(rig, readings)
    found += _disagreements(rig, readings)
    if readings.inputs.get("gate_open") and readings.inputs.get("gate_shut"):
        found.append("The gate's switches say both open and shut. Check them and their wiring.")
    return found


def _not_real(inspection: Inspection) -> Iterator[str]:
    for device in inspection.devices:
        if device.simulated:
            yield f"{device.name} is simulated in NI MAX, so its readings are made up."
    yield from nominal_calibrations(inspection.rig)


def nominal_calibrations(rig: Rig) -> Iterator[str]:
    if nominal := [
        spec.name
        for spec in rig.channels
        if spec.calibration and spec.calibration.serial == "nominal"
    ]:
        yield f"{', '.join(nominal)}: the calibration is only nominal. Run `rigdaq calibrate`."


def _unknown_decays(rig: Rig) -> Iterator[str]:
    for spec in rig.channels:
        if spec.is_dynamic and spec.time_constant_s is None:
            yield (
                f"{spec.name} has no time_constant, so its decay cannot be undone and a slow "
                "explosion will read low. Take it from the sensor's or amplifier's data sheet."
            )


def _spans_out_of_range(rig: Rig) -> Iterator[str]:
    for spec in rig.channels:
        line = spec.calibration or spec.transmitter
        if line and abs(line.full_v) > OVER_RANGE * spec.range_v:
            yield (
                f"{spec.name} gives {line.full_v:.3g} V at the top of its span, and its range is "
                f"{spec.range_v:g} V, so a high reading will be clipped. Raise the range, or check "
                "the scale."
            )


def _unknown_delays(inspection: Inspection) -> Iterator[str]:
    """A simultaneous converter of over 16 bits is a delta-sigma one, and so has a filter."""
    channels = inspection.layout.channels if inspection.layout else ()
    for device in inspection.devices:
        its = [one for one in channels if device_of(one.spec.input) == device.name]
        is_mixed = 0 < len(its) < len(channels)
        if is_mixed and its[0].is_wide and device.is_simultaneous and not its[0].skew_s:
            yield (
                f"The filter delay of {device.label} is not known, so its channels lag the others "
                "by some tens of samples. Put the spark's channel on it too."
            )


def _channel_troubles(rig: Rig, readings: Readings) -> Iterator[str]:
    for spec in rig.channels:
        reading = readings.channels[spec.name]
        if reading is None:
            continue
        if spec.kind == "thermocouple":
            trouble = thermocouple_trouble(reading)
        elif spec.kind == "spark" and abs(reading.value) > _LOGIC_LOW_V:
            trouble = "It is not low, though no pulse is sent. Check its wire to the counter's pin."
        else:
            trouble = transducer_trouble(spec, reading)
        if trouble:
            yield f"{spec.name}: {trouble}"


def _disagreements(rig: Rig, readings: Readings) -> Iterator[str]:
    """At rest, the transducers in the vessel all feel the same pressure."""
    read = [
        (spec.name, reading.value, spec.calibration.span_pa)
        for spec in rig.transducers("vessel")
        if (reading := readings.channels[spec.name]) and spec.calibration
    ]
    for name, abs_pa, span_pa in read[1:]:
        main, main_abs_pa, main_span_pa = read[0]
        if abs(abs_pa - main_abs_pa) > _DISAGREEMENT * max(span_pa, main_span_pa):
            yield (
                f"{main} and {name} are both in the vessel, but differ by "
                f"{abs(abs_pa - main_abs_pa) / 100:.0f} mbar. Check their supply and calibration."
            )
