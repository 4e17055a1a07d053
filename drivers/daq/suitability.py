"""Whether the devices have what the rig file asks of them. Each says for itself what it has."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from rigdaq.core.errors import DeviceError
from rigdaq.core.rig.channels import CLIMATE_KINDS, ChannelSpec
from rigdaq.core.rig.model import Rig
from rigdaq.drivers.daq.devices import Device, device_of, model_number

# What is wrong, by the terminal or device that it makes unusable.
Misfits = Iterator[tuple[str, str]]

_FLOATS_HIGH = ("6008", "6009")  # no device can be asked this
# A module below this rate repeats its last value in a faster task, and gives no error.
_SLOW_MODULE_HZ = 5000.0
_CLOCKS_ITS_CHASSIS = ("9234",)  # at its highest rate divided by a whole number


def refuse(misfits: Misfits) -> None:
    if problems := dict.fromkeys(problem for _, problem in misfits):
        raise DeviceError(" ".join(problems))


def control_misfits(rig: Rig, devices: Mapping[str, Device]) -> Misfits:
    """Of the lines and counters. Devices that were not found are passed over."""
    for device in devices.values():
        inputs, outputs, pulses = (
            {
                name: terminal
                for name, terminal in named.items()
                if device_of(terminal) == device.name
            }
            for named in (rig.input_lines, rig.output_lines, rig.counters)
        )
        if device.model_number in _FLOATS_HIGH and (inputs or outputs or pulses):
            problem = (
                f"{device.label} cannot run a shot: it cannot time the spark's pulse, and its "
                "lines float high, so an undriven valve would open and a broken interlock wire "
                "would read as safe. Use it only for `rigdaq record`."
            )
            for terminal in (*inputs.values(), *outputs.values(), *pulses.values()):
                yield terminal, problem
            continue
        yield from _lacking(device, inputs, device.input_lines, "digital input")
        yield from _lacking(device, outputs, device.output_lines, "digital output")
        yield from _lacking(device, pulses, device.counters, "counter output")
    yield from _pin_misfits(rig, devices)


def _lacking(
    device: Device, wanted: Mapping[str, str], offered: Sequence[str], what: str
) -> Misfits:
    missing = {name: one for name, one in wanted.items() if one.partition("/")[2] not in offered}
    listed = ", ".join(f"{name} on {one.partition('/')[2]}" for name, one in missing.items())
    has = f"It has {_spans(offered)}" if offered else "It has none"
    for terminal in missing.values():
        yield terminal, f"{device.label} has no {what} for {listed}. {has}."


def _spans(names: Sequence[str]) -> str:
    """`port0/line0 to 3, port1/line0 to 7`."""
    spans = []
    for _, group in groupby(names, lambda name: name.rstrip("0123456789")):
        first, *rest = group
        spans.append(f"{first} to {re.findall('[0-9]+', rest[-1])[-1]}" if rest else first)
    return ", ".join(spans)


def _pin_misfits(rig: Rig, devices: Mapping[str, Device]) -> Misfits:
    hosts = set()
    for name, counter in rig.counters.items():
        section, device = getattr(rig, name), devices.get(device_of(counter))
        if device is None or not device.counters:
            continue
        hosts.add(device.host)
        pins = [pin for pin in device.pins if device.line_of(pin) in (None, *device.output_lines)]
        if section.pin and pins and section.pin.upper() not in pins:
            yield (
                counter,
                f"{device.label} cannot send a pulse on {section.pin}. Set {name}.pin to one of "
                f"{_spans(pins)}.",
            )
        elif section.pin:
            for clash in _pin_clashes(rig, name, f"/{device.name}/{section.pin.upper()}"):
                yield counter, clash
    if rig.camera and len(hosts) > 1:
        yield (
            rig.camera.counter,
            "The camera's counter must be on the same device or chassis as the spark's, which "
            "times the one against the other.",
        )


def refuse_pin_clashes(rig: Rig, pins: Mapping[str, str]) -> None:
    """For the pins that the counters really have, which may be their defaults."""
    refuse((pin, clash) for user, pin in pins.items() for clash in _pin_clashes(rig, user, pin))


def _pin_clashes(rig: Rig, user: str, pin: str) -> Iterator[str]:
    """Name any line of the rig that is the same screw as a counter's pin."""
    device = Device(device_of(pin))
    shared = f"{device.name}/{device.line_of(pin.rpartition('/')[2])}".lower()
    for name, line in (rig.input_lines | rig.output_lines).items():
        if line.lower() == shared:
            yield (
                f"{name} is on {line}. On {device.label} that is {pin}, the pin that fires the "
                f"{user}. Move it to another line, or set {user}.pin."
            )


def analog_misfits(rig: Rig, devices: Mapping[str, Device]) -> Misfits:
    for device in devices.values():
        specs = [spec for spec in rig.channels if device_of(spec.input) == device.name]
        if not specs:
            continue
        wanted = {spec.name: spec.input for spec in specs}
        yield from _lacking(device, wanted, device.analog_inputs, "analog input")
        for spec in specs:
            if spec.input.partition("/")[2] in device.analog_inputs:
                yield from ((spec.input, text) for text in _channel_misfits(spec, specs, device))
        yield from ((device.name, text) for text in _rate_misfits(rig, specs, device, devices))


def _channel_misfits(
    spec: ChannelSpec, neighbours: Sequence[ChannelSpec], device: Device
) -> Iterator[str]:
    if device.widest_range_v and spec.range_v > device.widest_range_v:
        yield (
            f"{spec.name} asks for a range of {spec.range_v:g} V, and the widest of "
            f"{device.label} is {device.widest_range_v:g} V. Lower it, or use another input."
        )
    modes = device.terminal_modes(spec.input)
    if device.terminal_mode(spec.input, spec.terminal) not in modes:
        yield (
            f'{spec.name} is "{spec.terminal}", but {spec.input} of {device.label} can only be '
            f"{' or '.join(modes)}. Change its terminal, or use another input."
        )
    elif "diff" not in modes and (partner := _positive_pin(spec.input, device)):
        for other in neighbours:
            if other.input == partner and other.terminal == "diff":
                yield (
                    f"{spec.name} is on {spec.input}, which on {device.label} is the negative pin "
                    f"of {other.name}. Move it to another input."
                )


def _positive_pin(analog_input: str, device: Device) -> str | None:
    """The pairs lie as far apart as the first input that cannot be differential is from ai0."""
    single_ended = (
        number
        for number, name in enumerate(device.analog_inputs)
        if "diff" not in device.terminal_modes(f"{device.name}/{name}")
    )
    apart = next(single_ended)
    return f"{device.name}/ai{int(analog_input.rpartition('ai')[2]) - apart}" if apart else None


def _rate_misfits(
    rig: Rig, specs: Sequence[ChannelSpec], device: Device, devices: Mapping[str, Device]
) -> Iterator[str]:
    highest_hz = device.highest_rate_hz(len(specs))
    if device.is_module and device.highest_rate_hz(1) < _SLOW_MODULE_HZ:
        if timed := [
            spec.name
            for spec in specs
            if spec.kind not in (*CLIMATE_KINDS, "voltage") and spec.name != rig.gauge.channel
        ]:
            yield (
                f"{device.label} is too slow for {', '.join(timed)}: it converts at most "
                f"{highest_hz:.4g} times a second and repeats its last value in between, which "
                "would time no flame and miss any peak. Use a fast module, such as an NI 9205."
            )
        return
    rate_hz, raised = rig.daq.rate_hz, ""
    for other in filter(None, (devices.get(device_of(spec.input)) for spec in rig.channels)):
        if other.model_number in _CLOCKS_ITS_CHASSIS and other.host == device.host:
            top_hz = other.highest_rate_hz(1)
            if (steps := int(top_hz / rate_hz + 1e-6)) and top_hz / steps > rate_hz + 1:
                rate_hz = top_hz / steps
                raised = f", which {other.label} raises to {rate_hz:.6g} Hz"
    if rate_hz > highest_hz * (1 + 1e-9):
        shared = len(specs) > 1 and not device.is_simultaneous
        yield (
            f"{device.label} can sample {len(specs)} channel{'s' * (len(specs) > 1)} at "
            f"{highest_hz:.6g} Hz at most, and daq.rate is {rig.daq.rate_hz:.6g} Hz{raised}. "
            f"Lower it{', or spread the channels over more devices' * shared}."
        )


def doubtful_uses(rig: Rig, devices: Mapping[str, Device]) -> Iterator[str]:
    """What would work, but perhaps not as the user expects."""
    for name, found in devices.items():
        if model_number(named := rig.daq.models.get(name, found.product)) != found.model_number:
            yield f"daq.models calls {name} a {named}, but it is a {found.product}. Correct it."
    for spec in rig.channels:
        device = devices.get(device_of(spec.input))
        if device and spec.sensor == "iepe" and not (spec.conditioner or device.iepe_a):
            yield (
                f"{device.label} cannot feed the IEPE sensor {spec.name}, so that needs a signal "
                "conditioner. If it has one, write conditioner = true."
            )
    for name in ("gate", "door_lock") if rig.daq.watchdog_s else ():
        device = devices.get(device_of(rig.output_lines.get(name, "")))
        if device and device.is_module:
            yield (
                f"{name} is on a CompactDAQ module. If the watchdog expires, the chassis must be "
                "reset, and this output falls for a moment. Work it by hand, or through a latch."
            )
