from rigdaq.analysis.closed.burning_velocity import Burn

__all__ = ["Burn"]
