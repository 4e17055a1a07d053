"""The built-in rigs. All but the spheres follow the Leeds facility (Kasmani 2008).

Probe positions were not published, so these are our own choice.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache
from importlib.resources import files

from rigdaq.core.errors import InputError, suggestion

_Places = tuple[tuple[str, float], ...]  # (location, metres from the rear wall)
_VALVES = ("cylinder", "fuel", "air", "nitrogen", "vacuum", "gauge", "exhaust")
_OUTPUTS = (*_VALVES, "vessel_pump", "door_lock", "spark_charge", "stirrer", "gate",
            "dump_vacuum", "dump_air", "dump_pump", "amplifier")  # fmt: skip
_INTERLOCKS = ("door_locked", "fill_line_parked", "emergency_stop", "ventilation", "gas_alarm")
_GATE_SWITCHES = ("gate_open", "gate_shut")
_SHUT_SWITCHES = tuple(f"{valve}_shut" for valve in _VALVES)


@dataclass(frozen=True)
class _Wiring:
    """Real devices, and the terminals of theirs that a rig uses."""

    models: dict[str, str]
    inputs: tuple[str, ...]  # analog, in the order of the channels
    lines: dict[str, str]  # an output that is not here is worked by hand
    counter: str = "Dev1/ctr0"
    pin: str = "PFI12"
    watchdog: str = "0.5s"
    narrowest_range: str = "0.1V"


def _on(port: str, names: tuple[str, ...], first: int = 0) -> dict[str, str]:
    return {name: f"{port}/line{number}" for number, name in enumerate(names, first)}


def _inputs(device: str, *numbers: int) -> tuple[str, ...]:
    return tuple(f"{device}/ai{number}" for number in numbers)


_PCIE = _Wiring(
    models={"Dev1": "PCIe-6363"},
    # ai8 to ai15 are the negative pins of ai0 to ai7.
    inputs=_inputs("Dev1", *range(8), *range(16, 24)),
    lines=_on("Dev1/port0", _OUTPUTS + _SHUT_SWITCHES)
    | _on("Dev1/port1", _INTERLOCKS + _GATE_SWITCHES),
)
_PXI = _Wiring(
    models=dict.fromkeys(("Dev1", "Dev2", "Dev3"), "PXIe-6358"),
    inputs=_inputs("Dev1", *range(16)) + _inputs("Dev2", *range(16)) + _inputs("Dev3", 0, 1),
    lines=_on("Dev1/port0", _OUTPUTS[:8])
    | _on("Dev2/port0", _OUTPUTS[8:])
    | _on("Dev3/port0", _SHUT_SWITCHES)
    | _on("Dev1/port1", _INTERLOCKS + _GATE_SWITCHES),
    narrowest_range="1V",
)
_COMPACT_DAQ = _Wiring(
    models={"cDAQ1": "cDAQ-9185", "cDAQ1Mod1": "NI 9234", "cDAQ1Mod2": "NI 9205",
            "cDAQ1Mod3": "NI 9375", "cDAQ1Mod4": "NI 9401"},
    inputs=_inputs("cDAQ1Mod1", 0) + _inputs("cDAQ1Mod2", *range(8)),
    # The door is locked by hand: after a hang the chassis is reset, which would release a lock.
    lines=_on("cDAQ1Mod3/port1", (*_VALVES, "vessel_pump", "spark_charge"))
    | _on("cDAQ1Mod3/port0", _INTERLOCKS + _SHUT_SWITCHES),
    counter="cDAQ1Mod4/ctr0",
    pin="PFI3",
    narrowest_range="0.2V",
)  # fmt: skip
_USB = _Wiring(
    models={"Dev1": "USB-6211"},
    inputs=_inputs("Dev1", *range(8)),
    # It has four inputs and four outputs, and port1/line0 is the spark's pin.
    lines=_on("Dev1/port0", ("door_locked", "fill_line_parked", "emergency_stop", "gas_alarm"))
    | _on("Dev1/port1", ("spark_charge", "door_lock", "vessel_pump"), first=1),
    pin="PFI4",
    watchdog="absent",
    narrowest_range="0.2V",
)


@dataclass(frozen=True)
class _Design:
    vessel: dict[str, str]
    transducers: _Places
    probes: _Places
    corner_probe_m: float | None = None
    blockage: float | None = None  # None for a rig with no vent
    ducted: bool = False
    dump_purge: str = "every-shot"
    span_bar: int = 5
    rate: str = "50kHz"
    wiring: _Wiring = _PCIE
    sensors: tuple[str, ...] = ()  # of the first transducers; the rest are as `usual_sensor`
    usual_sensor: str = "bridge"
    accessories: bool = False  # a stirrer, a camera and a gas thermometer


def _in(location: str, *positions_m: float) -> _Places:
    return tuple((location, position_m) for position_m in positions_m)


_DUMP = _in("dump", 3.0)
_VENTED_200L = _Design(
    vessel={"shape": "cylinder", "volume": "0.2m3", "diameter": "0.5m", "length": "1m",
            "rating": "28barg", "ignition": "rear"},
    transducers=_in("vessel", 0.0, 0.5) + _DUMP,
    probes=_in("vessel", 0.1, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.95),
    corner_probe_m=0.05,
    blockage=0.0,
)  # fmt: skip
_DUCTED_200L = replace(
    _VENTED_200L,
    transducers=_in("vessel", 0.0, 0.5) + _in("duct", 1.1, 1.9) + _DUMP,
    probes=_in("vessel", 0.15, 0.35, 0.65, 0.8, 0.95) + _in("duct", 1.1, 1.35, 1.65, 1.9),
    ducted=True,
)
_SPHERE_20L = _Design(
    vessel={"shape": "sphere", "volume": "20L", "rating": "30barg", "ignition": "central"},
    transducers=_in("vessel", 0.0, 0.336),
    probes=_in("vessel", 0.208, 0.248, 0.288),
    span_bar=20,
    rate="20kHz",
)
BUILTIN_RIGS = {
    "sphere-20l": _SPHERE_20L,
    "vented-200l": _VENTED_200L,
    "vented-6l": _Design(
        vessel={"shape": "cylinder", "volume": "6.5L", "diameter": "0.162m", "length": "0.315m",
                "rating": "35.5barg", "ignition": "rear"},
        transducers=_in("vessel", 0.0, 0.16) + _DUMP,
        probes=_in("vessel", 0.05, 0.11, 0.2, 0.25, 0.3),
        corner_probe_m=0.02,
        blockage=0.897,
        dump_purge="running-total",
    ),
    "ducted-200l": _DUCTED_200L,
    "full-34ch": replace(
        _DUCTED_200L,
        transducers=_in("vessel", 0.0, 0.25, 0.5, 0.9) + _in("duct", 1.1, 1.5, 1.9) + _DUMP,
        probes=_in("vessel", 0.06, 0.12, 0.18, 0.24, 0.3, 0.36, 0.42)
        + _in("vessel", 0.56, 0.62, 0.68, 0.74, 0.8, 0.86, 0.92, 0.98)
        + _in("duct", 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9),
        rate="200kHz",
        wiring=_PXI,
        usual_sensor="amplified",
    ),
    "piezo-20l": replace(_SPHERE_20L, sensors=("charge", "amplified"), accessories=True),
    "cdaq-20l": replace(_SPHERE_20L, sensors=("iepe", "loop"), wiring=_COMPACT_DAQ, rate="25.6kHz"),
    "usb-20l": replace(_SPHERE_20L, wiring=_USB),
}  # fmt: skip


@cache
def builtin_rig_text(name: str) -> str:
    """Return the commented rig file. Its nominal calibrations date from today."""
    import jinja2

    design = BUILTIN_RIGS.get(name.lower())
    if design is None:
        raise InputError(
            f"There is no built-in rig {name!r}.{suggestion(name, BUILTIN_RIGS)} "
            f"Choose one of {', '.join(BUILTIN_RIGS)}."
        )
    wiring = design.wiring
    today = datetime.now(UTC).date()
    template = jinja2.Template(
        (files(__package__) / "rig.toml.j2").read_text(encoding="utf-8"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    text: str = template.render(
        name=name.lower(),
        rig=design,
        vented=design.blockage is not None,
        wiring=wiring,
        devices=[device for device in wiring.models if "Mod" not in device],
        inputs=list(wiring.inputs),
        line=lambda name: wiring.lines.get(name, "absent" if name in _INTERLOCKS else "manual"),
        switched=[valve for valve in _VALVES if f"{valve}_shut" in wiring.lines],
        calibrated=today,
        valid_until=today + timedelta(days=365),
    )
    return text
