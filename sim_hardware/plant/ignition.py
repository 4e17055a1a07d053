"""What a spark does to the gas that is really in the vessel."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.gases import GASES
from rigdaq.core.measured import Floats
from rigdaq.core.mixture import Mixture
from rigdaq.core.rig.model import Rig
from rigdaq.sim_hardware.explosion import Explosion, simulate_explosion
from rigdaq.sim_hardware.plant.gas_space import GasSpace
from rigdaq.sim_hardware.plant.pipework import Pipework

_EJECTED_UNBURNT = 0.1  # the share of a vented charge that reaches the dump vessel and stays
_GAMMA = 1.4
_HEAT_RISE_S = 0.001
_HEAT_COOLS_S = 0.3  # a hot kernel in a sealed vessel
_HEAT_VENTS_S = 0.03
_LATE_BY_S = (5.0, 20.0)  # after the post-trigger time
_SCATTER = 0.015  # the standard deviation of the burning velocity between repeats
_STIRRED_GAIN = 1.5  # what a running stirrer adds to the burning velocity
_STIRRING_LASTS_S = 2.0  # the time constant in which turbulence builds up, and dies away


class Igniter:
    def __init__(self, rig: Rig, pipework: Pipework, seed: int) -> None:
        draw = random.Random(f"igniter {seed}")
        self.late_by_s = rig.daq.post_trigger_s + draw.uniform(*_LATE_BY_S)
        self._scatter = 1 + draw.gauss(0, _SCATTER) if seed else 1.0
        self._stirrer = (0.0, 0.0, False)  # when it last changed, the turbulence then, its state
        self._rig, self._pipework = rig, pipework
        self._heats: list[tuple[float, float]] = []  # each spark's time, and its heat's decay time

    def stir(self, at_s: float, on: bool) -> None:
        self._stirrer = at_s, self.turbulence(at_s), on

    def turbulence(self, at_s: float) -> float:
        """From 0 in still gas to 1 with the stirrer running."""
        since_s, level, on = self._stirrer
        return on + (level - on) * math.exp(-max(0.0, at_s - since_s) / _STIRRING_LASTS_S)

    def heat(self, at_s: float, enclosure: Enclosure) -> None:
        is_sealed = not self._pipework.is_vent_open or enclosure.cover_burst_gauge_pa > 0
        self._heats.append((at_s, _HEAT_COOLS_S if is_sealed else _HEAT_VENTS_S))

    def heat_pa(self, start_s: float, rate_hz: float, count: int) -> Floats | float:
        """What the sparks' own energy adds to the pressure, at each of these samples."""
        peak_pa = (_GAMMA - 1) * self._rig.simulator.spark_energy_j / self._rig.vessel.volume_m3
        total_pa: Floats | float = 0.0
        for at_s, decay_s in self._heats:
            if peak_pa and -count / rate_hz < start_s - at_s < 10 * decay_s:
                age_s = np.maximum(start_s - at_s + np.arange(count) / rate_hz, 0.0)
                total_pa -= peak_pa * np.expm1(-age_s / _HEAT_RISE_S) * np.exp(-age_s / decay_s)
        return total_pa

    def prepare(self, at_s: float, enclosure: Enclosure) -> Callable[[], Explosion | None]:
        """Look at the gas now. The slow work of burning it is left to the caller."""
        pipework = self._pipework
        mixture = _mixture(pipework.vessel)
        if mixture is None:
            return lambda: None
        if pipework.foil_bursts_pa < math.inf:
            enclosure = replace(enclosure, cover_burst_gauge_pa=pipework.foil_bursts_pa)
        elif not pipework.gate_travel:
            enclosure = replace(enclosure, vent_area_m2=None)
        abs_pa = max(10.0, round(pipework.vessel.pressure_abs_pa, -1))
        factor = round(self._scatter * (1 + _STIRRED_GAIN * self.turbulence(at_s)), 3)
        return partial(
            simulate_explosion, enclosure, mixture, abs_pa, pipework.temperature_k, factor
        )

    def burn(self, explosion: Explosion) -> None:
        pipework = self._pipework
        vessel_abs_pa = float(explosion.vessel_abs_pa.max())
        if explosion.venting is None:
            pipework.bear(vessel_abs_pa, pipework.beyond_gate_abs_pa, pipework.beyond_gate_abs_pa)
        else:
            beyond = explosion.venting.duct_entry_abs_pa, explosion.venting.dump_abs_pa
            pipework.bear(vessel_abs_pa, *(float(abs_pa.max()) for abs_pa in beyond))
            if pipework.has_foil:
                pipework.foil_bursts_pa = 0.0
        if pipework.is_vent_open and pipework.dump is not None:
            pipework.vessel.give(pipework.dump, _EJECTED_UNBURNT)
        pipework.vessel.burn()

    def leave_hot(self, explosion: Explosion) -> None:
        """The explosion's own history ends here, and the slow plant takes over from it."""
        vessel = self._pipework.vessel
        last_abs_pa = float(explosion.vessel_abs_pa[-1])
        if not self._pipework.is_on["exhaust"]:
            vessel.warmth_pa += max(0.0, last_abs_pa - vessel.pressure_abs_pa)


def _mixture(vessel: GasSpace) -> Mixture | None:
    """Rounded to 0.01 vol%, so that repeats of a shot share one computed explosion."""
    percents = {gas: round(100 * share, 2) for gas, share in vessel.fractions.items()}
    if percents.pop("air") < 1:
        return None
    percents["nitrogen"] = percents.get("nitrogen", 0.0) + percents.pop("burnt", 0.0)
    percents = {gas: percent for gas, percent in percents.items() if percent > 0}
    inerts = [gas for gas in percents if not GASES[gas].is_fuel]
    if len(inerts) == len(percents):
        return None
    diluent = max(inerts, key=percents.__getitem__, default=None)
    diluent_percent = percents.pop(diluent) if diluent else 0.0
    fuel_percent = sum(percents.values())
    blend = tuple((gas, percent / fuel_percent) for gas, percent in percents.items())
    return Mixture(blend, fuel_percent, diluent, diluent_percent)
