"""How the closed-vessel tests run an analysis and judge its result."""

from rigdaq.analysis.closed import ClosedSettings, analyze_closed
from rigdaq.analysis.conditioning.trace import PressureTrace
from tests.analysis.closed.curves import BAR, SEED

TO_KG = 0.02 ** (1 / 3) / BAR  # from Pa/s in 20 litres


def analyze_trace(times_s, pascals, volume_m3=0.02, *, known=False, **settings):
    trace = PressureTrace("P", times_s, pascals, ignition_known=known)
    return analyze_closed(trace, ClosedSettings(volume_m3, **settings))


def typical(analyze_seed):
    """Of five draws of noise, the result with the median dP/dt: one draw may be the odd one."""
    results = [analyze_seed(10 * SEED + turn) for turn in range(5)]
    return sorted(results, key=lambda result: result.dpdt_max.value)[2]


def codes(result):
    return {flag.code for flag in result.flags}


def covers(measured, truth):
    """An honest 95 % interval misses one seed in twenty, so a test allows twice its width."""
    return abs(measured.value - truth) <= 2 * measured.uncertainty
