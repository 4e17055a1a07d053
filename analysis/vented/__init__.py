"""The pressure of a vented explosion: its peaks, oscillations and flows."""

from rigdaq.analysis.vented.analyze import analyze_vented, vented_from
from rigdaq.analysis.vented.results import VentedAnalysis, VentedOptions, VentedPeak, VentedPressure
from rigdaq.analysis.vented.transducer import analyze_transducer

__all__ = [
    "VentedAnalysis",
    "VentedOptions",
    "VentedPeak",
    "VentedPressure",
    "analyze_transducer",
    "analyze_vented",
    "vented_from",
]
