"""Flame arrival at each probe, and the speeds that follow from it."""

from rigdaq.analysis.flame.analyze import analyze_flame, find_arrivals, flame_from
from rigdaq.analysis.flame.results import (
    Arrival,
    FlameAnalysis,
    FlameOptions,
    ProbeOption,
    Speed,
    parse_pair,
    parse_probe,
    probe_channels,
)

__all__ = [
    "Arrival",
    "FlameAnalysis",
    "FlameOptions",
    "ProbeOption",
    "Speed",
    "analyze_flame",
    "find_arrivals",
    "flame_from",
    "parse_pair",
    "parse_probe",
    "probe_channels",
]
