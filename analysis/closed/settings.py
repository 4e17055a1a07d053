from rigdaq.analysis.closed.parameters import IGNITION_RISE_PERCENT
from rigdaq.analysis.conditioning.trace import ASSUMED_VOLUME_PERCENT

__all__ = ["ASSUMED_VOLUME_PERCENT", "IGNITION_RISE_PERCENT"]
