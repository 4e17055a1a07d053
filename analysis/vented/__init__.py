"""The pressure of a vented explosion: its peaks, oscillations and flows."""

from rigdaq.analysis.vented.analyze import analyze_vented
from rigdaq.analysis.vented.results import VentedAnalysis, VentedOptions, VentedPeak, VentedPressure

__all__ = ["VentedAnalysis", "VentedOptions", "VentedPeak", "VentedPressure", "analyze_vented"]
