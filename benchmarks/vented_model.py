"""Score the simulator's vented model on the Leeds shots (Kasmani 2008), or fit it again.

python benchmarks/vented_model.py [--fit] [--rows]
"""

import argparse
import csv
import math
from dataclasses import astuple, dataclass
from importlib.resources import files

import numpy as np

from rigdaq.core.enclosure import Enclosure
from rigdaq.core.mixture import Mixture
from rigdaq.core.units import ATMOSPHERE_PA, BAR_PA, ROOM_TEMPERATURE_K
from rigdaq.sim_hardware.explosion.charge import make_charge
from rigdaq.sim_hardware.explosion.history import Explosion
from rigdaq.sim_hardware.explosion.vented import FITTED, FittedConstants, burn_vented

DIAMETER_AND_LENGTH_M = {0.2: (0.5, 1.0), 0.0065: (0.162, 0.315)}  # by volume
DUMP_M3 = 50.0
REPEAT_WITHIN = 0.05  # of the fuel's concentration
# The probes' positions were not published. The speed is taken over this part of the length.
SPEED_FROM, SPEED_TO = 0.55, 0.95
FIT_START = FittedConstants(2.0, 5e-7, 1e-5, 1e-6, 1.0)
FIT_LOWEST = FittedConstants(0.01, 1e-9, 1e-8, 1e-9, 0.01)
FIT_HIGHEST = FittedConstants(4.0, 1e-4, 1e-2, 1e-4, 10.0)


@dataclass(frozen=True)
class Shot:
    enclosure: Enclosure
    mixture: Mixture
    pmax_gauge_pa: float
    flame_speed_m_s: float | None

    def repeats(self, other: "Shot") -> bool:
        return (
            self.enclosure == other.enclosure
            and self.mixture.fuel == other.mixture.fuel
            and abs(self.mixture.fuel_percent / other.mixture.fuel_percent - 1) < REPEAT_WITHIN
        )


def leeds_shots() -> list[Shot]:
    table = files("rigdaq.analysis.venting") / "data" / "vented_measurements.csv"
    rows = csv.DictReader(table.read_text(encoding="utf-8").splitlines())
    return [_shot(row) for row in rows if row["source"].startswith("Kasmani")]


def _shot(row: dict[str, str]) -> Shot:
    volume_m3 = float(row["volume_m3"])
    enclosure = Enclosure(
        "cylinder",
        volume_m3,
        *DIAMETER_AND_LENGTH_M[volume_m3],
        ignition="rear" if row["ignition"] == "rear" else "central",
        vent_area_m2=float(row["vent_area_m2"]),
        cover_burst_gauge_pa=float(row["pstat_barg"]) * BAR_PA,
        duct_length_m=float(row["duct_length_m"] or 0),
        duct_diameter_m=float(row["duct_diameter_m"] or 0),
        dump_volume_m3=DUMP_M3,
    )
    return Shot(
        enclosure,
        Mixture.of(row["fuel"], percent=float(row["fuel_vol_pct"])),
        float(row["pred_barg"]) * BAR_PA,
        float(row["flame_speed_m_s"]) if row["flame_speed_m_s"] else None,
    )


def split(shots: list[Shot]) -> tuple[list[Shot], list[Shot]]:
    """Hold out every third condition in the table's order, each with all of its repeats."""
    conditions: list[list[Shot]] = []
    for shot in shots:
        for condition in conditions:
            if any(shot.repeats(other) for other in condition):
                condition.append(shot)
                break
        else:
            conditions.append([shot])
    held_out = [shot for condition in conditions[2::3] for shot in condition]
    return [shot for shot in shots if shot not in held_out], held_out


def burn(shot: Shot, constants: FittedConstants = FITTED) -> Explosion:
    charge = make_charge(shot.mixture, ATMOSPHERE_PA, ROOM_TEMPERATURE_K)
    explosion = charge and burn_vented(shot.enclosure, charge, constants)
    if explosion is None:
        raise RuntimeError(f"{shot} did not burn and vent.")
    return explosion


def flame_speed_m_s(explosion: Explosion) -> float:
    near_m, far_m = (part * explosion.enclosure.length_m for part in (SPEED_FROM, SPEED_TO))
    near_s, far_s = explosion.arrival_s(near_m), explosion.arrival_s(far_m)
    if near_s is None or far_s is None:
        raise RuntimeError("The flame did not cross the vessel.")
    return (far_m - near_m) / (far_s - near_s)


def ratios(shots: list[Shot], constants: FittedConstants = FITTED) -> np.ndarray:
    """Model over measurement: Pmax and flame speed for each shot, NaN where not measured."""
    explosions = [burn(shot, constants) for shot in shots]
    return np.array([
        (
            explosion.pmax_gauge_pa / shot.pmax_gauge_pa,
            flame_speed_m_s(explosion) / (shot.flame_speed_m_s or math.nan),
        )
        for shot, explosion in zip(shots, explosions, strict=True)
    ])  # fmt: skip


def fit(shots: list[Shot]) -> FittedConstants:
    """Least squares in the logarithm, softened so that a few wild shots do not steer it."""
    from scipy.optimize import least_squares

    start = np.array(astuple(FIT_START))

    def constants(position: np.ndarray) -> FittedConstants:
        return FittedConstants(*(start * np.exp(position - 10)).tolist())

    def residuals(position: np.ndarray) -> np.ndarray:
        errors = np.log(ratios(shots, constants(position)))
        return errors[np.isfinite(errors)]

    # Positions lie around 10, so that the relative step is about 10 % of each constant.
    bounds = [10 + np.log(np.array(astuple(end)) / start) for end in (FIT_LOWEST, FIT_HIGHEST)]
    found = least_squares(
        residuals, np.full(start.size, 10.0), bounds=bounds, loss="soft_l1", f_scale=0.5,
        diff_step=0.01, ftol=1e-3, max_nfev=15,
    )  # fmt: skip
    return constants(found.x)


def print_score(name: str, shots: list[Shot], constants: FittedConstants, rows: bool) -> None:
    found = ratios(shots, constants)
    print(f"{name}: {len(shots)} shots")
    for quantity, column in zip(("Pmax", "flame speed"), found.T, strict=True):
        known = column[np.isfinite(column)]
        within = np.abs(np.log2(known)) <= 1
        print(
            f"  {quantity}: {within.sum()} of {known.size} ({within.mean():.0%}) within a factor "
            f"of two; model/measured {known.min():.2f} to {known.max():.2f}, "
            f"median {np.median(known):.2f}"
        )
    both = ~(np.abs(np.log2(found)) > 1).any(axis=1)
    print(f"  both: {both.sum()} of {both.size} ({both.mean():.0%})")
    for shot, (pressure, speed) in zip(shots, found, strict=True) if rows else ():
        enclosure = shot.enclosure
        print(
            f"    {shot.mixture.fuel:8} {shot.mixture.fuel_percent:4} % {enclosure.volume_m3:6} m3 "
            f"{enclosure.ignition:7} cover {enclosure.cover_burst_gauge_pa / 100:3.0f} mbar "
            f"duct {enclosure.duct_length_m:g} m: {shot.pmax_gauge_pa / BAR_PA:5.3f} barg "
            f"x {pressure:.2f}, {shot.flame_speed_m_s or math.nan:4.1f} m/s x {speed:.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="fit the constants again, first")
    parser.add_argument("--rows", action="store_true", help="list every shot")
    options = parser.parse_args()
    fitted_to, held_out = split(leeds_shots())
    constants = fit(fitted_to) if options.fit else FITTED
    print(constants)
    print_score("Fitted to", fitted_to, constants, options.rows)
    print_score("Held out", held_out, constants, options.rows)


if __name__ == "__main__":
    main()
