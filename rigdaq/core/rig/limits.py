"""The rig file's limits. docs/rig-file.md explains each."""

from typing import Annotated

from pydantic import AfterValidator, Field

from rigdaq.core.gases import find_gas
from rigdaq.core.rig import fields as f

_GasName = Annotated[str, AfterValidator(lambda name: find_gas(name).name)]


class Limits(f.Section):
    vacuum_abs_pa: f.AbsolutePressure = Field(500.0, alias="vacuum")
    evacuation_timeout_s: f.Duration = Field(1800.0, alias="evacuation_timeout")
    leak_rate_pa_s: f.PressureRate = Field(20 / 60, alias="leak_rate")
    leak_test_s: f.Duration = Field(120.0, alias="leak_test")
    fill_tolerance_pa: f.PressureDifference = Field(10.0, alias="fill_tolerance")
    fill_timeout_s: f.Duration = Field(1800.0, alias="fill_timeout")
    steady_s: f.Duration = Field(10.0, alias="steady")
    valve_travel_s: f.Duration = Field(2.0, alias="valve_travel")
    mixing_s: f.Duration = Field(300.0, alias="mixing")
    mixture_tolerance_percent: float = Field(0.1, gt=0, lt=100)
    diluent_tolerance_percent: float = Field(0.25, gt=0, lt=100)
    prompt_timeout_s: f.Duration = Field(600.0, alias="prompt_timeout")
    hold_s: f.Duration = Field(300.0, alias="hold")
    gate_to_spark_s: f.Duration = Field(60.0, alias="gate_to_spark")
    armed_s: f.Duration = Field(60.0, alias="armed")
    ignition_rise_percent: float = Field(5.0, gt=0, lt=100)
    misfire_wait_s: f.Duration = Field(300.0, alias="misfire_wait")
    purge_vacuum_abs_pa: f.AbsolutePressure = Field(5000.0, alias="purge_vacuum")
    purge_air_s: f.Duration = Field(600.0, alias="purge_air")
    dump_pressure_pa: f.PressureDifference = Field(5000.0, alias="dump_pressure")
    free_disk_bytes: f.Size = Field(1e8, alias="free_disk")
    limiting_oxygen_percent: dict[_GasName, Annotated[float, Field(gt=2, lt=21)]] = Field(
        default_factory=dict
    )
