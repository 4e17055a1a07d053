"""The rig file's sections on what only some rigs have: a stirrer, a camera, a charge amplifier."""

from typing import Self

from pydantic import Field, model_validator

from rigdaq.core.rig import fields as f

# The spark comes this long after its permissives were read, and they may be 50 ms old at most.
LONGEST_CAMERA_LEAD_S = 0.02
LONGEST_CAMERA_DELAY_S = 2.0


class Stirrer(f.Section):
    motor: f.LineOrManual  # high runs it
    stir_s: f.Duration = Field(60.0, alias="stir")
    rest_s: f.DurationOrZero = Field(60.0, alias="rest")  # for the gas to come to rest
    # In place of a rest: the spark comes this long after the stirrer stops.
    ignition_delay_s: f.DurationOrZero | None = Field(None, alias="ignition_delay")


class Camera(f.Section):
    """A second counter, whose pulse is timed against the spark's by the device."""

    counter: f.Counter
    pin: f.Pin | None = None
    pulse_s: f.Duration = Field(0.001, alias="pulse")
    lead_s: f.DurationOrZero = Field(0.0, alias="lead")
    delay_s: f.DurationOrZero = Field(0.0, alias="delay")

    @model_validator(mode="after")
    def _can_be_timed(self) -> Self:
        if self.lead_s and self.delay_s:
            raise ValueError("give lead or delay, not both.")
        if self.lead_s > LONGEST_CAMERA_LEAD_S:
            raise ValueError(
                f"lead may be at most {LONGEST_CAMERA_LEAD_S * 1e3:g}ms, since the interlocks "
                "cannot stop the spark meanwhile. Use the camera's own pre-trigger frames."
            )
        if self.delay_s > LONGEST_CAMERA_DELAY_S:
            raise ValueError(f"delay may be at most {LONGEST_CAMERA_DELAY_S:g}s.")
        return self

    @property
    def after_spark_s(self) -> float:
        """From the spark's edge to the camera's; negative for a lead."""
        return self.delay_s - self.lead_s


class ChargeAmplifier(f.Section):
    # High is Measure and low is Reset. "absent" is for an amplifier that has no Reset.
    measure: f.LineManualOrAbsent = f.MANUAL
