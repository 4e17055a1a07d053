"""What a table of many shots takes from each."""

from collections.abc import Iterable, Iterator

from rigdaq.analysis.shot import PressureResult, ShotAnalysis
from rigdaq.core.measured import Flag, Measured


def peak_result(shot: ShotAnalysis) -> PressureResult | None:
    """The transducer that gives the shot's Pmax, or its reduced pressure."""
    if shot.vented is not None and shot.vented.reduced_pressure_at is not None:
        return shot.pressure[shot.vented.reduced_pressure_at]
    return shot.main


def is_lower_bound(result: PressureResult | None) -> bool:
    return result is not None and result.lower_bound


def highest_spike(shot: ShotAnalysis) -> tuple[str, Measured] | None:
    spikes = [(name, one.spike.pressure) for name, one in shot.pressure.items() if one.spike]
    return max(spikes, key=lambda spike: spike[1].value, default=None)


def highest_flame_speed(shot: ShotAnalysis) -> Measured | None:
    speeds = [one.speed for one in shot.flame.speeds] if shot.flame else []
    return max(speeds, key=lambda speed: speed.value, default=None)


def named_flags(shot: ShotAnalysis) -> Iterator[tuple[str, Flag]]:
    """Every flag of the shot, with the channel that it concerns, if any."""
    yield from (("", flag) for flag in shot.flags)
    yield from ((name, flag) for name, one in shot.pressure.items() for flag in one.flags)
    if shot.vented is not None:
        yield from (("", flag) for flag in shot.vented.flags)
        for one in shot.vented.differences:
            yield from ((f"{one.upstream} - {one.downstream}", flag) for flag in one.flags)
    if shot.flame is not None:
        yield from (("", flag) for flag in shot.flame.flags)
        yield from ((one.name, flag) for one in shot.flame.arrivals for flag in one.flags)


def flag_codes(shot: ShotAnalysis) -> list[str]:
    """A quiet transducer, as in a dump vessel, does not make a shot's code `no-ignition`."""
    codes = dict.fromkeys(flag.code for _, flag in named_flags(shot))
    return [code for code in codes if not (shot.ignited and code == "no-ignition")]


def volume_text(volume_m3: float) -> str:
    return f"{1000 * volume_m3:.4g} L" if volume_m3 < 0.5 else f"{volume_m3:.4g} m3"


def each_once(remarks: Iterable[tuple[str, str]], most: int = 40) -> Iterator[str]:
    """Each sentence once, after the names that it concerns; past `most`, they are counted."""
    names_of: dict[str, dict[str, None]] = {}
    for name, sentence in remarks:
        names_of.setdefault(sentence, {})[name] = None
    for sentence, holders in names_of.items():
        names = list(filter(None, holders))
        more = f" and {len(names) - most} more" * (len(names) > most)
        yield f"{', '.join(names[:most])}{more}: {sentence}" if names else sentence
