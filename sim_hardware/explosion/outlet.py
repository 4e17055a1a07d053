"""Everything beyond the vessel: the cover, the vent, the duct and the dump vessel."""

import math

from rigdaq.core.enclosure import Enclosure, circle_area_m2
from rigdaq.sim_hardware.explosion.charge import Charge
from rigdaq.sim_hardware.explosion.flow import Chamber, Neck

DUMP_COOLING_S = 0.5
_DISCHARGE_COEFFICIENT = 0.61
_FANNING_FRICTION = 0.005
_END_CORRECTION = 0.8  # the gas that moves with each end of a neck, in radii
_COVER_DELAY_S = 1e-3  # from its static burst pressure to the first tear
_COVER_OPENING_S = 1e-3


class Cover:
    def __init__(self, static_burst_gauge_pa: float) -> None:
        self._static_burst_gauge_pa = static_burst_gauge_pa
        self.burst_time_s: float | None = None

    @property
    def holds(self) -> bool:
        return self._static_burst_gauge_pa > 0 and self.burst_time_s is None

    def opening(self, time_s: float, gauge_pa: float) -> float:
        """Load the cover, and return the share of the vent that is open."""
        if self.holds and gauge_pa >= self._static_burst_gauge_pa:
            self.burst_time_s = time_s + _COVER_DELAY_S
        if self.burst_time_s is None:
            return 0.0 if self.holds else 1.0
        return min(max((time_s - self.burst_time_s) / _COVER_OPENING_S, 0.0), 1.0)


class Dump:
    """A large vessel in which the vented gas cools; with no volume, the open air."""

    def __init__(self, volume_m3: float | None, initial_abs_pa: float) -> None:
        self.volume_m3 = volume_m3 or math.inf
        self.abs_pa = self._initial_abs_pa = initial_abs_pa

    def receive(self, volume_m3: float, at_abs_pa: float, step_s: float) -> None:
        self.abs_pa += at_abs_pa * volume_m3 / self.volume_m3
        self.abs_pa += (self.abs_pa - self._initial_abs_pa) * math.expm1(-step_s / DUMP_COOLING_S)


class Duct:
    """One chamber between two necks, each of which has half of its inertia and its friction."""

    def __init__(self, enclosure: Enclosure, charge: Charge) -> None:
        self._length_m, self._diameter_m = enclosure.duct_length_m, enclosure.duct_diameter_m
        self._jet_m_s = 0.0  # the fastest flow that has carried flame into the duct
        volume_m3 = enclosure.duct_volume_m3
        self.gas = Chamber(charge, volume_m3, charge.initial_abs_pa, volume_m3)
        self.friction = 4 * _FANNING_FRICTION * self._length_m / self._diameter_m
        self.exit = Neck(
            circle_area_m2(self._diameter_m),
            (self._length_m + _END_CORRECTION * self._diameter_m) / 2,
            1 + self.friction / 2,
        )

    @property
    def burnt_share(self) -> float:
        return min(self.gas.burnt_m3 / self.gas.volume_m3, 1.0)

    def burn(self, flame_in_m: float, vent_m_s: float, step_s: float) -> None:
        """The secondary explosion: the jet's eddies burn the gas that the flame has overtaken."""
        overtaken = min(flame_in_m / self._length_m, 1.0)
        if overtaken <= 0:
            return
        if overtaken < 1:
            self._jet_m_s = max(self._jet_m_s, vent_m_s)
        rate_per_s = self._jet_m_s / self._diameter_m  # the eddies' turnover
        self.gas.burn(self.gas.unburnt_m3 * overtaken * -math.expm1(-rate_per_s * step_s))
        self.gas.cool(math.pi * self._diameter_m * self._length_m * self.burnt_share, step_s)

    def discharge(self, dump: Dump, flame_in_m: float, damping_per_s: float, step_s: float) -> None:
        gas, share = self.gas, self.burnt_share
        # Until the flame comes, what leaves is the unburnt gas ahead of it.
        flame_out = math.tanh(max(flame_in_m - self._length_m, 0.0) / self._diameter_m)
        share *= flame_out + (1 - flame_out) * share**3
        outflow_m3 = self.exit.accelerate(gas, share, dump.abs_pa, damping_per_s, step_s)
        if outflow_m3 > 0:
            gas.release(outflow_m3, share, None)
        else:
            gas.admit_air(-outflow_m3, gas.density_kg_m3(share))
        dump.receive(outflow_m3, gas.abs_pa, step_s)
        gas.settle()

    def end_pressures_abs_pa(self) -> tuple[float, float]:
        """At the entry and at the exit, which differ by the wall's friction."""
        gas, velocity_m_s = self.gas, self.exit.velocity_m_s
        dynamic_pa = gas.density_kg_m3(self.burnt_share) * velocity_m_s * abs(velocity_m_s) / 2
        half_drop_pa = self.friction * dynamic_pa / 2
        return gas.abs_pa + half_drop_pa, gas.abs_pa - half_drop_pa


def vent_neck(enclosure: Enclosure, duct: Duct | None) -> Neck:
    vent_m2 = enclosure.vent_area_m2 or 0.0
    ratio = min(vent_m2 / duct.exit.area_m2, 1.0) if duct else 0.0
    ends_m = (2 - ratio) * _END_CORRECTION * math.sqrt(vent_m2 / math.pi)
    # Borda-Carnot: the jet loses only what it does not recover as it spreads to fill the duct.
    loss = (1 / _DISCHARGE_COEFFICIENT - ratio) ** 2 + (duct.friction / 2 * ratio**2 if duct else 0)
    return Neck(vent_m2, ends_m + ratio * enclosure.duct_length_m / 2, loss)
