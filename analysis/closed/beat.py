"""The beat of two steady clocks: a logger's, and that of the transducer which it polls.

Poll i finds update number floor(rate i + phase). So each rise between samples took one of two whole
numbers of updates, in a pattern that the rate and the phase fix. A matched filter finds the pattern
through noise and ringing that hide the length of any single rise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigdaq.analysis.conditioning.filters import robust_sigma, running_mean
from rigdaq.core.measured import Floats

_SMOOTHING = 1 / 40  # of the rises, on each side: their usual size is a mean over so many
_WILD_SIGMAS = 3  # a fall by so many times the typical change is to or from a wild sample
_STEEP_QUANTILE = 0.8  # of the usual rises; a greater one may be a spike's
_FEWEST_BEATS = 1.5  # one odd rise is a lost or repeated sample
_HARMONICS = np.arange(1, 13)  # of the pattern, which mark its rate in a spectrum
_PADDING = 8  # rates that are tried within the width of a spectral line
_CANDIDATES = 8
_DRIFTS = (0.12, 0.025)  # in updates over the rise: how far about each it is sought, in two turns
_DRIFT_STEPS = np.linspace(-1, 1, 11)
_PHASES = 256
_WHOLE_UPDATES = np.arange(4)  # in every poll; more leave errors of time too small to matter
_WHITENING_ORDER = 4  # of an autoregression: one tone of ringing, and the noise's colour
# In twice the log likelihood, over the whole rise and without its best third. The best of all rates
# and phases gains about 30 from noise, and may gain more from one glitch.
_CONVINCING_GAIN, _GAIN_ELSEWHERE = 50, 20


def steady_beat(rises: Floats) -> tuple[float, float] | None:
    """The rate, in updates to a poll, and the phase. Rise i lies between polls i and i + 1."""
    rises = _without_wild(rises)
    half = max(3, round(_SMOOTHING * len(rises)))
    usual = running_mean(running_mean(np.pad(rises, 2 * half, mode="reflect"), half), half)
    usual = np.maximum(usual[2 * half : -2 * half], 0)
    excess = rises - usual
    shares = _candidates(excess * usual)
    for drift in _DRIFTS:
        shares, phases = _best_fitting(shares, drift, excess * usual)
    updates = np.floor(shares[:, None] * np.arange(len(rises) + 1) + phases[:, None])
    patterns = (np.diff(updates) - shares[:, None]) * usual
    # The pattern's size tells the whole number of updates that every rise took.
    rates = shares[:, None] + _WHOLE_UPDATES
    left = excess - patterns[:, None] / rates[..., None]
    # Each third of the rise is judged by itself, since ringing or a spike may fill one.
    risen = np.cumsum(np.minimum(usual, np.quantile(usual, _STEEP_QUANTILE)))
    thirds = np.split(np.arange(len(rises)), np.searchsorted(risen, risen[-1] * np.r_[1, 2] / 3))
    gains = np.array([_deviance(excess[one]) - _deviance(left[..., one]) for one in thirds])
    best, whole = np.unravel_index(gains.sum(axis=0).argmax(), rates.shape)
    gain, most = gains[:, best, whole].sum(), gains[:, best, whole].max()
    convincing = gain > _CONVINCING_GAIN and gain - most > _GAIN_ELSEWHERE
    return (float(rates[best, whole]), float(phases[best])) if convincing else None


def _without_wild(rises: Floats) -> Floats:
    """The rises to and from a wild sample share their sum."""
    rises = rises.copy()
    leaps = np.minimum(np.abs(rises[1:]), np.abs(rises[:-1])) * (rises[1:] * rises[:-1] < 0)
    for index in np.flatnonzero(leaps > _WILD_SIGMAS * robust_sigma(rises)):
        rises[index : index + 2] = rises[index : index + 2].mean()
    return rises


def _candidates(weighted: Floats) -> Floats:
    """The shares of long rises whose harmonics are strongest."""
    length = 1 << (_PADDING * len(weighted)).bit_length()
    edge = round(_FEWEST_BEATS * length / len(weighted))
    lines = np.arange(edge, length // 2 + 1)  # a share and its complement have the same harmonics
    shares = lines / length
    # The root keeps one tone of ringing from outweighing the many lines of a beat.
    sizes = np.abs(np.fft.fft(weighted, length)) ** 0.5
    expected = np.abs(np.sin(np.pi * shares[:, None] * _HARMONICS)) / _HARMONICS
    seen = (sizes - np.median(sizes))[lines[:, None] * _HARMONICS % length]
    match = np.sum(expected * seen, axis=1) / np.linalg.norm(expected, axis=1)
    peaks = np.flatnonzero(np.diff(np.sign(np.diff(match, prepend=0, append=0))) < 0)
    strongest = shares[peaks[np.argsort(-match[peaks])[:_CANDIDATES]]]
    return np.concatenate([strongest, 1 - strongest])


def _best_fitting(shares: Floats, drift: float, weighted: Floats) -> tuple[Floats, Floats]:
    """About each share, the one and the phase whose long rises hold the most excess."""
    offsets = drift * _DRIFT_STEPS / len(weighted)
    tried = (shares[:, None] + offsets).reshape(-1, 1)
    rows = np.arange(len(tried))[:, None]
    # Rise i is long if share (i + 1) + phase has a fraction under the share.
    slots = (tried * np.arange(1, len(weighted) + 1) * _PHASES).astype(np.intp) % _PHASES
    folded = np.bincount(
        (rows * _PHASES + slots).ravel(), np.tile(weighted, len(tried)), len(tried) * _PHASES
    )
    sums = np.cumsum(np.tile(folded.reshape(-1, _PHASES), 2), axis=1)
    ends = np.arange(_PHASES) + np.rint(tried * _PHASES).astype(np.intp)
    held = (sums[rows, ends] - sums[:, :_PHASES]).reshape(len(shares), -1)
    # Of those that fit alike, the middle one is least likely to be wrong beyond the rise.
    tied = held >= held.max(axis=1, keepdims=True) - 1e-9 * np.abs(weighted).max()
    middle = np.argmax(np.cumsum(tied, axis=1) > tied.sum(axis=1, keepdims=True) / 2, axis=1)
    step, slot = np.divmod(middle, _PHASES)
    return shares + offsets[step], -(slot + 1) / _PHASES


def _deviance(series: Floats) -> Floats:
    """Minus twice the log likelihood of an autoregression along the last axis, less a constant."""
    if series.shape[-1] < 3 * _WHITENING_ORDER:
        return np.zeros(series.shape[:-1])
    lagged = sliding_window_view(series, _WHITENING_ORDER + 1, axis=-1)
    gram = lagged.swapaxes(-1, -2) @ lagged
    gram += np.eye(_WHITENING_ORDER + 1) * (1e-9 * gram[..., :1, :1] + 1e-9)
    deviance: Floats = -lagged.shape[-2] * np.log(np.linalg.inv(gram)[..., -1, -1])
    return deviance
