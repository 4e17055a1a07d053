"""Many shots: repeats, series and KG tables. `rigdaq.campaign` finds and reads the files."""

from rigdaq.analysis.campaign.result import Campaign

__all__ = ["Campaign"]
