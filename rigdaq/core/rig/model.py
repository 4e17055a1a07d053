"""A whole rig, as its file describes it."""

from typing import Literal

from pydantic import Field, PrivateAttr

from rigdaq.core.enclosure import Enclosure, Location, circle_area_m2, sphere_diameter_m
from rigdaq.core.rig import plant
from rigdaq.core.rig.accessories import Camera, ChargeAmplifier, Stirrer
from rigdaq.core.rig.channels import CLIMATE_KINDS
from rigdaq.core.rig.fields import MANUAL, Section
from rigdaq.core.rig.instruments import ChannelSpec, Daq, Gauge
from rigdaq.core.rig.limits import Limits
from rigdaq.core.rig.simulator import Simulator


class Rig(Section):
    format_version: Literal[1]
    name: str = Field(min_length=1, max_length=80)
    vessel: plant.Vessel
    vent: plant.Vent | None = None
    gate: plant.Gate | None = None
    duct: plant.Duct | None = None
    dump: plant.Dump | None = None
    ambient: plant.Ambient = Field(default_factory=lambda: plant.Ambient.model_validate({}))
    daq: Daq
    channels: tuple[ChannelSpec, ...]
    gauge: Gauge
    valves: plant.Valves
    shut_switches: plant.ShutSwitches = Field(default_factory=plant.ShutSwitches)
    pumps: plant.Pumps
    supplies: plant.Supplies
    interlocks: plant.Interlocks
    spark: plant.Spark
    stirrer: Stirrer | None = None
    camera: Camera | None = None
    charge_amplifier: ChargeAmplifier = Field(default_factory=ChargeAmplifier)
    limits: Limits = Field(default_factory=lambda: Limits.model_validate({}))
    simulator: Simulator = Field(default_factory=lambda: Simulator.model_validate({}))
    _text: str = PrivateAttr("")

    @property
    def text(self) -> str:
        """The rig file as written."""
        return self._text

    @property
    def enclosure(self) -> Enclosure:
        """The geometry with the rig file's own spark position, orifice and cover."""
        vessel, vent, duct = self.vessel, self.vent, self.duct
        diameter_m = vessel.diameter_m or sphere_diameter_m(vessel.volume_m3)
        return Enclosure(
            shape=vessel.shape,
            volume_m3=vessel.volume_m3,
            diameter_m=diameter_m,
            length_m=vessel.length_m or diameter_m,
            ignition=vessel.ignition,
            vent_area_m2=circle_area_m2(vent.diameter_m) * (1 - vent.blockage) if vent else None,
            cover_burst_gauge_pa=vent.cover_burst_gauge_pa if vent else 0.0,
            duct_length_m=duct.length_m if duct else 0.0,
            duct_diameter_m=duct.diameter_m if duct else 0.0,
            dump_volume_m3=self.dump.volume_m3 if self.dump else None,
        )

    @property
    def actuators(self) -> dict[str, str]:
        """Each valve, pump and other output by name, with its line or `manual`. High is on."""
        has_amplifier = any(channel.sensor == "charge" for channel in self.channels)
        named = {
            **dict(self.valves),
            "vessel_pump": self.pumps.vessel,
            "dump_pump": self.pumps.dump,
            "gate": self.gate.actuator if self.gate else None,
            "door_lock": self.interlocks.door_lock,
            "spark_charge": self.spark.charge,
            "stirrer": self.stirrer.motor if self.stirrer else None,
            "amplifier": self.charge_amplifier.measure if has_amplifier else None,
        }
        return {name: line for name, line in named.items() if line is not None}

    @property
    def output_lines(self) -> dict[str, str]:
        return {name: line for name, line in self.actuators.items() if line != MANUAL}

    @property
    def input_lines(self) -> dict[str, str]:
        """Each wired input by name. High means well, or that the part is at that end."""
        named = {name: line for name, line in self.interlocks if name != "door_lock"}
        named |= {f"{valve}_shut": line for valve, line in self.shut_switches}
        if self.gate:
            named |= {"gate_open": self.gate.open_switch, "gate_shut": self.gate.shut_switch}
        return {name: line for name, line in named.items() if line is not None}

    @property
    def counters(self) -> dict[str, str]:
        named = {"spark": self.spark, "camera": self.camera}
        return {name: section.counter for name, section in named.items() if section}

    @property
    def device_names(self) -> tuple[str, ...]:
        """Every device, chassis and module that the file names, those of daq.devices first."""
        terminals = [
            *(channel.input for channel in self.channels),
            *self.output_lines.values(),
            *self.input_lines.values(),
            *self.counters.values(),
        ]
        used = sorted(terminal.partition("/")[0] for terminal in terminals)
        return tuple(dict.fromkeys([*self.daq.devices, *self.daq.models, *used]))

    @property
    def firing_s(self) -> float:
        """From the command to fire to the end of the spark's pulse."""
        return self.spark.pulse_s + (self.camera.lead_s if self.camera else 0.0)

    @property
    def most_bytes_per_s(self) -> float:
        """Of a recording, judged from the file alone: a CompactDAQ module may give 24 bits."""
        is_wide = any("Mod" in one.input or one.sensor == "iepe" for one in self.channels)
        return self.daq.rate_hz * len(self.channels) * (4 if is_wide else 2)

    @property
    def slow_channels(self) -> tuple[str, ...]:
        """The names of the channels that are watched between shots."""
        return tuple(
            channel.name
            for channel in self.channels
            if channel.kind in ("pressure", *CLIMATE_KINDS) and not channel.is_dynamic
        )

    @property
    def thermometer(self) -> ChannelSpec | None:
        return next((one for one in self.channels if one.kind == "temperature"), None)

    @property
    def hygrometer(self) -> ChannelSpec | None:
        return next((one for one in self.channels if one.kind == "humidity"), None)

    def transducers(self, location: Location) -> tuple[ChannelSpec, ...]:
        """The static transducers there: those that can steer and permit."""
        return tuple(one for one in self.recorded_transducers(location) if not one.is_dynamic)

    def recorded_transducers(self, location: Location) -> tuple[ChannelSpec, ...]:
        """All the explosion transducers there, the main one first; an analog gauge is none."""
        return tuple(
            channel
            for channel in self.channels
            if channel.kind == "pressure"
            and channel.location == location
            and channel.name != self.gauge.channel
        )
