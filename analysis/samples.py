"""Moved to conditioning/."""

from rigdaq.analysis.conditioning.samples import Mask, Samples, runs

__all__ = ["Mask", "Samples", "runs"]
