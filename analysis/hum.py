"""Moved to conditioning/."""

from rigdaq.analysis.conditioning.hum import Hum, fit_hum, fit_short_hum

__all__ = ["Hum", "fit_hum", "fit_short_hum"]
