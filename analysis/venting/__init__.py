"""Vent sizing by the published correlations, with the record of each on measured explosions."""

from rigdaq.analysis.venting.answer import Answer, Margin
from rigdaq.analysis.venting.comparison import VentComparison
from rigdaq.analysis.venting.evidence import Evidence, vent_evidence
from rigdaq.analysis.venting.sizing import predictions_for_shot, size_vent

__all__ = [
    "Answer",
    "Evidence",
    "Margin",
    "VentComparison",
    "predictions_for_shot",
    "size_vent",
    "vent_evidence",
]
