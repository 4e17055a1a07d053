"""Healthy rigs drawn at random. Each should get its shot, and know what mixture it fired."""

import math
import random
from dataclasses import dataclass

from rigdaq.core.mixture import Mixture
from rigdaq.recording.native import read_native
from tests.procedures.proof.judge import breaches
from tests.rigs import HAND_DUMP, HAND_VALVES, NO_SWITCHES, quick_rig, shoot

# Strengths in vol% that burn well, diluted as below.
STRENGTHS = {"methane": (7, 12), "propane": (3.2, 5.5), "ethylene": (4.5, 8), "hydrogen": (14, 35)}
GAUGE_UNCERTAINTY_PERCENT = 0.15


@dataclass(frozen=True)
class HealthyShot:
    seed: int
    rig: str
    changes: dict
    mixture: Mixture
    total: str | None

    @classmethod
    def draw(cls, seed):
        draw = random.Random(f"healthy {seed}")

        def log_uniform(low, high):
            return math.exp(draw.uniform(math.log(low), math.log(high)))

        rig = draw.choice(["sphere-20l", "sphere-20l", "vented-6l", "vented-200l"])
        changes = {
            "simulator.valve_opening": f"{draw.uniform(0, 300):.0f}ms",
            "simulator.valve_shutting": f"{draw.uniform(0, 300):.0f}ms",
            "simulator.hand_reaction": "1s",
            "simulator.fuel_flow": f"{log_uniform(1, 30):.2f}mbar/s",
            "simulator.line_volume": f"{draw.uniform(0, 60):.0f}mL",
            "simulator.spark_energy": f"{draw.uniform(0, 16):.1f}J",
            "simulator.regulator_error_percent": round(draw.uniform(-10, 0), 1),
            "simulator.transducer_offset": f"{draw.uniform(-30, 60):.0f}mbar",
            "simulator.gauge_error_percent": GAUGE_UNCERTAINTY_PERCENT,
            "gauge.uncertainty_percent": GAUGE_UNCERTAINTY_PERCENT,
            "gauge.resolution": f"{draw.choice([0.01, 0.05, 0.1, 0.2, 0.5, 1])}mbar",
        }
        if draw.random() < 0.3:
            changes |= HAND_VALVES | (HAND_DUMP if rig != "sphere-20l" else {})
        if draw.random() < 0.3:
            changes |= NO_SWITCHES
        total = None
        if rig == "sphere-20l" and draw.random() < 0.5:
            total = f"{draw.uniform(1.1, 1.8):.2f}bara"
            changes["supplies.air"] = f"{draw.uniform(3, 7):.1f}bara"
        fuel, diluted = draw.choice(list(STRENGTHS)), {}
        percent = draw.uniform(*STRENGTHS[fuel])
        if draw.random() < 0.35:
            share = round(draw.uniform(2, 12), 1)
            diluent = draw.choice(["nitrogen", "nitrogen", "carbon-dioxide", "argon"])
            diluted = {"diluent": diluent, "diluent_percent": share}
            percent *= 1 - share / 100
        mixture = Mixture.of(fuel, percent=round(percent, 1), **diluted)
        return cls(seed, rig, changes, mixture, total)

    def shoot(self, folder):
        rig = quick_rig(self.rig, self.changes)
        return shoot(rig, folder, mixture=self.mixture, seed=self.seed, total=self.total)


@dataclass(frozen=True)
class Score:
    lost: str | None  # why the shot was not completed
    breaches: list[str]
    error_percent: float = math.nan  # the recorded vol% of fuel, less the true one
    uncertainty_percent: float = math.nan

    @classmethod
    def of(cls, run):
        result = run.result
        if result.outcome != "completed":
            return cls(f"{result.outcome}: {result.reason}", breaches(run))
        conditions = read_native(result.recording).conditions
        true_percent = run.events("spark")[0]["plant"]["fuel_percent"]
        error_percent = conditions.mixture_made.fuel_percent - true_percent
        return cls(None, breaches(run), error_percent, conditions.fuel_uncertainty_percent)

    @property
    def is_covered(self):
        return abs(self.error_percent) <= self.uncertainty_percent
