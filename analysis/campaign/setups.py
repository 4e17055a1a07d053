"""The conditions that tell one shot of a campaign from another."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from rigdaq.analysis.summary import volume_text
from rigdaq.core.enclosure import IgnitionPosition
from rigdaq.core.measured import Json
from rigdaq.core.units import BAR_PA, ZERO_CELSIUS_K

# The fields that change together when one thing is varied.
STRENGTH = ("fuel_percent", "phi", "dust_g_m3")
VENT_SIZE = ("vent_area_m2", "vent_coefficient")

_AMBIENT_PA = (0.94 * BAR_PA, 1.06 * BAR_PA)
_ROOM_K = (ZERO_CELSIUS_K + 10, ZERO_CELSIUS_K + 35)
_ROOM_HUMIDITY_PERCENT = (20.0, 70.0)


@dataclass(frozen=True)
class Setup:
    """None is not known. Shots with equal nominal setups are repeats."""

    simulated: bool = False
    series: str | None = None  # the user's own word for whatever else sets shots apart
    rig: str | None = None
    volume_m3: float | None = None
    vented: bool = False
    fuel: str | None = None
    fuel_percent: float | None = None
    phi: float | None = None
    dust_g_m3: float | None = None
    diluent: str | None = None
    diluent_percent: float | None = None
    vent_area_m2: float | None = None
    vent_coefficient: float | None = None  # V^(2/3) over the vent's area
    burst_gauge_pa: float | None = None
    duct_length_m: float | None = None
    duct_diameter_m: float | None = None
    ignition: IgnitionPosition | None = None
    initial_abs_pa: float | None = None
    temperature_k: float | None = None
    humidity_percent: float | None = None
    stir_s: float | None = None
    ignition_delay_s: float | None = None

    @property
    def strength(self) -> float | None:
        """The fuel's concentration, in `strength_unit`."""
        stated = (self.fuel_percent, self.dust_g_m3, self.phi)
        return next((value for value in stated if value is not None), None)

    @property
    def strength_unit(self) -> str:
        if self.fuel_percent is not None:
            return "vol%"
        return "g/m3" if self.dust_g_m3 is not None else "phi"

    @property
    def is_known(self) -> bool:
        return self.fuel is not None and self.strength is not None

    def without(self, *names: str) -> Self:
        cleared: dict[str, Any] = dict.fromkeys(names)
        return replace(self, **cleared)

    def only(self, *names: str) -> Self:
        return type(self)(**{name: getattr(self, name) for name in names})

    def nominal(self, *exact: str) -> Self:
        """The setup as it was meant: without the day's weather, or more digits than are set.

        The fields named stay as they are, being known to have been varied on purpose.
        """
        sizes: tuple[str, ...] = (
            "volume_m3",
            *VENT_SIZE,
            "burst_gauge_pa",
            "duct_length_m",
            "duct_diameter_m",
        )
        sizes += ("stir_s", "ignition_delay_s")
        rounded: dict[str, Any] = {
            name: float(f"{value:.3g}") for name in sizes if (value := getattr(self, name))
        }
        nominal = replace(
            self,
            initial_abs_pa=_stepped(self.initial_abs_pa, _AMBIENT_PA, 0.05 * BAR_PA),
            temperature_k=_stepped(self.temperature_k, _ROOM_K, 5.0, ZERO_CELSIUS_K),
            humidity_percent=_stepped(self.humidity_percent, _ROOM_HUMIDITY_PERCENT, 10.0),
            **rounded,
        )
        return replace(nominal, **{name: getattr(self, name) for name in exact})

    def words(self) -> dict[str, str]:
        """A phrase for each thing that is known, in the order in which a person would say them."""
        volume, burst_pa, strength = self.volume_m3, self.burst_gauge_pa, self.strength
        unit, humidity = self.strength_unit, self.humidity_percent
        phrases = {
            "simulated": self.simulated and "simulated",
            "series": self.series,
            "fuel": self.fuel,
            "strength": strength
            and (f"phi {strength:.3g}" if unit == "phi" else f"{strength:.4g} {unit}"),
            "diluent": self.diluent and f"{self.diluent_percent:.4g} vol% {self.diluent}",
            "rig": self.rig,
            "volume": volume and volume_text(volume),
            "vent": self._vent_words(),
            "cover": burst_pa is not None
            and (f"cover {burst_pa / 100:.4g} mbar" if burst_pa else "no cover"),
            "duct": self.duct_length_m and f"{self.duct_length_m:g} m duct",
            "bore": self.duct_diameter_m and f"bore {self.duct_diameter_m:g} m",
            "ignition": self.ignition and f"{self.ignition} ignition",
            "initial": self.initial_abs_pa and f"{self.initial_abs_pa / BAR_PA:.3g} bara",
            "temperature": self.temperature_k and f"{self.temperature_k - ZERO_CELSIUS_K:.0f} °C",
            "humidity": humidity is not None and f"{humidity:.0f} % humidity",
            "stir": self.stir_s and f"stirred {self.stir_s:g} s",
            "delay": self.ignition_delay_s and f"delay {self.ignition_delay_s:g} s",
        }
        return {name: str(phrase or "") for name, phrase in phrases.items()}

    def _vent_words(self) -> str:
        if self.vent_coefficient:
            return f"K {self.vent_coefficient:.3g}"
        if self.vent_area_m2:
            return f"vent {self.vent_area_m2:.3g} m2"
        return "vented" if self.vented else "closed"

    def __str__(self) -> str:
        return ", ".join(filter(None, self.words().values()))

    def to_json(self) -> Json:
        return {one.name: getattr(self, one.name) for one in fields(self)}


def _stepped(
    value: float | None, usual: tuple[float, float], step: float, zero: float = 0.0
) -> float | None:
    if value is None or usual[0] <= value <= usual[1]:
        return None
    return zero + step * round((value - zero) / step) or value


def contrast(setups: Sequence[Setup]) -> tuple[str, list[str]]:
    """What the setups have in common, and what sets each apart."""
    words = [setup.words() for setup in setups]
    differing = [name for name in words[0] if len({one[name] for one in words}) > 1]
    common = ", ".join(text for name, text in words[0].items() if text and name not in differing)
    return common, [", ".join(filter(None, map(one.get, differing))) for one in words]
