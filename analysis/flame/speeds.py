"""Flame speeds from arrivals: raw, smoothed and averaged, with their uncertainties."""

import math
from collections.abc import Sequence

import numpy as np

from rigdaq.analysis.flame.results import SPARK, Direction, Point, Speed
from rigdaq.core.measured import Floats, Measured

GAS_TO_FLAME_SPEED = 0.8  # in practice, with heat lost to the walls (Kasmani 2008)
# Of the timing's uncertainty: a gap far inside it would give a speed without bound.
_LEAST_GAP_SHARE = 0.25


def in_order(points: Sequence[Point], spark_position_m: float) -> list[Point]:
    """The most points of one direction whose times rise with their distance from the spark.

    Among equally many, the steadiest flame wins: the one whose speed changes least.
    """

    def distance_m(point: Point) -> float:
        return abs(point.position_m - spark_position_m)

    def unsteadiness(chain: list[Point]) -> float:
        log_speeds = np.log(
            np.diff([distance_m(one) for one in chain]) / np.diff([one.time_s for one in chain])
        )
        return float(np.sum(np.diff(log_speeds) ** 2))

    def merit(chain: list[Point]) -> tuple[bool, int, float]:
        return chain[0].name == SPARK, len(chain), -unsteadiness(chain)

    chains: list[list[Point]] = []
    for point in sorted(points, key=lambda one: (distance_m(one), one.time_s)):
        longer = [
            [*chain, point]
            for chain in chains
            if distance_m(chain[-1]) < distance_m(point) and _is_later(point, chain[-1])
        ]
        chains.append(max(longer, key=merit, default=[point]))
    return max(chains, key=merit, default=[])


def _is_later(point: Point, earlier: Point) -> bool:
    uncertainty_s = math.hypot(point.time_uncertainty_s, earlier.time_uncertainty_s)
    return point.time_s - earlier.time_s > _LEAST_GAP_SHARE * uncertainty_s


def speeds_along(
    points: Sequence[Point], passes: int = 0, expansion_ratio: float | None = None
) -> list[Speed]:
    """Speeds between neighbouring points, after passes of the scheme of Kasmani (2008).

    A pass keeps the first point, and replaces each other by the mean of itself and the one before.
    Each new point is a weighted sum of the measured ones, which carries their uncertainties over.
    """
    weights = np.eye(len(points))
    for _ in range(passes):
        weights[1:] = (weights[1:] + weights[:-1]) / 2
    # The steps are smoothed by themselves: after many passes, a difference of weights is lost in
    # rounding.
    steps = np.diff(np.eye(len(points)), axis=0)
    for _ in range(passes):
        steps = (steps + np.vstack([np.zeros_like(steps[:1]), steps[:-1]])) / 2
    middles = (weights[1:] + weights[:-1]) / 2
    return [
        _speed(points, step / np.abs(step).max(), middle, expansion_ratio)
        for step, middle in zip(steps, middles, strict=True)
    ]


def _speed(
    points: Sequence[Point], step: Floats, middle: Floats, expansion_ratio: float | None
) -> Speed:
    positions_m, times_s, position_uncertainties_m, time_uncertainties_s = np.array(
        [(p.position_m, p.time_s, p.position_uncertainty_m, p.time_uncertainty_s) for p in points]
    ).T
    distance_m, duration_s = float(step @ positions_m), float(step @ times_s)
    speed_m_s = abs(distance_m) / duration_s
    share = math.hypot(
        float(np.linalg.norm(step * position_uncertainties_m)) / distance_m,
        float(np.linalg.norm(step * time_uncertainties_s)) / duration_s,
    )

    def times(factor: float) -> Measured:
        return Measured(factor * speed_m_s, factor * speed_m_s * share, "m/s")

    used = np.flatnonzero(step)
    direction: Direction = "forward" if distance_m > 0 else "backward"
    return Speed(
        position=Measured(
            float(middle @ positions_m),
            float(np.linalg.norm(middle * position_uncertainties_m)),
            "m",
        ),
        speed=times(1.0),
        time_s=float(middle @ times_s),
        direction=direction,
        between=(points[used[0]].name, points[used[-1]].name),
        gas_velocity=times(GAS_TO_FLAME_SPEED),
        adiabatic_gas_velocity=times(1 - 1 / expansion_ratio) if expansion_ratio else None,
        turbulent_burning_velocity=times(1 / expansion_ratio) if expansion_ratio else None,
    )
