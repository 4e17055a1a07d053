"""A planned series of shots: its plan, the choice of the next shot, and its record on disk."""
