"""Moved to conditioning/."""

from rigdaq.analysis.conditioning.trace import PressureTrace

__all__ = ["PressureTrace"]
