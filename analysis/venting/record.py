"""How one method fares on the measured explosions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean, median

from rigdaq.analysis.venting.answer import ignores_strength, predict
from rigdaq.analysis.venting.case import Case, MissingInput, Vent
from rigdaq.analysis.venting.measurements import (
    Measurement,
    in_unit,
    measurements,
    weighted_quantile,
    weights,
)
from rigdaq.analysis.venting.method import Method
from rigdaq.core.measured import Json

_NO_ANSWER = "no answer"


@dataclass(frozen=True)
class Trial:
    """One method on one measured explosion."""

    measurement: Measurement
    predicted_barg: float | None
    in_range: bool = False
    unscored: str | None = None  # why there is no prediction

    @property
    def applies(self) -> bool:
        """Whether the method has its inputs, even if it finds no pressure."""
        return self.unscored in (None, _NO_ANSWER)

    @property
    def ratio(self) -> float | None:
        """Predicted over measured."""
        predicted_barg = self.predicted_barg
        return None if predicted_barg is None else predicted_barg / self.measurement.pred_barg

    def to_json(self) -> Json:
        return {
            "predicted": in_unit(self.predicted_barg, "barg"),
            "ratio": self.ratio,
            "in_range": self.in_range,
            "unscored": self.unscored,
        }


@dataclass(frozen=True)
class Score:
    """Ratios are of predicted to measured pressure, so one under 1 is on the unsafe side.

    The weighted figures count all the points of one curve as one test; the others count each.
    """

    cases: int
    median_ratio: float | None
    too_low: int
    median_ratio_when_low: float | None
    lowest_ratio: float | None
    from_curves: int = 0
    weighted_median_ratio: float | None = None
    weighted_too_low_percent: float | None = None

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Score":
        ratios = [trial.ratio for trial in trials if trial.ratio is not None]
        if not ratios:
            return cls(0, None, 0, None, None)
        tests = [trial.measurement for trial in trials if trial.ratio is not None]
        weight, low = weights(tests), [ratio for ratio in ratios if ratio < 1]
        return cls(
            len(ratios),
            median(ratios),
            len(low),
            median(low) if low else None,
            min(ratios),
            sum(test.from_fitted_curve for test in tests),
            weighted_quantile(ratios, weight, 0.5),
            100 * fmean([ratio < 1 for ratio in ratios], weight),
        )

    @property
    def too_low_percent(self) -> float | None:
        return 100 * self.too_low / self.cases if self.cases else None

    def to_json(self) -> Json:
        return vars(self) | {"too_low_percent": self.too_low_percent}


@dataclass(frozen=True)
class Record:
    method: Method
    trials: tuple[Trial, ...]  # one for each row of the table

    @property
    def in_range(self) -> Score:
        return Score.of([trial for trial in self.trials if trial.in_range])

    @property
    def overall(self) -> Score:
        return Score.of(self.trials)

    @property
    def unscored(self) -> dict[str, int]:
        return dict(Counter(trial.unscored for trial in self.trials if trial.unscored))

    def on(self, measurement: Measurement) -> Trial:
        return self.trials[measurement.row - 1]

    def to_json(self) -> Json:
        return {
            "within_range": self.in_range.to_json(),
            "overall": self.overall.to_json(),
            "unscored": self.unscored,
        }


@cache
def record_of(method: Method) -> Record:
    return Record(method, tuple(_trial(method, test) for test in measurements()))


def scored_case(method: Method, test: Measurement) -> Case:
    """The table gives no cover masses, so each method states the one that it is scored with."""
    mass_kg_m2 = method.scored_cover_kg_m2 if test.case.pstat_barg else 0.0
    return replace(test.case, vents=(Vent(cover_kg_m2=mass_kg_m2),))


def _trial(method: Method, test: Measurement) -> Trial:
    if method.for_dust:
        return Trial(test, None, unscored="the table has no dusts")
    if ignores_strength(method, test.case):
        return Trial(test, None, unscored="lean or rich")
    try:
        answer = predict(method, scored_case(method, test), test.area_m2)
    except MissingInput as missing:
        return Trial(test, None, unscored=f"needs {str(missing).partition(' (')[0]}")
    unscored = None if answer.solved else _NO_ANSWER
    return Trial(test, answer.pred_barg, answer.in_range, unscored)
