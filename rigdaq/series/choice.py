"""Which shots come next: a pure function of the plan and the results so far.

The search for a maximum follows EN 15967 (2022), 4.4.2, as we understand it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from rigdaq.analysis.campaign.absolute import Spread
from rigdaq.analysis.campaign.series import Limit, surely_burns
from rigdaq.series.plan import Plan, Settings

MOST_REPEATED = 2  # doubtful shots of one setting; a third shows that repeating is no cure
SPARK_IN_DOUBT = "the spark may have failed"
_RICHEST_PERCENT = 95.0  # of fuel and diluent together: there must be air to add

_FIRST_SHARES = (0.8, 1.0, 1.2, 1.4)  # of the starting concentration
_FIRST_STEP_SHARE = 0.2
_FEW_REPEATS, _FULL_REPEATS = 3, 5
_PRESSURE_SCATTER, _RATE_SCATTER = 0.07, 0.20  # within which the few repeats are enough
_PRESSURE_SETTLED_PA, _RATE_SETTLED = 5e3, 0.10
# Our own rule. The top of the curve is so flat that the rate's 10 % would be met 1 vol% away.
_COARSEST_LAST_STEP_SHARE = 0.06
_LIMIT_STRIDE = 0.2  # of the concentration, outwards, until a mixture fails to light
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Result:
    """What one attempt gave."""

    settings: Settings
    ignited: bool | None  # None for a spoilt shot, which says nothing of its mixture
    pmax_abs_pa: float = 0.0
    rate_pa_s: float = 0.0
    flags: tuple[str, ...] = ()

    @property
    def should_have_burnt(self) -> bool:
        mixture = self.settings.mixture
        return self.ignited is False and surely_burns(mixture.fuel, mixture.phi, mixture.diluent)


def upcoming(plan: Plan, results: Sequence[Result]) -> list[Settings]:
    """The shots now known to be needed, in order. A goal may add more; none means done."""
    counted = [one for one, why in zip(results, objections(plan, results), strict=True) if not why]
    if plan.goal is None:
        wanted = Counter(plan.matrix * plan.repeats)
        return list((wanted - Counter(one.settings for one in counted)).elements())
    search = _towards_limit if plan.seeks_limit else _towards_maximum
    return [plan.matrix[0].at(percent) for percent in search(plan, counted)]


def objections(plan: Plan, results: Sequence[Result]) -> list[str | None]:
    """For each result, why it does not count, or None."""
    repeated: Counter[Settings] = Counter()
    found: list[str | None] = []
    for result in results:
        doubt = _doubt(plan, result)
        if not plan.includes(result.settings):
            found.append("not in the plan")
        elif result.ignited is None:
            found.append("spoilt")
        else:
            repeated[result.settings] += doubt is not None
            found.append(doubt if repeated[result.settings] <= MOST_REPEATED else None)
    if plan.seeks_limit:
        for index in _unproven(plan, results):
            found[index] = found[index] or SPARK_IN_DOUBT
    return found


def _doubt(plan: Plan, result: Result) -> str | None:
    if result.should_have_burnt:
        return "it should have burnt"
    is_proof_enough = plan.seeks_limit and result.ignited  # only the ignition is used
    return f"flagged {', '.join(result.flags)}" if result.flags and not is_proof_enough else None


def _unproven(plan: Plan, results: Sequence[Result]) -> Iterator[int]:
    """A dead spark looks like a limit. If the starting mixture no longer lights, nothing since
    the last ignition counts."""
    since: list[int] | None = None
    for index, result in enumerate(results):
        if result.ignited:
            since = []
        elif result.ignited is False and since is not None:
            since.append(index)
            if result.settings == plan.matrix[0]:
                yield from since
                since = []


def span_percent(plan: Plan) -> tuple[float, float]:
    """The leanest and the richest mixture that a goal's search may ask for."""
    start = plan.matrix[0]
    richest = max(start.percent, _RICHEST_PERCENT - start.mixture.diluent_percent)
    if plan.goal == "maximum":
        return round(_FIRST_STEP_SHARE * start.percent, 2), richest
    if plan.goal == "lower-limit":
        return min(plan.step_percent, start.percent), start.percent
    return start.percent, richest


def _towards_maximum(plan: Plan, results: Sequence[Result]) -> list[float]:
    """Play the search through from its start, as far as the results reach."""
    start, (leanest, richest) = plan.matrix[0].percent, span_percent(plan)
    tried: dict[float, list[Result]] = {}
    wanted = [share * start for share in _FIRST_SHARES]
    while True:
        rounded = {round(percent, 2) for percent in wanted}
        fresh = sorted(one for one in rounded - tried.keys() if leanest <= one <= richest)
        if not fresh:
            return []
        for percent in fresh:
            tried[percent] = [one for one in results if one.settings.percent == percent]
        if missing := [one for one in fresh for _ in range(_repeats_missing(tried[one]))]:
            return missing
        pressures = {at: fmean(one.pmax_abs_pa for one in own) for at, own in tried.items()}
        rates = {at: fmean(one.rate_pa_s for one in own) for at, own in tried.items()}
        wanted = [
            *_around_the_best(pressures, _PRESSURE_SETTLED_PA, start),
            *_around_the_best(rates, _RATE_SETTLED * max(rates.values()), start),
        ]


def _repeats_missing(results: Sequence[Result]) -> int:
    first = results[:_FEW_REPEATS]
    agree = len(first) < _FEW_REPEATS or (
        Spread.of([one.pmax_abs_pa for one in first]).scatter <= _PRESSURE_SCATTER
        and Spread.of([one.rate_pa_s for one in first]).scatter <= _RATE_SCATTER
    )
    return max(0, (_FEW_REPEATS if agree else _FULL_REPEATS) - len(results))


def _around_the_best(means: dict[float, float], settled: float, start: float) -> Iterator[float]:
    """Two more mixtures beyond an end, or the midpoints on both sides. Ties each get theirs."""
    percents, highest = sorted(means), max(means.values())
    for index, best in enumerate(percents):
        if means[best] < highest or not highest:
            continue
        neighbours = [*percents[max(0, index - 1) : index], *percents[index + 1 : index + 2]]
        if len(neighbours) < 2:
            stride = _FIRST_STEP_SHARE * start * (-1 if index == 0 else 1)
            yield from (best + stride, best + 2 * stride)
        elif any(
            highest - means[one] >= settled or abs(one - best) > _COARSEST_LAST_STEP_SHARE * start
            for one in neighbours
        ):
            accuracy = 0.1 * min(best, 2.0)  # of mixing: a tenth up to 2 vol%, and 0.2 vol% above
            yield from ((one + best) / 2 for one in neighbours if abs(one - best) / 2 >= accuracy)


def bracket(plan: Plan, results: Sequence[Result]) -> Limit | None:
    """The outermost ignition, and the nearest mixture beyond it that did not light."""
    lit, unlit = _ends(plan, results)
    return None if lit is None or unlit is None else Limit(unlit, lit)


def _ends(plan: Plan, results: Sequence[Result]) -> tuple[float | None, float | None]:
    """One ignition makes a mixture flammable, however often it failed."""
    outermost_first = sorted(
        {one.settings.percent for one in results}, reverse=plan.goal == "upper-limit"
    )
    lit, unlit = {one.settings.percent for one in results if one.ignited}, None
    for percent in outermost_first:
        if percent in lit:
            return percent, unlit
        unlit = percent
    return None, None


def _towards_limit(plan: Plan, results: Sequence[Result]) -> list[float]:
    start, step = plan.matrix[0].percent, plan.step_percent
    tries = Counter(one.settings.percent for one in results)
    lit, unlit = _ends(plan, results)
    if lit is None:
        return [start] * (tries[start] < plan.confirm)
    if unlit is None:
        return _further_out(plan, lit)
    if abs(lit - unlit) > step + _ROUNDING:
        middle = (lit + unlit) / 2
        on_grid = step * round(middle / step)
        is_inside = abs(on_grid - middle) < abs(lit - middle) - _ROUNDING
        return [on_grid if is_inside else middle]
    confirming = [unlit] * (plan.confirm - tries[unlit])
    is_spark_proven = results[-1].ignited and not confirming
    return confirming + [start] * (not is_spark_proven)


def _further_out(plan: Plan, lit: float) -> list[float]:
    """The published limit, or else a stride outwards."""
    step, (leanest, richest) = plan.step_percent, span_percent(plan)
    lower, upper = plan.matrix[0].mixture.limits_percent
    sign, published = (-1, lower) if plan.goal == "lower-limit" else (1, upper)
    stride = sign * (published - lit)
    if stride < step:
        stride = max(step, _LIMIT_STRIDE * lit)
    percent = min(max(step * round((lit + sign * stride) / step), leanest), richest)
    return [percent] * (abs(percent - lit) > _ROUNDING)
