"""All that a recording says about its samples, and its stored form.

The stored names are spelled out here, so that renaming a field cannot change the format.
docs/file-format.md describes each.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from rigdaq.core.enclosure import Enclosure, Location
from rigdaq.core.measured import Json
from rigdaq.core.mixture import Mixture
from rigdaq.recording.model import CalibrationRecord, Conditions, Kind, Sensor
from rigdaq.recording.scaling import SensorScale

FORMAT = "rigdaq-recording"
FORMAT_VERSION = 2  # the newest; see `Header.format_version`
# These are datasets, because HDF5 keeps no checksum of a long attribute. The rest are attributes.
DOCUMENTS = ("channels", "conditions", "rig_file")
_NEW_KINDS = ("temperature", "humidity")  # since version 2

_CHANNEL_KEYS = ("name", "kind", "input", "range_v", "skew_s", "location", "position_m",
                 "position_uncertainty_m", "on_axis")  # fmt: skip
_CONDITION_KEYS = ("volume_uncertainty_percent", "fuel_uncertainty_percent", "initial_abs_pa",
                   "ambient_abs_pa", "ambient_temperature_k", "mains_hz", "rig_name", "operator",
                   "note")  # fmt: skip
_OPTIONAL_CONDITION_KEYS = ("temperature_source", "humidity_percent", "humidity_source", "stir_s",
                            "ignition_delay_s", "camera_delay_s", "line_volume_m3")  # fmt: skip
_ENCLOSURE_KEYS = ("shape", "volume_m3", "diameter_m", "length_m", "ignition", "vent_area_m2",
                   "cover_burst_gauge_pa", "duct_length_m", "duct_diameter_m",
                   "dump_volume_m3")  # fmt: skip


@dataclass(frozen=True)
class StoredChannel:
    name: str
    kind: Kind
    input: str
    range_v: float
    skew_s: float
    location: Location
    position_m: float | None
    position_uncertainty_m: float
    on_axis: bool
    volts_coefficients: tuple[float, ...]
    count_limits: tuple[int, int]
    scale: SensorScale
    calibration: CalibrationRecord | None
    sensor: Sensor = "static"
    time_constants_s: tuple[float, ...] = ()
    loop_limits_v: tuple[float, float] | None = None  # outside these, a sample is unknown

    @property
    def fits_version_1(self) -> bool:
        return self.sensor == "static" and not self.loop_limits_v and self.kind not in _NEW_KINDS


@dataclass(frozen=True)
class Header:
    id: str
    software: str
    simulated: bool
    rate_hz: float
    spark_pulse_s: float
    channels: tuple[StoredChannel, ...]
    conditions: Conditions
    rig_text: str
    complete: bool = False
    problem: str = ""  # why it is incomplete, if known
    first_sample: int = 0  # how many samples were dropped from the start
    spark_samples: tuple[int, ...] | None = None  # None until the file is finished
    count_bytes: int = 2

    @property
    def format_version(self) -> int:
        """The oldest that holds this recording, so that an older rigdaq reads all that it can."""
        fits = self.count_bytes == 2 and all(channel.fits_version_1 for channel in self.channels)
        return 1 if fits else 2

    @property
    def count_type(self) -> str:
        return f"<i{self.count_bytes}"


def to_stored(header: Header) -> dict[str, Any]:
    stored = {
        "format": FORMAT,
        "format_version": header.format_version,
        "id": header.id,
        "software": header.software,
        "complete": int(header.complete),
        "simulated": int(header.simulated),
        "rate_hz": float(header.rate_hz),
        "first_sample": header.first_sample,
        "spark_pulse_s": header.spark_pulse_s,
        "channels": _dump([_channel_to_json(channel) for channel in header.channels]),
        "conditions": _dump(conditions_to_json(header.conditions)),
        "rig_file": header.rig_text,
        "problem": header.problem or None,
        "spark_samples": header.spark_samples,
        "ignition_sample": header.spark_samples[-1] if header.spark_samples else None,
    }
    return {name: value for name, value in stored.items() if value is not None}


def from_stored(stored: Callable[[str], Any], count_bytes: int) -> Header:
    """Look up each value by name, None if absent. Raise KeyError, TypeError or ValueError."""
    sparks = stored("spark_samples")
    header = Header(
        id=stored("id"),
        software=stored("software"),
        simulated=int(stored("simulated")) != 0,
        rate_hz=float(stored("rate_hz")),
        spark_pulse_s=float(stored("spark_pulse_s")),
        channels=tuple(map(_channel_from_json, json.loads(stored("channels")))),
        conditions=conditions_from_json(json.loads(stored("conditions"))),
        rig_text=stored("rig_file"),
        complete=int(stored("complete")) == 1,
        problem=stored("problem") or "",
        first_sample=int(stored("first_sample")),
        spark_samples=None if sparks is None else tuple(map(int, sparks)),
        count_bytes=count_bytes,
    )
    if not 0 < header.rate_hz < math.inf:
        raise ValueError(f"its rate is {header.rate_hz}")
    return header


def _dump(document: object) -> str:
    return json.dumps(document, default=float)


def _pick(source: object, keys: tuple[str, ...]) -> Json:
    return {key: getattr(source, key) for key in keys}


def _channel_to_json(channel: StoredChannel) -> Json:
    calibration = channel.calibration
    return _pick(channel, _CHANNEL_KEYS) | {
        "volts_coefficients": channel.volts_coefficients,
        "count_limits": channel.count_limits,
        "unit": channel.scale.unit,
        "per_volt": channel.scale.per_volt,
        "zero_v": channel.scale.zero_v,
        "sensor": channel.sensor,
        "time_constants_s": channel.time_constants_s,
        "loop_limits_v": channel.loop_limits_v,
        "calibration": calibration
        and {
            "serial": calibration.serial,
            "calibrated": calibration.calibrated.isoformat(),
            "valid_until": calibration.valid_until.isoformat(),
            "uncertainty_percent": calibration.uncertainty_percent,
        },
    }


def _channel_from_json(stored: Json) -> StoredChannel:
    calibration = stored["calibration"]
    lowest, highest = stored["count_limits"]
    constant, slope, *higher = map(float, stored["volts_coefficients"])
    loop = stored.get("loop_limits_v")
    return StoredChannel(
        **{key: stored[key] for key in _CHANNEL_KEYS},
        volts_coefficients=(constant, slope, *higher),
        count_limits=(int(lowest), int(highest)),
        sensor=stored.get("sensor", "static"),
        time_constants_s=tuple(map(float, stored.get("time_constants_s", ()))),
        loop_limits_v=loop and (float(loop[0]), float(loop[1])),
        scale=SensorScale(stored["unit"], float(stored["per_volt"]), float(stored["zero_v"])),
        calibration=calibration
        and CalibrationRecord(
            calibration["serial"],
            date.fromisoformat(calibration["calibrated"]),
            date.fromisoformat(calibration["valid_until"]),
            float(calibration["uncertainty_percent"]),
        ),
    )


def conditions_to_json(conditions: Conditions) -> Json:
    return _pick(conditions, _CONDITION_KEYS + _OPTIONAL_CONDITION_KEYS) | {
        "started_utc": conditions.started_utc and conditions.started_utc.isoformat(),
        "enclosure": conditions.enclosure and _pick(conditions.enclosure, _ENCLOSURE_KEYS),
        "mixture_wanted": _mixture_to_json(conditions.mixture_wanted),
        "mixture_made": _mixture_to_json(conditions.mixture_made),
    }


def conditions_from_json(stored: Json) -> Conditions:
    started, enclosure = stored["started_utc"], stored["enclosure"]
    # Before its source was stored, a temperature was always the rig file's constant.
    unstated: Json = {"temperature_source": "nominal"} if stored["ambient_temperature_k"] else {}
    return Conditions(
        **{key: stored[key] for key in _CONDITION_KEYS},
        **{key: stored.get(key, unstated.get(key)) for key in _OPTIONAL_CONDITION_KEYS},
        started_utc=started and datetime.fromisoformat(started),
        enclosure=enclosure and Enclosure(**{key: enclosure[key] for key in _ENCLOSURE_KEYS}),
        mixture_wanted=_mixture_from_json(stored["mixture_wanted"]),
        mixture_made=_mixture_from_json(stored["mixture_made"]),
    )


def _mixture_to_json(mixture: Mixture | None) -> Json | None:
    if mixture is None:
        return None
    keys = ("fuel_percent", "phi", "diluent", "diluent_percent", "water_percent")
    return {"blend": dict(mixture.blend)} | _pick(mixture, keys)


def _mixture_from_json(stored: Json | None) -> Mixture | None:
    # Taken as stored: a later, stricter check of typed mixtures must not lock out a recording.
    if stored is None:
        return None
    blend = tuple((name, float(share)) for name, share in dict(stored["blend"]).items())
    return Mixture(
        blend,
        float(stored["fuel_percent"]),
        stored["diluent"],
        float(stored["diluent_percent"]),
        float(stored.get("water_percent", 0.0)),
    )
