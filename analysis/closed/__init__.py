"""Explosion indices of a closed vessel."""

from rigdaq.analysis.closed.analyze import analyze_closed
from rigdaq.analysis.closed.parameters import IGNITION_RISE_PERCENT, ClosedSettings
from rigdaq.analysis.closed.quality import compare_sensors
from rigdaq.analysis.closed.result import ClosedResult

__all__ = [
    "IGNITION_RISE_PERCENT",
    "ClosedResult",
    "ClosedSettings",
    "analyze_closed",
    "compare_sensors",
]
