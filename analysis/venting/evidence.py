"""How the methods fare on the measured explosions, and on a laboratory's own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from rigdaq.analysis.venting.fuels import FULL_STRENGTH_PHI
from rigdaq.analysis.venting.inputs import FilePath, read_methods, read_paths
from rigdaq.analysis.venting.margin import MARGIN_KEY, Calibration, calibration_of
from rigdaq.analysis.venting.measurements import PROVENANCE, measurements
from rigdaq.analysis.venting.methods import all_methods
from rigdaq.analysis.venting.methods.british import LIGHT_PANEL_KG_M2
from rigdaq.analysis.venting.own_shots import OwnShot, own_shots
from rigdaq.analysis.venting.record import Record, record_of
from rigdaq.core.errors import InputError
from rigdaq.core.measured import Json


@dataclass(frozen=True, repr=False)
class Evidence:
    """The record of each method, by name."""

    records: dict[str, Record]
    shots: Sequence[OwnShot] = ()  # they have no part in the records or the margins
    unused_shots: dict[str, str] = field(default_factory=dict)  # with the reason
    warnings: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"Vent methods against {len(measurements())} measured explosions"

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.records)} methods, {len(self.shots)} own shots>"

    def calibration(self, name: str) -> Calibration | None:
        return calibration_of(self.records[name].method)

    @property
    def notes(self) -> list[str]:
        tests = measurements()
        repeats = sum(count > 1 for count in Counter(test.conditions for test in tests).values())
        off_strength = sum(not (t.case.fuel and t.case.fuel.full_strength) for t in tests)
        points = [test for test in tests if test.from_fitted_curve]
        low, high = FULL_STRENGTH_PHI
        return [
            PROVENANCE,
            f"{len(points)} rows are, or may be, read from {len({one.curve for one in points})} "
            f"curves. Each curve weighs as much as one test. {repeats} sets of conditions occur "
            "more than once, and count as repeats.",
            "Several methods were fitted to part of this table, which flatters them. Bartknecht's "
            "and Donat's rows may overlap, so they count as one laboratory.",
            f"{off_strength} shots are lean or rich (phi outside {low} to {high}). Only methods "
            "that take a burning velocity are scored on them, with the velocity and expansion "
            "ratio of that strength; for ethylene and hydrogen that velocity is our estimate.",
            f"The table gives no cover masses. The British formulas take {LIGHT_PANEL_KG_M2:g} "
            "kg/m2, and the other methods none. Ignition near the vent counts as rear, ignition "
            "that is not stated as central, and vessels other than Kasmani's as square boxes.",
            "The range is each method's own here. That a comparable test contradicts an answer, "
            "which `rigdaq vent` also checks, excuses no miss.",
        ]

    def to_json(self) -> Json:
        return {
            "measurements": len(measurements()),
            "methods": {name: self._method_json(name) for name in self.records},
            "notes": self.notes,
            "margin_note": MARGIN_KEY,
            "cases": [
                test.to_json()
                | {"methods": {name: one.on(test).to_json() for name, one in self.records.items()}}
                for test in measurements()
            ],
            "shots": [shot.to_json(list(self.records)) for shot in self.shots],
            "unused_shots": self.unused_shots,
            "warnings": list(self.warnings),
        }

    def _method_json(self, name: str) -> Json:
        record, calibration = self.records[name], self.calibration(name)
        margin = calibration and calibration.to_json()
        return {"citation": record.method.citation, **record.to_json(), "margin": margin}


def vent_evidence(
    method: str | Sequence[str] = (),
    *,
    shots: FilePath | Sequence[FilePath] = (),
    shot_volume: str | None = None,
    shot_unit: str | None = None,
) -> Evidence:
    """Score the named methods, or all, as `rigdaq vent-evidence` does.

    shots: your own vented shots, as files or folders, to set beside the methods;
        shot_volume and shot_unit say what those files do not.
    """
    records = {one.name: record_of(one) for one in read_methods(method) or all_methods().values()}
    if not (paths := read_paths("shots", shots)):
        if shot_volume or shot_unit:
            raise InputError("--shot-volume and --shot-unit describe a file. Name it with --shots.")
        return Evidence(records)
    from rigdaq.analysis.venting.shot_files import read_shots

    read = read_shots("--shots", paths, shot_volume, shot_unit)
    return Evidence(records, *own_shots(read.shots), tuple(read.troubles))
