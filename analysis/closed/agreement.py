from rigdaq.analysis.closed.quality import compare_sensors

__all__ = ["compare_sensors"]
