"""Whether a vented trace shows an explosion, and what casts doubt on its numbers."""

import numpy as np

from rigdaq.analysis.conditioning.filters import extent, noise_sigma
from rigdaq.analysis.conditioning.trace import PressureTrace
from rigdaq.analysis.vented.conditioning import Signal
from rigdaq.analysis.vented.results import VentedPeak
from rigdaq.analysis.vented.smoothing import Rung
from rigdaq.core.measured import Flag

_LEAST_RISE_PA = 200.0
_LEAST_RISE_SIGMAS = 8.0
_SURE_RISE_PA = 2000.0  # beyond any drift
_FEWEST_PEAK_SAMPLES = 6

NO_SIGNAL = Flag("no-signal", "It is empty or constant. Check its wiring.")
NO_RISE = Flag("no-ignition", "Its pressure does not rise above its noise and drift.")


def stands_out(signal: Signal, rough: Rung) -> bool:
    """A small rise must also fall again, or be over quickly, as drift does not."""
    values = rough.values
    top = int(values.argmax())
    height_pa = float(values[top] - (0.0 if signal.quiet_samples else values[: top + 1].min()))
    least_pa = max(_LEAST_RISE_PA, _LEAST_RISE_SIGMAS * rough.noise)
    if min(height_pa, values[top]) < max(least_pa, signal.adc_step_pa * (signal.noise_pa > 0)):
        return False
    if values[top] - values[top:].min() > max(least_pa, 0.5 * values[top]):
        return True
    quick = top - extent(values, top, 0.2 * values[top])[0] < 0.25 * len(values)
    return height_pa > (_SURE_RISE_PA / 4 if quick else _SURE_RISE_PA)


def doubts(trace: PressureTrace, signal: Signal, curve: Rung, peak_samples: int) -> list[Flag]:
    flags = []
    if _is_clipped(trace, signal):
        message = "The input saturated: its highest pressure is only a lower bound."
        flags.append(Flag("clipped", message))
    if peak_samples < _FEWEST_PEAK_SAMPLES:
        message = "Its main peak has few samples, and may be higher. Record at a higher rate."
        flags.append(Flag("undersampled", message))
    if trace.location != "dump" and curve.values[-1] > 0.5 * curve.values.max():
        message = (
            "The pressure is still high at the end: the record was cut short, or the vent stayed "
            "shut. Pmax and the impulse may be too low."
        )
        flags.append(Flag("unfinished", message))
    return flags


def spike_flag(spike: VentedPeak | None) -> list[Flag]:
    if spike is None:
        return []
    message = (
        f"A spike reached {spike.pressure.value:.3g} barg at {spike.time.value * 1e3:.1f} ms. "
        "Pmax leaves it out, but the vessel had to bear it."
    )
    return [Flag("spike", message)]


def _is_clipped(trace: PressureTrace, signal: Signal) -> bool:
    """At the input's limit, or flat on top where noise or a rounded peak would not be."""
    values = trace.gauge_pa
    ceiling = float(values.max())
    at_top = np.flatnonzero(values == ceiling)
    if trace.limits is not None and ceiling >= max(trace.limits) - 1e-3 * np.ptp(trace.limits):
        return len(at_top) > 1
    runs = np.split(at_top, np.flatnonzero(np.diff(at_top) > 1) + 1)
    run = max(runs, key=len)
    if len(run) < 4:
        return False
    if len(run) >= 20 and noise_sigma(values[: run[0]]) > max(
        0.7 * signal.adc_step_pa, 1e-5 * ceiling
    ):
        return True
    # A rounded top that stays within one step falls four steps in half as long again.
    half = len(run) // 2
    beside = values[np.clip([run[0] - half, run[-1] + half], 0, len(values) - 1)]
    return bool(ceiling - beside.min() > 10 * signal.adc_step_pa + 4 * signal.noise_pa)
