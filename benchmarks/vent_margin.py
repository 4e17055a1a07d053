"""Try the vent margins where they were not set: python -m benchmarks.vent_margin

First on the explosions of Lunn and Pritchard (2003), Table 4 (model-transcribed), and then with
Razus's rows counted as Bartknecht's and Donat's, since some of them share a vessel.
"""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

from rigdaq import size_vent
from rigdaq.analysis.venting.margin import calibrate, calibration_of
from rigdaq.analysis.venting.methods import all_methods

TABLE = Path(__file__).parents[1] / "tests/analysis/venting/tables/lunn_pritchard_2003_table4.csv"
# Row 1 is in our table, row 3 repeats row 2, and row 4 is from Solberg's laboratory. In rows 21 to
# 23 the opening pressure is misprinted, and in rows 25 to 27 the vent.
NOT_TRIED = {1, 3, 4, 21, 22, 23, 25, 26, 27}


@dataclass(frozen=True)
class Trial:
    method: str
    row: int
    held: bool
    held_without: bool


def outside_trials() -> list[Trial]:
    """One for each margin that is given, for the test's vent and for its pressure."""
    trials = []
    for row in csv.DictReader(TABLE.read_text(encoding="utf-8").splitlines()):
        if (number := int(row["row"])) in NOT_TRIED:
            continue
        area_m2, pred_barg = float(row["vent_area_m2"]), float(row["pred_measured_mbar"]) / 1000
        for given in ({"area": f"{area_m2}m2"}, {"pred": f"{pred_barg}barg"}):
            comparison = size_vent(
                f"{row['volume_m3']}m3",
                fuel=row["fuel"],
                ignition=row["ignition"],
                pstat=f"{row['p_open_atm_printed']}barg",
                shape="cylinder" if row["shape"] == "cyl" else "cube",
                **given,
            )
            for name, answer in comparison.methods.items():
                if answer.with_margin is not None:
                    held = (
                        one.area_m2 * one.pred_barg >= area_m2 * pred_barg  # one is as given
                        for one in (answer.with_margin, answer)
                    )
                    trials.append(Trial(name, number, *held))
    return trials


def main() -> None:
    trials = outside_trials()
    print(f"{len({one.row for one in trials})} explosions. Trials, held without a margin, with it:")
    for name in [*sorted({one.method for one in trials}), "all"]:
        own = [one for one in trials if name in (one.method, "all")]
        counts = len(own), sum(one.held_without for one in own), sum(one.held for one in own)
        print(f"  {name:18}", *(f"{count:4}" for count in counts))
    print("Held, with Bartknecht, Donat and Razus left out together:")
    for name, method in all_methods().items():
        if calibration := calibration_of(method):
            merged = [
                replace(one, test=replace(one.test, source="Donat 1973"))
                if one.test.author.startswith("Razus")
                else one
                for one in calibration.shortfalls
            ]
            if strict := calibrate(merged):
                print(f"  {name:18} {strict.held_percent:3.0f} %")


if __name__ == "__main__":
    main()
