"""A vented explosion, stepped through time."""

import math
from dataclasses import dataclass

import numpy as np

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.measured import Floats
from rigdaq.sim_hardware.explosion.charge import Charge, sphere_radius_m
from rigdaq.sim_hardware.explosion.flow import Chamber
from rigdaq.sim_hardware.explosion.history import Explosion, Venting
from rigdaq.sim_hardware.explosion.outlet import DUMP_COOLING_S, Cover, Duct, Dump, vent_neck
from rigdaq.sim_hardware.explosion.vented_flame import VentedFlame

_DAMPING_RATIO = 0.03
_VISCOSITY_M2_S = 1.5e-5
_STRONGEST_DRAW = 2.0  # the axis of a laminar pipe flow runs at twice its mean
_STEPS_PER_PERIOD = 24
_STABLE_STEPS_PER_PERIOD = 8
_STEPS_PER_CROSSING = 500
_BURNT_OUT = 2e-3  # the unburnt share of the vessel at which the flame is taken as out
_RINGING_PERIODS = 12
_TAIL_S = 3.0
_TAIL_POINTS = 200
_MOST_STEPS = 200_000


@dataclass(frozen=True)
class FittedConstants:
    """Fitted to the Leeds shots by benchmarks/vented_model.py."""

    # The share of the outflow's velocity that the flame's nose gains, for each metre of diameter.
    draw_per_m: float = 2.54
    # Eddy viscosity in the vessel over its diameter and the vent's velocity: for outflow, for a
    # jet that enters, and for the flow that a bursting cover lets go.
    outflow_stirring: float = 3.82e-7
    inflow_stirring: float = 3.87e-6
    burst_stirring: float = 1.02e-6
    lean_cells: float = 1.56  # lean hydrogen burns faster by this share for each unit of 1 - phi


FITTED = FittedConstants()


class _Shot:
    def __init__(self, enclosure: Enclosure, charge: Charge, constants: FittedConstants) -> None:
        self.enclosure, self.charge, self.constants = enclosure, charge, constants
        start_pa, volume_m3 = charge.initial_abs_pa, enclosure.volume_m3
        self.flame = VentedFlame(enclosure)
        kernel_m3 = self.flame.kernel_m3
        kernel_kg = kernel_m3 * charge.density_kg_m3 / charge.expansion_ratio
        self.vessel = Chamber(
            charge, volume_m3, start_pa, volume_m3 - kernel_m3, kernel_m3, kernel_kg
        )
        self.cover = Cover(enclosure.cover_burst_gauge_pa)
        self.duct = Duct(enclosure, charge) if enclosure.duct_volume_m3 else None
        self.vent = vent_neck(enclosure, self.duct)
        self.dump = Dump(enclosure.dump_volume_m3, start_pa)
        self.time_s = 0.0
        self.opening = 0.0
        self.stirring_m_s = 0.0  # eddy viscosity over the vessel's diameter

    @property
    def flame_out_m(self) -> float:
        """How far the flame's nose is past the vent."""
        return self.flame.front_m - self.enclosure.length_m

    def vent_burnt_share(self) -> float:
        """Burnt gas fills the vent as the flame's nose passes; the corners go on feeding it."""
        if self.flame_out_m <= 0:
            return 0.0
        nose = math.tanh(self.flame_out_m / (2 * math.sqrt(self.vent.area_m2)))
        return nose * math.pow(min(self.vessel.burnt_m3 / self.vessel.volume_m3, 1.0), 0.25)

    def period_s(self) -> float:
        """Of the fastest Helmholtz oscillation, with the necks full of the lightest gas."""
        vessel, duct = self.vessel, self.duct
        density = vessel.density_kg_m3(self.vent_burnt_share())
        mobility_m = self.vent.area_m2 / self.vent.length_m
        smallest_m3, highest_pa = min(vessel.volume_m3, self.dump.volume_m3), vessel.abs_pa
        if duct:
            density = min(density, duct.gas.density_kg_m3(duct.burnt_share))
            mobility_m += duct.exit.area_m2 / duct.exit.length_m
            smallest_m3 = min(smallest_m3, duct.gas.volume_m3)
            highest_pa = max(highest_pa, duct.gas.abs_pa)
        stiffness_pa_m3 = self.charge.gamma_unburnt * highest_pa / smallest_m3
        return 2 * math.pi * math.sqrt(density / (stiffness_pa_m3 * mobility_m))

    def advance(self, step_s: float, period_s: float) -> None:
        burnt_before_m3 = self.vessel.burnt_m3
        burnt_through_m = self._burn(step_s)
        self._load_cover()
        if self.opening > 0:
            damping_per_s = 4 * math.pi * _DAMPING_RATIO / period_s
            outflow_m3 = self._vent(damping_per_s, step_s)
            if self.duct:
                self.duct.burn(self.flame_out_m, self.vent.velocity_m_s, step_s)
                self.duct.discharge(self.dump, self.flame_out_m, damping_per_s, step_s)
            else:
                self.dump.receive(outflow_m3, self.vessel.abs_pa, step_s)
            self._carry_front(outflow_m3, burnt_through_m, step_s)
            self._stir(step_s)
        self.vessel.settle()
        self.flame.grow(self.vessel.burnt_m3 / burnt_before_m3 - 1, burnt_through_m)
        self.time_s += step_s

    def _burn(self, step_s: float) -> float:
        """Return the depth of gas that the flame burns through in this step."""
        vessel = self.vessel
        flame_m2, wetted_m2 = self.flame.areas_m2(vessel.burnt_m3)
        # Damkohler: the burning velocity goes as the root of the diffusivity.
        turbulence = math.sqrt(1 + self.stirring_m_s * self.enclosure.diameter_m / _VISCOSITY_M2_S)
        still_m_s = self.charge.burning_velocity_m_s(
            vessel.abs_pa, sphere_radius_m(vessel.burnt_m3)
        )
        cells = 1 + self.constants.lean_cells * self.charge.hydrogen_leanness
        depth_m = turbulence * cells * still_m_s * step_s
        vessel.cool(wetted_m2, step_s)
        vessel.burn(flame_m2 * depth_m)
        return depth_m

    def _load_cover(self) -> None:
        gauge_pa = self.vessel.abs_pa - self.charge.initial_abs_pa
        before, self.opening = self.opening, self.cover.opening(self.time_s, gauge_pa)
        released_m_s = math.sqrt(2 * max(gauge_pa, 0.0) / self.charge.density_kg_m3)
        self.stirring_m_s += self.constants.burst_stirring * released_m_s * (self.opening - before)

    def _vent(self, damping_per_s: float, step_s: float) -> float:
        vessel, duct, share = self.vessel, self.duct, self.vent_burnt_share()
        outer_pa = duct.gas.abs_pa if duct else self.dump.abs_pa
        outflow_m3 = self.vent.accelerate(vessel, share, outer_pa, damping_per_s, step_s)
        outflow_m3 *= self.opening
        if outflow_m3 > 0:
            vessel.release(outflow_m3, share, duct.gas if duct else None)
        elif duct:
            duct.gas.release(-outflow_m3, duct.burnt_share, vessel)
        else:
            vessel.admit_air(-outflow_m3, vessel.density_kg_m3(share))
        return outflow_m3

    def _carry_front(self, outflow_m3: float, burnt_through_m: float, step_s: float) -> None:
        if self.flame_out_m < 0:
            draw = min(self.constants.draw_per_m * self.enclosure.diameter_m, _STRONGEST_DRAW)
            self.flame.draw(draw * outflow_m3)
        else:
            ahead = self.duct.exit if self.duct else self.vent
            self.flame.front_m += max(ahead.velocity_m_s, 0.0) * step_s + burnt_through_m

    def _stir(self, step_s: float) -> None:
        """Turbulence builds as fast as the flow sweeps the vessel, and outlasts the burn."""
        velocity_m_s, constants = self.vent.velocity_m_s, self.constants
        strength = constants.outflow_stirring if velocity_m_s > 0 else constants.inflow_stirring
        speed_m_s = abs(velocity_m_s)
        shortfall_m_s = max(strength * speed_m_s - self.stirring_m_s, 0.0)
        self.stirring_m_s += shortfall_m_s * min(speed_m_s * step_s / self.enclosure.length_m, 1.0)

    def row(self) -> tuple[float, ...]:
        dump_pa, vessel = self.dump.abs_pa, self.vessel
        entry_pa, exit_pa = self.duct.end_pressures_abs_pa() if self.duct else (dump_pa, dump_pa)
        return (
            self.time_s, vessel.abs_pa, entry_pa, exit_pa, dump_pa, self.vent.velocity_m_s,
            vessel.burnt_m3 / vessel.volume_m3, self.flame.front_m, self.flame.back_m,
        )  # fmt: skip


def burn_vented(
    enclosure: Enclosure, charge: Charge, constants: FittedConstants = FITTED
) -> Explosion | None:
    """Return None if the cover holds, which leaves a closed vessel."""
    shot = _Shot(enclosure, charge, constants)
    rows = [shot.row()]
    longest_step_s = enclosure.length_m / charge.flame_speed_m_s / _STEPS_PER_CROSSING
    quiet_periods, step_s = 0.0, longest_step_s / 50
    while quiet_periods < _RINGING_PERIODS and len(rows) < _MOST_STEPS:
        period_s = shot.period_s()
        burnt_out = shot.vessel.unburnt_m3 < _BURNT_OUT * enclosure.volume_m3
        if burnt_out and shot.cover.holds:
            return None
        step_s = min(1.05 * step_s, longest_step_s * (20 if burnt_out else 1))
        if not shot.cover.holds:
            step_s = min(step_s, _ringing_step_s(period_s, longest_step_s))
        shot.advance(step_s, period_s)
        rows.append(shot.row())
        if burnt_out and shot.vessel.abs_pa < 1.02 * shot.dump.abs_pa:
            quiet_periods += step_s / period_s
    times_s, vessel_pa, entry_pa, exit_pa, dump_pa, velocity_m_s, share, front_m, back_m = (
        _with_tail(np.array(rows), charge.initial_abs_pa, period_s)
    )
    front_m[0] = back_m[0] = enclosure.spark_position_m
    venting = Venting(entry_pa, exit_pa, dump_pa, velocity_m_s, shot.cover.burst_time_s)
    return Explosion(enclosure, charge, times_s, vessel_pa, share, front_m, back_m, venting)


def _ringing_step_s(period_s: float, longest_step_s: float) -> float:
    """Follow an oscillation closely, unless the flame is far too slow to excite it."""
    too_slow = longest_step_s > period_s / 2
    return period_s / (_STABLE_STEPS_PER_PERIOD if too_slow else _STEPS_PER_PERIOD)


def _with_tail(rows: Floats, initial_abs_pa: float, period_s: float) -> Floats:
    """Let the last ripple die and the dump vessel cool. Return one row for each quantity."""
    time, pressures, dump, velocity = 0, slice(1, 5), 4, 5
    later_s = np.geomspace(period_s / _STEPS_PER_PERIOD, max(_TAIL_S, 10 * period_s), _TAIL_POINTS)
    last = rows[-1]
    tail = np.tile(last, (_TAIL_POINTS, 1))
    tail[:, time] += later_s
    dump_pa = initial_abs_pa + (last[dump] - initial_abs_pa) * np.exp(-later_s / DUMP_COOLING_S)
    fading = np.exp(-later_s / period_s)
    tail[:, pressures] = dump_pa[:, None] + np.outer(fading, last[pressures] - last[dump])
    tail[:, velocity] *= fading
    return np.ascontiguousarray(np.vstack([rows, tail]).T)
