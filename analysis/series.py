"""Moved to conditioning/."""

from rigdaq.analysis.conditioning.filters import (
    adc_step,
    block_means,
    misfit,
    noise_sigma,
    robust_sigma,
    running_mean,
    running_median,
)

__all__ = [
    "adc_step",
    "block_means",
    "misfit",
    "noise_sigma",
    "robust_sigma",
    "running_mean",
    "running_median",
]
